"""Whether LSTM and DeepAR fail on raw data only because their training is short."""

import re
from collections.abc import Iterator

import pandas as pd

from cohortcast.report.experiment.exhibits import Exhibit, Table

from ..paired import change, judge
from ..periods import BACK
from ..rivals import Pairing, pairings, rivals_table
from .comparisons import finished
from .verdicts import FAILURE, fails

_LEVELED = "dln"


def present(rows: pd.DataFrame) -> Iterator[Exhibit]:
    rows = finished(rows)
    keys = ["dataset", "setting", "method"]
    wape = rows.pivot_table("wape", keys, "period", sort=False)
    table = wape.assign(steps=rows.groupby(keys)["steps"].min()).reset_index()
    yield Table("wape", f"WAPE by test period, mean of {rows['trial'].nunique()} trials", table)
    found: list[Pairing] = []
    rows = rows[rows["setting"] != "normalised"]
    for name, own in rows.assign(**{BACK: rows["period"].factorize()[0]}).groupby("dataset"):
        found += pairings(str(name), own, _LEVELED, ["wape"])
        networks = list(own.loc[own["setting"] == "unnormalised", "method"].unique())
        for method in [other for other in networks if other != _LEVELED and _LEVELED in networks]:
            excess = change(own, "wape", method, _LEVELED)
            yield judge(f"{name}: {fails(method)}", {"WAPE": excess}, above=FAILURE)
    yield from rivals_table("The leveled network", found)


def headline(rows: pd.DataFrame) -> dict[str, float]:
    """In the first period of the first data set."""
    rows = finished(rows)
    first = rows.iloc[0]
    own = rows[(rows["dataset"] == first["dataset"]) & (rows["period"] == first["period"])]
    means = own.groupby("method", sort=False)["wape"].mean()[:4]
    return {f"{'_'.join(re.findall(r'[a-z0-9]+', str(m)))}_wape": x for m, x in means.items()}
