"""The members that `Auto` may use on a panel, and how their forecasts are blended."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from sklearn.base import clone

from cohortcast._runtime.errors import InputError, unknown
from cohortcast._runtime.parallel import in_threads
from cohortcast.base import Forecaster
from cohortcast.forecast.auto.boosted import BoostedTrees
from cohortcast.forecast.auto.courses import Course
from cohortcast.forecast.auto.direct import DirectLinear
from cohortcast.forecast.auto.sheet import Sheet
from cohortcast.forecast.auto.soft_cohort_ar import SoftCohortAR
from cohortcast.forecast.auto.uncertainty import Outlook
from cohortcast.forecast.baselines.theta import Theta
from cohortcast.forecast.seasons import daily_routine, seasonal_lags, seasons_of
from cohortcast.forecast.tiny import Tiny
from cohortcast.panel.panel import Panel
from cohortcast.panel.time.calendar import Calendar

DEFAULT = "default"
FALLBACK = "theta"
GROUPER = "cohort-ar"  # Its cohorts are `Auto`'s. Unadjusted, they tell seasons apart too.
TREES = "boosted"
ROWS_PER_COEFFICIENT = 10
_COHORT_COUNTS = (1, 2, 5, 10)
_TREE_ROWS = 150_000
_POINTS_TO_ADAPT, _ADAPT_STEPS = 5_000, 50


@dataclass(frozen=True)
class Order:
    """What a member is built for."""

    n_clusters: int
    loss: str
    cohorts: str
    random_state: int
    tree_rows: int
    trees: int

    def settings(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names}


@dataclass(frozen=True)
class Member:
    """A member with `needs` learns through `_learn_on`, which is given those members, fitted.

    One that `challenges` gets no weight unless it beats the others' blend. Without `refits`, the
    model that was tested is the one that is used.
    """

    about: str
    build: Callable[[Order], Any]
    suits: Callable[[Panel], bool] = lambda panel: True
    needs: tuple[str, ...] = ()
    challenges: bool = False
    refits: bool = True


def affordable_cohorts(panel: Panel) -> int:
    """How many autoregressions the panel has the rows for."""
    lags = seasonal_lags(panel)
    return int(np.maximum(panel.lengths - lags[-1], 0).sum() // (ROWS_PER_COEFFICIENT * len(lags)))


def points_for_trees(has_covariates: bool, calendar: Calendar) -> int:
    """Only the trees read all covariates. On months and longer steps, `tiny` does as well."""
    return 3_000 if has_covariates else 200_000 if calendar.unit == "month" else 20_000


def _course(name: str, about: str, seasonal: bool = False) -> Member:
    def suits(panel: Panel) -> bool:
        return not seasonal or seasons_of(panel) != (1,)

    return Member(about, lambda _: Course(course=name), suits, challenges=True)


_GROUPED = ("n_clusters", "loss", "cohorts", "random_state")

MEMBERS = {
    TREES: Member(
        "boosted trees that know each series' cohort and its recent values",
        lambda order: BoostedTrees(
            max_rows=order.tree_rows, n_trees=order.trees, **order.settings(*_GROUPED)
        ),
        suits=lambda panel: (
            panel.values.size >= points_for_trees(bool(panel.covariates), panel.calendar)
        ),
        needs=("direct", GROUPER),
    ),
    "direct": Member(
        "a linear model per horizon step, on recent and seasonal medians",
        lambda order: DirectLinear(**order.settings("loss", "random_state")),
    ),
    "adjusted-ar": Member(
        "an autoregression per cohort, on the seasonally adjusted series",
        lambda order: SoftCohortAR(adjust=True, **order.settings(*_GROUPED)),
        suits=lambda panel: affordable_cohorts(panel) > 0 and seasons_of(panel) != (1,),
    ),
    GROUPER: Member(
        "an autoregression per cohort",
        lambda order: SoftCohortAR(**order.settings(*_GROUPED)),
        suits=lambda panel: affordable_cohorts(panel) > 0,
    ),
    FALLBACK: Member("the Theta method, on each series by itself", lambda _: Theta()),
    "damped-trend": Member(
        "a damped trend, on each series by itself", lambda _: Theta(trend="damped")
    ),
    "tiny": Member("a small pretrained network", lambda order: Tiny(loss=order.loss)),
    "adapted-tiny": Member(
        "the pretrained network, after some training on these series",
        lambda order: Tiny(adapt_steps=_ADAPT_STEPS, **order.settings("loss", "random_state")),
        suits=lambda panel: panel.values.size >= _POINTS_TO_ADAPT,
        refits=False,
    ),
    "last-value": _course("last-value", "the last value again"),
    "last-season": _course("last-season", "the last season again", seasonal=True),
    "last-year": _course("last-year", "the longest cycle again, with its growth", seasonal=True),
    "line": _course("line", "a straight line, with the season"),
}


@dataclass(frozen=True)
class Lineup:
    """The members for a panel, and the numbers of cohorts that it has the rows for.

    `names` includes those of the `guests`: forecasters that the user added, which read the history
    with its covariates and without its outliers, and are otherwise left to their own methods.
    """

    names: tuple[str, ...]
    guests: dict[str, Forecaster]
    counts: tuple[int, ...]
    loss: str
    cohorts: str
    seed: int

    @classmethod
    def for_panel(
        cls, panel: Panel, wanted: Sequence[str | Forecaster], loss: str, cohorts: str, seed: int
    ) -> Self:
        """In `wanted`, "default" stands for all members of the table that suit the panel."""
        names, guests = [], {}
        for member in wanted:
            if isinstance(member, Forecaster) and not member.tags.total:
                label = member.name
                while label in MEMBERS or label in guests:
                    label += "'"
                guests[label] = member
            elif not isinstance(member, str):
                raise InputError(
                    f"members takes names and forecasters of each series, not {member!r}."
                )
            elif member == DEFAULT:
                names += [name for name, own in MEMBERS.items() if own.suits(panel)]
            elif member in MEMBERS:
                names.append(member)
            else:
                raise unknown("name among the members", member, [DEFAULT, *MEMBERS])
        most = max(1, min(affordable_cohorts(panel), len(panel) // 2))
        counts = tuple(k for k in _COHORT_COUNTS if k <= most)
        return cls((*dict.fromkeys(names), *guests), guests, counts, loss, cohorts, seed)

    @property
    def challengers(self) -> list[str]:
        """If there are no others, they blend as any members do."""
        own = [name for name in self.names if name in MEMBERS and MEMBERS[name].challenges]
        return own if len(own) < len(self.names) else []

    def build(self, name: str, count: int = 1, rows: int = _TREE_ROWS, trees: int = 100) -> Any:
        if name in self.guests:
            return clone(self.guests[name])
        return MEMBERS[name].build(Order(count, self.loss, self.cohorts, self.seed, rows, trees))

    def fit(
        self,
        names: Collection[str],
        sheet: Sheet,
        fitted: Mapping[str, Forecaster],
        informed: bool,
        effort: float = 1.0,
    ) -> dict[str, Forecaster]:
        """The `fitted` members, which hold the grouping, with these and what they need.

        They learn from before the sheet's first window. `effort` scales the trees' sample of rows,
        and `informed` trees read the covariates.
        """
        cutoff, members = sheet.hidden.max(), dict(fitted)
        plain, count = sheet.plain.drop_last(cutoff), members[GROUPER].get_params()["n_clusters"]
        rows = max(1, int(effort * min(_TREE_ROWS, (4 if informed else 1.5) * plain.values.size)))
        trees = 200 if informed or daily_routine(plain, sheet.h) else 100
        needs = {
            name: () if name in self.guests else MEMBERS[name].needs
            for name in [*MEMBERS, *self.guests]
        }

        def learn(name: str) -> Forecaster:
            model = self.build(name, count, rows, trees)
            if name in self.guests:
                return model._learn(_for_guest(model, sheet).drop_last(cutoff), sheet.h)
            panel = sheet.panel.drop_last(cutoff) if informed and name == TREES else plain
            parts = [members[need] for need in needs[name]]
            return (
                model._learn_on(panel, sheet.h, *parts) if parts else model._learn(panel, sheet.h)
            )

        wanted = {*names, *(need for name in names for need in needs[name])}
        while waiting := [name for name in needs if name in wanted and name not in members]:
            ready = [name for name in waiting if members.keys() >= set(needs[name])]
            members |= zip(ready, in_threads(learn, ready), strict=True)
        return members


def ask(name: str, member: Forecaster, sheet: Sheet) -> np.ndarray:
    """A member's (series, windows, h) forecasts of the restated history; NaN where it has none."""
    if name in MEMBERS:
        return member._forecast(
            sheet.panel if name == TREES else sheet.plain, sheet.hidden, sheet.h
        )
    return _restated(member._points(_for_guest(member, sheet), sheet.hidden, sheet.h), sheet)


