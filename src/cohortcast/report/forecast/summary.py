"""The top of the page: the figures and the sentences that a reader in a hurry needs."""

from dataclasses import dataclass, replace

import numpy as np

from cohortcast.panel.panel import Panel
from cohortcast.report.forecast.accuracy import Accuracy
from cohortcast.report.forecast.charts import Chart
from cohortcast.report.forecast.cohorts import last_ticks
from cohortcast.report.forecast.timeline import BASELINE, Timeline
from cohortcast.report.forecast.wording import amount, percent, span, time_labels

_TELLING_BIAS = 0.05


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    detail: str
    tone: str = ""


def scope(panel: Panel) -> str:
    ends = np.array([panel.starts.min(), last_ticks(panel).max()])
    first, last = time_labels(panel.calendar, ends)
    parts = [f"{len(panel):,} series", panel.calendar.name, f"{first} to {last}"]
    if gaps := panel.values.size - int(panel.observed.sum()):
        parts.append(f"{gaps:,} missing")
    return " · ".join(parts)


def outlook(timeline: Timeline, accuracy: Accuracy | None) -> tuple[Chart | None, list[Tile]]:
    """The sum of the series, if there are several and most of them end together."""
    total, count = timeline.total()
    series = len(timeline.panel)
    if 2 * count <= series:
        return None, []
    title = (
        f"All {count:,} series" if count == series else f"The {count:,} series that end together"
    )
    chart = replace(total.chart(0), title=f"{title}, added up") if series > 1 else None
    if not (h := timeline.horizon):
        return chart, []
    steps = span(timeline.panel.calendar, h)
    coming, past = total.forecast.sum(), total.panel.values[-h:]
    detail = "in total" if count == series else f"for {count:,} of the series"
    if len(past) == h and past.min() >= 0 and past.sum() > 0:
        detail += f", {percent(coming / past.sum() - 1, True, 1)} on the last {h:,}"
    # A model can win on error and still miss the total, as one that aims at medians does.
    if accuracy and abs(bias := accuracy.scores.loc[accuracy.model, "bias"]) >= _TELLING_BIAS:
        detail += f". The backtest ran {percent(abs(bias))} too {'high' if bias > 0 else 'low'}"
    return chart, [Tile(f"Next {steps}", amount(coming), detail)]


def accuracy_tiles(accuracy: Accuracy) -> list[Tile]:
    error = percent(accuracy.wape(accuracy.model), decimals=1)
    if not accuracy.has_baseline:
        return [Tile("Backtest error", error, "WAPE")]
    baseline = percent(accuracy.wape(BASELINE), decimals=1)
    tiles = [Tile("Backtest error", error, f"WAPE; seasonal naive has {baseline}")]
    if np.isfinite(gain := accuracy.gain):
        tone = "" if abs(gain) < 0.005 else "good" if gain > 0 else "bad"
        change = f"{percent(abs(gain))} {'less' if gain > 0 else 'more'}" if tone else "The same"
        several = accuracy.was_tested.sum() > 1
        detail = f"error; better on {percent(accuracy.wins)} of series" if several else "error"
        tiles.append(Tile("Against naive", change, detail, tone))
    return tiles


def cohort_tile(codes: np.ndarray) -> Tile:
    sizes = np.bincount(codes)
    spread = f"{sizes.min():,} to {sizes.max():,}" if np.ptp(sizes) else f"{sizes[0]:,}"
    return Tile("Cohorts", f"{len(sizes):,}", f"of {spread} series")
