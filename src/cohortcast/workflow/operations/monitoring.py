"""Compares the data of a scheduled forecast with its own past, and with the previous run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import name_some
from cohortcast.evaluate.scoring import score
from cohortcast.panel.panel import Panel
from cohortcast.panel.time.calendar import spell_time
from cohortcast.report.experiment.cells import format_cell
from cohortcast.report.experiment.exhibits import Table
from cohortcast.workflow.core.rankings import spell_scores

JUMP = 10
_MIN_BASELINE_STEPS = 28
# Problem -> what it means, after "2 series".
_PROBLEMS = {
    "stale": "stopped before the last date, so their forecasts begin in the past",
    "lost": "of the previous run are gone",
    "new": "were not in the previous run",
    "jumping": f"jumped to over {JUMP} times, or fell to under 1/{JUMP} of, their earlier values",
}


@dataclass(frozen=True)
class Previous:
    """What the run before left: its forecasts, and each series' `unique_id` and `last_step`."""

    forecasts: pd.DataFrame
    series: pd.DataFrame


@dataclass(frozen=True)
class Checkup:
    """`flagged` has a row per `series` and `problem`. `scores` are the previous forecast's."""

    last_date: str
    n_series: int
    flagged: pd.DataFrame
    scores: dict[str, float]
    notices: tuple[str, ...]

    @property
    def counts(self) -> dict[str, int]:
        return {problem: int((self.flagged["problem"] == problem).sum()) for problem in _PROBLEMS}

    @property
    def warnings(self) -> list[str]:
        found = list(self.notices)
        for problem, own in self.flagged.groupby("problem", sort=False):
            names = name_some(own["series"], 10)
            found.append(f"{problem.title()}: {len(own):,} series {_PROBLEMS[problem]}: {names}.")
        return found

    @property
    def facts(self) -> list[str]:
        previous = "There is no previous forecast of the values that have arrived."
        if self.scores:
            previous = f"The previous forecast, on what has arrived: {spell_scores(self.scores)}."
        return [f"Read {self.n_series:,} series. The last date is {self.last_date}.", previous]

    def table(self) -> Table:
        lines = [("last date", self.last_date), ("series", self.n_series)]
        lines += [(f"{problem} series", count) for problem, count in self.counts.items()]
        lines += [(f"previous forecast: {key}", value) for key, value in self.scores.items()]
        lines += [("warning", text) for text in self.warnings]
        frame = pd.DataFrame(lines, columns=["check", "result"], dtype=object)
        return Table("checks", "Checks of the data and of the previous forecast", frame)


def series_of(panel: Panel) -> pd.DataFrame:
    """What the next run needs to know of this one's data."""
    return pd.DataFrame({"unique_id": panel.ids.astype(str), "last_step": panel.last_steps})


def check_up(
    panel: Panel, targets: Panel, h: int, previous: Previous | None, notices: Sequence[str] = ()
) -> Checkup:
    """`targets` are the series that are forecast: the panel's own, or their total."""
    ends = panel.times_at(panel.lengths[:, None] - 1)
    last_date, arrived, scores = spell_time(ends.max()), 0, {}
    stale = np.flatnonzero(panel.last_steps < panel.last_steps.max())
    flagged = [(str(panel.ids[at]), "stale", f"ends at {spell_time(ends[at])}") for at in stale]
    if previous is not None:
        before, now = pd.Index(previous.series["unique_id"]), pd.Index(panel.ids.astype(str))
        flagged += [(name, "lost", "") for name in before.difference(now, sort=False)]
        flagged += [(name, "new", "") for name in now.difference(before, sort=False)]
        arrived = int(panel.last_steps.max() - previous.series["last_step"].max())
        if arrived <= 0:
            notices = [*notices, f"No later date has arrived since the previous run: {last_date}."]
        scores = _scores(previous.forecasts, targets)
    flagged += _jumps(panel, max(h, panel.calendar.season, arrived))
    frame = pd.DataFrame(flagged, columns=["series", "problem", "detail"])
    return Checkup(last_date, len(panel), frame, scores, tuple(notices))


def _jumps(panel: Panel, recent: int) -> Iterator[tuple[str, str, str]]:
    """The last `recent` values, or the later half of a short series, against those before them.

    A fall counts only if it lasts to the end, since a shop may close for a day.
    """
    width = recent + max(_MIN_BASELINE_STEPS, 2 * recent)
    back = np.arange(1, width + 1)  # (width,) steps from the end
    inside = back <= panel.lengths[:, None]
    points = np.where(inside, panel.offsets[1:, None] - back, 0)
    values, seen = panel.values[points], inside & panel.observed[points]
    late = back <= np.minimum(recent, panel.lengths // 2)[:, None]
    peak, baseline = (
        np.abs(values).max(axis=1, where=seen & at, initial=0) for at in (late, ~late)
    )
    floor = values.min(axis=1, where=seen & ~late, initial=np.inf)
    for at in np.flatnonzero((baseline > 0) & (peak > JUMP * baseline)):
        detail = f"reached {format_cell(peak[at])}, after at most {format_cell(baseline[at])}"
        yield str(panel.ids[at]), "jumping", detail
    fallen = late[:, 0] & (floor > 0) & (values[:, 0] < floor / JUMP) & (peak <= JUMP * baseline)
    for at in np.flatnonzero(fallen):
        detail = f"fell to {format_cell(values[at, 0])}, after at least {format_cell(floor[at])}"
        yield str(panel.ids[at]), "jumping", detail


def _scores(forecasts: pd.DataFrame, targets: Panel) -> dict[str, float]:
    """The errors and the intervals' coverage, on the forecast points that are now known."""
    truth = targets.without_covariates().to_frame()
    if truth["ds"].dtype.kind != forecasts["ds"].dtype.kind:
        return {}
    truth = truth[truth["ds"].isin(forecasts["ds"].unique())]
    both = forecasts.astype({"unique_id": str}).merge(truth.astype({"unique_id": str}))
    if both.empty:
        return {}
    levels = [name.rpartition("-lo-")[2] for name in forecasts if "-lo-" in name]
    scores = score(both, ["wape", "mae", *(f"coverage_{level}" for level in levels)]).iloc[0]
    return {"values": len(both), **scores.dropna()}
