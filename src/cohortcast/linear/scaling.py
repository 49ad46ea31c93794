"""Puts series on a common scale: `(value - centre) / spread`."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from cohortcast._runtime.errors import check_choice
from cohortcast._runtime.parallel import in_threads
from cohortcast.linear.jit import frozen, kernel
from cohortcast.linear.rows import LagRows, blocks

# "mean" is the mean absolute value, so that it suits series around zero too. "median" has the
# same spread, and is centred on the median. "relative" is "mean", but for a series that lies so far
# from zero that its variation would be lost beside its level: that one is first moved closer.
SCALES = (None, "mean", "relative", "median", "standard", "change")
_FAR, _NEAR = 100.0, 10.0  # Distances from zero, in standard deviations.


class Ragged(Protocol):
    """Series stored end to end, as in a Panel."""

    @property
    def values(self) -> np.ndarray: ...
    @property
    def observed(self) -> np.ndarray: ...
    @property
    def offsets(self) -> np.ndarray: ...


class Run(NamedTuple):
    """Consecutive series that share their owner's memory, and travel without the rest of it."""

    values: np.ndarray
    observed: np.ndarray
    offsets: np.ndarray


def runs(series: Ragged, points: int) -> list[Run]:
    """All the series, in runs of about this many points."""

    def cut(block: slice) -> Run:
        offsets = series.offsets[block.start : block.stop + 1]
        span = slice(offsets[0], offsets[-1])
        return Run(series.values[span], series.observed[span], offsets - offsets[0])

    return [cut(block) for block in blocks(np.diff(series.offsets), points)]


def joined(parts: Sequence[Ragged]) -> Ragged:
    """The series of all the parts, end to end."""
    if len(parts) == 1:
        return parts[0]
    lengths = np.concatenate([[0], *(np.diff(part.offsets) for part in parts)])
    values, observed = zip(*((part.values, part.observed) for part in parts), strict=True)
    return Run(np.concatenate(values), np.concatenate(observed), np.cumsum(lengths))


def lag_rows(
    series: Ragged, lags: np.ndarray, scales: tuple[np.ndarray, np.ndarray] | None = None
) -> LagRows:
    """The rows of some series, as they are or after scaling by (centre, spread)."""
    values, offsets = series.values, series.offsets
    if scales is not None:
        values = rescale(values, offsets, *scales)
    return LagRows(values, series.observed, offsets[:-1], offsets[1:], lags)


def scaled_rows(
    series: Ragged, lags: np.ndarray, scale: str | None
) -> tuple[LagRows, np.ndarray, np.ndarray]:
    """The rows of the scaled series, with each one's centre and spread."""
    scales = scales_of(series, scale)
    return lag_rows(series, lags, scales if scale else None), *scales


