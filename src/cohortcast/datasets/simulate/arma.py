"""Gaussian ARMA series: `y[t] = sum(ar[k] * y[t-1-k]) + e[t] + sum(ma[k] * e[t-1-k])`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from cohortcast._runtime.errors import InputError, check_count
from cohortcast._runtime.parallel import as_step

Seed = int | np.random.Generator

_BLOCK_POINTS = 2_000_000
_LONGEST_BURN_IN = 100_000


@dataclass(frozen=True, kw_only=True)
class ARMAGroup:
    """`count` series of one process. `variance` is that of `e`; `label` defaults to its place."""

    count: int
    length: int
    ar: Sequence[float] = ()
    ma: Sequence[float] = ()
    variance: float = 1.0
    label: int | None = None


@as_step("simulate")
def simulate_arma(
    count: int,
    length: int,
    *,
    ar: Sequence[float] | np.ndarray = (),
    ma: Sequence[float] | np.ndarray = (),
    variance: float | np.ndarray = 1.0,
    burn_in: int | None = None,
    seed: Seed = 0,
) -> np.ndarray:
    """(count, length) series with mean zero.

    `ar` and `ma` are shared, or have a row per series; `variance` is one number or one per series.
    The series start from rest `burn_in` steps early, by default enough to be stationary.
    """
    values = np.empty((check_count("count", count), check_count("length", length)))
    _fill(values, ar, ma, variance, burn_in, np.random.default_rng(seed))
    return values


@as_step("simulate")
def simulate_arma_groups(
    groups: Sequence[ARMAGroup], *, seed: Seed = 0
) -> tuple[np.ndarray, np.ndarray]:
    """(series, steps) values, with NaN after the end of a shorter series, and the true labels."""
    if not groups:
        raise InputError("There is no group to simulate. Give at least one.")
    rng = np.random.default_rng(seed)
    counts = [check_count("count", group.count) for group in groups]
    lengths = [check_count("length", group.length) for group in groups]
    values = np.full((sum(counts), max(lengths)), np.nan)
    for group, rows in zip(groups, np.split(values, np.cumsum(counts)[:-1]), strict=True):
        _fill(rows[:, : group.length], group.ar, group.ma, group.variance, None, rng)
    labels = [at if group.label is None else group.label for at, group in enumerate(groups)]
    return values, np.repeat(labels, counts)


def _fill(
    out: np.ndarray,
    ar: Sequence[float] | np.ndarray,
    ma: Sequence[float] | np.ndarray,
    variance: float | np.ndarray,
    burn_in: int | None,
    rng: np.random.Generator,
) -> None:
    count, length = out.shape
    ar, ma = np.atleast_2d(np.asarray(ar, float)), np.atleast_2d(np.asarray(ma, float))
    if {len(ar), len(ma), np.size(variance)} - {1, count} or not np.min(variance) >= 0:
        raise InputError(
            f"Give ar, ma and a variance of at least 0 once, or for each of the {count:,} series."
        )
    skipped = _memory(ar) + ma.shape[1] if burn_in is None else check_count("burn_in", burn_in, 0)
    shared = len(ar) == len(ma) == 1
    poles = np.broadcast_to(np.insert(-ar, 0, 1.0, axis=1), (count, ar.shape[1] + 1))
    zeros = np.broadcast_to(np.insert(ma, 0, 1.0, axis=1), (count, ma.shape[1] + 1))
    step = max(1, _BLOCK_POINTS // (skipped + length)) if shared else 1
    for first in range(0, count, step):
        noise = rng.standard_normal((min(step, count - first), skipped + length))
        out[first : first + step] = lfilter(zeros[first], poles[first], noise)[:, skipped:]
    out *= np.sqrt(variance).reshape(-1, 1)


def _memory(ar: np.ndarray) -> int:
    """The steps after which a millionth of the start is left."""
    order = ar.shape[1]
    if not order:
        return 0
    companions = np.tile(np.eye(order, k=-1), (len(ar), 1, 1))
    companions[:, 0] = ar
    radius = np.abs(np.linalg.eigvals(companions)).max()
    if radius > 1 - 1e-9:
        raise InputError("These ar coefficients are not stationary. Change them, or set burn_in.")
    return order + min(_LONGEST_BURN_IN, int(np.log(1e-6) / np.log(max(radius, 0.1))))
