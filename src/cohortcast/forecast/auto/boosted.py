"""Boosted trees (LightGBM) on what the direct linear model leaves over.

One model serves all series and all steps. Besides the linear model's features it reads the
calendar, the covariates, each series' cohort, and how that cohort has lately behaved. Starting
from the linear forecast, it needs few trees and only a sample of the rows, so its cost is bounded.
"""

from dataclasses import dataclass
from typing import Self, cast

import numpy as np

from cohortcast._runtime.errors import check_count
from cohortcast._runtime.parallel import free_cores, in_threads
from cohortcast.base import parameters
from cohortcast.forecast.auto.direct import ROWS_AT_ONCE, DirectLinear, forecast_rows
from cohortcast.forecast.auto.soft_cohort_ar import SoftCohortAR
from cohortcast.forecast.compose.adjusted import AdjustedForecaster
from cohortcast.forecast.seasons import daily_routine
from cohortcast.linear.direct import inputs
from cohortcast.linear.direct.features import Rows, Track, surprises
from cohortcast.linear.rows import blocks
from cohortcast.panel.covariates import Covariate, Covariates
from cohortcast.panel.panel import Panel, ranges
from cohortcast.panel.time.calendar import DAY
from cohortcast.tags import Tags

_OBJECTIVES = {"absolute": "l1", "squared": "l2"}
_SETTINGS = {
    "learning_rate": 0.1,
    "num_leaves": 63,
    "min_data_in_leaf": 50,
    "feature_fraction": 0.5,
    "max_bin": 63,
    "bin_construct_sample_cnt": 20_000,
    "force_col_wise": True,
    "deterministic": True,
    "verbose": -1,
}
_FEWEST_ROWS = 200
_MOST_IN_PHASE = 0.7  # The other rows teach forecasts from any time of day.
_EXTREME = 4.0  # In spreads. One spike must not move its whole cohort.


@dataclass(frozen=True)
class _Context:
    """`moods` is (cohorts, calendar steps): the members' mean scaled distance from their centre."""

    panel: Panel
    track: Track
    labels: np.ndarray
    moods: np.ndarray
    covariates: Covariates | None
    h: int


