"""The one data structure that every estimator reads."""

import hashlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from cohortcast.panel.covariates import Covariates
from cohortcast.panel.ragged import offsets_of, ranges
from cohortcast.panel.time.calendar import Calendar

__all__ = ["Panel", "offsets_of", "ranges"]


class FrameKind(NamedTuple):
    """A library of frames, and the Arrow schema of one frame's id and time, in hexadecimal."""

    library: str = "pandas"
    key_types: str = ""


_PANDAS = FrameKind()


@dataclass(frozen=True, eq=False)
class Panel:
    """Many series on one calendar, immutable, stored end to end in one array.

    Series `i` is `values[offsets[i]:offsets[i + 1]]`, has at least one point, and begins at tick
    `starts[i]`. Where `observed` is False the value was filled in from earlier values alone, by
    the rule that `missing` names. `covariates` is what else is known about the series; cutting off
    their last points turns what was known in advance of those into a plan.
    Build one with `cohortcast.as_panel`.
    """

    values: np.ndarray
    observed: np.ndarray
    offsets: np.ndarray
    ids: np.ndarray
    starts: np.ndarray
    calendar: Calendar
    missing: str = "last"
    covariates: Covariates | None = None
    # The kind of frame to answer in. A saved model keeps it apart from its panels.
    frame_kind: FrameKind = field(default=_PANDAS, metadata={"saved": False})

    def __post_init__(self) -> None:
        for array in (self.values, self.observed, self.offsets, self.ids, self.starts):
            array.flags.writeable = False

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        return f"Panel({len(self):,} series, {self.values.size:,} points, {self.calendar.name})"

    @cached_property
    def lengths(self) -> np.ndarray:
        return np.diff(self.offsets)

    @property
    def first_steps(self) -> np.ndarray:
        """Each series' first position on the shared calendar."""
        return self.starts // self.calendar.stride

    @property
    def last_steps(self) -> np.ndarray:
        return self.first_steps + self.lengths - 1

    @property
    def is_aligned(self) -> bool:
        """Whether all series cover the same steps."""
        return bool(np.ptp(self.first_steps) == 0 and np.ptp(self.lengths) == 0)

    def series(self, index: int) -> np.ndarray:
        return self.values[self.offsets[index] : self.offsets[index + 1]]

    def take(self, indices: np.ndarray) -> Self:
        """The series at these positions, or where this mask is True."""
        indices = np.flatnonzero(indices) if indices.dtype == bool else indices
        return self._cut(indices, np.zeros_like(indices), self.lengths[indices])

    def drop_last(self, count: int | np.ndarray) -> Self:
        """Each series without its last points. A series left with none is dropped."""
        lengths = self.lengths - count
        kept = np.flatnonzero(lengths > 0)
        return self._cut(kept, np.zeros_like(kept), lengths[kept])

    def keep_last(self, count: int) -> Self:
        """At most the last `count` points of each series."""
        lengths = np.minimum(self.lengths, count)
        return self._cut(np.arange(len(self)), self.lengths - lengths, lengths)

    def _cut(self, indices: np.ndarray, skipped: np.ndarray, lengths: np.ndarray) -> Self:
        if len(indices) == len(self) and lengths.sum() == self.values.size:
            in_order = bool((indices == np.arange(len(self))).all())
            if in_order:
                return self
        source = ranges(self.offsets[indices] + skipped, lengths)
        starts = self.starts[indices] + skipped * self.calendar.stride
        first = starts // self.calendar.stride
        return replace(
            self,
            values=self.values[source],
            observed=self.observed[source],
            offsets=offsets_of(lengths),
            ids=self.ids[indices],
            starts=starts,
            covariates=self.covariates and self.covariates.cut(indices, first, first + lengths - 1),
        )

    def without_covariates(self) -> Self:
        return self if self.covariates is None else replace(self, covariates=None)

    def with_values(self, values: np.ndarray) -> Self:
        """The same series, dates and gaps with other values."""
        return replace(self, values=np.ascontiguousarray(values, dtype=np.float64))

    def to_matrix(self, gaps: bool = False) -> np.ndarray:
        """(series, steps) from the earliest step, NaN outside a series and, if asked, in gaps."""
        first = self.first_steps - self.first_steps.min()
        width = int((first + self.lengths).max())
        matrix = np.full((len(self), width), np.nan)
        values = np.where(self.observed, self.values, np.nan) if gaps else self.values
        matrix.ravel()[ranges(np.arange(len(self)) * width + first, self.lengths)] = values
        return matrix

    def to_frame(self) -> pd.DataFrame:
        """The observed points as `unique_id`, `ds`, `y`."""
        positions = ranges(np.zeros(len(self), dtype=np.int64), self.lengths)
        ticks = np.repeat(self.starts, self.lengths) + positions * self.calendar.stride
        return pd.DataFrame(
            {
                "unique_id": np.repeat(self.ids, self.lengths)[self.observed],
                "ds": self.calendar.times(ticks[self.observed]),
                "y": self.values[self.observed],
            }
        )

    def times_at(self, positions: np.ndarray) -> pd.Index:
        """The timestamps of (series, ...) positions, flattened. They may lie past the end."""
        ticks = self.starts[:, None] + positions.reshape(len(self), -1) * self.calendar.stride
        return self.calendar.times(ticks.ravel())

    def positions_in(self, ids: np.ndarray) -> np.ndarray:
        """Where each of this panel's series stands among `ids`, or -1. `7` matches `"7"`."""
        if len(ids) == len(self) and ids.dtype == self.ids.dtype and (ids == self.ids).all():
            return np.arange(len(self))
        return pd.Index(ids).astype(str).get_indexer(pd.Index(self.ids).astype(str))

    def fingerprint(self) -> str:
        """A hash of every id, date, value, gap and covariate."""
        digest = hashlib.sha256(repr(replace(self.calendar, resolution="")).encode())
        digest.update(repr([str(name) for name in self.ids]).encode())
        for array in (self.offsets, self.starts, self.observed, self.values):
            digest.update(np.ascontiguousarray(array).data)
        digest.update(self.covariates.fingerprint() if self.covariates else b"")
        return digest.hexdigest()[:16]
