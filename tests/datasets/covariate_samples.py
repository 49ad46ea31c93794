"""Small files in the raw formats of the sets with covariates."""

import numpy as np
import pandas as pd

from tests.datasets.raw_samples import Sample, counts, zipped

GAP = np.nan


def cells_of(panel, name):
    """A covariate's values or labels in the last series, with None in gaps."""
    given = panel.covariates
    values = [*given.table[given.offsets[-2] :].T, *given.constants[-1:].T]
    column, cells = next(p for p in zip(given.columns, values, strict=True) if p[0].name == name)
    return [
        None if np.isnan(cell) else column.categories[int(cell)] if column.categories else cell
        for cell in cells.tolist()
    ]


def shops():
    """Two series with every kind of covariate. One has a gap, and the other a plan."""
    return pd.DataFrame(
        {
            "unique_id": ["a"] * 3 + ["b"] * 4,
            "ds": pd.to_datetime("2024-01-01") + pd.to_timedelta([0, 1, 2, 1, 2, 3, 4], unit="D"),
            "y": [1, GAP, 3, 4, 5, GAP, GAP],
            "price": [0.1, 0.2, GAP, 0.4, 0.5, 0.6, 0.7],
            "kind": ["x", None, "é", "x", "x", "z", "x"],
            "visits": np.arange(7),
            "town": ["DE-BY"] * 3 + ["FR"] * 4,
            "size": [GAP] * 3 + [1 / 3] * 4,
        }
    )


def _csv(columns, **options):
    return pd.DataFrame(columns).to_csv(index=False, **options).encode()


def _prices(header, order, market):
    table = counts(3, 4) / 4 - [[200], [0], [0]]
    rows = (
        f"2013-01-01 0{hour}:00:00," + ",".join(map(str, table[order, hour])) for hour in range(4)
    )
    files = {f"{market}.csv": "\n".join([header, *rows]).encode()}
    expected = {"exog1": list(table[1]), "exog2": list(table[2])}
    return Sample(f"epf-{market.lower()}", files, table[:1], market, "2013-01-01", expected)


def zenodo_prices():
    return _prices("Date, Prices, Generation forecast, System load forecast", [0, 1, 2], "BE")


def zenodo_german_prices():
    return _prices(",Price,Ampirion Load Forecast,PV+Wind Forecast", [0, 1, 2], "DE")


def timexer_prices():
    return _prices("date, Grid load forecast, Wind power forecast,OT", [1, 2, 0], "NP")


def mendeley_pasta():
    matrix = counts(2, 5)
    matrix[:, 3] = GAP
    columns = {"DATE": [f"2014-01-0{day}" for day in (2, 3, 4, 6)]}
    columns |= {"QTY_B1_1": matrix[0, [0, 1, 2, 4]], "QTY_B2_1": matrix[1, [0, 1, 2, 4]]}
    columns |= {"PROMO_B1_1": [0, 1, 0, 0], "PROMO_B2_1": [1, 0, 1, 1]}
    expected = {"promo": [1, 0, 1, 0, 1], "closed": [0, 0, 0, 1, 0], "brand": ["B2"]}
    files = {"hierarchical_sales_data.csv": _csv(columns)}
    return Sample("pasta", files, matrix, "B1_1", "2014-01-02", expected)


def kaggle_rohlik():
    """Prague has no row of orders on the third day, which is a holiday."""
    flags = "holiday shutdown mini_shutdown shops_closed winter_school_holidays school_holidays "
    flags += "blackout mov_change frankfurt_shutdown snow"
    calendar = pd.DataFrame(
        {
            "date": [f"2020-12-0{day}" for day in range(4, 10)] * 2,
            "holiday_name": [None] * 9 + ["Feast", None, None],
            **dict.fromkeys(flags.split(), 0),
            "precipitation": np.arange(12) / 2,
            "warehouse": ["Brno_1"] * 6 + ["Prague_1"] * 6,
        }
    )
    matrix = counts(2, 4)
    matrix[1, 2] = GAP
    orders = calendar.iloc[[1, 2, 3, 4, 7, 8, 10]].assign(
        orders=matrix[~np.isnan(matrix)], user_activity_1=range(7), user_activity_2=9
    )
    expected = {
        "holiday_name": ["none", "none", "Feast", "none"],
        "precipitation": [3.5, 4, 4.5, 5],
        "user_activity_1": [4, 5, None, 6],
    }
    files = {"train.csv": _csv(orders), "train_calendar.csv": _csv(calendar)}
    return Sample("rohlik-orders", files, matrix, "Brno_1", "2020-12-05", expected)


