"""The two kinds of estimator. Input is checked and converted here, once.

A method subclasses one of them and fills in the hooks, which take a Panel and return arrays.
Learned state ends in `_` and holds only what can be saved: arrays, scalars, text, lists, tuples,
dicts, Panels and other estimators.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar, dataclass_transform

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import NotFittedError

from cohortcast._runtime.errors import InputError, check_count, name_some, warn
from cohortcast._runtime.fallbacks import held_fallbacks, reported_fallbacks
from cohortcast._runtime.files import PathLike
from cohortcast._runtime.parallel import as_step
from cohortcast.intervals import (
    ErrorPool,
    around,
    bounds_of,
    check_levels,
    check_quantiles,
    count_quantiles,
    error_scales,
    quantile_columns,
)
from cohortcast.panel.convert import PanelLike, as_panel
from cohortcast.panel.covariates import Covariate, Covariates
from cohortcast.panel.frames import as_kind
from cohortcast.panel.io.archive import write_model
from cohortcast.panel.limits import check_horizon, check_magnitude
from cohortcast.panel.panel import Panel
from cohortcast.panel.plan import check_plan, with_plan
from cohortcast.panel.roles import Roles
from cohortcast.panel.time.calendar import Calendar
from cohortcast.panel.windows import (
    NOTHING_HIDDEN,
    long_enough,
    validation_windows,
    window_values,
    with_seasonal_naive,
    zero_floor,
)
from cohortcast.tags import Tags

__all__ = ["Clusterer", "Forecaster", "parameters"]

T = TypeVar("T")

_PATHS_FOR_QUANTILES = 200


@dataclass_transform(kw_only_default=True, eq_default=False, field_specifiers=(field,))
def parameters(estimator: type[T]) -> type[T]:
    """Make an estimator's annotated attributes its keyword parameters.

    The defaults stay on the class, so an old pickle finds those of parameters added since.

    Examples
    --------
    >>> @parameters
    ... class Smoother(Forecaster):
    ...     alpha: float = 0.5
    >>> Smoother(alpha=0.2).get_params()
    {'alpha': 0.2}
    """
    return dataclass(kw_only=True, eq=False, repr=False)(estimator)


class _ClassName:
    """The `name` of an estimator that declares none."""

    def __get__(self, instance: object, owner: type) -> str:
        return owner.__name__


class Estimator(BaseEstimator):
    """What clusterers and forecasters share."""

    name: str = _ClassName()  # type: ignore[assignment]
    ids_: np.ndarray
    calendar_: Calendar
    missing_: str
    covariates_: tuple[Covariate, ...] = ()
    holidays_: str | None = None

    tags: Tags = Tags()

    def save(self, path: PathLike) -> None:
        """Write the estimator to one file, which `cohortcast.load` reads."""
        self._require_fitted()
        write_model(self, path)

    def _require_fitted(self) -> None:
        if not hasattr(self, "ids_"):
            raise NotFittedError(f"This {type(self).__name__} is not fitted. Call fit first.")

    def _forget(self) -> None:
        for attribute in [key for key in vars(self) if key.endswith("_") and key[0] != "_"]:
            delattr(self, attribute)

    def _remember(self, panel: Panel) -> None:
        self.ids_, self.calendar_, self.missing_ = panel.ids, panel.calendar, panel.missing
        if self.tags.covariates and (given := panel.covariates):
            self.covariates_, self.holidays_ = given.columns, given.holidays

    def _usable_part(self, panel: Panel) -> Panel:
        """Without the covariates that this model cannot use, of which it warns."""
        if (given := panel.covariates) is None:
            return panel
        kinds = self.tags.covariates
        kept = [c for c in given.columns if c.kind in kinds or (kinds and c.name == given.holidays)]
        unused = [
            column.name for column in given.columns if column not in kept and not column.implied
        ]
        if given.holidays and not kinds:
            unused.append("holidays")
        if unused:
            message = f"{self.name} cannot use {name_some(unused)}. The model auto uses them all."
            warn(message)
        return replace(panel, covariates=given.like(kept) if kinds else None)

    def _as_fitted(self, data: PanelLike) -> Panel:
        """Convert new data the way the fitted data was."""
        return self._with_fitted_covariates(self._converted(data))

    def _converted(self, data: PanelLike) -> Panel:
        self._require_fitted()
        named = vars(Roles.of(self.covariates_, self.holidays_))
        roles = {key: value for key, value in named.items() if value}
        panel = as_panel(data, missing=self.missing_, calendar=self.calendar_, **roles)
        if panel.calendar.name != self.calendar_.name:
            raise InputError(
                f"The data is {panel.calendar.name}, but the model was fitted on "
                f"{self.calendar_.name} data. Resample the data, or fit again."
            )
        return check_magnitude(panel)

    def _with_fitted_covariates(self, panel: Panel) -> Panel:
        """With the fitted columns, in their order and with their categories, and no others."""
        if not (self.covariates_ or self.holidays_):
            return panel.without_covariates()
        given = (panel.covariates or Covariates.empty(len(panel))).like(self.covariates_)
        return replace(panel, covariates=replace(given, holidays=self.holidays_))

    def _rng(self) -> np.random.Generator:
        seed = getattr(self, "random_state", 0)
        return np.random.default_rng(None if seed is None else check_count("random_state", seed, 0))


class Clusterer(Estimator):
    """Groups series into cohorts. After `fit`, `labels_[i]` is the cohort of series `ids_[i]`.

    A subclass fills in the hooks `_fit` and `_assign`, which are public and stable.
    """

    labels_: np.ndarray
    n_clusters_: int

    @as_step("cluster")
    def fit(self, data: PanelLike, y: object = None) -> Self:
        """Find the cohorts. `y` is ignored: a scikit-learn `Pipeline` passes it."""
        panel = self._usable_part(check_magnitude(as_panel(data)))
        with reported_fallbacks():
            return self._learn(panel, panel.calendar.horizon)

    def fit_predict(self, data: PanelLike, y: object = None) -> np.ndarray:
        """Find the cohorts, and return `labels_`."""
        return self.fit(data).labels_

    def predict(self, data: PanelLike) -> np.ndarray:
        """The cohort of each series, seen before or not, in the order of `as_panel(data).ids`."""
        panel = self._as_fitted(data)
        with reported_fallbacks():
            return _checked_labels(self, self._assign(panel), panel, "_assign")

    def _learn(self, panel: Panel, h: int) -> Self:
        self._forget()
        self.labels_ = _checked_labels(self, self._fit(panel, h), panel, "_fit")
        self.n_clusters_ = getattr(self, "n_clusters_", int(self.labels_.max()) + 1)
        self._remember(panel)
        return self

    def _place(self, known: Panel) -> np.ndarray:
        """Fitted series keep their cohorts; others are assigned."""
        position = known.positions_in(self.ids_)
        labels = self.labels_[position]
        if (new := position < 0).any():
            labels[new] = self._assign(known.take(new))
        return labels

    def _cohort_count(self, n_clusters: Any, series: int, default: int) -> int:
        """Check `n_clusters`. None stands for `default`, which small panels lower."""
        if n_clusters is None:
            return max(1, min(default, series))
        count = check_count("n_clusters", n_clusters)
        if count > series:
            raise InputError(
                f"Cannot form {count:,} cohorts from {series:,} series. Ask for at most {series:,}."
            )
        return count

    def _fit(self, panel: Panel, h: int) -> np.ndarray:
        """Hook: learn, and return one label per series, counted from 0.

        `h` is the horizon to validate for. What is learned goes in attributes that end in `_`.
        """
        raise NotImplementedError(f"{type(self).__name__} lacks _fit(self, panel, h).")

    def _assign(self, panel: Panel) -> np.ndarray:
        """Hook: one label per series, learning nothing. The series may be new ones."""
        raise NotImplementedError(f"{type(self).__name__} lacks _assign(self, panel).")


def _checked_labels(model: Clusterer, labels: Any, panel: Panel, hook: str) -> np.ndarray:
    labels = np.asarray(labels)
    are_numbers = labels.shape == (len(panel),) and labels.dtype.kind in "biuf"
    if not (are_numbers and (labels >= 0).all() and (labels % 1 == 0).all()):
        raise InputError(
            f"{type(model).__name__}.{hook} must return a whole number of at least 0 for each "
            f"of the {len(panel):,} series, not {np.array2string(labels, threshold=8)}."
        )
    return labels.astype(np.int64)


class Forecaster(Estimator):
    """Forecasts every series of a panel.

    A subclass fills in the hooks `_fit` and `_forecast`, and may fill in `_draw`. Those three are
    public and stable. It then has intervals, backtests and cohorts like any other model.
    """

    h_: int
    history_: Panel
    pools_: dict[int, tuple[np.ndarray, np.ndarray]]
    frame_kind_: str = "pandas"
    key_types_: str = ""

    def fit(self, data: PanelLike, h: int | None = None) -> Self:
        """Learn from `data`. `h` is the horizon to validate for; None follows the frequency."""
        panel = self._inputs(self._usable_part(check_magnitude(as_panel(data))))
        h = panel.calendar.horizon if h is None else check_horizon(h, len(panel))
        with reported_fallbacks():
            self._learn(panel, h)
        self.history_ = panel
        self.frame_kind_, self.key_types_ = panel.frame_kind
        return self

    def predict(
        self,
        h: int | None = None,
        history: PanelLike | None = None,
        level: Sequence[float] | None = None,
        *,
        quantiles: Sequence[float] | None = None,
        future: Any = None,
    ) -> pd.DataFrame:
        """The `h` points after `history` or the fitted data: `unique_id`, `ds`, `<name>`.

        Each `level`, in percent, adds the columns `<name>-lo-<level>` and `<name>-hi-<level>`.
        Each of `quantiles`, such as 0.1, adds a column such as `<name>-q-10`.
        `future` is the plan: a frame of `ds`, the known covariates and, unless it holds for all
        series, `unique_id`. The answer is the kind of frame that the data was.
        """
        panel, h = self._request(history, h, future)
        wanted = check_levels(level), check_quantiles(quantiles)
        check_horizon(h, self._target_count(panel), quantiles=count_quantiles(*wanted))
        with reported_fallbacks():
            columns = self._columns(panel, NOTHING_HIDDEN, h, *wanted)
        kind = (self.frame_kind_, self.key_types_) if history is None else panel.frame_kind
        return as_kind(forecast_frame(self._targets(panel), self.name, columns), *kind)

    def sample(
        self,
        h: int | None = None,
        history: PanelLike | None = None,
        n_paths: int = 100,
        *,
        future: Any = None,
    ) -> np.ndarray:
        """(series, n_paths, h) possible futures, with the series in the order of `predict`."""
        panel, h = self._request(history, h, future)
        check_horizon(h, self._target_count(panel), paths=check_count("n_paths", n_paths))
        with reported_fallbacks():
            return self._paths(panel, NOTHING_HIDDEN, h, n_paths, self._rng())[:, 0]

    def _request(
        self, history: PanelLike | None, h: int | None, future: Any = None
    ) -> tuple[Panel, int]:
        self._require_fitted()
        if history is None and not hasattr(self, "history_"):
            raise InputError("This model is part of another and keeps no data. Pass history.")
        panel = self.history_ if history is None else self._converted(history)
        h = check_horizon(self.h_ if h is None else h, len(panel))
        if future is not None and not self.tags.covariates:
            warn(f"{self.name} cannot use a plan. The model auto does.")
        elif future is not None:
            panel = with_plan(panel, future)
        check_plan(panel, h, self.covariates_)
        panel = self._with_fitted_covariates(panel)
        return (panel if history is None else self._inputs(panel)), h

    def _target_count(self, panel: Panel) -> int:
        return 1 if self.tags.total else len(panel)

    def _learn(self, panel: Panel, h: int) -> Self:
        """Fit without keeping the data, as the parts of a larger model do."""
        self._forget()
        self._fit(panel, h)
        self._remember(panel)
        self.h_, self.pools_ = h, {}
        return self

    def _points(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        """`_forecast`, with seasonal naive in place of anything that is not finite."""
        points = np.asarray(self._forecast(panel, hidden, h))
        if points.shape != (wanted := (self._target_count(panel), len(hidden), h)):
            raise InputError(
                f"{type(self).__name__}._forecast returned the shape {points.shape}. It must "
                f"return (series, windows, h), here {wanted}."
            )
        return self._mended(points, panel, hidden)

    def _mended(self, points: np.ndarray, panel: Panel, hidden: np.ndarray) -> np.ndarray:
        if np.isfinite(points).all():
            return points
        reason = f"got no finite forecast from {self.name}"
        return with_seasonal_naive(points, self._targets(panel), hidden, reason)

    def _lowest(self, panel: Panel, hidden: np.ndarray, points: np.ndarray) -> np.ndarray:
        """No quantile or path lies below both the forecast and the floor at zero."""
        floor = zero_floor(self._targets(panel.without_covariates()), hidden.max(keepdims=True))
        return np.minimum(floor[:, :, None], points)

    def _columns(
        self,
        panel: Panel,
        hidden: np.ndarray,
        h: int,
        levels: Sequence[float],
        quantiles: Sequence[float] = (),
    ) -> dict[str, np.ndarray]:
        """The (series, windows, h) forecast, its bounds and its quantiles, by column suffix."""
        panel = self._with_fitted_covariates(panel)
        bounds = bounds_of(levels)
        if not (wanted := bounds | quantile_columns(quantiles)):
            return {"": self._points(panel, hidden, h)}
        probabilities, count = np.array(list(wanted.values())), len(bounds)
        points, values = self._distribution(panel, hidden, h, probabilities)
        values[:count] = around(points, values[:count], probabilities[:count])
        floor = self._lowest(panel, hidden, points)
        return {"": points, **dict(zip(wanted, np.maximum(values, floor), strict=True))}

    def _distribution(
        self, panel: Panel, hidden: np.ndarray, h: int, probabilities: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The forecast and its quantiles."""
        points = self._points(panel, hidden, h)
        return points, self._quantiles(panel, hidden, points, probabilities)

    def _quantiles(
        self, panel: Panel, hidden: np.ndarray, points: np.ndarray, probabilities: np.ndarray
    ) -> np.ndarray:
        """(probabilities, series, windows, h), from the model's distribution or its errors."""
        h = points.shape[2]
        paths = self._own_paths(panel, hidden, h, _PATHS_FOR_QUANTILES, self._rng())
        if paths is not None:
            return np.quantile(paths, probabilities, axis=2)
        known = panel.drop_last(hidden.max())
        widths = self._pool(h).quantiles(self._cohorts(known), h, probabilities)
        return points + widths[:, :, None] * self._error_scales(panel, hidden, points)

    def _paths(
        self, panel: Panel, hidden: np.ndarray, h: int, count: int, rng: np.random.Generator
    ) -> np.ndarray:
        """(series, windows, count, h), from the model's distribution or its errors."""
        paths = self._own_paths(panel, hidden, h, count, rng)
        if paths is not None:
            return paths
        known, points = panel.drop_last(hidden.max()), self._points(panel, hidden, h)
        scales = self._error_scales(panel, hidden, points)
        errors = self._pool(h).draw(self._cohorts(known), h, count, rng)
        paths = points[:, :, None] + errors[:, None] * scales[:, :, None]
        return np.maximum(paths, self._lowest(panel, hidden, points)[:, :, None])

    def _own_paths(
        self, panel: Panel, hidden: np.ndarray, h: int, count: int, rng: np.random.Generator
    ) -> np.ndarray | None:
        """`_draw`, as other models call it: what `_points` is to `_forecast`."""
        return self._draw(panel, hidden, h, count, rng)

    def _error_scales(self, panel: Panel, hidden: np.ndarray, points: np.ndarray) -> np.ndarray:
        """What each error is divided by in the pool, in the shape of `points`."""
        return error_scales(self._targets(panel), hidden, points)

    def _pool(self, h: int) -> ErrorPool:
        """The validation errors, measured when first needed, since that costs a second fit."""
        h = max(h, self.h_)
        if h not in self.pools_:
            with held_fallbacks():
                pool = self._calibrate(h)
            self.pools_[h] = pool.errors, pool.cohorts
        return ErrorPool(*self.pools_[h])

    def _calibrate(self, h: int) -> ErrorPool:
        """Fit a copy on all but the end of the fitted data, and pool its errors on that end."""
        if not hasattr(self, "history_"):
            raise InputError("This model is part of another. Ask the whole model for intervals.")
        hidden, steps = validation_windows(self.history_, h, self.tags.max_validation_windows)
        usable = long_enough(self.history_, hidden)
        if not usable.any():
            return ErrorPool(np.empty((0, steps)), np.empty(0, dtype=np.int64))
        panel = self.history_.take(usable)
        head = panel.drop_last(hidden.max())
        # Without some series, the copy could be asked for more cohorts than it has series.
        earlier = self.history_.drop_last(np.minimum(hidden.max(), self.history_.lengths - 1))
        forecasts = clone(self)._learn(earlier, steps)._points(panel, hidden, steps)
        errors = window_values(self._targets(panel), hidden, steps) - forecasts
        return ErrorPool.of(
            errors, self._error_scales(panel, hidden, forecasts), self._cohorts(head)
        )

    def _fit(self, panel: Panel, h: int) -> None:
        """Hook: learn from the panel, into attributes that end in `_`.

        `h` is the horizon to validate for. `_forecast` may be asked for any other.
        """
        raise NotImplementedError(f"{type(self).__name__} lacks _fit(self, panel, h).")

    def _forecast(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        """Hook: (series, windows, h) forecasts, learning nothing.

        Window `w` must not read the last `hidden[w]` points of any series; each series keeps at
        least one. The series may be other ones, or in another order, than those fitted. Seasonal
        naive replaces a window that is not finite, with a warning.
        """
        raise NotImplementedError(f"{type(self).__name__} lacks _forecast(self, panel, hidden, h).")

    def _draw(
        self, panel: Panel, hidden: np.ndarray, h: int, count: int, rng: np.random.Generator
    ) -> np.ndarray | None:
        """Optional hook: (series, windows, count, h) paths from the model's own distribution.

        Declare it with `Tags(draws_paths=True)`. With None, paths come from validation errors.
        """
        return None

    def _cohorts(self, known: Panel) -> np.ndarray:
        """Optional hook: the pool of errors that each forecast series belongs to."""
        return np.zeros(len(self._targets(known)), dtype=np.int64)

    def _shared_settings(self, panel: Panel, h: int) -> dict[str, Any]:
        """Optional hook: parameters to tune on one cohort and then hold fixed for all."""
        return {}

    def _inputs(self, panel: Panel) -> Panel:
        """Optional hook: reshape the data before any window is cut. Twice must equal once."""
        return panel

    def _targets(self, panel: Panel) -> Panel:
        """Optional hook: the series that are forecast, if they are not the inputs themselves."""
        return panel


def forecast_frame(panel: Panel, name: str, columns: dict[str, np.ndarray]) -> pd.DataFrame:
    """What `predict` returns, from (series, 1, h) forecasts by column suffix."""
    h = columns[""].shape[2]
    times = panel.times_at(panel.lengths[:, None] + np.arange(h))
    forecasts = {name + suffix: values.ravel() for suffix, values in columns.items()}
    return pd.DataFrame({"unique_id": np.repeat(panel.ids, h), "ds": times, **forecasts})
