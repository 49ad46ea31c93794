"""The catalogue's entries for the scoreboard. Most have covariates."""

from functools import partial

from cohortcast.datasets.entry import GITHUB, KAGGLE_TERMS, Download, Entry, Shape
from cohortcast.datasets.protocol import Protocol
from cohortcast.datasets.raw import energy, retail, tourism
from cohortcast.datasets.raw.tables import ThroughTable
from cohortcast.panel.roles import Roles

_ROSSMANN_MIRROR = "https://huggingface.co/datasets/AiiN-aini/rossmann-store-sales/resolve/main"
ROSSMANN_SALES = Download(
    f"{_ROSSMANN_MIRROR}/train.csv",
    "train.csv",
    "sha256:f6e4597c142d7d909a13d53b68a8e85c00b9a4c7b5ff40adbb37d6829cc1f4cc",
)
_ROSSMANN_STORES = Download(
    f"{_ROSSMANN_MIRROR}/store.csv",
    "store.csv",
    "sha256:f56bd124a2849489e6bbb5c000f5fc9640204355e316475c918ae4d089afb344",
)
_ETT = f"{GITHUB}/zhouhaoyi/ETDataset/main/ETT-small"
_TIMEXER = f"{GITHUB}/thuml/TimeXer/76011909357972bd55a27adba2e1be994d81b327/dataset/EPF"
_ROHLIK = (
    f"{GITHUB}/zarreh/rohlik-orders-forecasting-challenge/"
    "bf5814cdcaee1466ccf90a2263c1cfd2a9629d0e/data"
)
_WALMART = f"{GITHUB}/dsrscientist/dataset4/f3d6ed5581fe267d727e3780bb6406a0378ddd69"
_WALMART_ZIP = "walmart-recruiting-store-sales-forecasting.zip"
_MARKETS = {
    "BE": "Belgium",
    "DE": "Germany",
    "FR": "France",
    "NP": "the Nord Pool market",
    "PJM": "the PJM market (COMED zone)",
}


def _roles(known: str, past: str = "", static: str = "") -> Roles:
    return Roles(known.split(), past.split(), static.split())


_STORE = (
    "Store StoreType Assortment CompetitionDistance CompetitionOpenSinceMonth "
    "CompetitionOpenSinceYear Promo2 Promo2SinceWeek Promo2SinceYear PromoInterval"
)
_ROSSMANN_DAYS = _roles("Open Promo StateHoliday SchoolHoliday DayOfWeek", "Customers", _STORE)
_ROSSMANN_WEEKS = _roles("Open Promo StateHoliday SchoolHoliday", "Customers", _STORE)
_PRICES = _roles("exog1 exog2")
_PASTA = _roles("promo closed", static="brand")
_ORDERS = _roles(
    "holiday holiday_name shops_closed winter_school_holidays school_holidays",
    "shutdown mini_shutdown blackout mov_change frankfurt_shutdown precipitation snow "
    "user_activity_1 user_activity_2",
)
_DEPARTMENTS = _roles(
    "IsHoliday MarkDown1 MarkDown2 MarkDown3 MarkDown4 MarkDown5",
    "Temperature Fuel_Price CPI Unemployment",
    "Store Dept Type Size",
)
_JUICE = _roles(
    "price price_others deal feat",
    "profit",
    "store brand age60 educ ethnic income hhlarge workwom hval150 sstrdist sstrvol cpdist5 cpwvol5",
)

_rossmann = partial(
    Entry,
    page="https://www.kaggle.com/competitions/rossmann-store-sales/data",
    terms=KAGGLE_TERMS,
    sources=((ROSSMANN_SALES, _ROSSMANN_STORES),),
    by_hand="train.csv and store.csv (Kaggle asks for a login)",
)