def ask_with_widths(
    name: str, member: Forecaster, sheet: Sheet, probabilities: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`ask`, and how far the member's own quantiles lie from the final forecast."""
    history = sheet.plain if name in MEMBERS else _for_guest(member, sheet)
    points, quantiles = member._distribution(history, sheet.hidden, sheet.h, probabilities)
    if name in MEMBERS:
        return points, (quantiles - points) * np.abs(sheet.factors)
    return _restated(points, sheet), quantiles - points


def _restated(points: np.ndarray, sheet: Sheet) -> np.ndarray:
    return (points - sheet.shifts) / np.where(sheet.factors != 0, sheet.factors, np.nan)


def _for_guest(guest: Forecaster, sheet: Sheet) -> Panel:
    return sheet.tamed if guest.tags.covariates else sheet.tamed.without_covariates()


def blend(forecasts: Mapping[str, np.ndarray], weights: Mapping[str, float]) -> np.ndarray:
    """The weighted mean. Theta stands in where a member has no forecast, as for a short series."""
    total = np.zeros_like(forecasts[FALLBACK])
    for name, weight in weights.items():
        if weight > 0:
            own = forecasts[name]
            total += weight * np.where(np.isfinite(own), own, forecasts[FALLBACK])
    return total


def outlook_of(
    sheet: Sheet, forecasts: Mapping[str, np.ndarray], weights: Mapping[str, float]
) -> Outlook:
    """From the members' answers to the forecast that the user gets."""
    limited = {name: sheet.limited(own) for name, own in forecasts.items()}
    blended = blend(limited, weights)
    if sheet.limits is not None:
        room = (sheet.limits[1] - sheet.limits[0])[:, -1, 0]
        sheet.note_forecasts(
            "capped",
            blend(forecasts, weights),
            blended,
            0.05 * room + 1e-9 * np.abs(blended[:, -1, 0]),
        )
    voices = [
        name for name in limited if name in MEMBERS and (weights.get(name) or name == FALLBACK)
    ]
    disagreement = np.nanmean([np.abs(limited[name] - blended) for name in voices], axis=0)
    blended = sheet.corrected(blended)
    return Outlook(sheet, blended, disagreement, sheet.finished(blended))
