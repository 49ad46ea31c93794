"""Scores one fit on a benchmark in each of the units that the paper may have used."""

from dataclasses import replace
from typing import Any

import numpy as np

from cohortcast.datasets import Dataset
from cohortcast.datasets.catalogue import benchmark_of
from cohortcast.datasets.min_max import min_max_scaled
from cohortcast.evaluate.backtest import Backtest
from cohortcast.evaluate.scoring import score_backtest
from cohortcast.panel.panel import Panel

LEARNED, RESIDUALS, SHUFFLED = "cluster-and-conquer", "residual cohorts", "shuffled cohorts"
SCALAR, SEASONAL, LAST_VALUE = "local-ar", "seasonal-naive", "last value"
ONE_RANGE, OWN_RANGES = "one range", "range per series"
METRICS = ("wape", "mape", "smape", "mae", "rmse")

Row = dict[str, Any]


def scored(data: Dataset, method: str, backtest: Backtest) -> list[Row]:
    """The paper's ECG errors are in scaled units, and it does not say which.

    The models standardise each series, so scaling their forecasts equals fitting them again.
    """
    cost = {"method": method, "fit_cpu_seconds": backtest.fit_cpu_seconds}
    if benchmark_of(data.name) != "ecg":
        return [cost | {"scaling": "", **score_backtest(backtest, METRICS)}]
    rows, members = [], backtest.targets.positions_in(data.panel.ids)
    for scaling in (ONE_RANGE, OWN_RANGES):
        whole = min_max_scaled(
            data.panel, backtest.protocol.held_out, per_series=scaling == OWN_RANGES
        )
        scores = score_backtest(_in_units_of(whole.take(members), backtest), METRICS)
        rows.append(cost | {"scaling": scaling, **scores})
    return rows


def _in_units_of(scaled: Panel, backtest: Backtest) -> Backtest:
    (low, width), (new_low, new_width) = _ranges(backtest.targets), _ranges(scaled)
    forecasts = (backtest.columns[""] - low) / np.where(width > 0, width, 1) * new_width + new_low
    return replace(backtest, targets=scaled, columns={"": forecasts})


def _ranges(panel: Panel) -> tuple[np.ndarray, np.ndarray]:
    low, high = (end.reduceat(panel.values, panel.offsets[:-1]) for end in (np.minimum, np.maximum))
    return low[:, None, None], (high - low)[:, None, None]
