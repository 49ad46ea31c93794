"""How `Auto` tests its members on the end of the training data, and weights them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from cohortcast._runtime.parallel import in_threads
from cohortcast._runtime.progress import progress
from cohortcast.base import Forecaster
from cohortcast.forecast.auto.members import FALLBACK, GROUPER, Lineup, blend
from cohortcast.forecast.auto.soft_cohort_ar import SoftCohortAR
from cohortcast.linear.scaling import scales_of
from cohortcast.panel.panel import Panel
from cohortcast.panel.windows import long_enough, validation_windows, window_values

_MOST_POINTS = 1_000_000
_MOST_SERIES = 3_000
_FEWEST_SERIES = 300
_SHARPEST = 30.0
_SMALLEST_WEIGHT = 0.02
_TEST_EFFORT = 1 / 3  # Trees that are only tested learn from fewer rows.

# (forecasts, panel, hidden) -> the forecasts as the user would get them
Finish = Callable[[np.ndarray, Panel, np.ndarray], np.ndarray]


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
        hidden, steps = validation_windows(panel, h)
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
    def head(self) -> Panel:
        """What a model may learn from before it is tested."""
        return self.panel.drop_last(self.hidden.max())

    @property
    def sharpness(self) -> float:
        """How far to trust the test. Series share their shocks, so they add less than time does."""
        horizons = self.hidden.max() / self.steps
        return float(min(_SHARPEST, horizons * (1 + np.log(len(self.panel)))))

    def forecast(self, model: Forecaster) -> np.ndarray:
        return model._forecast(self.panel, self.hidden, self.steps)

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
    """`blended` is the weighted forecast of the holdout."""

    count: int
    weights: dict[str, float]
    member_errors: dict[str, float] = field(default_factory=dict)
    cohort_errors: dict[int, float] = field(default_factory=dict)
    blended: np.ndarray = field(default_factory=lambda: np.empty(0))


def choose(lineup: Lineup, holdout: Holdout | None, finish: Finish) -> Choice:
    """First the number of cohorts, by the error of one autoregressive member; then the weights."""
    if holdout is None:
        return Choice(lineup.counts[0], dict.fromkeys(lineup.names, 1 / len(lineup.names)))
    head, steps = holdout.head, holdout.steps
    fallback = holdout.forecast(lineup.build(FALLBACK, 1)._learn(head, steps))

    def error_of(forecast: np.ndarray) -> float:
        whole = np.where(np.isfinite(forecast), forecast, fallback)
        return holdout.error(finish(whole, holdout.panel, holdout.hidden), lineup.loss)

    def group(count: int) -> tuple[SoftCohortAR, np.ndarray]:
        model = lineup.build(GROUPER, count)._learn(head, steps)
        return model, holdout.forecast(model)

    tried = dict(zip(lineup.counts, in_threads(group, lineup.counts, "cohorts"), strict=True))
    cohort_errors = {count: error_of(forecast) for count, (_, forecast) in tried.items()}
    count = fewest_that_suffice(cohort_errors)
    grouping, grouped = tried[count]
    forecasts = {FALLBACK: fallback, GROUPER: grouped}
    others = [name for name in lineup.names if name not in forecasts]
    members = lineup.fit(others, head, steps, grouping, _TEST_EFFORT)
    forecasts |= {name: holdout.forecast(members[name]) for name in progress(others, "test")}
    errors = {name: error_of(forecasts[name]) for name in lineup.names}
    weights = weigh(errors, holdout.sharpness)
    blended = finish(blend(forecasts, weights), holdout.panel, holdout.hidden)
    return Choice(count, weights, errors, cohort_errors, blended)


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
