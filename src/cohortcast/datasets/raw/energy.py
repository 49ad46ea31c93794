"""Transformer readings (ETT) and day-ahead electricity prices (EPF)."""

from pathlib import PurePath

import pandas as pd

from cohortcast.datasets.entry import Converted
from cohortcast.datasets.raw.files import RawFiles
from cohortcast.datasets.raw.tables import read_csv
from cohortcast.panel.convert import as_panel


def ett(files: RawFiles) -> Converted | None:
    """Each reading of each file is a series, such as etth1_OT."""
    tables = [
        read_csv(file, index_col="date").add_prefix(f"{PurePath(file.name).stem}_")
        for file in files.with_columns("date", "HUFL", "OT")
    ]
    return Converted(as_panel(pd.concat(tables, axis=1))) if tables else None


def prices(market: str, files: RawFiles) -> pd.DataFrame | None:
    """The time, then the price and two day-ahead forecasts, whose names differ by market."""
    if not (file := files.named(f"{market.lower()}.csv")):
        return None
    table = read_csv(file, index_col=0)
    price = [name for name in table if name.strip().lower() in ("price", "prices", "ot")]
    if len(price) != 1 or table.shape[1] != 3:
        return None
    forecasts = table.drop(columns=price).set_axis(["exog1", "exog2"], axis=1)
    return forecasts.assign(unique_id=market, y=table[price[0]]).reset_index(names="ds")


def one_market(market: str, rows: pd.DataFrame) -> pd.DataFrame:
    """A long table may hold all five."""
    own = rows["unique_id"] == market
    return rows[own] if own.any() else rows
