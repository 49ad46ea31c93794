"""A closing run of zeros that is unlike the series' past: the item has stopped, and stays zero."""

from functools import partial
from typing import NamedTuple

import numpy as np

from cohortcast.forecast.auto.checks.check import Check
from cohortcast.forecast.auto.sheet import Sheet
from cohortcast.linear.jit import kernel


class Thresholds(NamedTuple):
    longer: float  # Times the longest earlier run.
    chance: float  # That as many zeros come in a row by luck.


def _end(sheet: Sheet, limits: Thresholds) -> None:
    fewest = 2 * sheet.seasons[-1] if sheet.per_day else int(np.clip(sheet.year // 3, 3, 6))
    runs = np.zeros(sheet.factors.shape[:2], dtype=np.int64)
    _find_runs(*sheet.arrays, np.argsort(-sheet.hidden), fewest, sheet.year, limits, runs)
    series = np.flatnonzero(runs[:, -1])
    at = sheet.panel.offsets[1:][series] - sheet.hidden[-1] - runs[series, -1]
    sheet.note(CHECK.name, at, np.zeros(len(at)))
    sheet.finishes.append(partial(np.multiply, runs[:, :, None] == 0))


CHECK = Check(
    "stopped",
    _end,
    Thresholds(longer=1.5, chance=0.01),
    outcome="have been zero for longer than ever before, and stay zero",
)


@kernel
def _find_runs(
    values: np.ndarray,
    offsets: np.ndarray,
    hidden: np.ndarray,
    earliest_first: np.ndarray,
    fewest: int,
    year: int,
    limits: Thresholds,
    runs: np.ndarray,
) -> None:
    for i in range(len(offsets) - 1):
        x = values[offsets[i] : offsets[i + 1]]
        done = run = longest = zeros = others = 0
        for w in earliest_first:
            n = len(x) - hidden[w]
            for t in range(done, n):
                if x[t] == 0:
                    run += 1
                    continue
                if others:  # Zeros before a launch are no pause.
                    longest, zeros = max(longest, run), zeros + run
                run, others = 0, others + 1
            done = n
            if others < 3 or run < max(fewest, limits.longer * longest + 1):
                continue
            chance = ((zeros + 1) / (zeros + others + 2)) ** run
            # An item in its first season was zero at this time last year, before its launch.
            in_season = run < year < n and x[n - 1 - year] == 0
            runs[i, w] = run if chance < limits.chance and not in_season else 0
