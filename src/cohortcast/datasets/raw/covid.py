"""COVID-19 in Pennsylvania, prepared as by Ren and Barnett (2022)."""

from fnmatch import fnmatch

import pandas as pd

from cohortcast._runtime.errors import InputError, name_some
from cohortcast.datasets.entry import Converted
from cohortcast.datasets.raw.files import RawFile, RawFiles
from cohortcast.panel.convert import as_panel
from cohortcast.panel.io.files import read_panel

_EVE, _FIRST_DAY, _LAST_DAY = "2020-09-30", "2020-10-01", "2021-02-28"


def covid_pa(files: RawFiles) -> Converted | None:
    """The New York Times' county files or a plain table of new cases, and perhaps populations."""
    census = next((file for file in files.files if _population_column(file)), None)
    others = [file for file in files.files if file != census]
    if counts := files.with_columns("date", "county", "state", "cases"):
        panel = as_panel(_new_cases(counts))
    elif len(others) == 1:
        panel = read_panel(others[0].path)
    else:
        return None
    if census is None:
        return Converted(panel, "There are no populations: add them as a second file.")
    population = _populations(census).reindex(panel.ids)
    if len(absent := population.index[population.isna()]):
        raise InputError(f"{census.name} has no population for {name_some(absent)}. Add them.")
    return Converted(panel, attributes=population.astype("int64").to_frame("population"))


def _new_cases(files: list[RawFile]) -> pd.DataFrame:
    """Differences of the cumulative counts, with downward corrections set to zero."""
    parts = []
    for file in files:
        with file.open() as stream:
            rows = pd.read_csv(stream, usecols=["date", "county", "state", "cases"])
        parts.append(rows[(rows["state"] == "Pennsylvania") & (rows["county"] != "Unknown")])
    totals = pd.concat(parts).pivot_table("cases", "date", "county", aggfunc="last")
    totals.index = pd.to_datetime(totals.index, format="ISO8601")
    totals = totals.asfreq("D")
    # A county has no row before its first case, and one on every day after it.
    skipped = (totals.isna() & totals.ffill().notna()).loc[_EVE:_LAST_DAY].any(axis=1)
    if skipped.any():
        raise InputError(
            f"Some counties have no count on {skipped.idxmax():%Y-%m-%d}. A file may be cut short: "
            "get it again."
        )
    new = totals.fillna(0).diff().clip(lower=0)
    return new.loc[_FIRST_DAY:_LAST_DAY]


def _population_column(file: RawFile) -> str | None:
    names = file.first_line().split(",") if file.name.endswith(".csv") else []
    return next((name for name in names if fnmatch(name.lower(), "pop*")), None)


def _populations(file: RawFile) -> pd.Series:
    """By county, from usmap's national table or from a table of `county` and `population`."""
    with file.open() as stream:
        table = pd.read_csv(stream, thousands=",", encoding_errors="replace")
    if "abbr" in table.columns:
        table = table[table["abbr"] == "PA"].rename(columns={"full": "county"})
    return table[_population_column(file)].set_axis(table["county"].str.removesuffix(" County"))
