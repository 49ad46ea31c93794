"""One scenario's effects over all its cells. A trial's score is its mean over those cells."""

from typing import Any

import pandas as pd

from cohortcast.evaluate.significance import mean_of, paired_difference

from .methods import CPAGM, PUBLISHED

CELL = ["length", "per_process"]
BETTER = {"ari": 1, "mae": -1}
SHORT = 50

Row = dict[str, Any]


def published(scenario: int, metric: str) -> pd.DataFrame:
    """A row for each T and N, and a column for each method."""
    columns = [*CELL, *PUBLISHED[metric]["methods"]]
    return pd.DataFrame(PUBLISHED[metric][scenario], columns=columns).set_index(CELL)


def summarise(scenario: int, scores: list[Row]) -> list[Row]:
    """From rows of `method`, T, N, `trial`, `ari` and `mae`."""
    frame, rows = pd.DataFrame(scores), []
    for metric in BETTER:
        ours = frame.pivot_table(metric, [*CELL, "trial"], "method", sort=False)
        theirs = published(scenario, metric)
        rows += [_lead(ours, theirs, rival, metric) for rival in ours if rival != CPAGM]
        if metric == "ari":
            rows += _against_the_paper(ours[CPAGM], theirs[CPAGM]) + _more_series(ours[CPAGM])
    return rows


def _lead(ours: pd.DataFrame, theirs: pd.DataFrame, rival: str, metric: str) -> Row:
    """CPAGM and the rival, each on only the panels that both saw."""
    both = ours[[CPAGM, rival]].dropna()
    cells, means = both.index.droplevel("trial").unique(), both.groupby("trial").mean()
    signed = BETTER[metric] * means
    row = {"part": "lead", "method": rival, "metric": metric, "cells": len(cells)}
    row |= {"cpagm_mean": means[CPAGM].mean(), "rival_mean": means[rival].mean()}
    if (column := rival.removesuffix("-log")) in theirs:
        leads = BETTER[metric] * (theirs[CPAGM] - theirs[column])
        row["published_lead"] = leads.reindex(cells).mean(skipna=False)
    return row | paired_difference(signed[CPAGM], signed[rival]).columns("effect")


def _against_the_paper(ari: pd.Series, theirs: pd.Series) -> list[Row]:
    gaps = ari.unstack("trial").sub(theirs, axis=0).dropna()
    row = {"part": "gap", "cells": len(gaps), **mean_of(gaps.mean()).columns("effect")}
    return [row] if len(gaps) else []


def _more_series(ari: pd.Series) -> list[Row]:
    short = ari[ari.index.get_level_values("length") <= SHORT]
    by_size = short.groupby(["per_process", "trial"]).mean().unstack("trial")
    if len(by_size) < 2:
        return []
    sizes = {"fewest": by_size.index[0], "most": by_size.index[-1]}
    gain = paired_difference(by_size.iloc[-1], by_size.iloc[0])
    return [{"part": "more series", **sizes, **gain.columns("effect")}]
