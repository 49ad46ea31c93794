"""Each series' recent past, backtest and forecast, laid on the steps around its last point."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import InputError, name_some
from cohortcast.evaluate.backtest import KEY_COLUMNS
from cohortcast.intervals import SUFFIX
from cohortcast.panel.panel import Panel
from cohortcast.panel.sums import grand_total, pad
from cohortcast.report.forecast.charts import ACCENT, BACKTEST, INK, Chart, Mark
from cohortcast.report.forecast.cohorts import last_ticks
from cohortcast.report.forecast.traits import last_values
from cohortcast.report.forecast.wording import time_labels

BASELINE = "seasonal-naive"
MOST_STEPS = 1000  # Of history, and of forecasts, in one chart.


def models_in(frame: pd.DataFrame) -> list[str]:
    return [name for name in frame if name not in KEY_COLUMNS and not SUFFIX.search(name)]


def main_model(frame: pd.DataFrame, wanted: str | None = None) -> str:
    """The model asked for, or else the first that is not the baseline."""
    models = models_in(frame)
    if not models or not {"unique_id", "ds"} <= set(frame.columns):
        raise InputError("The table has no forecasts. Pass what predict or backtest returned.")
    return wanted if wanted in models else min(models, key=lambda name: name == BASELINE)


def levels_of(frame: pd.DataFrame, model: str) -> list[str]:
    """The levels of a model's intervals as its columns spell them, widest first."""
    found = {match[2] for name in frame if (match := SUFFIX.search(name))}
    levels = [x for x in found if {f"{model}-lo-{x}", f"{model}-hi-{x}"} <= set(frame.columns)]
    return sorted(levels, key=float, reverse=True)


def subject_of(panel: Panel, frame: pd.DataFrame) -> Panel:
    """The series that a frame is about: the panel's own, or their sum."""
    of_total = len(frame) > 0 and bool((frame["unique_id"] == "total").all())
    return grand_total(pad(panel)) if of_total else panel


def locate(panel: Panel, frame: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """For each row, its series' position, and its steps after that series' last point."""
    codes, ids = pd.factorize(frame["unique_id"])
    positions = pd.Index(panel.ids).astype(str).get_indexer(ids.astype(str))
    if (positions < 0).any():
        lacking = name_some(ids[positions < 0])
        raise InputError(f"The data lacks the series {lacking}. Pass the data that was forecast.")
    return positions[codes], steps_of(panel, frame["ds"]) - panel.last_steps[positions[codes]]


def steps_of(panel: Panel, times: pd.Series) -> np.ndarray:
    codes, distinct = pd.factorize(times)
    return (panel.calendar.ticks(distinct) // panel.calendar.stride)[codes]


@dataclass(frozen=True)
class Timeline:
    """(series, steps) arrays. `tested` ends at each series' last point; the others follow it."""

    panel: Panel
    tested: np.ndarray
    forecast: np.ndarray
    intervals: dict[str, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)

    @property
    def horizon(self) -> int:
        return self.forecast.shape[1]

    @cached_property
    def history_steps(self) -> int:
        """Enough of the past to judge a forecast by."""
        cycles = 3 * self.panel.calendar.season
        wanted = max(60, cycles, 4 * self.horizon, self.tested.shape[1] + cycles)
        return int(min(wanted, MOST_STEPS, self.panel.lengths.max()))

    def find(self, name: object) -> int:
        names = [str(name) for name in self.panel.ids]
        if str(name) not in names:
            raise InputError(f"There is no series {name!r}. The data has {name_some(names)}.")
        return names.index(str(name))

    def chart(self, index: int, with_forecast: bool = True) -> Chart:
        series = self.panel.take(np.array([index]))
        past = min(self.history_steps, int(series.lengths[0]))
        future = self.horizon * with_forecast
        actual = last_values(series, past)[0]

        def before(values: np.ndarray) -> np.ndarray:
            values = values[-past:]
            return np.pad(values, (past - len(values), future), constant_values=np.nan)

        def after(rows: np.ndarray) -> np.ndarray:
            return np.concatenate([np.full(past - 1, np.nan), actual[-1:], rows[index]])

        marks = [Mark("line", "Actual", INK, before(actual))]
        if self.tested.size:
            marks.append(Mark("dashed", "Backtest", BACKTEST, before(self.tested[index])))
        if future:
            marks.append(Mark("line", "Forecast", ACCENT, after(self.forecast)))
            for level, (low, high) in self.intervals.items():
                marks.append(Mark("band", f"{level}% interval", ACCENT, after(low), after(high)))
        calendar = series.calendar
        ticks = last_ticks(series)[0] + calendar.stride * np.arange(1 - past, future + 1)
        now = past - 1 if future else None
        return Chart(str(series.ids[0]), time_labels(calendar, ticks), marks, now)

    def total(self) -> tuple["Timeline", int]:
        """The sum of the forecast series that end on the commonest last step, and their number.

        It has no intervals, since those of a sum are not the sums of intervals.
        """
        steps = self.panel.last_steps
        has_forecast = np.isfinite(self.forecast).all(axis=1)
        ends, counts = np.unique(steps[has_forecast], return_counts=True)
        chosen = has_forecast & (steps == ends[counts.argmax()]) if ends.size else steps == steps[0]
        recent = self.panel.keep_last(max(self.history_steps, self.horizon)).take(chosen)
        forecast = self.forecast[chosen].sum(axis=0, keepdims=True)
        return Timeline(grand_total(pad(recent)), np.empty((1, 0)), forecast), int(chosen.sum())


def timeline_of(
    panel: Panel,
    forecasts: pd.DataFrame | None = None,
    backtest: pd.DataFrame | None = None,
    model: str | None = None,
) -> Timeline:
    frames = [frame for frame in (forecasts, backtest) if frame is not None]
    names = [main_model(frame, model) for frame in frames]
    panel = subject_of(panel, frames[0]) if frames else panel
    tested = forecast = np.empty((len(panel), 0))
    intervals = {}
    if backtest is not None:
        # Where windows overlap, show the forecast that was made first.
        rows = backtest.sort_values("cutoff", kind="stable").drop_duplicates(["unique_id", "ds"])
        series, steps = locate(panel, rows)
        [tested] = _spread(len(panel), series, -steps, rows[[names[-1]]])[:, :, ::-1]
    if forecasts is not None:
        levels = levels_of(forecasts, names[0])
        bounds = [f"{names[0]}-{side}-{level}" for level in levels for side in ("lo", "hi")]
        series, steps = locate(panel, forecasts)
        if not (steps > 0).any():
            raise InputError("The forecasts do not follow the data. Pass the data they continue.")
        forecast, *edges = _spread(len(panel), series, steps - 1, forecasts[[names[0], *bounds]])
        intervals = {level: (edges[2 * i], edges[2 * i + 1]) for i, level in enumerate(levels)}
    return Timeline(panel, tested, forecast, intervals)


def _spread(count: int, series: np.ndarray, at: np.ndarray, columns: pd.DataFrame) -> np.ndarray:
    """(columns, series, steps) from rows, with NaN where there is none."""
    kept = (at >= 0) & (at < MOST_STEPS)
    arrays = np.full((columns.shape[1], count, int(at[kept].max(initial=-1)) + 1), np.nan)
    arrays[:, series[kept], at[kept]] = columns.to_numpy(np.float64)[kept].T
    return arrays
