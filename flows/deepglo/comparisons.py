"""Scores by trial, and the paired changes between them."""

from typing import Any

import numpy as np
import pandas as pd

from cohortcast.evaluate.significance import Estimate, paired_change


def by_trial(rows: pd.DataFrame, metric: str, columns: Any = "method") -> pd.DataFrame:
    """Trials down. A model that is not trained by steps ran once, and stands in every trial."""
    scores = rows.pivot_table(metric, "trial", columns, sort=False)
    untrained = rows.groupby(columns, sort=False)["steps"].max() == 0
    return scores.fillna(scores.mean()[untrained[untrained].index])


def change(scores: pd.DataFrame, first: Any, second: Any) -> Estimate:
    """By what share `first` exceeds `second`. Nothing is known of a model that did not run."""
    if first not in scores or second not in scores:
        return Estimate(np.nan, -np.inf, np.inf, 0)
    return paired_change(scores[first], scores[second])


def finished(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["status"] == "finished"]
