"""What the network reads, and the simple forecasts that it mixes.

The network invents no values. For each step it weighs *candidates*, such as the last value or the
same place in earlier cycles at today's level, and adds a share of some *trends*. It sees how these
differ, and how well each kind of forecast has lately done. Everything is relative to the last value
and in units of the series' noise, so neither a series' size nor its level matters.

Shapes: n origins, k steps for each, and the 7 latest cycles.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from cohortcast.neural.tiny.history import History, Origins

_RECENT = 32
_CYCLES_BACK = np.arange(7)
# (7, 3) weights of the latest cycle, the latest three, and all seven.
_AVERAGES = np.array([(count > _CYCLES_BACK) / count for count in (1, 3, 7)], np.float32).T
_LARGEST = 1e4  # In units of noise.
_LARGEST_RATIO = 6.0


@dataclass(frozen=True)
class Features:
    """All but `last` and `unit` are float32, less the last value and over the unit."""

    of_origin: np.ndarray  # (n, inputs)
    of_step: np.ndarray  # (n, k, inputs)
    candidates: np.ndarray  # (n, k, candidates)
    trends: np.ndarray  # (n, k, trends)
    last: np.ndarray  # (n, 1)
    unit: np.ndarray  # (n, 1)

    def scaled(self, values: np.ndarray) -> np.ndarray:
        return np.clip((values - self.last) / self.unit, -_LARGEST, _LARGEST).astype(np.float32)

    def take(self, index: np.ndarray | slice) -> Self:
        return type(self)(*(field[index] for field in vars(self).values()))


class _Reader:
    """Reads the past of each origin in its own units. Before its start, a series stands still."""

    def __init__(self, history: History, origins: Origins) -> None:
        self.history, self.steps = history, origins.steps
        self.first, self.stop = origins.first[:, None], origins.stop[:, None]
        self.length = self.stop - self.first
        # A cycle that a series has not lived through gives way to the next shorter one.
        self.short = np.where(origins.short[:, None] < self.length, origins.short[:, None], 1)
        self.long = np.where(origins.long[:, None] < self.length, origins.long[:, None], self.short)
        self.last = history.values[self.stop - 1]
        # The recent points, and as many spread over a longer past. An odd stride meets all phases.
        span = np.minimum(self.length, np.clip(3 * self.long, 160, 2000))
        stride = np.maximum(span // _RECENT - 1, 0) | 1
        stride += 2 * ((self.short > 1) & (np.gcd(stride, self.short) > 1) & (stride > 3))
        spread = np.arange(_RECENT) * stride
        self.sample = np.hstack([np.broadcast_to(np.arange(_RECENT), spread.shape), spread])
        self.unit = self._noise()
        self.zero = self.scaled(np.zeros_like(self.last))

    def _noise(self) -> np.ndarray:
        """The usual change over a step, shrunk toward that over a cycle if this is less."""
        values, usual = self.raw(self.sample), []
        for lag in (1, self.short, self.long):
            seen = self.sample + lag < self.length
            change = np.abs(values - self.raw(self.sample + lag)) * seen
            count = np.maximum(seen.sum(axis=1, keepdims=True), 1)
            typical = (np.sqrt(change).sum(axis=1, keepdims=True) / count) ** 2
            usual.append(typical + 0.1 * change.sum(axis=1, keepdims=True) / count)
        size = np.abs(values).mean(axis=1, keepdims=True)
        noise = 0.3 * usual[0] + 0.7 * np.minimum.reduce(usual)
        return np.where(noise > 0, noise, 0.01 * size) + 1e-7 * size + 1e-300

    def scaled(self, values: np.ndarray) -> np.ndarray:
        shape = (-1, *[1] * (values.ndim - 1))
        with np.errstate(over="ignore"):
            scaled = (values - self.last.reshape(shape)) / self.unit.reshape(shape)
        return np.clip(scaled, -_LARGEST, _LARGEST).astype(np.float32)

    def raw(self, back: np.ndarray) -> np.ndarray:
        """The values `back` points before the last."""
        shape = (-1, *[1] * (back.ndim - 1))
        at = (self.stop - 1).reshape(shape) - back
        return self.history.values[np.maximum(at, self.first.reshape(shape))]

    def at(self, back: np.ndarray) -> np.ndarray:
        return self.scaled(self.raw(back))

    def mean(self, back: np.ndarray | int, width: np.ndarray | int) -> np.ndarray:
        """Of the `width` values that end `back` points before the last."""
        shape = (-1, *[1] * (max(np.ndim(back), np.ndim(width), 2) - 1))
        first = self.first.reshape(shape)
        stop = np.maximum(self.stop.reshape(shape) - back, first + 1)
        return self.scaled(self.history.mean(np.maximum(stop - width, first), stop))


class _Cycle(NamedTuple):
    """What one cycle adds. `usual` is (n, k): its plainest forecast."""

    of_origin: list[np.ndarray]
    of_step: list[np.ndarray]
    candidates: np.ndarray
    trends: list[np.ndarray]
    usual: np.ndarray


def describe(history: History, origins: Origins) -> Features:
    past = _Reader(history, origins)
    recent = past.at(np.arange(_RECENT)[None])
    levels = _levels(past, recent)
    short, long = (_cycle(past, cycle, recent) for cycle in (past.short, past.long))
    trends = np.concatenate([_trends(past, recent), *short.trends, *long.trends], axis=2)
    seasonal = np.concatenate([short.candidates, long.candidates], axis=2)
    usual = ((short.usual + long.usual) / 2)[..., None]
    steps = (past.steps + 1).astype(np.float32)[..., None]
    of_step = [
        _squash(seasonal - usual),
        _squash(trends),
        _squash(usual),
        _squash(usual - past.zero[..., None]),
        np.log(steps) / 2,
        1 / steps,
        *short.of_step,
        *long.of_step,
    ]
    block = np.where(past.short > 1, past.short, np.where(past.long <= 12, past.long, 4))
    block = np.maximum(block, 2)
    of_origin = [
        _squash(recent[:, 1:]),
        _squash(np.diff(recent[:, 1:13])),
        _squash(levels),
        _squash(past.mean(block * np.arange(12), block)),
        _squash(past.mean(5 * block * np.arange(1, 7), 5 * block)),
        *_track_record(past),
        *_character(past, recent),
        *short.of_origin,
        *long.of_origin,
    ]
    levels = np.broadcast_to(levels[:, None], (*past.steps.shape, levels.shape[1]))
    return Features(
        np.concatenate(of_origin, axis=1, dtype=np.float32),
        np.concatenate(of_step, axis=2, dtype=np.float32),
        np.concatenate([seasonal, levels], axis=2),
        trends,
        past.last,
        past.unit,
    )


def _squash(values: np.ndarray) -> np.ndarray:
    """Linear near zero, and logarithmic far from it."""
    sizes = np.abs(values)
    sizes += 1
    return np.copysign(np.log(sizes, out=sizes), values, out=sizes)


def _log(sizes: np.ndarray) -> np.ndarray:
    return np.log(sizes + np.float32(0.02))


def _levels(past: _Reader, recent: np.ndarray) -> np.ndarray:
    """(n, 15) candidates that are the same for every step."""
    ordered = np.sort(np.take_along_axis(recent, np.arange(_RECENT) % past.length, 1), axis=1)
    medians = [np.sort(recent[:, :count], axis=1)[:, [count // 2]] for count in (3, 9)]
    means = past.mean(0, np.array([[3, 8, 24, 96, 1000]]))
    cycles = past.mean(0, np.hstack([past.short, past.long]))
    quartiles = ordered[:, [_RECENT // 4, _RECENT // 2, 3 * _RECENT // 4]]
    return np.hstack([recent[:, :2], *medians, means, cycles, quartiles, past.zero])


def _cycle(past: _Reader, cycle: np.ndarray, recent: np.ndarray) -> _Cycle:
    """The same place in the latest cycles, as it was and at today's level.

    Today's level is measured four ways, from the last value to a whole cycle. A series with fewer
    than seven cycles repeats those that it has.
    """
    count = np.maximum((past.length - 1) // cycle, 1)
    lags = (_CYCLES_BACK % count + 1) * cycle  # (n, 7)
    inner = np.where(past.short < cycle, past.short, 1)
    middle = np.where(inner > 1, inner * np.clip(cycle // inner // 12, 1, 3), 3 + cycle // 6)
    widths = np.stack(
        [np.ones_like(cycle), np.full_like(cycle, 3), middle, np.maximum(cycle, 8)], 2
    )
    widths = np.clip(past.length[..., None] - lags[..., None], 1, widths)  # (n, 7, 4)
    now, then = past.mean(0, widths), past.mean(lags[..., None], widths)
    rises, zero = now - then, past.zero[..., None]
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.clip((now - zero) / (then - zero), 1 / _LARGEST_RATIO, _LARGEST_RATIO)
    ratios = np.where((now > zero) & (then > zero), ratios, np.float32(1))

    back = lags[:, None] - 1 - (past.steps % cycle)[..., None]  # (n, k, 7)
    same = past.at(back)
    means, ordered = same @ _AVERAGES, np.sort(same, axis=2)
    median_of_3 = np.sort(same[..., :3], axis=2)[..., 1:2]
    shifted = means[..., None] + (_AVERAGES.T @ rises)[:, None]  # (n, k, 3, 4)
    scaled = [zero + (same - zero) @ (ratios[..., 1:] * w[:, None]) for w in _AVERAGES.T[1:]]
    moved = np.sort(same + rises[:, None, :, 2], axis=2)
    width = np.where(inner > 1, inner, 3 + 2 * (cycle // 40))[..., None]
    around = past.mean(np.maximum(back[..., :3] - width // 2, 0), width)
    smooth = around.mean(axis=2, keepdims=True)
    smooth_rise = smooth - then[:, None, :3, 2].mean(axis=2, keepdims=True)
    candidates = [
        means,
        same[..., 1:2],
        median_of_3,
        ordered[..., 3:4],
        shifted.reshape(*same.shape[:2], -1),
        *scaled,
        moved[..., 3:4],
        smooth,
        smooth_rise + now[:, None, :1, 2],
    ]

    # A candidate stands at the level of whole cycles before its step.
    behind = ((past.steps // cycle + 1) * cycle)[..., None]
    slopes = (rises[..., 3] / lags).astype(np.float32)[:, None, [0, 2, 6]]
    reach = np.minimum(behind, 4 * lags[:, None, [0, 2, 6]] + 8).astype(np.float32)

    latest = np.arange(12)
    departures = recent[:, :12] - past.at(lags[:, :3, None] + latest).mean(axis=1)
    of_origin = [
        _squash(departures),
        _squash(rises[:, [0, 1, 2, 4, 6]].reshape(len(rises), -1)),
        np.log(ratios[:, 0, 1:]),
        np.log(cycle) / 3,
        np.minimum(count, 8) / 4,
        np.minimum(past.length / cycle, 3) - 1,
    ]
    phase = ((past.steps % cycle + 1) / cycle).astype(np.float32)[..., None]
    of_step = [
        _squash(same[..., 2:4] - ordered[..., 3:4]),
        _squash(around[..., :2] - smooth),
        _squash(ordered[..., [0, 6]] - ordered[..., 3:4]),
        _log(moved[..., 5:6] - moved[..., 1:2]),
        (same == zero) @ _AVERAGES,
        np.log((past.steps // cycle + 1).astype(np.float32))[..., None] / 2,
        4 * phase * (1 - phase),
    ]
    trends = [slopes * reach, smooth_rise]
    return _Cycle(of_origin, of_step, np.concatenate(candidates, 2), trends, shifted[:, :, 1, 3])


def _trends(past: _Reader, recent: np.ndarray) -> np.ndarray:
    """(n, k, 8): slopes over several spans, each carried only so far, and compound growth."""
    steps = (past.steps + 1).astype(np.float32)[..., None]
    whole = np.maximum(past.length // 2 // past.long, 1) * past.long
    spans = np.hstack([np.broadcast_to([1, 2, 5, 14], (len(whole), 4)), whole])
    spans = np.clip(past.length // 2, 1, spans)
    slopes = ((past.mean(0, spans) - past.mean(spans, spans)) / spans).astype(np.float32)
    reach = (6 * spans).astype(np.float32)[:, None]
    lines = slopes[:, None] * reach * np.tanh(steps / reach)
    bend = (recent[:, 0] - 2 * recent[:, 1] + recent[:, 2])[:, None, None] * np.minimum(steps, 3)
    size, before = -past.zero, recent[:, [1, 3]] - past.zero
    positive = (size > 0) & (before > 0)
    rates = np.log(np.where(positive, size, 1) / np.where(positive, before, 1))
    rates /= np.array([1, 3], np.float32)
    growth = np.expm1(np.minimum(rates[:, None] * 8 * np.tanh(steps / 8), 1.5))
    compound = np.clip(size[..., None] * growth, -_LARGEST, _LARGEST)
    return np.concatenate([lines, bend, compound], axis=2)


def _track_record(past: _Reader) -> list[np.ndarray]:
    """The errors of simple forecasts, lately and for longer: their mean, and a robust mean."""
    short, long = past.short, past.long
    lags = {
        "now": 0, "1": 1, "2": 2, "4": 4, "12": 12,
        "half": (long + 1) // 2, "near": (short + 1) // 2,
        "s": short, "s+1": short + 1, "2s": 2 * short, "3s": 3 * short,
        "l": long, "l+1": long + 1, "2l": 2 * long,
    }  # fmt: skip
    x = {name: past.at(past.sample + lag) for name, lag in lags.items()}
    now, change = x["now"], x["now"] - x["1"]
    misses = {name: now - x[name] for name in ("1", "2", "4", "12", "half", "near", "s", "l")}
    # Each is filed under the deepest lag that it reads.
    tested = [
        *misses.items(),
        ("2", change - x["1"] + x["2"]),
        ("s+1", change - x["s"] + x["s+1"]),
        ("l+1", change - x["l"] + x["l+1"]),
        ("3s", now - (x["s"] + x["2s"] + x["3s"]) / 3),
        ("2s", now - 2 * x["s"] + x["2s"]),
        ("2l", now - (x["l"] + x["2l"]) / 2),
        ("2l", now - 2 * x["l"] + x["2l"]),
    ]
    room = past.length - past.sample
    seen = np.stack([room > lags[name] for name, _ in tested], axis=1).astype(np.float32)
    sizes = np.abs(np.stack([miss for _, miss in tested], axis=1)) * seen  # (n, tests, 64)
    place = np.arange(2 * _RECENT)
    parts = np.stack([place < 6, place < _RECENT, place >= _RECENT], axis=1).astype(np.float32)
    counts = seen @ parts
    means = _log(sizes @ parts / np.maximum(counts, 1)) * (counts > 0)
    robust = _log((np.sqrt(sizes) @ parts[:, 1:] / np.maximum(counts[..., 1:], 1)) ** 2)
    robust *= counts[..., 1:] > 0
    return [means.reshape(len(now), -1) / 1.5, robust.reshape(len(now), -1) / 1.5]


def _character(past: _Reader, recent: np.ndarray) -> list[np.ndarray]:
    """Length, sign, zeros, stillness, skew, and where the last value stands among the others."""
    values, seen = past.at(past.sample), past.sample < past.length
    change = np.diff(recent[:, ::-1])
    count, changes = seen.sum(axis=1), np.clip(past.length[:, 0] - 1, 1, _RECENT - 1)
    is_zero, ordered = values == past.zero, np.sort(values, axis=1)
    shares = [
        (is_zero & seen).sum(axis=1) / count,
        is_zero[:, :8].mean(axis=1),
        is_zero[:, 0],
        np.logical_and.accumulate(is_zero[:, :_RECENT], axis=1).mean(axis=1),
        ordered[:, 0] >= past.zero[:, 0],
        ((values > 0) & seen).sum(axis=1) / count,
        (change > 0).sum(axis=1) / changes,
        (change < 0).sum(axis=1) / changes,
    ]
    extremes = [ordered[:, [0, 6, 32, 57, 63]], np.sort(change, axis=1)[:, [0, 2, -3, -1]]]
    length = np.log(np.minimum(past.length, 2000)) / 2 - 2
    return [2 * np.column_stack(shares) - 1, *map(_squash, extremes), length]
