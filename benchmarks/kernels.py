"""The Gram and solve kernels' share of this machine's matrix-multiply rate, on one core.

A kernel is credited with the operations of the textbook method: a symmetric product of the lag
matrix for a Gram matrix, and LU for a solution or an inverse. Lagged products and Cholesky's factor
need fewer, so a share says how fast the result arrives, not how busy the core is, and can pass 1.
"""

import os
from collections.abc import Callable, Iterator
from functools import partial
from time import process_time

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.measure import Finding, timed
from cohortcast.linear.ar.gram import group_grams, joint_gram, series_grams
from cohortcast.linear.positive import invert_positive, solve_positive
from cohortcast.linear.rows import LagRows

_SHORT, _HOURLY = np.arange(1, 13), np.r_[1:25, 168:192, 336:360]


def run() -> Iterator[Finding]:
    (_, peak), *rates = timed(_rates).result
    yield Finding("matrix product, 1,500 × 1,500", "GFLOP/s", peak)
    for work, rate in rates:
        share = rate / peak
        yield Finding(work, "share of that rate", share, goal="0.5", met=share >= 0.5)


def _rates() -> list[tuple[str, float]]:
    os.environ["COHORTCAST_THREADS"] = "1"
    with threadpool_limits(1):
        return [(work, operations / _fastest(call) / 1e9) for work, operations, call in _kernels()]


def _kernels() -> Iterator[tuple[str, float, Callable[[], object]]]:
    """Each piece of work, its textbook count of operations, and the call that does it."""
    rng = np.random.default_rng(0)
    square = rng.normal(size=(1_500, 1_500))
    yield "", 2 * len(square) ** 3, partial(np.matmul, square, square.copy())

    for series, length, lags in [(10_000, 200, _SHORT), (40, 26_000, _HOURLY)]:
        values, offsets = rng.normal(size=series * length), np.arange(series + 1) * length
        rows = LagRows(values, np.ones(len(values), bool), offsets[:-1], offsets[1:], lags)
        operations = _symmetric_product(series * (length - lags[-1]), len(lags) + 2)
        shape, labels = f"{series:,} × {length:,}, {len(lags)} lags", np.arange(series) % 5
        yield f"Gram per cohort, {shape}", operations, partial(group_grams, rows, labels, 5)
        yield f"Gram per series, {shape}", operations, partial(series_grams, rows)
    matrix, no_gaps = rng.normal(size=(10, 26_000)), np.zeros(0, dtype=np.int64)
    operations = _symmetric_product(26_000 - _HOURLY[-1], 10 * (len(_HOURLY) + 1) + 1)
    work = "Gram of a VAR, 10 × 26,000, 72 lags"
    yield work, operations, partial(joint_gram, matrix, _HOURLY, no_gaps)

    for count, size in [(1_000, 13), (100, 73), (10, 171), (1, 721)]:
        root = rng.normal(size=(count, size, 2 * size))
        left, right = root @ root.mT, rng.normal(size=(count, size, 1))
        shape, cubes = f"{count:,} of size {size}", count * size**3
        yield f"solve {shape}", 2 / 3 * cubes + 2 * left.size, partial(solve_positive, left, right)
        yield f"invert {shape}", 2 * cubes, partial(invert_positive, left)


def _symmetric_product(rows: int, columns: int) -> float:
    return float(rows) * columns * (columns + 1)


def _fastest(call: Callable[[], object], repeats: int = 7) -> float:
    seconds = []
    for _ in range(repeats):
        began = process_time()
        call()
        seconds.append(process_time() - began)
    return min(seconds)