def unscale(coefficients: np.ndarray, centre: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """Rewrite autoregressions on scaled series as (series, p + 1) ones on the raw series."""
    raw = np.broadcast_to(coefficients, (len(centre), coefficients.shape[-1])).copy()
    raw[:, -1] = spread * raw[:, -1] + centre * (1 - raw[:, :-1].sum(axis=1))
    return raw


def unscale_jointly(coefficients: np.ndarray, centre: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """The same for the (series, p * series + 1) coefficients of a vector autoregression."""
    p = (coefficients.shape[1] - 1) // len(centre)
    slopes = coefficients[:, :-1] * spread[:, None] / np.tile(spread, p)
    constant = spread * coefficients[:, -1] + centre - slopes @ np.tile(centre, p)
    return np.column_stack([slopes, constant])


def scales_of(series: Ragged, scale: str | None, hidden: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Each series' centre and positive spread, without its last `hidden` points."""
    return series_scales(series.values, series.offsets[:-1], series.offsets[1:] - hidden, scale)


def fitted_scales(
    model: Any, panel: Any, hidden: np.ndarray, scale: str | None
) -> tuple[np.ndarray, np.ndarray]:
    """Fitted series keep their `centre_` and `spread_`. New ones are measured before any window."""
    if not hasattr(model, "centre_"):
        return scales_of(panel, scale, hidden.max())
    position = panel.positions_in(model.ids_)
    centre, spread = model.centre_[position], model.spread_[position]
    if (new := position < 0).any():
        centre[new], spread[new] = scales_of(panel.take(new), scale, hidden.max())
    return centre, spread


def series_scales(
    values: np.ndarray, starts: np.ndarray, stops: np.ndarray, scale: str | None
) -> tuple[np.ndarray, np.ndarray]:
    """The centre and positive spread of each stretch from `starts` to `stops`."""
    check_choice("scale", scale, SCALES)
    count = len(starts)
    if scale is None:
        return np.zeros(count), np.ones(count)
    values, moments = frozen(values, np.float64), np.empty((count, 4))

    def measure(block: slice) -> None:
        bounds = frozen(starts[block], np.int64), frozen(stops[block], np.int64)
        _moments(values, *bounds, moments[block])

    in_threads(measure, blocks(stops - starts))
    mean, size, deviation, change = moments.T
    spread = {"standard": deviation, "change": change}.get(scale, size)
    flat = spread <= 1e-12 * size
    spread = np.where(flat, np.where(size > 0, size, 1.0), spread)
    if scale == "relative":
        far = (np.abs(mean) > _FAR * deviation) & (deviation > 1e-12 * size)
        spread = np.where(far, _NEAR * deviation, spread)
        return np.where(far, mean - np.sign(mean) * spread, 0.0), spread
    if scale == "median":
        return _medians(values, starts, stops), spread
    return (mean.copy() if scale == "standard" else np.zeros(count)), spread


def _medians(values: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """Series of one length are taken together. An empty one has 0."""
    lengths, medians = stops - starts, np.zeros(len(starts))
    order = np.argsort(lengths, kind="stable")[np.count_nonzero(lengths <= 0) :]
    alike = np.split(order, np.flatnonzero(np.diff(lengths[order])) + 1)

    def measure(members: np.ndarray) -> None:
        table = values[starts[members, None] + np.arange(lengths[members[0]])]
        medians[members] = np.median(table, axis=1, overwrite_input=True)

    in_threads(measure, [at[block] for at in alike if len(at) for block in blocks(lengths[at])])
    return medians


def rescale(
    values: np.ndarray, offsets: np.ndarray, centre: np.ndarray, spread: np.ndarray
) -> np.ndarray:
    scaled = np.empty(len(values))
    arrays = frozen(values, np.float64), frozen(offsets, np.int64)
    _rescale(*arrays, frozen(centre, np.float64), frozen(spread, np.float64), scaled)
    return scaled


@kernel
def _moments(values: np.ndarray, starts: np.ndarray, stops: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(starts)):
        x = values[starts[i] : stops[i]]
        count = max(len(x), 1)
        total = size = squares = change = 0.0
        for t in range(len(x)):
            total += x[t]
            size += abs(x[t])
        mean, size = total / count, size / count
        unit = size if size > 0 else 1.0  # Squares of very large or small values stay in range.
        for t in range(len(x)):
            squares += ((x[t] - mean) / unit) ** 2
        for t in range(len(x) - 1):
            change += abs(x[t + 1] - x[t])
        out[i, 0], out[i, 1] = mean, size
        out[i, 2], out[i, 3] = unit * np.sqrt(squares / count), change / max(count - 1, 1)


@kernel
def _rescale(
    values: np.ndarray, offsets: np.ndarray, centre: np.ndarray, spread: np.ndarray, out: np.ndarray
) -> None:
    for i in range(len(centre)):
        x, scaled = values[offsets[i] : offsets[i + 1]], out[offsets[i] : offsets[i + 1]]
        for t in range(len(x)):
            scaled[t] = (x[t] - centre[i]) / spread[i]
