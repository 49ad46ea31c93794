"""Robust features for forecasting any step ahead directly, without recursion.

A row is an origin (the index in `values` of the first unknown point) and a step, from 0. Its
features are summaries of the values before the origin: recent ones, and those at the same place
in earlier cycles. All are in the series' own units until `Track` scales them.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cohortcast.linear.jit import frozen, kernel, subroutine
from cohortcast.linear.loops import insert_sorted, mean_of, middle_of

_LAST_VALUES = 4
_MEDIAN_WINDOWS = (7, 21, 56)
_MEAN_SPANS = (1, 2, 4)
_RECENT = _LAST_VALUES + len(_MEDIAN_WINDOWS) + len(_MEAN_SPANS)
_CYCLES_READ = 8
_LONG_CYCLE = 50
_PER_CYCLE = 11
# Where each feature stands among those of one cycle. The first four are the latest cycles.
_MEDIAN_OF_3, _MEDIAN, _MEAN, _NEIGHBOURS, _AT_ORIGIN, _NEAR_ORIGIN, _LEVEL_THEN = range(4, 11)


@dataclass(frozen=True)
class Rows:
    """Each row's series, origin and step."""

    series: np.ndarray
    origins: np.ndarray
    steps: np.ndarray

    def __len__(self) -> int:
        return len(self.series)

    @property
    def targets(self) -> np.ndarray:
        return self.origins + self.steps

    def take(self, index: np.ndarray | slice) -> Self:
        return type(self)(self.series[index], self.origins[index], self.steps[index])

    @classmethod
    def of_windows(cls, stops: np.ndarray, series: slice, hidden: np.ndarray, h: int) -> Self:
        """The rows of (series, windows, h) forecasts, flattened."""
        own = np.arange(len(stops))[series]
        origins = (stops[own, None] - hidden).repeat(h)
        return cls(own.repeat(len(hidden) * h), origins, np.arange(len(origins)) % h)


