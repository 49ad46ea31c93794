"""The catalogue's entries for the scoreboard. Most have covariates."""

from functools import partial

from cohortcast.datasets.entry import KAGGLE_TERMS, Download, Entry, Shape, on_github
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
_ETT = "zhouhaoyi/ETDataset", "1d16c8f4f943005d613b5bc962e9eeb06058cf07"
_TIMEXER = "thuml/TimeXer", "76011909357972bd55a27adba2e1be994d81b327"
_DARTS = "unit8co/darts", "2be8e43fbdc1265209f33bbe8bae81f3e4d9146f"
_ROHLIK = "zarreh/rohlik-orders-forecasting-challenge", "bf5814cdcaee1466ccf90a2263c1cfd2a9629d0e"
_WALMART = "dsrscientist/dataset4", "f3d6ed5581fe267d727e3780bb6406a0378ddd69"
_WALMART_ZIP = "walmart-recruiting-store-sales-forecasting.zip"
_BAYESM = "cran/bayesm", "aa87c96e5c4c1ad25e4a14deb7a0c8ebed97eb0e"
# Each market's place, and the blob id of TimeXer's file.
_MARKETS = {
    "BE": ("Belgium", "506468f1f0275d1685a0a0410f3821a7011dfbae"),
    "DE": ("Germany", "90312fedf5e673c23efa826086a844e69c62ad23"),
    "FR": ("France", "90dd44fafe1b38a2d9a188d4edec15990b381110"),
    "NP": ("the Nord Pool market", "0d14cca3466ca742cce0b36a83f2c2abf626d6e8"),
    "PJM": ("the PJM market (COMED zone)", "75be301851b30429ad2629df77114b2a98efacd1"),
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
                on_github(*_ETT, "ETT-small/ETTh1.csv", "a52c4925778c07c1ef1a2cf6fd01594919717d9e"),
                on_github(*_ETT, "ETT-small/ETTh2.csv", "6e3760778598fdee5208213d3fce122637307eec"),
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
            sources=(
                (on_github(*_TIMEXER, f"dataset/EPF/{market}.csv", blob),),
                (
                    Download(
                        f"https://zenodo.org/records/4624805/files/{market}.csv", f"{market}.csv"
                    ),
                ),
            ),
            by_hand=f"{market}.csv",
            convert=ThroughTable(
                partial(energy.prices, market), _PRICES, partial(energy.one_market, market)
            ),
        )
        for market, (place, blob) in _MARKETS.items()
    },
    "australian-tourism": Entry(
        title="Quarterly domestic tourism in Australia, by purpose, state and kind of place",
        page="https://github.com/unit8co/darts",
        terms="Published with darts; no terms for the data were found",
        shape=Shape.dense(89, 36),
        protocol=Protocol(8, 2),
        sources=(
            (
                on_github(
                    *_DARTS,
                    "datasets/australian_tourism.csv",
                    "3fee4e820a377c9083a7a2bdbe7d2266b14d4627",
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
            (
                on_github(*_ROHLIK, "data/train.csv", "4f559b54acda86a7aa5d64b8b70dd8207f6a1815"),
                on_github(
                    *_ROHLIK, "data/train_calendar.csv", "4626d21fef300f011acbcc4cf0329c0b05b6a177"
                ),
            ),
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
        sources=(
            (on_github(*_WALMART, _WALMART_ZIP, "3c8edd6b34308e66a48087fc8efde6ba85fa56f9"),),
        ),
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
        sources=(
            (
                on_github(
                    *_BAYESM, "data/orangeJuice.rda", "4e7ba7cc0cd8e0c648fd82f07fdae0cca7c3a327"
                ),
            ),
        ),
        by_hand="data/orangeJuice.rda",
        convert=ThroughTable(retail.orange_juice, _JUICE),
    ),
}