@parameters
class BoostedTrees(AdjustedForecaster):
    """Trees on sampled pairs of an origin and a step.

    A cohort's recent values come from the series that are forecast together.

    Parameters
    ----------
    n_clusters : int or None, default=None
        The most cohorts to form. None is 5, and a small panel gets fewer.
    loss : {"absolute", "squared"}, default="absolute"
        "absolute" forecasts the median, and "squared" the mean.
    cohorts : {"learned", "random"}, default="learned"
        "random" is the control: each series' one cohort is drawn by lot.
    n_trees : int, default=100
        The number of trees.
    max_rows : int, default=100_000
        The most pairs to learn from.
    random_state : int or None, default=0
        Decides the pairs, the cohorts and the trees' columns.

    Attributes
    ----------
    trees_ : str
        LightGBM's text form of the model. With too few rows it is empty, which leaves the linear
        forecast.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> sales, _ = shop_sales(n_shops=1, n_days=120)
    >>> BoostedTrees(n_trees=10).fit(sales, h=7).predict().columns[-1]
    'boosted'
    """

    name = "boosted"
    tags = Tags(covariates=("known", "past", "static"))

    # What a model of format version 1 has in place of these.
    inputs_ = cast(tuple[Covariate, ...], ())
    input_origins_ = cast(np.ndarray | None, None)
    routine_ = 0

    n_clusters: int | None = None
    loss: str = "absolute"
    cohorts: str = "learned"
    n_trees: int = 100
    max_rows: int = 100_000
    random_state: int | None = 0

    def _fit(self, panel: Panel, h: int) -> None:
        seed = self.random_state
        grouping = SoftCohortAR(
            n_clusters=self.n_clusters, cohorts=self.cohorts, n_init=1, random_state=seed
        )
        linear = DirectLinear(loss=self.loss, random_state=seed)
        plain = panel.without_covariates()
        self._boost(panel, h, linear._learn(plain, h), grouping._learn(plain, h))

    def _learn_on(self, panel: Panel, h: int, linear: DirectLinear, grouping: SoftCohortAR) -> Self:
        """`_learn`, on parts that are already fitted."""
        self._boost(panel, h, linear, grouping)
        self._remember(panel)
        self.h_, self.pools_ = h, {}
        return self

    def _boost(self, panel: Panel, h: int, linear: DirectLinear, grouping: SoftCohortAR) -> None:
        trees, most = check_count("n_trees", self.n_trees), check_count("max_rows", self.max_rows)
        self.linear_, self.grouping_, self.trees_ = linear, grouping, ""
        self.inputs_ = panel.covariates.columns if panel.covariates else ()
        self.input_origins_ = panel.covariates.origins() if panel.covariates else None
        context, [rng] = self._context(panel, 0, h), self._rng().spawn(1)
        rows = context.track.sample(panel.observed, h, most, rng)
        self.routine_ = daily_routine(panel, h)
        if self.routine_:  # A target has one such origin, so few points would give few rows.
            moved = rng.random(len(rows)) < min(_MOST_IN_PHASE, panel.values.size / most / 2)
            rows = context.track.in_phase(rows, moved, self.routine_)
        if len(rows) < _FEWEST_ROWS:
            return
        import lightgbm

        pieces = blocks(np.ones(len(rows)), ROWS_AT_ONCE)
        parts = in_threads(lambda piece: self._table(context, rows.take(piece)), pieces)
        table, linear_forecast = map(np.concatenate, zip(*parts, strict=True))
        del parts
        examples = lightgbm.Dataset(table, context.track.scaled_targets(rows) - linear_forecast)
        own = {"objective": _OBJECTIVES[self.loss], "seed": int(rng.integers(2**31))}
        settings = _SETTINGS | own | {"num_threads": free_cores()}
        self.trees_ = lightgbm.train(settings, examples, trees).model_to_string()

    def _forecast(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        if not self.trees_:
            return self.linear_._forecast(panel.without_covariates(), hidden, h)
        import lightgbm

        booster = lightgbm.Booster(model_str=self.trees_)
        context = self._context(panel, int(hidden.max()), h)

        def predict(rows: Rows) -> np.ndarray:
            table, linear_forecast = self._table(context, rows)
            return linear_forecast + booster.predict(table, num_threads=1)

        return forecast_rows(context.track, hidden, h, predict)

    def _cohorts(self, known: Panel) -> np.ndarray:
        return self.grouping_._cohorts(known)

    def _context(self, panel: Panel, hidden: int, h: int) -> _Context:
        given, panel = panel.covariates or Covariates.empty(len(panel)), panel.without_covariates()
        track = Track.of(panel.values, panel.offsets, self.linear_.cycles_)
        labels = self._cohorts(panel.drop_last(hidden))
        return _Context(
            panel,
            track,
            labels,
            _moods(panel, track, labels, hidden),
            given.like(self.inputs_).less(self.input_origins_) if self.inputs_ else None,
            h,
        )

    def _table(self, context: _Context, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
        """(rows, columns) for the trees, and the scaled linear forecast."""
        panel, features = context.panel, context.track.features(rows)
        linear_forecast = self.linear_._apply(features, rows)
        centre, spread = context.track.scales(rows)
        spread = np.where(spread > 0, spread, 1.0)
        known = rows.origins - panel.offsets[rows.series]
        ticks = panel.starts[rows.series] + (known + rows.steps) * panel.calendar.stride
        now = (panel.first_steps - panel.first_steps.min())[rows.series] + known - 1
        cohort, cycles = context.labels[rows.series], self.linear_.cycles_
        columns = [
            features - linear_forecast[:, None].astype(np.float32),
            surprises(features),
            linear_forecast,
            centre / spread,  # Where zero lies.
            centre / spread + linear_forecast,
            np.log(spread),
            rows.steps,
            *_calendar_columns(panel, ticks, cycles),
            cohort,
            *_mood_columns(context.moods, cohort, now, cycles),
            *_covariate_columns(context, rows, known, cycles),
        ]
        if self.routine_:
            columns.append((ticks // panel.calendar.stride - rows.steps) % self.routine_)
        return np.column_stack([c.astype(np.float32) for c in columns]), linear_forecast


def _moods(panel: Panel, track: Track, labels: np.ndarray, hidden: int) -> np.ndarray:
    """A series that ends early keeps its hidden points out, as they precede the others' cutoffs."""
    first = panel.first_steps - panel.first_steps.min()
    count, width = labels.max() + 1, (first + panel.lengths).max()
    lengths = panel.lengths - hidden * (panel.last_steps < panel.last_steps.max())
    at, cells = ranges(panel.offsets[:-1], lengths), ranges(labels * width + first, lengths)
    spread = track.spread[at]
    distances = (track.values[at] - track.centre[at]) / np.where(spread > 0, spread, np.inf)
    totals = np.bincount(cells, distances.clip(-_EXTREME, _EXTREME), count * width)
    return (totals / np.maximum(np.bincount(cells, minlength=count * width), 1)).reshape(count, -1)


def _mood_columns(
    moods: np.ndarray, cohort: np.ndarray, now: np.ndarray, cycles: np.ndarray
) -> list[np.ndarray]:
    """The cohort's latest mood, and its change over one step and over each cycle."""
    latest = moods[cohort, now]
    return [latest, *(latest - moods[cohort, np.maximum(now - lag, 0)] for lag in (1, *cycles))]


def _covariate_columns(
    context: _Context, rows: Rows, known: np.ndarray, cycles: np.ndarray
) -> list[np.ndarray]:
    if (given := context.covariates) is None:
        return []
    kinds = [
        inputs.PAST if c.kind == "past" else inputs.CATEGORY if c.categories else inputs.KNOWN
        for c in given.timed
    ]
    bounds = given.offsets[rows.series], given.offsets[rows.series + 1]
    origins = bounds[0] + (context.panel.first_steps - given.first_steps)[rows.series] + known
    timed = inputs.input_features(
        given.table, np.array(kinds, dtype=np.int64), bounds, origins, rows.steps, cycles, context.h
    )
    return [timed, given.constants[rows.series]]


def _calendar_columns(panel: Panel, ticks: np.ndarray, cycles: np.ndarray) -> list[np.ndarray]:
    """The place in each cycle. Daily data gets its dates, which paydays and holidays follow."""
    calendar = panel.calendar
    steps = ticks // calendar.stride
    if calendar.duration != DAY:
        return [steps % cycles[0], *(steps % cycle // cycles[0] for cycle in cycles[1:])]
    days = calendar._microseconds(ticks).view("M8[us]").astype("M8[D]")
    starts = ["M8[M]", "M8[Y]"][: len(cycles)]
    return [steps % cycles[0], *((days - days.astype(start)).astype(np.int64) for start in starts)]