@dataclass(frozen=True)
class Track:
    """Series stored end to end, with a running `centre` and `spread` that never look ahead.

    A series' `start` skips its leading zeros, which are mostly a product not yet on sale. Long
    cycles read `mended`, where a run of zeros shows the cycle before: last year's closure says
    nothing about this year, unless it came the year before too.
    """

    values: np.ndarray
    mended: np.ndarray
    starts: np.ndarray
    stops: np.ndarray
    cycles: np.ndarray
    centre: np.ndarray
    spread: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, offsets: np.ndarray, cycles: np.ndarray) -> Self:
        values, starts = frozen(values, np.float64), offsets[:-1].astype(np.int64)
        centre, spread = np.zeros(len(values)), np.zeros(len(values))
        stops = frozen(offsets[1:], np.int64)
        _follow(values, starts, stops, max(2 * int(cycles[0]), 14), centre, spread)
        starts, mended = frozen(starts, np.int64), values
        if cycles[-1] >= _LONG_CYCLE:
            mended = frozen(_mend(values, starts, stops, int(cycles[-1])), np.float64)
        return cls(values, mended, starts, stops, frozen(cycles, np.int64), centre, spread)

    def scales(self, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
        """The centre and spread at each origin. The spread is 0 if the series never moved."""
        return self.centre[rows.origins - 1], self.spread[rows.origins - 1]

    def features(self, rows: Rows) -> np.ndarray:
        """(rows, features), less the centre and over the spread."""
        out = np.empty((len(rows), _RECENT + _PER_CYCLE * len(self.cycles)), dtype=np.float32)
        firsts = np.minimum(self.starts[rows.series], rows.origins - 1)
        firsts, origins, steps = (frozen(a, np.int64) for a in (firsts, rows.origins, rows.steps))
        past, scales = (self.values, self.mended), self.scales(rows)
        work = np.empty(_MEDIAN_WINDOWS[-1]), np.empty(out.shape[1])
        _describe(*past, firsts, origins, steps, self.cycles, *scales, *work, out)
        return out

    def scaled_targets(self, rows: Rows) -> np.ndarray:
        centre, spread = self.scales(rows)
        return (self.values[rows.targets] - centre) / spread

    def sample(self, observed: np.ndarray, h: int, count: int, rng: np.random.Generator) -> Rows:
        """Up to `count` rows to learn from, in order. Recent targets are drawn more often."""
        lengths = self.stops - self.starts
        warm_up = min(2 * int(self.cycles[0]) + 2, int(np.median(lengths)) // 3) + 1
        room = np.maximum(lengths - warm_up, 0)
        count = min(count, int(room.sum()) * min(h, 4))
        series = np.searchsorted(np.cumsum(room), np.sort(rng.random(count)) * room.sum(), "right")
        places = (rng.random(count) ** 0.67 * room[series]).astype(np.int64)
        steps = rng.integers(h, size=count)
        rows = Rows(series, self.starts[series] + warm_up + places - steps, steps)
        rows = rows.take((places >= steps) & observed[rows.targets])
        return rows.take(self.scales(rows)[1] > 0)

    def in_phase(self, rows: Rows, moved: np.ndarray, cycle: int) -> Rows:
        """The same targets. Those `moved` are seen from whole cycles before their series' end."""
        steps = (rows.targets - self.stops[rows.series]) % cycle + rows.steps // cycle * cycle
        steps = np.where(
            moved & (rows.targets - steps > self.starts[rows.series]), steps, rows.steps
        )
        rows = Rows(rows.series, rows.targets - steps, steps)
        return rows.take(self.scales(rows)[1] > 0)


@kernel
def _follow(
    values: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    memory: int,
    centre: np.ndarray,
    spread: np.ndarray,
) -> None:
    """The spread keeps a share of its long-run mean, so a long closure does not take it to 0."""
    for i in range(len(starts)):
        while starts[i] < stops[i] - 1 and values[starts[i]] == 0:
            starts[i] += 1
        level, recent, overall = values[starts[i]], 0.0, 0.0
        centre[starts[i]] = level
        for seen in range(1, stops[i] - starts[i]):
            t = starts[i] + seen
            miss = values[t] - level
            level += miss / min(seen + 1, memory)
            recent += (abs(miss) - recent) / min(seen, 3 * memory)
            overall += (abs(miss) - overall) / seen
            centre[t], spread[t] = level, 0.8 * recent + 0.2 * overall


@kernel
def _mend(values: np.ndarray, starts: np.ndarray, stops: np.ndarray, cycle: int) -> np.ndarray:
    mended = values.copy()
    for i in range(len(starts)):
        for t in range(starts[i] + cycle, stops[i]):
            if values[t] == 0 and values[t - 1] == 0:
                mended[t] = values[t - cycle]
    return mended


@subroutine
def _typical(values: np.ndarray, first: int, latest: int, cycle: int, work: np.ndarray) -> float:
    """The median of `values[latest]` and of the same place in earlier cycles."""
    count = min((latest - first) // cycle + 1, _CYCLES_READ)
    for back in range(count):
        insert_sorted(work, back, values[latest - back * cycle])
    return middle_of(work, count)


@subroutine
def _describe_recent(
    values: np.ndarray, first: int, origin: int, span: int, work: np.ndarray, x: np.ndarray
) -> None:
    """The last values, then medians and means of recent windows."""
    for back in range(_LAST_VALUES):
        x[back] = values[max(origin - 1 - back, first)]
    count, column = 0, _LAST_VALUES
    for window in _MEDIAN_WINDOWS:
        while count < min(window, origin - first):
            insert_sorted(work, count, values[origin - 1 - count])
            count += 1
        x[column] = middle_of(work, count)
        column += 1
    for spans in _MEAN_SPANS:
        x[column] = mean_of(values, max(origin - spans * span, first), origin)
        column += 1


@subroutine
def _describe_origin(
    past: np.ndarray,
    first: int,
    then: int,
    cycle: int,
    span: int,
    work: np.ndarray,
    own: np.ndarray,
) -> None:
    """What was usual just before the origin's place, which was `then` one cycle ago."""
    own[_AT_ORIGIN] = _typical(past, first, then - 1, cycle, work)
    own[_NEAR_ORIGIN] = _typical(past, first, then - 2, cycle, work) / 2
    own[_NEAR_ORIGIN] += _typical(past, first, then - 3, cycle, work) / 2
    own[_LEVEL_THEN] = mean_of(past, max(then - span, first), then)


@subroutine
def _describe_target(
    past: np.ndarray,
    first: int,
    origin: int,
    then: int,
    cycle: int,
    work: np.ndarray,
    own: np.ndarray,
) -> None:
    """What happened at the target's place, which was last seen `then`."""
    count, total = min((then - first) // cycle + 1, _CYCLES_READ), 0.0
    for back in range(count):
        total += past[then - back * cycle]
        insert_sorted(work, back, past[then - back * cycle])
        if back < 3:
            own[_MEDIAN_OF_3] = middle_of(work, back + 1)
    own[_MEDIAN], own[_MEAN] = middle_of(work, count), total / count
    for back in range(_MEDIAN_OF_3):
        own[back] = past[then - back * cycle] if back < count else own[_MEDIAN]
    own[_NEIGHBOURS] = (past[max(then - 1, first)] + past[min(then + 1, origin - 1)]) / 2


@kernel
def _describe(
    values: np.ndarray,
    mended: np.ndarray,
    firsts: np.ndarray,
    origins: np.ndarray,
    steps: np.ndarray,
    cycles: np.ndarray,
    centre: np.ndarray,
    spread: np.ndarray,
    work: np.ndarray,
    x: np.ndarray,
    out: np.ndarray,
) -> None:
    """A cycle that a series has not yet lived through shows the present, or the shorter cycle."""
    span = max(cycles[0], 4)
    for row in range(len(origins)):
        first, origin = firsts[row], origins[row]
        moved = row == 0 or origin != origins[row - 1]
        if moved:
            _describe_recent(values, first, origin, span, work, x)
        usual = x[_LAST_VALUES]
        for c in range(len(cycles)):
            own, cycle = x[_RECENT + c * _PER_CYCLE :], cycles[c]
            past = mended if c == len(cycles) - 1 else values
            if moved and origin - cycle - 3 >= first:
                _describe_origin(past, first, origin - cycle, cycle, span, work, own)
            elif moved:
                own[_AT_ORIGIN], own[_NEAR_ORIGIN] = x[0], (x[1] + x[2]) / 2
                own[_LEVEL_THEN] = x[_RECENT - len(_MEAN_SPANS)]
            then = origin + steps[row] % cycle - cycle
            if then >= first:
                _describe_target(past, first, origin, then, cycle, work, own)
            else:
                for column in range(_AT_ORIGIN):
                    own[column] = usual
            usual = own[_MEDIAN]
        for column in range(len(x)):
            out[row, column] = (x[column] - centre[row]) / spread[row] if spread[row] > 0 else 0.0


def surprises(features: np.ndarray) -> np.ndarray:
    """(rows, 2 * cycles) differences that trees cannot form: the present less what was usual."""
    usual_value = features[:, _RECENT + _AT_ORIGIN :: _PER_CYCLE]
    usual_level = features[:, _RECENT + _LEVEL_THEN :: _PER_CYCLE]
    level = features[:, [_RECENT - len(_MEAN_SPANS)]]
    return np.hstack([features[:, :1] - usual_value, level - usual_level])
