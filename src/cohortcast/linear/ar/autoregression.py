"""Fits autoregressions that groups of series share, or that each series has to itself."""

import numpy as np

from cohortcast._runtime.parallel import in_threads
from cohortcast.linear.ar.gram import add_products, series_grams
from cohortcast.linear.jit import frozen, kernel, subroutine
from cohortcast.linear.rows import LagRows
from cohortcast.linear.solve import Penalty, Sweep, factorise, least_absolute, least_squares

ADMM_PASSES, ADMM_TOLERANCE = 100, 3e-3
_CHUNK = 512  # Residuals are formed in pieces that stay in the first-level cache.

# The rows' arrays, their labels, and where their duals begin.
_Piece = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]


def fit_groups(
    rows: LagRows,
    labels: np.ndarray,
    grams: np.ndarray,
    loss: str,
    penalty: Penalty,
    intercept: bool,
    max_iter: int = ADMM_PASSES,
    tolerance: float = ADMM_TOLERANCE,
) -> np.ndarray:
    """(groups, p + 1) coefficients, given each group's Gram matrix."""
    start = least_squares(grams, penalty, intercept)
    if loss == "squared":
        return start[:, :, 0]
    duals = np.zeros(rows.lengths.sum(), dtype=np.float32)
    ridge = factorise(grams, penalty, intercept)
    sweep = sweeper(rows, labels, duals)
    return least_absolute(ridge, sweep, start, 0.0, max_iter, tolerance)[:, :, 0]


def sweeper(rows: LagRows, labels: np.ndarray, duals: np.ndarray) -> Sweep:
    """ADMM's pass over these rows. It updates `duals`: a float32 per point, at first zero.

    Passes over different series add up, so the parts of a panel can be visited apart.
    """
    bases = np.cumsum(rows.lengths) - rows.lengths
    pieces = [
        (*rows.take(block).arrays, frozen(labels[block], np.int64), bases[block])
        for block in rows.blocks()
    ]

    def sweep(
        coefficients: np.ndarray, widths: np.ndarray, active: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        def visit(piece: _Piece) -> np.ndarray:
            sums = np.zeros((len(coefficients), len(rows.lags) + 2))
            _sweep(*piece, coefficients, widths, active, duals, sums)
            return sums

        sums = visit(pieces[0]) if len(pieces) == 1 else np.sum(in_threads(visit, pieces), axis=0)
        return sums[:, :-1, None], sums[:, -1:]

    return sweep


def fit_local(
    rows: LagRows, loss: str, penalty: Penalty, intercept: bool
) -> tuple[np.ndarray, np.ndarray]:
    """(series, p + 1) coefficients, and each series' number of rows."""
    penalties = np.broadcast_to(penalty, len(rows))

    def fit(block: slice) -> tuple[np.ndarray, np.ndarray]:
        part = rows.take(block)
        grams = series_grams(part)
        own = np.arange(len(part))
        coefficients = fit_groups(part, own, grams, loss, penalties[block], intercept, 30, 1e-2)
        return coefficients, grams[:, -2, -2].astype(np.int64)

    coefficients, counts = zip(*rows.map_blocks(fit), strict=True)
    return np.concatenate(coefficients), np.concatenate(counts)


def one_step_errors(rows: LagRows, coefficients: np.ndarray) -> np.ndarray:
    """(series, models): each model's mean absolute error in sample; 0 for a series without rows."""
    errors = np.zeros((len(rows), len(coefficients)))
    models = frozen(coefficients, np.float64)
    rows.map_blocks(lambda block: _errors(*rows.take(block).arrays, models, errors[block]))
    return errors


@subroutine
def _residuals(
    values: np.ndarray, first: int, lags: np.ndarray, model: np.ndarray, out: np.ndarray
) -> None:
    """`out[t]` is the one-step error at `values[first + t]`. Four lags share each pass."""
    count, p = len(out), len(lags)
    target, constant = values[first : first + count], model[p]
    for t in range(count):
        out[t] = target[t] - constant
    for a in range(0, p - 3, 4):
        x0, x1 = values[first - lags[a] :], values[first - lags[a + 1] :]
        x2, x3 = values[first - lags[a + 2] :], values[first - lags[a + 3] :]
        c0, c1, c2, c3 = model[a], model[a + 1], model[a + 2], model[a + 3]
        for t in range(count):
            out[t] -= c0 * x0[t] + c1 * x1[t] + c2 * x2[t] + c3 * x3[t]
    for a in range(p - p % 4, p):
        x0, c0 = values[first - lags[a] :], model[a]
        for t in range(count):
            out[t] -= c0 * x0[t]


@kernel
def _sweep(
    values: np.ndarray,
    observed: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    lags: np.ndarray,
    labels: np.ndarray,
    bases: np.ndarray,
    coefficients: np.ndarray,
    widths: np.ndarray,
    active: np.ndarray,
    duals: np.ndarray,
    sums: np.ndarray,
) -> None:
    """One ADMM pass. A group's `sums` are X'u and then its total absolute residual."""
    p = len(lags)
    buffer, model = np.empty(_CHUNK), np.empty(p + 1)
    for i in range(len(starts)):
        group = labels[i]
        if not active[group]:
            continue
        width = widths[group, 0]
        for a in range(p + 1):
            model[a] = coefficients[group, a, 0]
        for first in range(starts[i] + lags[-1], stops[i], _CHUNK):
            work = buffer[: min(_CHUNK, stops[i] - first)]
            _residuals(values, first, lags, model, work)
            dual, seen = duals[bases[i] + first - starts[i] :], observed[first:]
            total = size = 0.0
            for t in range(len(work)):
                residual = work[t] * seen[t]
                clipped = min(max(dual[t] + residual, -width), width)
                dual[t], work[t] = clipped, clipped
                total += clipped
                size += abs(residual)
            add_products(values, first, lags, work, sums[group])
            sums[group, p] += total
            sums[group, p + 1] += size


@kernel
def _errors(
    values: np.ndarray,
    observed: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    lags: np.ndarray,
    coefficients: np.ndarray,
    out: np.ndarray,
) -> None:
    buffer, models = np.empty(_CHUNK), coefficients.copy()
    for i in range(len(starts)):
        count = 0
        for first in range(starts[i] + lags[-1], stops[i], _CHUNK):
            work, seen = buffer[: min(_CHUNK, stops[i] - first)], observed[first:]
            for t in range(len(work)):
                count += seen[t]
            for k in range(len(models)):
                _residuals(values, first, lags, models[k], work)
                size = 0.0
                for t in range(len(work)):
                    size += abs(work[t]) * seen[t]
                out[i, k] += size
        for k in range(len(models)):
            out[i, k] /= max(count, 1)
