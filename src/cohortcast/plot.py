"""The report's figures, for a notebook. Each function returns a matplotlib figure."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from cohortcast._runtime.errors import InputError, check_count, unknown
from cohortcast.panel.convert import PanelLike, as_panel
from cohortcast.panel.frames import as_table
from cohortcast.report.forecast.accuracy import accuracy_of
from cohortcast.report.forecast.charts import Chart
from cohortcast.report.forecast.cohorts import portraits
from cohortcast.report.forecast.drawing import figure_of
from cohortcast.report.forecast.timeline import models_in, subject_of, timeline_of

__all__ = ["backtest", "cohorts", "forecast", "worst"]


def cohorts(data: PanelLike, labels: np.ndarray) -> Figure:
    """A row for each of the 12 largest cohorts: its recent past, its season and its lags."""
    rows = []
    for portrait in portraits(as_panel(data), labels):
        name = f"Cohort {portrait.label} ({portrait.members.sum():,} series)"
        first, *others = portrait.charts
        rows.append([replace(first, title=f"{name}\n{portrait.headline}"), *others])
    return figure_of(rows, height=1.9, legend=False)


def forecast(
    data: PanelLike,
    forecasts: pd.DataFrame,
    series: str | int | Sequence[str | int] | None = None,
    *,
    model: str | None = None,
) -> Figure:
    """The past, forecast and intervals of the series named, by default the first four."""
    forecasts = as_table(forecasts, "predict")
    timeline = timeline_of(as_panel(data), forecasts, model=_checked(model, forecasts))
    if series is None:
        series = list(forecasts["unique_id"].unique()[:4])
    names = np.atleast_1d(np.asarray(series, dtype=object))
    if not names.size:
        raise InputError("No series is named. Name at least one, or leave `series` out.")
    return _in_pairs([timeline.chart(timeline.find(name)) for name in names])


def backtest(data: PanelLike, cv: pd.DataFrame) -> Figure:
    """Each model's error by steps ahead. `cv` is what `cohortcast.backtest` returned."""
    cv = as_table(cv, "backtest")
    return figure_of([[accuracy_of(subject_of(as_panel(data), cv), cv).by_step]], height=3.2)


def worst(data: PanelLike, cv: pd.DataFrame, count: int = 6, *, model: str | None = None) -> Figure:
    """The series with the most error beyond what is usual for their size, and their backtests."""
    panel, cv, count = as_panel(data), as_table(cv, "backtest"), check_count("count", count)
    accuracy = accuracy_of(subject_of(panel, cv), cv, _checked(model, cv))
    timeline = timeline_of(panel, backtest=cv, model=model)
    if not (positions := accuracy.worst(count)).size:
        raise InputError(f"No series is worse than the rest. Plot {accuracy.model}'s backtest.")
    return _in_pairs([timeline.chart(index) for index in positions])


def _checked(model: str | None, frame: pd.DataFrame) -> str | None:
    if model is not None and model not in models_in(frame):
        raise unknown("model", model, models_in(frame))
    return model


def _in_pairs(charts: list[Chart]) -> Figure:
    rows = [charts[first : first + 2] for first in range(0, len(charts), 2)]
    return figure_of(rows, height=3.2 if len(charts) == 1 else 2.3)