def _rossmann():
    """From Saturday 5 January to Tuesday 22 January. Store 2 has no rows for the 8th and 9th."""
    matrix, days = counts(2, 18), np.arange(18)
    matrix[1, 3:5] = GAP
    sales = pd.DataFrame(
        {
            "Store": np.repeat([1, 2], 18),
            "DayOfWeek": np.tile((days + 5) % 7 + 1, 2),
            "Date": [f"2013-01-{day + 5:02}" for day in days] * 2,
            "Sales": matrix.ravel(),
            "Customers": 10,
            "Open": 1,
            "Promo": np.tile(days >= 12, 2).astype(int),
            "StateHoliday": ["0"] * 18 + ["0", "0", "a", *["0"] * 15],
            "SchoolHoliday": 0,
        }
    )
    stores = (
        '"Store","StoreType","Assortment","CompetitionDistance","CompetitionOpenSinceMonth",'
        '"CompetitionOpenSinceYear","Promo2","Promo2SinceWeek","Promo2SinceYear","PromoInterval"\n'
        '2,"b","c",40,1,2001,1,5,2011,"Feb,May"\n1,"a","a",,,,0,,,""\n'
    )
    return {"train.csv": _csv(sales.dropna()[::-1]), "store.csv": stores.encode()}, matrix


def kaggle_rossmann_days():
    expected = {
        "StateHoliday": ["0", "0", "a", None, None, *["0"] * 13],
        "DayOfWeek": [6, 7, *range(1, 8), *range(1, 8), 1, 2],
        "PromoInterval": ["Feb,May"],
    }
    return Sample("rossmann-covariates", *_rossmann(), "1", "2013-01-05", expected)


def kaggle_rossmann_weeks():
    files, days = _rossmann()
    weeks = np.nansum(days[:, 2:16].reshape(2, 2, 7), axis=2)
    expected = {"Open": [5, 7], "Promo": [0, 4], "StateHoliday": [1, 0], "Customers": [50, 70]}
    expected |= {"CompetitionDistance": [40]}
    return Sample("rossmann-weekly", files, weeks, "1", "2013-01-13", expected)


def kaggle_walmart():
    """Kaggle's archive holds further archives, and its features go on after the sales."""
    weeks, matrix = [f"2010-02-{day:02}" for day in (5, 12, 19, 26)], counts(2, 3)
    matrix[1, 1] = GAP
    sales = {"Store": [1, 1, 1, 2, 2], "Dept": 7, "Date": [*weeks[:3], *weeks[::2]]}
    sales |= {"Weekly_Sales": matrix[~np.isnan(matrix)], "IsHoliday": "FALSE"}
    features = {"Store": np.repeat([1, 2], 4), "Date": weeks * 2, "Temperature": range(8)}
    features |= {f"MarkDown{number}": [GAP] * 6 + [2.5, 3] for number in range(1, 6)}
    features |= {"Fuel_Price": 2, "CPI": 200, "Unemployment": 8}
    features |= {"IsHoliday": ["FALSE", "TRUE", "FALSE", "FALSE"] * 2}
    members = {
        "features.csv.zip": zipped({"features.csv": _csv(features, na_rep="NA")}),
        "stores.csv": "Store,Type,Size\r1,A,100\r2,B,50\r",
        "test.csv.zip": zipped({"test.csv": "Store,Dept,Date,IsHoliday\n1,7,2010-02-26,FALSE\n"}),
        "train.csv.zip": zipped({"train.csv": _csv(sales)}),
    }
    expected = {"IsHoliday": [0, 1, 0], "Temperature": [4, 5, 6], "MarkDown2": [None, None, 2.5]}
    expected |= {"Type": ["B"], "Dept": [7]}
    return Sample("walmart", {"all.zip": zipped(members)}, matrix, "1_7", "2010-02-05", expected)


def bayesm_juice():
    matrix = 32 * counts(2, 4)
    matrix[1, 1] = GAP
    sales = {"store": 2, "brand": [1] * 4 + [3] * 3, "week": [40, 41, 42, 43, 40, 42, 43]}
    sales |= {"logmove": np.log(matrix[~np.isnan(matrix)]).round(8), "constant": 1}
    sales |= {"price1": 0.5, "price2": 0.25, "price3": np.arange(7) / 8}
    sales |= {"deal": 1, "feat": 0, "profit": 30}
    names = "AGE60 EDUC ETHNIC INCOME HHLARGE WORKWOM HVAL150 SSTRDIST SSTRVOL CPDIST5 CPWVOL5"
    stores = {"STORE": [5, 2], **dict.fromkeys(names.split(), (0.1, 0.2))}
    expected = {"price": [0.5, None, 0.625, 0.75], "price_others": [0.375, None, 0.375, 0.375]}
    expected |= {"income": [0.2]}
    files = {"yx.csv": _csv(sales), "storedemo.csv": _csv(stores)}
    return Sample("orange-juice", files, matrix, "s002_b01", "1990-06-14", expected)


SAMPLES = [
    zenodo_prices,
    zenodo_german_prices,
    timexer_prices,
    mendeley_pasta,
    kaggle_rohlik,
    kaggle_rossmann_days,
    kaggle_rossmann_weeks,
    kaggle_walmart,
    bayesm_juice,
]
