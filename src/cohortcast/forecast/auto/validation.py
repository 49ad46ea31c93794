"""How `Auto` tests its members on the end of the training data, and weights them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from cohortcast._runtime.parallel import in_threads
from cohortcast._runtime.progress import progress
from cohortcast.base import Forecaster
from cohortcast.covariates.effects import Effects
from cohortcast.evaluate.metrics import pinball
from cohortcast.forecast.auto.members import (
    FALLBACK,
    GROUPER,
    MEMBERS,
    TREES,
    Lineup,
    ask,
    ask_with_widths,
    outlook_of,
)
from cohortcast.forecast.auto.sheet import Sheet
from cohortcast.forecast.auto.uncertainty import Outlook, Uncertainty
from cohortcast.forecast.seasons import daily_routine
from cohortcast.linear.scaling import scales_of
from cohortcast.panel.panel import Panel
from cohortcast.panel.windows import long_enough, validation_windows, window_values

_MOST_POINTS = 1_000_000
_MOST_SERIES = 3_000
_FEWEST_SERIES = 300
_MOST_FORECASTS = 40_000
_SHARPEST = 30.0
_GENTLEST_CHALLENGE = 6.0
_SMALLEST_WEIGHT = 0.02
_BOUNDS = np.array([0.1, 0.9])  # Where a member's own quantiles are tested.
_WIDTH_SHARPNESS = 8
_TEST_EFFORT = 1 / 3  # Trees that are only tested learn from fewer rows.
_WORTH_IT = 0.99  # Covariates must bring the error down to this share.
_BEYOND_DOUBT = 0.9
_FEWEST_DAYS = 10
_COSTLY_WINDOWS = 100  # Of all series together.

# (panel, hidden, h, effects) -> the sheet, with the rules applied
Prepare = Callable[[Panel, np.ndarray, int, Effects | None], Sheet]


@dataclass(frozen=True)
class Holdout:
    """Windows at the end of `panel`, with their (series, windows, steps) `truth`.

    Errors are divided by `scales`, each series' mean absolute change, so every series counts alike.
    """

    panel: Panel
    hidden: np.ndarray
    truth: np.ndarray
    scales: np.ndarray

    @classmethod
    def of(cls, panel: Panel, h: int, rng: np.random.Generator) -> Self | None:
        """None if no series is long enough. A large panel is tested on a sample of its series."""
        affordable = int(_MOST_POINTS / panel.lengths.mean())
        panel = some_series(panel, min(_MOST_SERIES, max(_FEWEST_SERIES, affordable)), rng)
        most = int(np.clip(_MOST_FORECASTS // (len(panel) * h), 2, 100))
        hidden, steps = validation_windows(panel, h, most)
        if day := daily_routine(panel, steps):  # Test at the time of day that is forecast from.
            in_phase = np.unique(hidden // day * day)[::-1].copy()
            hidden = in_phase if len(in_phase) >= _FEWEST_DAYS else hidden
        if not (usable := long_enough(panel, hidden)).any():
            return None
        panel = panel.take(usable)
        truth = window_values(panel, hidden, steps)
        scales = scales_of(panel, "change")[1]
        return None if np.isnan(truth).all() else cls(panel, hidden, truth, scales)

    @property
    def steps(self) -> int:
        return self.truth.shape[2]

    @property
    def sizes(self) -> dict[str, int]:
        return {"tested": len(self.panel), "held": int(self.hidden.max()), "steps": self.steps}

    @property
    def sharpness(self) -> float:
        """How far to trust the test. Series share their shocks, so they add less than time does."""
        horizons = self.hidden.max() / self.steps
        return float(min(_SHARPEST, horizons * (1 + np.log(len(self.panel)))))

    def part(self, series: np.ndarray, windows: np.ndarray) -> "Holdout":
        truth = self.truth[np.ix_(series, windows)]
        return Holdout(self.panel.take(series), self.hidden[windows], truth, self.scales[series])

    def error(self, forecasts: np.ndarray, loss: str) -> float:
        """The mean absolute scaled error, or for squared loss the root of the mean square.

        The latter is raised by the share that the total is missed by. In noisy series it would
        hardly notice a bias that spoils every sum.
        """
        misses = self.truth - forecasts
        scaled = misses / self.scales[:, None, None]
        if loss == "absolute":
            return float(np.nanmean(np.abs(scaled)))
        bias = abs(np.nansum(misses)) / (np.nansum(np.abs(self.truth)) or np.inf)
        return float(np.sqrt(np.nanmean(scaled**2)) * (1 + bias))


@dataclass(frozen=True)
class Choice:
    """`adjusts` and `informed` say whether the covariates' effects, and their trees, are used.

    `covariate_errors` holds the errors without and with each, where they were tested.
    `final_members` are those that need no second fit. `trust` is the share of a member's weight
    that its own quantiles get.
    """

    count: int
    weights: dict[str, float]
    uncertainty: Uncertainty
    adjusts: bool
    informed: bool
    member_errors: dict[str, float] = field(default_factory=dict)
    cohort_errors: dict[int, float] = field(default_factory=dict)
    covariate_errors: dict[str, tuple[float, float]] = field(default_factory=dict)
    final_members: dict[str, Forecaster] = field(default_factory=dict)
    trust: dict[str, float] = field(default_factory=dict)

    @classmethod
    def untested(cls, lineup: Lineup, panel: Panel, h: int) -> Self:
        names = [name for name in lineup.names if name not in lineup.challengers]
        weights, given = dict.fromkeys(names, 1 / len(names)), panel.covariates
        return cls(
            lineup.counts[0], weights, Uncertainty.untested(h), bool(given and given.timed), False
        )


class _Test:
    """Fits and scores members on one preparation of the holdout."""

    def __init__(self, lineup: Lineup, holdout: Holdout, sheet: Sheet) -> None:
        self.lineup, self.holdout, self.sheet = lineup, holdout, sheet
        self.head = sheet.plain.drop_last(holdout.hidden.max())
        self.members: dict[str, Forecaster] = {}
        self.forecasts: dict[str, np.ndarray] = {}
        self.widths: dict[str, np.ndarray] = {}
        self.keep(FALLBACK, *self.attempt(FALLBACK))

    def ask(self, name: str) -> None:
        member = self.members[name]
        if member.tags.own_quantiles:
            answer = ask_with_widths(name, member, self.sheet, _BOUNDS)
            self.forecasts[name], self.widths[name] = answer
        else:
            self.forecasts[name] = ask(name, member, self.sheet)

    def attempt(self, name: str, count: int = 1) -> tuple[Forecaster, np.ndarray]:
        model = self.lineup.build(name, count)._learn(self.head, self.holdout.steps)
        return model, ask(name, model, self.sheet)

    def keep(self, name: str, member: Forecaster, forecast: np.ndarray) -> float:
        self.members[name], self.forecasts[name] = member, forecast
        return self.error(forecast)

    def error(self, forecast: np.ndarray) -> float:
        whole = self.sheet.limited(
            np.where(np.isfinite(forecast), forecast, self.forecasts[FALLBACK])
        )
        return self.holdout.error(self.sheet.finished(whole), self.lineup.loss)

    def attempt_trees(self, informed: bool) -> tuple[Forecaster, np.ndarray]:
        others = {name: member for name, member in self.members.items() if name != TREES}
        trees = self.lineup.fit([TREES], self.sheet, others, informed, _TEST_EFFORT)[TREES]
        return trees, ask(TREES, trees, self.sheet)


def choose(lineup: Lineup, holdout: Holdout, prepare: Prepare, rng: np.random.Generator) -> Choice:
    """In turn: the covariates' effects, the number of cohorts, the trees' inputs, the weights."""
    test, covariate_errors = _with_effects_or_without(lineup, holdout, prepare, rng)
    groupings = in_threads(lambda count: test.attempt(GROUPER, count), lineup.counts, "cohorts")
    cohort_errors = {
        k: test.error(own) for k, (_, own) in zip(lineup.counts, groupings, strict=True)
    }
    count = fewest_that_suffice(cohort_errors)
    test.keep(GROUPER, *groupings[lineup.counts.index(count)])

    costly = [name for name, guest in lineup.guests.items() if guest.tags.costly]
    names = [name for name in lineup.names if name not in costly]
    if set(names) <= set(lineup.challengers):  # There would be no blend to challenge or join.
        names.append(FALLBACK)
    others = [name for name in names if name not in test.members and name != TREES]
    test.members = lineup.fit(others, test.sheet, test.members, False)
    for name in progress(others, "test"):
        test.ask(name)
    informed = TREES in names and _test_trees(test, covariate_errors)

    errors = {
        name: test.error(test.forecasts[name]) for name in names if name not in lineup.challengers
    }
    weights = _after_challenge(test, weigh(errors, holdout.sharpness), errors)
    outlook = outlook_of(test.sheet, test.forecasts, weights)
    uncertainty = Uncertainty.learn(outlook, holdout.truth, rng)
    trust = _trust_in_widths(test, outlook, uncertainty)
    if costly:
        ratios, sharpness = _test_costly(costly, test, outlook.points, prepare, rng)
        errors |= {
            name: ratio * holdout.error(outlook.points, lineup.loss)
            for name, ratio in ratios.items()
        }
        shares = weigh({"": 1.0, **ratios}, sharpness)
        weights = {name: weight * shares[""] for name, weight in weights.items()}
        weights |= {name: shares[name] for name in costly}
    adjusts = test.sheet.effects is not None
    final = {k: own for k, own in test.members.items() if k in MEMBERS and not MEMBERS[k].refits}
    tested = errors, cohort_errors, covariate_errors
    return Choice(count, weights, uncertainty, adjusts, informed, *tested, final, trust)


def _trust_in_widths(test: _Test, outlook: Outlook, uncertainty: Uncertainty) -> dict[str, float]:
    """A member's own quantiles count less if they miss more than those from the blend's errors."""
    holdout = test.holdout

    def loss(bounds: np.ndarray) -> float:
        losses = sum(map(pinball, holdout.truth - bounds, _BOUNDS))
        return float(np.nanmean(losses / holdout.scales[:, None, None])) + 1e-12

    usual = loss(uncertainty.quantiles(outlook, _BOUNDS)) if test.widths else 0.0
    return {
        name: min(usual / loss(outlook.points + own), 1.0) ** _WIDTH_SHARPNESS
        for name, own in test.widths.items()
    }


def _after_challenge(
    test: _Test, weights: dict[str, float], errors: dict[str, float]
) -> dict[str, float]:
    """A plain course that beats the blend joins the members and `errors`, or takes over.

    Each is judged where it has a forecast. To take over, it must win by more, the weaker the test.
    """
    holdout, loss = test.holdout, test.lineup.loss
    blended, ratios = outlook_of(test.sheet, test.forecasts, weights).points, {}
    for name in test.lineup.challengers:
        own = test.sheet.finished(test.sheet.limited(test.forecasts[name]))
        part = replace(
            holdout, truth=np.where(np.isfinite(test.forecasts[name]), holdout.truth, np.nan)
        )
        if not np.isnan(part.truth).all():
            ratios[name] = (part.error(own, loss) + 1e-12) / (part.error(blended, loss) + 1e-12)
    if min(ratios.values(), default=1) >= 1:
        return weights
    best, sharpness = min(ratios, key=ratios.__getitem__), holdout.sharpness
    errors[best] = ratios[best] * holdout.error(blended, loss)
    margin = min(ratios[best] * (1 + 1 / sharpness), 1.0)
    share = max(weigh(errors, sharpness)[best], 1 - margin ** max(sharpness, _GENTLEST_CHALLENGE))
    left = 1 - share if share < 1 - _SMALLEST_WEIGHT else 0.0
    rest = {name: left * weight for name, weight in weights.items()}
    return rest | {best: 1 - sum(rest.values())}


def _with_effects_or_without(
    lineup: Lineup, holdout: Holdout, prepare: Prepare, rng: np.random.Generator
) -> tuple[_Test, dict[str, tuple[float, float]]]:
    """Decided by the direct linear model, which is quick and close to the trees."""
    panel, windows = holdout.panel, (holdout.hidden, holdout.steps)
    plain = _Test(lineup, holdout, prepare(panel, *windows, None))
    if panel.covariates is None or not panel.covariates.timed:
        return plain, {}
    effects = Effects.fit(panel.drop_last(holdout.hidden.max()), rng)
    adjusted = _Test(lineup, holdout, prepare(panel, *windows, effects))
    without, with_them = (
        test.keep("direct", *test.attempt("direct")) for test in (plain, adjusted)
    )
    # A holiday or a promotion that the held-back points lack has not been refuted.
    chosen = (
        adjusted if with_them < (1.02 if effects.is_of_events else _WORTH_IT) * without else plain
    )
    return chosen, {"effects": (without, with_them)}


def _test_trees(test: _Test, covariate_errors: dict[str, tuple[float, float]]) -> bool:
    """Keep the better trees, and say whether those read the covariates."""
    if test.sheet.panel.covariates is None:
        test.keep(TREES, *test.attempt_trees(False))
        return False
    with_them = test.keep(TREES, *test.attempt_trees(True))
    before, after = covariate_errors.get("effects", (1.0, 1.0))
    if after < _BEYOND_DOUBT * before:
        return True
    plain = test.attempt_trees(False)
    covariate_errors["trees"] = test.error(plain[1]), with_them
    if with_them < _WORTH_IT * covariate_errors["trees"][0]:
        return True
    test.keep(TREES, *plain)
    return False


def _test_costly(
    names: list[str], test: _Test, points: np.ndarray, prepare: Prepare, rng: np.random.Generator
) -> tuple[dict[str, float], float]:
    """Each one's error over the blend's, on a few windows, and how far to trust that.

    A pretrained model errs differently from the others, so it meets their blend as an equal.
    """
    holdout, lineup = test.holdout, test.lineup
    series = np.sort(rng.permutation(len(holdout.panel))[:_COSTLY_WINDOWS])
    count = min(len(holdout.hidden), _COSTLY_WINDOWS // len(series), 20)
    windows = np.unique(np.linspace(len(holdout.hidden) - 1, 0, count).round().astype(np.int64))
    part = holdout.part(series, windows)
    if np.isnan(part.truth).all():
        return dict.fromkeys(names, 1.0), 1.0
    sheet = prepare(part.panel, part.hidden, part.steps, test.sheet.effects)
    members = lineup.fit(names, sheet, test.members, False)
    blended = part.error(points[np.ix_(series, windows)], lineup.loss) + 1e-12
    forecasts = {name: np.nan_to_num(ask(name, members[name], sheet)) for name in names}
    ratios = {
        name: part.error(sheet.finished(own), lineup.loss) / blended
        for name, own in forecasts.items()
    }
    return ratios, min(part.sharpness, 8.0)


def some_series(panel: Panel, count: int, rng: np.random.Generator) -> Panel:
    if len(panel) <= count:
        return panel
    return panel.take(np.sort(rng.choice(len(panel), count, replace=False)))


def weigh(errors: Mapping[str, float], sharpness: float) -> dict[str, float]:
    """Weights in proportion to `error ** -sharpness`. A tiny one is not worth a fit, and becomes 0.

    Weights that are fitted to minimise the blend's error did no better on later data.
    """
    sizes = np.array(list(errors.values())) + 1e-12
    weights = (sizes.min() / sizes) ** sharpness
    weights[weights < _SMALLEST_WEIGHT * weights.sum()] = 0
    return dict(zip(errors, (weights / weights.sum()).tolist(), strict=True))


def fewest_that_suffice(errors: Mapping[int, float]) -> int:
    """More cohorts must earn their place: within half a percent, the fewer win."""
    return min(count for count, error in errors.items() if error <= 1.005 * min(errors.values()))
