"""Rossmann and M5, as Kaggle publishes them."""

import re

import pandas as pd

from cohortcast.datasets.entry import Converted
from cohortcast.datasets.raw.files import RawFile, RawFiles
from cohortcast.datasets.raw.matrices import DAILY, dated_panel
from cohortcast.panel.convert import as_panel

_M5_DAY_ZERO = pd.Timestamp("2011-01-28")


def rossmann(files: RawFiles) -> Converted | None:
    """train.csv. A store-day without a row is a gap; a closed day is a zero."""
    names = {"Store": "unique_id", "Date": "ds", "Sales": "y"}
    if not (tables := files.with_columns(*names)):
        return None
    with tables[0].open() as stream:
        rows = pd.read_csv(stream, usecols=list(names), dtype={"Store": str})
    return Converted(as_panel(rows.rename(columns=names)))


def m5(files: RawFiles) -> Converted | None:
    """The longest training file, continued by any file of the days that follow it."""
    tables = [(file, _days(file)) for file in files.with_columns("item_id", "store_id")]
    tables = sorted((table for table in tables if table[1]), key=lambda t: (t[1][0], -len(t[1])))
    if not tables:
        return None
    first = following = tables[0][1][0]
    parts = []
    for file, days in tables:
        if days[0] == following:
            parts.append(_sales(file, days))
            following = days[-1] + 1
    sales = pd.concat(parts, axis=1)
    start = str(_M5_DAY_ZERO + pd.Timedelta(days=first))
    return Converted(dated_panel(sales.to_numpy(), DAILY, start, sales.index.to_numpy(object)))


def _days(file: RawFile) -> range:
    numbers = [int(day) for day in re.findall(r"\bd_(\d+)", file.first_line())]
    return range(min(numbers), max(numbers) + 1) if numbers else range(0)


def _sales(file: RawFile, days: range) -> pd.DataFrame:
    with file.open() as stream:
        table = pd.read_csv(stream)
    ids = table["item_id"] + "_" + table["store_id"]
    return table[[f"d_{day}" for day in days]].set_axis(ids)
