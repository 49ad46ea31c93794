"""ARIMA for one series: statsforecast estimates it, and one Kalman pass forecasts every window.

A fitted model is a plain dict, so that it can be saved and used without statsforecast. The
differences `w[t] = x[t] - sum(delta[j] * x[t - 1 - j])`, less their `mean`, follow an ARMA with
the coefficients `ar` and `ma`, seasonal terms multiplied in, and innovations of deviation `sigma`.
"""

import threading
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
from scipy.linalg import solve_discrete_lyapunov

from cohortcast._runtime.errors import InputError, check_count
from cohortcast._runtime.imports import require
from cohortcast._runtime.parallel import spread
from cohortcast.linear.scaling import Ragged

Model = dict[str, Any]

_LONGEST_SEASON = 24  # The state grows with the season, and the cost with its square.
_FEWEST_POINTS = 6
_MOST_POINTS = 3_000

# Warning filters are shared by all threads. The search holds the GIL, so no speed is lost.
_one_search = threading.Lock()


@dataclass(frozen=True)
class Search:
    """A fixed (p, d, q) `order`, or None for a stepwise search of at most `max_models` by AICc."""

    order: tuple[int, ...] | None
    season: int
    stationary: bool
    max_models: int

    @classmethod
    def of_arima(cls, order: Any, season: int | None, usual: int, max_models: int) -> Self:
        """From the user's parameters. `usual` is the frequency's season."""
        usual = usual if usual <= _LONGEST_SEASON else 1
        season = usual if season is None else check_count("season", season)
        return cls(_check_order(order, "pdq"), season, False, max_models)

    @classmethod
    def of_arma(cls, order: Any, max_models: int) -> Self:
        terms = _check_order(order, "pq")
        return cls(terms and (terms[0], 0, terms[1]), 1, True, max_models)


def _check_order(order: Any, terms: str) -> tuple[int, ...] | None:
    """`order` as one whole number for each of the letters in `terms`."""
    if order is None:
        return None
    if not isinstance(order, list | tuple) or len(order) != len(terms):
        raise InputError(f"order must be ({', '.join(terms)}) or None, not {order!r}.")
    return tuple(check_count("Each term of order", term, minimum=0) for term in order)


def fit_arimas(series: Ragged, search: Search) -> list[Model | None]:
    """One model per series, from its last 3,000 points; None where none could be estimated."""
    check_count("max_models", search.max_models, minimum=5)
    require("statsforecast", "baselines")
    ends = [one[-_MOST_POINTS:] for one in np.split(series.values, series.offsets[1:-1])]
    return spread("fit ARIMA", partial(_fit, search), ends)


def _fit(search: Search, values: np.ndarray) -> Model | None:
    if len(values) < _FEWEST_POINTS:
        return None
    if np.ptp(values) == 0:
        nothing = np.zeros(0)
        return {"ar": nothing, "ma": nothing, "delta": nothing, "mean": values[0], "sigma": 0.0}
    unit = np.abs(np.diff(values)).mean()  # The optimiser's tolerances are absolute.
    with _one_search, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            fit = _estimate(search, values / unit)
        except (ValueError, ArithmeticError, IndexError):
            return None
    ar, ma, delta = (np.array(fit["model"][part], float) for part in ("phi", "theta", "delta"))
    # A drift of b per step adds b times this to every difference.
    span = delta @ np.arange(1, len(delta) + 1)
    mean = unit * (fit["coef"].get("intercept", 0.0) + span * fit["coef"].get("drift", 0.0))
    sigma = unit * np.sqrt(max(fit["sigma2"], 0.0))
    if not np.isfinite([*ar, *ma, mean, sigma]).all() or (np.abs(np.roots([1, *-ar])) >= 1).any():
        return None
    return {"ar": ar, "ma": np.trim_zeros(ma, "b"), "delta": delta, "mean": mean, "sigma": sigma}


def _estimate(search: Search, values: np.ndarray) -> dict[str, Any]:
    arima = require("statsforecast.arima", "baselines")
    if search.order is not None:
        return arima.Arima(values, order=search.order, method="CSS-ML")
    return arima.auto_arima_f(
        values, period=search.season, stationary=search.stationary, nmodels=search.max_models
    )


def forecast_arima(model: Model, values: np.ndarray, known: np.ndarray, h: int) -> np.ndarray:
    """(windows, h) forecasts, each from the first `known[w]` values. NaN if those are too few."""
    delta, depth = model["delta"], len(model["delta"])
    forecasts, enough = np.full((len(known), h), np.nan), known >= max(depth, 1)
    if not enough.any():
        return forecasts
    known = known[enough]
    differences = np.convolve(values[: known.max()], [1, *-delta])[depth : known.max()]
    transition, shock = _state_space(model)
    states = _filter(transition, shock, differences - model["mean"])[known - depth]
    paths = np.empty((len(known), depth + h))
    paths[:, :depth] = values[known[:, None] + np.arange(-depth, 0)]
    for step in range(h):
        carried = paths[:, step : depth + step] @ delta[::-1]
        paths[:, depth + step] = carried + model["mean"] + states[:, 0]
        states = states @ transition.T
    forecasts[enough] = paths[:, depth:]
    return forecasts


def draw_errors(model: Model, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """(..., h) forecast errors: Gaussian innovations passed through the model."""
    from scipy.signal import lfilter

    innovations = model["sigma"] * rng.standard_normal(shape)
    return lfilter([1.0, *model["ma"]], [1.0, *-_integrated_ar(model)], innovations)


def coefficient_vectors(models: Sequence[Model | None], width: int | None = None) -> np.ndarray:
    """(series, width): the first coefficients of each model, written as a pure autoregression.

    Near-equal processes can have very different ARMA forms, but not in this one. `width` defaults
    to the most terms that any model has.
    """
    from scipy.signal import lfilter

    fitted = {at: (_integrated_ar(model), model["ma"]) for at, model in enumerate(models) if model}
    width = width or max([1, *(len(ar) + len(ma) for ar, ma in fitted.values())])
    vectors, impulse = np.zeros((len(models), width)), np.eye(1, width + 1)[0]
    for at, (ar, ma) in fitted.items():
        vectors[at] = -lfilter([1.0, *-ar], [1.0, *ma], impulse)[1:]
    return vectors


def _integrated_ar(model: Model) -> np.ndarray:
    return -np.convolve([1.0, *-model["ar"]], [1.0, *-model["delta"]])[1:]


def _state_space(model: Model) -> tuple[np.ndarray, np.ndarray]:
    """Harvey's form: the state's transition, and the covariance that each innovation adds."""
    size = max(len(model["ar"]), len(model["ma"]) + 1)
    transition, loading = np.eye(size, k=1), np.zeros(size)
    transition[: len(model["ar"]), 0] = model["ar"]
    loading[: len(model["ma"]) + 1] = [1.0, *model["ma"]]
    return transition, np.outer(loading, loading)


def _filter(transition: np.ndarray, shock: np.ndarray, values: np.ndarray) -> np.ndarray:
    """(points + 1, state): row `t` is the state that the first `t` values predict."""
    states = np.zeros((len(values) + 1, len(shock)))
    covariance, settled = solve_discrete_lyapunov(transition, shock), False
    for t, value in enumerate(values):
        if not settled:
            gain = covariance[:, 0] / covariance[0, 0]
            ahead = transition @ (covariance - np.outer(gain, covariance[0])) @ transition.T + shock
            covariance, settled = ahead, np.abs(ahead - covariance).max() < 1e-12
        states[t + 1] = transition @ (states[t] + gain * (value - states[t, 0]))
    return states
