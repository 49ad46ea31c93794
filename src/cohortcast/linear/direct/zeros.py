"""What a series' zeros say about its future: closed days, sparse demand and a floor."""

import numpy as np

from cohortcast.linear.jit import frozen, kernel

_CYCLES_READ = 8
_FEWEST_CYCLES = 3
_CHANCE = 1e-3


def closed_steps(
    values: np.ndarray, offsets: np.ndarray, hidden: np.ndarray, h: int, seasons: tuple[int, ...]
) -> np.ndarray:
    """(series, windows, h): the steps whose place in a season has lately always been zero.

    That counts only if the other places are mostly not zero, and chance cannot explain it.
    """
    closed = np.zeros((len(offsets) - 1, len(hidden), h), dtype=bool)
    with_zeros = np.flatnonzero(np.logical_or.reduceat(values == 0, offsets[:-1]))
    offsets, with_zeros, hidden = (frozen(a, np.int64) for a in (offsets, with_zeros, hidden))
    for season in seasons:
        if season > 1 and len(with_zeros):
            _mark_closed(frozen(values, np.float64), offsets, with_zeros, hidden, season, closed)
    return closed


def respect_zero(
    forecasts: np.ndarray, values: np.ndarray, offsets: np.ndarray, hidden: np.ndarray, median: bool
) -> None:
    """In place: a series that was never negative stays so.

    If it has been zero, a `median` that is nearer to zero than to any other value seen is zero.
    """
    indices = frozen(offsets, np.int64), frozen(hidden, np.int64)
    _respect_zero(frozen(values, np.float64), *indices, np.argsort(-hidden), median, forecasts)


@kernel
def _mark_closed(
    values: np.ndarray,
    offsets: np.ndarray,
    series: np.ndarray,
    hidden: np.ndarray,
    season: int,
    closed: np.ndarray,
) -> None:
    nonzero = np.zeros(season, np.int64)
    for i in series:
        for w in range(len(hidden)):
            origin = offsets[i + 1] - hidden[w]
            cycles = min((origin - offsets[i]) // season, _CYCLES_READ)
            if cycles < _FEWEST_CYCLES:
                continue
            total = open_places = 0
            for place in range(season):
                nonzero[place] = 0
                for back in range(1, cycles + 1):
                    nonzero[place] += values[origin - back * season + place] != 0
                total += nonzero[place]
                open_places += nonzero[place] > 0
            zero_share = 1 - total / max(open_places * cycles, 1)
            if zero_share**cycles < _CHANCE:
                for step in range(closed.shape[2]):
                    closed[i, w, step] |= nonzero[step % season] == 0


@kernel
def _respect_zero(
    values: np.ndarray,
    offsets: np.ndarray,
    hidden: np.ndarray,
    earliest_first: np.ndarray,
    median: bool,
    forecasts: np.ndarray,
) -> None:
    for i in range(len(offsets) - 1):
        done, lowest, least_positive = offsets[i], np.inf, np.inf
        for w in earliest_first:
            for t in range(done, offsets[i + 1] - hidden[w]):
                lowest = min(lowest, values[t])
                if values[t] > 0:
                    least_positive = min(least_positive, values[t])
            done = offsets[i + 1] - hidden[w]
            threshold = least_positive / 2 if median and lowest == 0 else 0.0
            for step in range(forecasts.shape[2]):
                if lowest >= 0 and forecasts[i, w, step] < threshold:
                    forecasts[i, w, step] = 0.0
