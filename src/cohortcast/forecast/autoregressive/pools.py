"""Where the series of pooled autoregressions lie: in memory, or in the parts of a folder.

Gram matrices add up over the parts, and so do the passes of ADMM. Its one number per point stays
with the part, in a new file for each pass, so that a pass which is run again gives the same sums.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any, Protocol

import numpy as np

from cohortcast._runtime.parallel import spread
from cohortcast.cluster.labels import members_of
from cohortcast.linear.ar.autoregression import sweeper
from cohortcast.linear.ar.gram import group_grams
from cohortcast.linear.rows import LagRows
from cohortcast.linear.scaling import scaled_rows
from cohortcast.linear.solve import Sweep
from cohortcast.panel.io.parts import Part, PartedPanel, Selection
from cohortcast.panel.outline import outline
from cohortcast.panel.panel import Panel

# Pool -> a function of a sample of its series, and their positions in the pool.
Questions = Mapping[int, tuple[Callable[[Panel], Any], np.ndarray]]
Sums = tuple[np.ndarray, np.ndarray]


class Pools(Protocol):
    def outline(self, key: int) -> Panel:
        """A panel with the pool's lengths and calendar. Its values must not be read."""

    def ask(self, step: str, questions: Questions) -> dict[int, Any]:
        """Each question's answer, worked out where the values are."""

    def statistics(
        self, keys: Sequence[int], lags: np.ndarray, scale: str | None
    ) -> tuple[np.ndarray, Sweep]:
        """The Gram matrices of these sorted pools, and ADMM's pass over their rows."""


class PoolInMemory:
    """One pool. Making its rows leaves each series' centre and spread in `scales`."""

    def __init__(self, panel: Panel) -> None:
        self.panel = panel

    def outline(self, key: int) -> Panel:
        return self.panel

    def ask(self, step: str, questions: Questions) -> dict[int, Any]:
        return {key: work(self.panel.take(at)) for key, (work, at) in questions.items()}

    def rows(self, lags: np.ndarray, scale: str | None) -> LagRows:
        rows, *self.scales = scaled_rows(self.panel, lags, scale)
        return rows

    def statistics(
        self, keys: Sequence[int], lags: np.ndarray, scale: str | None
    ) -> tuple[np.ndarray, Sweep]:
        rows, labels = self.rows(lags, scale), np.zeros(len(self.panel), dtype=np.int64)
        return group_grams(rows, labels, 1), sweeper(rows, labels, _no_duals(rows))


class PoolsOnDisk:
    """A pool for each cohort. The parts must hold their share of `labels`, as "labels"."""

    def __init__(self, data: PartedPanel, labels: np.ndarray) -> None:
        self.data, self.members = data, members_of(labels)

    def outline(self, key: int) -> Panel:
        return outline(self.data.lengths[self.members[key]], self.data.calendar)

    def ask(self, step: str, questions: Questions) -> dict[int, Any]:
        asked = [
            (work, self.data.select(self.members[key][at])) for key, (work, at) in questions.items()
        ]
        return dict(zip(questions, spread(step, _answer, asked), strict=True)) if asked else {}

    def statistics(
        self, keys: Sequence[int], lags: np.ndarray, scale: str | None
    ) -> tuple[np.ndarray, Sweep]:
        batch, parts, passes = _Batch(np.array(keys), lags, scale), self.data.parts, count()

        def sweep(*state: np.ndarray) -> Sums:
            visit = partial(batch.sweep, next(passes), state)
            crosses, totals = zip(*spread("absolute loss", visit, parts), strict=True)
            return np.sum(crosses, axis=0), np.sum(totals, axis=0)

        return np.sum(spread("Gram matrices", batch.grams, parts), axis=0), sweep


def _answer(question: tuple[Callable[[Panel], Any], Selection]) -> Any:
    work, sample = question
    return work(sample.panel())


def _no_duals(rows: LagRows) -> np.ndarray:
    return np.zeros(rows.lengths.sum(), dtype=np.float32)


@dataclass(frozen=True)
class _Batch:
    """What a worker does with one part, for some sorted cohorts."""

    cohorts: np.ndarray
    lags: np.ndarray
    scale: str | None

    def grams(self, part: Part) -> np.ndarray:
        return group_grams(*self._rows(part), len(self.cohorts))

    def sweep(self, number: int, state: tuple[np.ndarray, ...], part: Part) -> Sums:
        rows, groups = self._rows(part)
        name = f"duals-{self.cohorts[0]}-{{}}".format
        duals = part.load(name(number - 1)).copy() if number else _no_duals(rows)
        sums = sweeper(rows, groups, duals)(*state)
        part.discard(name(number - 2))
        part.store(name(number), duals)
        return sums

    def _rows(self, part: Part) -> tuple[LagRows, np.ndarray]:
        labels = part.load("labels")
        rows, *_ = scaled_rows(part.panel(named=False), self.lags, self.scale)
        own = np.isin(labels, self.cohorts)
        return rows.take(own), np.searchsorted(self.cohorts, labels[own])
