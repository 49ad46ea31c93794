"""Scores by trial, and the paired changes between them."""

from typing import Any

import numpy as np
import pandas as pd

from cohortcast.evaluate.significance import SEEDS, Estimate, paired_change

from ..rivals import is_rival


def by_trial(rows: pd.DataFrame, metric: str, columns: Any = "method") -> pd.DataFrame:
    """Trials down. A model that is not trained by steps ran once, and stands in every trial."""
    scores = rows.pivot_table(metric, "trial", columns, sort=False)
    untrained = rows.groupby(columns, sort=False)["steps"].max() == 0
    return scores.fillna(scores.mean()[untrained[untrained].index])


def change(scores: pd.DataFrame, first: Any, second: Any) -> Estimate:
    """By what share `first` exceeds `second`. Nothing is known of a model that did not run."""
    if first not in scores or second not in scores:
        return Estimate(np.nan, -np.inf, np.inf, 0, SEEDS)
    return paired_change(scores[first], scores[second], SEEDS)


def for_pairing(rows: pd.DataFrame) -> pd.DataFrame:
    """A model that ran once has no trial, and so meets every trial of the others."""
    once = (rows.groupby("method")["steps"].transform("max") == 0) & ~is_rival(rows)
    return rows.assign(trial=rows["trial"].mask(once))


def finished(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["status"] == "finished"]
