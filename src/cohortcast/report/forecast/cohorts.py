"""A portrait of each of the largest cohorts: its size, its typical shapes and its facts."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import InputError
from cohortcast.panel.panel import Panel
from cohortcast.report.forecast.charts import COHORT_COLOURS, MUTED, Chart, Mark
from cohortcast.report.forecast.facts import Fact, facts_of, headline
from cohortcast.report.forecast.traits import Traits, half_window, measure, undefined_as_nan
from cohortcast.report.forecast.wording import (
    cycle_name,
    cycle_positions,
    long_span,
    span,
    time_labels,
)

MOST_PORTRAITS = len(COHORT_COLOURS)
SAMPLE = 500  # Series read to describe a cohort, and as many of the others.
_MOST_PATH_POINTS = 120


@dataclass(frozen=True)
class Portrait:
    """`share` is of the series, `volume` of their absolute values. `marked` topics stand out."""

    label: str
    colour: str
    members: np.ndarray
    share: float
    volume: float
    facts: list[Fact]
    charts: list[Chart]
    headline: str = ""
    marked: frozenset[str] = frozenset()


def cohort_codes(panel: Panel, labels: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Each series' index into the names of the cohorts, which are sorted largest first."""
    labels = np.asarray(labels)
    if labels.shape != (len(panel),):
        raise InputError(
            f"There are {labels.size:,} labels for {len(panel):,} series. Pass one for each, "
            "as a clusterer's labels_ has."
        )
    codes, names = pd.factorize(labels, sort=True, use_na_sentinel=False)
    order = np.argsort(-np.bincount(codes), kind="stable")
    return np.argsort(order)[codes], [str(name) for name in names[order]]


@undefined_as_nan()
def portraits(panel: Panel, labels: np.ndarray) -> list[Portrait]:
    codes, names = cohort_codes(panel, labels)
    half, rng = half_window(panel), np.random.default_rng(0)
    volumes = np.add.reduceat(np.abs(panel.values) * panel.observed, panel.offsets[:-1])

    def sample(chosen: np.ndarray) -> Panel:
        return panel.take(np.sort(rng.permutation(np.flatnonzero(chosen))[:SAMPLE]))

    drawn = []
    for code, (name, colour) in enumerate(zip(names, COHORT_COLOURS, strict=False)):
        members = codes == code
        series = sample(members)
        own = measure(series, half)
        others = None if members.all() else measure(sample(~members), half)
        season = _season_chart(series, own, colour)
        profile = dict(zip(season.x, season.marks[-1].y, strict=True)) if season else {}
        charts = [_path_chart(series, own, colour), season, _lag_chart(own, colour)]
        drawn.append(
            Portrait(
                label=name,
                colour=colour,
                members=members,
                share=float(members.mean()),
                volume=float(volumes[members].sum() / volumes.sum()),
                facts=facts_of(own, others, panel.calendar, profile),
                charts=[chart for chart in charts if chart],
            )
        )
    return [_beside_the_others(portrait, drawn) for portrait in drawn]


def _beside_the_others(portrait: Portrait, everyone: list[Portrait]) -> Portrait:
    """Name what sets it apart, and put its season and lags on the scale of the others'."""
    others = [other.facts for other in everyone if other is not portrait]
    words, marked = headline(portrait.facts, others)
    charts = portrait.charts[:1]
    for index, chart in enumerate(portrait.charts[1:], 1):
        medians = np.concatenate([other.charts[index].marks[-1].y for other in everyone])
        charts.append(replace(chart, include=(*chart.include, *medians)))
    return replace(portrait, headline=words, marked=frozenset(marked), charts=charts)


def _typical(rows: np.ndarray, colour: str) -> list[Mark]:
    low, middle, high = np.nanpercentile(rows, [25, 50, 75], axis=0)
    return [Mark("band", "Middle half", colour, low, high), Mark("line", "Median", colour, middle)]


def _path_chart(series: Panel, traits: Traits, colour: str) -> Chart:
    """The recent past, averaged over whole seasons if it has too many points to see."""
    calendar, season, steps = series.calendar, traits.profile.shape[1], traits.path.shape[1]
    block = season if steps > _MOST_PATH_POINTS and steps >= 12 * season else 1
    block = max(block, steps // (2 * _MOST_PATH_POINTS))
    rows = np.nanmean(traits.path[:, steps % block :].reshape(len(series), -1, block), axis=2)
    before_end = block * np.arange(rows.shape[1])[::-1]
    ends, counts = np.unique(last_ticks(series), return_counts=True)
    x = [f"{span(calendar, count)} earlier" if count else "last point" for count in before_end]
    if counts.max() >= 0.8 * len(series):
        x = time_labels(calendar, ends[counts.argmax()] - before_end * calendar.stride)
    marks = _typical(rows, colour)
    if season == 1:
        # Without a season to keep them in step, the median hides how the series move.
        oddness = np.abs(traits.memory - np.nanmedian(traits.memory, axis=0)).sum(axis=1)
        marks.insert(1, Mark("line", "One member", MUTED, rows[np.argsort(oddness)[0]]))
    title = f"Last {long_span(calendar, steps)}, against the mean"
    return Chart(title, x, marks, include=(0.8, 1.2), in_percent=True)


def _season_chart(series: Panel, traits: Traits, colour: str) -> Chart | None:
    if traits.profile.shape[1] == 1:
        return None
    order, names = cycle_positions(series.calendar, int(last_ticks(series).max()))
    marks = _typical(traits.profile[:, order], colour)
    return Chart(f"Typical {cycle_name(series.calendar)}", names, marks, in_percent=True)


def _lag_chart(traits: Traits, colour: str) -> Chart:
    memory = np.nanmedian(traits.memory, axis=0)
    lags = [str(lag) for lag in range(1, len(memory) + 1)]
    marks = [Mark("bars", "Median", colour, memory)]
    return Chart("Correlation by lag", lags, marks, include=(-0.1, 0.5))


def last_ticks(panel: Panel) -> np.ndarray:
    return panel.starts + (panel.lengths - 1) * panel.calendar.stride
