"""The rolling backtest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from sklearn.base import clone

from cohortcast._runtime.clocks import working_clocks
from cohortcast._runtime.errors import InputError
from cohortcast._runtime.fallbacks import reported_fallbacks
from cohortcast._runtime.progress import progress
from cohortcast.base import Forecaster
from cohortcast.datasets.protocol import Protocol
from cohortcast.evaluate.cutoffs import testable, training_part, warn_of_leak
from cohortcast.intervals import count_quantiles
from cohortcast.panel.limits import check_horizon, check_magnitude
from cohortcast.panel.panel import Panel
from cohortcast.panel.windows import window_values

KEY_COLUMNS = ("unique_id", "ds", "cutoff", "y")


@dataclass(frozen=True)
class Backtest:
    """One model's (series, windows, h) forecasts of `targets`, by column suffix.

    The CPU seconds are those of all threads of this process. No time includes compiling.
    """

    model: Forecaster
    targets: Panel
    protocol: Protocol
    columns: dict[str, np.ndarray]
    fit_seconds: float
    predict_seconds: float
    fit_cpu_seconds: float = 0.0
    predict_cpu_seconds: float = 0.0


def run_backtest(
    model: Forecaster,
    panel: Panel,
    protocol: Protocol,
    levels: Sequence[float] = (),
    quantiles: Sequence[float] = (),
) -> Backtest:
    """Fit a copy of `model` before the first window, or before each, and forecast all windows."""
    whole = model._inputs(check_magnitude(panel))
    panel, count = testable(whole, protocol), count_quantiles(levels, quantiles)
    check_horizon(protocol.h, len(panel), windows=protocol.n_windows)
    check_horizon(
        protocol.h, model._target_count(panel), windows=protocol.n_windows, quantiles=count
    )
    if protocol.by_date is None and protocol.cutoff is None and model.tags.cross_series:
        warn_of_leak(panel)
    batches = list(protocol.hidden[:, None]) if protocol.refit else [protocol.hidden]
    fitting, predicting = np.zeros(2), np.zeros(2)
    parts = []
    with reported_fallbacks():
        for at, hidden in enumerate(progress(batches, "refit") if protocol.refit else batches):
            began = working_clocks.read()
            fitted = clone(model).fit(training_part(whole, protocol, at), protocol.h)
            ready = working_clocks.read()
            parts.append(fitted._columns(panel, hidden, protocol.h, levels, quantiles))
            fitting += ready - began
            predicting += working_clocks.read() - ready
    columns = {key: np.concatenate([part[key] for part in parts], axis=1) for key in parts[0]}
    wall, cpu = np.column_stack([fitting, predicting]).tolist()
    return Backtest(fitted, fitted._targets(panel), protocol, columns, *wall, *cpu)


def to_frame(backtests: Mapping[str, Backtest]) -> pd.DataFrame:
    """`unique_id`, `ds`, `cutoff`, `y` and each model's columns, for the observed points."""
    first, *others = backtests.values()
    panel, hidden, h = first.targets, first.protocol.hidden, first.protocol.h
    if any(not np.array_equal(other.targets.ids, panel.ids) for other in others):
        raise InputError(
            "Some models forecast the total and some each series. Backtest them apart."
        )
    truth = window_values(panel, hidden, h).ravel()
    cutoffs = panel.lengths[:, None] - hidden - 1
    columns = {
        "unique_id": np.repeat(panel.ids, len(hidden) * h),
        "ds": panel.times_at(cutoffs[:, :, None] + np.arange(1, h + 1)),
        "cutoff": panel.times_at(cutoffs).repeat(h),
        "y": truth,
    }
    for label, backtest in backtests.items():
        columns |= {label + suffix: values.ravel() for suffix, values in backtest.columns.items()}
    return pd.DataFrame(columns)[~np.isnan(truth)].reset_index(drop=True)
