"""Sales with prices, promotions and holidays: from the publishers' tables to one long table."""

from operator import itemgetter

import numpy as np
import pandas as pd

from cohortcast.datasets.raw.files import RawFiles
from cohortcast.datasets.raw.formats import read_r
from cohortcast.datasets.raw.tables import companion, read_csv, with_every_step

_DOMINICKS_WEEK_ONE = pd.Timestamp("1989-09-14")
_SUMMED = ("y", "Open", "Promo", "StateHoliday", "SchoolHoliday", "Customers")


def rossmann(files: RawFiles) -> pd.DataFrame | None:
    """train.csv and store.csv. A store-day without a row is a gap."""
    if not (tables := files.with_columns("Store", "Date", "Sales")):
        return None
    stores = companion(files, "store.csv", "Store", "StoreType")
    sales = _dated(read_csv(tables[0], dtype={"StateHoliday": str}), "Date", "Sales")
    rows = with_every_step(sales, "D", "Store").merge(stores, how="left", on="Store")
    return rows.assign(unique_id=rows["Store"].astype(str), DayOfWeek=rows["ds"].dt.day_of_week + 1)


def rossmann_weeks(days: pd.DataFrame) -> pd.DataFrame:
    """Sums over the whole Monday to Sunday weeks, dated on Sunday. Flags become counts of days.

    A day without a row adds nothing, as in fev-bench, so a store's long closure is zero sales.
    """
    dates = pd.to_datetime(days["ds"], format="ISO8601")
    days = days.assign(ds=dates + pd.to_timedelta(6 - dates.dt.day_of_week, unit="D"))
    if "StateHoliday" in days:
        days["StateHoliday"] = days["StateHoliday"].isin(["a", "b", "c"])
    whole = days["ds"].between(dates.min() + pd.Timedelta(days=6), dates.max())
    weeks = days[whole].groupby(["unique_id", "ds"])
    sums = weeks[[name for name in _SUMMED if name in days]].sum().reset_index()
    constant = days.drop_duplicates("unique_id").drop(columns=sums.columns[1:])
    return sums.merge(constant, on="unique_id")


def walmart(files: RawFiles) -> pd.DataFrame | None:
    """train.csv, features.csv and stores.csv. A series is a department of a store."""
    if not (tables := files.with_columns("Store", "Dept", "Date", "Weekly_Sales")):
        return None
    features = _dated(companion(files, "features.csv", "Store", "Date", "MarkDown1"), "Date")
    stores = companion(files, "stores.csv", "Store", "Type", "Size")
    sales = _dated(read_csv(tables[0]), "Date", "Weekly_Sales")[["Store", "Dept", "ds", "y"]]
    rows = with_every_step(sales, "7D", "Store", "Dept")
    rows = rows.merge(features, how="left", on=["Store", "ds"]).merge(stores, how="left")
    return rows.assign(unique_id=rows["Store"].astype(str) + "_" + rows["Dept"].astype(str))


def rohlik(files: RawFiles) -> pd.DataFrame | None:
    """train.csv, and train_calendar.csv, whose covariates also cover the days without orders."""
    if not (tables := files.with_columns("warehouse", "date", "orders")):
        return None
    others = files.without(tables)
    calendar = _dated(companion(others, "train_calendar.csv", "warehouse", "precipitation"), "date")
    orders = _dated(read_csv(tables[0]), "date", "orders")
    orders = orders[["warehouse", "ds", "y", "user_activity_1", "user_activity_2"]]
    rows = with_every_step(orders, "D", "warehouse")
    rows = rows.merge(calendar, how="left", on=["warehouse", "ds"])
    return rows.fillna({"holiday_name": "none"}).rename(columns={"warehouse": "unique_id"})


def pasta(files: RawFiles) -> pd.DataFrame | None:
    """A QTY_ and a PROMO_ column for each item. The shop was closed on the dates without a row."""
    if not (tables := files.with_columns("DATE", "QTY_B1_1")):
        return None
    table = _dated(read_csv(tables[0]), "DATE").set_index("ds").sort_index()
    days = table.asfreq("D")
    items = [name.removeprefix("QTY_") for name in table if name.startswith("QTY_")]
    closed = ~days.index.isin(table.index)
    parts = (
        pd.DataFrame({"y": days[f"QTY_{item}"], "promo": days[f"PROMO_{item}"].mask(closed, 0)})
        .assign(unique_id=item, closed=closed, brand=item.partition("_")[0])
        .reset_index()
        for item in items
    )
    return pd.concat(parts, ignore_index=True)


def orange_juice(files: RawFiles) -> pd.DataFrame | None:
    """The tables `yx` and `storedemo` of bayesm's orangeJuice.rda, or each as a CSV file."""
    if file := files.named("*.rda"):
        sales, stores = itemgetter("yx", "storedemo")(read_r(file))
    elif tables := files.with_columns("store", "brand", "week", "logmove"):
        sales = read_csv(tables[0])
        stores = companion(files, "storedemo as a CSV file", "STORE", "AGE60")
    else:
        return None
    rows = sales.merge(stores.rename(columns=str.lower), how="left", on="store")
    rows = rows.astype(dict.fromkeys(["store", "brand", "week"], int))
    prices = rows.filter(regex=r"^price\d+$")
    own = prices.to_numpy()[np.arange(len(rows)), rows["brand"] - 1]
    return rows.assign(
        unique_id=rows["store"].map("s{:03}".format) + rows["brand"].map("_b{:02}".format),
        ds=_DOMINICKS_WEEK_ONE + pd.to_timedelta(7 * (rows["week"] - 1), unit="D"),
        y=np.exp(rows["logmove"]).round(),
        price=own,
        price_others=(prices.sum(axis=1) - own) / (prices.shape[1] - 1),
    )


def _dated(table: pd.DataFrame, date: str, value: str = "y") -> pd.DataFrame:
    table = table.rename(columns={date: "ds", value: "y"})
    return table.assign(ds=pd.to_datetime(table["ds"], format="ISO8601"))