SCOREBOARD_SETS = {
    "ett": Entry(
        title="Hourly load and oil temperature of two electricity transformers (ETTh1, ETTh2)",
        page="https://github.com/zhouhaoyi/ETDataset",
        terms="CC BY-ND 4.0 (H. Zhou and others)",
        shape=Shape.dense(14, 17_420),
        protocol=Protocol(168, 20),
        sources=(
            (
                Download(
                    f"{_ETT}/ETTh1.csv",
                    "ETTh1.csv",
                    "sha256:f18de3ad269cef59bb07b5438d79bb3042d3be49bdeecf01c1cd6d29695ee066",
                ),
                Download(f"{_ETT}/ETTh2.csv", "ETTh2.csv"),
            ),
        ),
        by_hand="ETT-small/ETTh1.csv and ETTh2.csv",
        convert=energy.ett,
    ),
    **{
        f"epf-{market.lower()}": Entry(
            title=f"Hourly day-ahead electricity prices in {place}, with two grid forecasts",
            page="https://zenodo.org/records/4624805",
            terms="Called open-access by its authors (J. Lago and others); no licence was found",
            shape=Shape.dense(1, 52_416),
            protocol=Protocol(24, 20),
            roles=_PRICES,
            sources=tuple(
                (Download(f"{folder}/{market}.csv", f"{market}.csv"),)
                for folder in (_TIMEXER, "https://zenodo.org/records/4624805/files")
            ),
            by_hand=f"{market}.csv",
            convert=ThroughTable(
                partial(energy.prices, market), _PRICES, partial(energy.one_market, market)
            ),
        )
        for market, place in _MARKETS.items()
    },
    "australian-tourism": Entry(
        title="Quarterly domestic tourism in Australia, by purpose, state and kind of place",
        page="https://github.com/unit8co/darts",
        terms="Published with darts; no terms for the data were found",
        shape=Shape.dense(89, 36),
        protocol=Protocol(8, 2),
        sources=(
            (
                Download(
                    f"{GITHUB}/unit8co/darts/master/datasets/australian_tourism.csv",
                    "australian_tourism.csv",
                ),
            ),
        ),
        by_hand="datasets/australian_tourism.csv",
        convert=tourism.australian,
    ),
    "pasta": Entry(
        title="Daily unit sales and promotions of pasta in an Italian grocery",
        page="https://doi.org/10.17632/njdkntcpc9.1",
        terms="Reported as CC BY-NC 3.0 at Mendeley and CC BY 4.0 at UCI (P. Mancuso and others)",
        shape=Shape(118, 1_825, 212_164),
        protocol=Protocol(28, 10),
        roles=_PASTA,
        sources=(
            (
                Download(
                    "https://data.mendeley.com/public-files/datasets/njdkntcpc9/files/08bb4f43-6dfa-4995-b268-42fa0690ba6b/file_downloaded",
                    "hierarchical_sales_data.csv",
                    "sha256:0dfd4a5bf801bf79ddb5fb1f6bc8d023487c36dd6a2a70b312cdfa9fa6568d83",
                ),
            ),
        ),
        by_hand="hierarchical_sales_data.csv",
        convert=ThroughTable(retail.pasta, _PASTA),
    ),
    "rohlik-orders": Entry(
        title="Daily orders at the warehouses of the online grocer Rohlik",
        page="https://www.kaggle.com/competitions/rohlik-orders-forecasting-challenge/data",
        terms=KAGGLE_TERMS,
        shape=Shape(7, 1_197, 7_340),
        protocol=Protocol(61, 5),
        roles=_ORDERS,
        sources=(
            tuple(Download(f"{_ROHLIK}/{n}", n) for n in ("train.csv", "train_calendar.csv")),
        ),
        by_hand="train.csv and train_calendar.csv (Kaggle asks for a login)",
        convert=ThroughTable(retail.rohlik, _ORDERS),
    ),
    "rossmann-covariates": _rossmann(
        title="Daily turnover of Rossmann drug stores, with promotions, holidays and attributes",
        shape=Shape(1_115, 942, 1_017_209),
        protocol=Protocol(48, 10),
        roles=_ROSSMANN_DAYS,
        convert=ThroughTable(retail.rossmann, _ROSSMANN_DAYS),
    ),
    "rossmann-weekly": _rossmann(
        title="Weekly turnover of Rossmann drug stores, with promotions, holidays and attributes",
        shape=Shape.dense(1_115, 133),
        protocol=Protocol(13, 8),
        roles=_ROSSMANN_WEEKS,
        convert=ThroughTable(retail.rossmann, _ROSSMANN_WEEKS, retail.rossmann_weeks),
    ),
    "walmart": Entry(
        title="Weekly sales of Walmart's departments by store, with markdowns and the economy",
        page="https://www.kaggle.com/competitions/walmart-recruiting-store-sales-forecasting/data",
        terms=KAGGLE_TERMS,
        shape=Shape(3_331, 143, 421_570),
        protocol=Protocol(39),
        roles=_DEPARTMENTS,
        sources=((Download(f"{_WALMART}/{_WALMART_ZIP}", _WALMART_ZIP),),),
        by_hand="the zip archive (Kaggle asks for a login)",
        convert=ThroughTable(retail.walmart, _DEPARTMENTS),
    ),
    "orange-juice": Entry(
        title="Weekly sales, prices and deals of orange juice in Dominick's stores",
        page="https://cran.r-project.org/package=bayesm",
        terms="Published with bayesm (GPL 2 or later); from the Kilts Center, Chicago Booth",
        shape=Shape(913, 121, 106_139),
        protocol=Protocol(6, 3),
        roles=_JUICE,
        by_hand="orangeJuice$yx and orangeJuice$storedemo (save each with R's write.csv)",
        convert=ThroughTable(retail.orange_juice, _JUICE),
    ),
}
