"""How far off each of `Auto`'s forecasts may be, learned from its errors on the held-back points.

A regression learns each error's scale from the series' recent volatility and the members'
disagreement. The errors, over the scales of a fit that had not seen them, supply the quantiles.
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from cohortcast.forecast.auto.sheet import Sheet
from cohortcast.intervals import MAX_POOL, ErrorPool, error_scales
from cohortcast.linear.direct.volatility import ABOVE, BELOW, volatility_features
from cohortcast.linear.sizes import fit_sizes

_FEWEST_ERRORS, _MOST_ERRORS = 200, 20_000
_PENALTY, _PENALTY_PER_ERROR = (
    200,
    0.02,
)  # Neighbouring errors tell less than so many would.
_CUSHION, _LARGEST_FEATURE = 0.15, 100  # In plain scales.
_ODD = 2.0  # Times the usual period's error.
# Errors are lopsided near zero, and toward where the series has been, so each kind has quantiles.
_SIZES, _SKEWS = (0.5, 1.5), (-0.5, 0.0, 0.5)
_MARGIN = 1.05  # The future is less like the held-back points than they are like each other.
_FEWEST_OF_A_KIND = 300
_CELLS_AT_ONCE = 500_000


@dataclass(frozen=True)
class Outlook:
    """A sheet's (series, windows, h) blend, the members' disagreement, and the final forecast.

    `widths` has, for each member with quantiles of its own, their distances from its forecast.
    """

    sheet: Sheet
    blend: np.ndarray
    disagreement: np.ndarray
    points: np.ndarray
    widths: dict[str, np.ndarray] = field(default_factory=dict)

    def plain_scales(self) -> np.ndarray:
        """Zero where the forecast is certain, as for a series that never moved."""
        panel, hidden = self.sheet.plain, self.sheet.hidden
        scales = error_scales(panel, hidden, self.blend)
        known = panel.drop_last(hidden.max())
        edges = known.offsets[:-1]
        still = np.maximum.reduceat(known.values, edges) == np.minimum.reduceat(known.values, edges)
        as_ever = (still & (known.lengths >= 6))[:, None, None] & np.isclose(
            self.blend, known.values[edges, None, None], rtol=1e-9, atol=0
        )
        return scales * ~as_ever

    def features(self, scales: np.ndarray, series: slice = slice(None)) -> np.ndarray:
        """(series, windows, h, features): logs of relative volatility, effects and the step."""
        sheet, first = self.sheet, series.start or 0
        blend, scales = self.blend[series], np.where(scales[series] > 0, scales[series], np.inf)
        offsets = sheet.panel.offsets[first : first + len(blend) + 1]
        apart = self.disagreement[series]
        sizes = _joined(
            volatility_features(sheet.panel.values, offsets, sheet.hidden, blend, sheet.seasons),
            apart,
            apart.mean(axis=2, keepdims=True),
        )
        with np.errstate(invalid="ignore"):  # Both are infinite where sales stopped long ago.
            sizes /= scales[..., None]
        sizes = np.minimum(np.where(np.isnan(sizes), 1, sizes), _LARGEST_FEATURE) + _CUSHION
        factors = np.abs(sheet.factors[series]).clip(0.1, 10)
        return np.log(_joined(sizes, factors, np.arange(1, sheet.h + 1)))


@dataclass(frozen=True)
class Uncertainty:
    """`errors` is (trajectories, steps), over their scales, and `kinds` has their forecasts' kinds.

    A scale is the plain one, times `(step + 1) ** growth`, times what the `weights` make of the
    features, if there are any. `lean` is the share of the errors' bias that is expected again.
    """

    growth: float
    weights: np.ndarray
    errors: np.ndarray
    kinds: np.ndarray
    lean: float = 0.0

    @classmethod
    def untested(cls, h: int) -> Self:
        return cls(0.5, np.empty(0), np.empty((0, h)), np.empty((0, h), dtype=np.int8))

    @classmethod
    def learn(cls, outlook: Outlook, truth: np.ndarray, rng: np.random.Generator) -> Self:
        plain = outlook.plain_scales()
        scales = plain * np.abs(outlook.sheet.factors)
        errors = (truth - outlook.points) / np.where(scales > 0, scales, np.nan)
        if (~np.isnan(errors)).sum() < 3:
            return cls.untested(truth.shape[2])
        errors = _without_odd_periods(errors, outlook.sheet.hidden)
        growth = _growth(errors)
        widening = np.arange(1, errors.shape[2] + 1) ** growth * np.ones_like(errors)
        features = outlook.features(plain)
        weights, learned = _cross_fit(features, errors / widening, rng)
        errors, scales = errors / (widening * learned), scales * widening * learned
        kinds = _kinds(outlook.points, scales, features).reshape(-1, errors.shape[2])
        errors = errors.reshape(kinds.shape)
        kept = np.flatnonzero(~np.isnan(errors).all(axis=1))
        kept = np.sort(rng.permutation(kept)[: max(200, 5 * MAX_POOL // errors.shape[1])])
        return cls(growth, weights, errors[kept], kinds[kept], len(truth) / (len(truth) + 20) / 2)

    def appraise(self, outlook: Outlook) -> tuple[np.ndarray, np.ndarray]:
        """(series, windows, h) scales and kinds. Untested steps widen as a random walk's do."""
        plain, tested = outlook.plain_scales(), self.errors.shape[1]
        steps, kinds = np.arange(1, outlook.sheet.h + 1), np.zeros(plain.shape, dtype=np.int8)
        widening = np.minimum(steps, tested) ** self.growth * np.sqrt(np.maximum(steps / tested, 1))
        scales = plain * np.abs(outlook.sheet.factors) * widening
        if len(self.weights):
            size = max(1, _CELLS_AT_ONCE // plain[0].size)
            for series in (slice(first, first + size) for first in range(0, len(plain), size)):
                features = outlook.features(plain, series)
                features[..., -1] = np.minimum(features[..., -1], np.log(tested))
                scales[series] *= _expected(features, self.weights)
                kinds[series] = _kinds(outlook.points[series], scales[series], features)
        return scales, kinds

    def quantiles(self, outlook: Outlook, probabilities: np.ndarray) -> np.ndarray:
        """(probabilities, series, windows, h)."""
        scales, kinds = self.appraise(outlook)
        table, seen = [], ~np.isnan(self.errors)
        for kind in range(kinds.max() + 1):
            own = seen & (self.kinds == kind)
            errors = self.errors[own if own.sum() >= _FEWEST_OF_A_KIND else seen]
            table.append(_widths(errors, probabilities, outlook.sheet.median, self.lean))
        return outlook.points + np.array(table).T[:, kinds] * scales

    def paths(self, outlook: Outlook, count: int, rng: np.random.Generator) -> np.ndarray:
        """(series, windows, count, h) whole trajectories, which keep the link between steps."""
        series, _, h = outlook.points.shape
        steps, cohorts = np.arange(1, h + 1), np.zeros(series, dtype=np.int64)
        errors = ErrorPool(self.errors, np.zeros(len(self.errors), dtype=np.int64)).draw(
            cohorts, h, count, rng
        )
        # The pool widens its untested steps, as the scales do already.
        errors /= np.sqrt(np.maximum(steps / (self.errors.shape[1] if len(self.errors) else 1), 1))
        return outlook.points[:, :, None] + errors[:, None] * self.appraise(outlook)[0][:, :, None]


def _joined(features: np.ndarray, *others: np.ndarray) -> np.ndarray:
    columns = [np.broadcast_to(other, features.shape[:3])[..., None] for other in others]
    return np.concatenate([features, *columns], axis=3, dtype=np.float32)


def _expected(features: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.exp(np.einsum("...s,s", features, weights[:-1]) + weights[-1])


def _kinds(points: np.ndarray, scales: np.ndarray, features: np.ndarray) -> np.ndarray:
    """By the forecast's size if it is near zero, and else by the side that past values lay on."""
    sizes = np.searchsorted(_SIZES, np.abs(points) / np.where(scales > 0, scales, np.inf))
    skews = np.searchsorted(_SKEWS, (features[..., ABOVE] - features[..., BELOW]).mean(axis=3))
    return (sizes + skews * (sizes == len(_SIZES))).astype(np.int8)


def _widths(errors: np.ndarray, probabilities: np.ndarray, median: bool, lean: float) -> np.ndarray:
    """Quantiles of the scaled error, rounded outward.

    If the held-back period ran above the forecasts, the next need not. So an interval takes its
    width from the errors' sizes, and only its lopsidedness from their spread about their median.
    """
    if len(errors) < 3:
        return (
            ErrorPool(np.empty((0, 1)), np.empty(0, np.int64))
            .quantiles(np.zeros(1, np.int64), 1, probabilities)
            .ravel()
        )
    tails, middle = np.minimum(probabilities, 1 - probabilities), np.median(errors)
    tails = (2 * tails) ** _MARGIN / 2
    above, below = np.quantile(errors, 1 - tails) - middle, middle - np.quantile(errors, tails)
    outward = np.minimum((1 - 2 * tails) * (1 + 1 / len(errors)), 1)
    centre = lean * middle if median else middle
    half = np.maximum(np.quantile(np.abs(errors - centre), outward), (above + below) / 2)
    # Few errors say little about lopsidedness.
    trust = len(errors) / (len(errors) + 200)
    upper = 0.5 + trust * (above - below) / np.maximum(2 * (above + below), 1e-300)
    if median:  # The middle quantile is then the forecast itself.
        centre = centre * np.minimum(3 * (1 - 2 * tails), 1)
    return centre + 2 * half * np.where(probabilities > 0.5, upper, upper - 1) * (tails < 0.5)


def _typical(errors: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Each group's mean size, with the largest twentieth of all held down. NaN without errors."""
    seen = ~np.isnan(errors)
    sizes, groups = np.abs(errors[seen]), np.broadcast_to(groups, errors.shape)
    counts = np.bincount(groups[seen], minlength=groups.max() + 1)
    totals = np.bincount(groups[seen], np.minimum(sizes, np.quantile(sizes, 0.95)), len(counts))
    return totals / np.where(counts > 0, counts, np.nan)


def _without_odd_periods(errors: np.ndarray, hidden: np.ndarray) -> np.ndarray:
    """NaN for the forecasts of, and from, a stretch whose errors dwarf those of the others."""
    steps, span = errors.shape[2], int(hidden.max())
    if span < 3 * steps or span < 12:
        return errors
    level = errors / np.arange(1, steps + 1) ** _growth(errors)
    origins = np.argsort(np.argsort(-hidden))[:, None] * 6 // len(hidden)
    targets = (span - hidden[:, None] + np.arange(steps)) * 6 // span
    odd = np.zeros(errors.shape[1:], dtype=bool)
    for stretches in (origins, targets):
        sizes = _typical(level, stretches)
        odd |= (sizes > _ODD * np.nanmedian(sizes))[stretches]
    return np.where(odd, np.nan, errors) if (~np.isnan(errors) & ~odd).sum() >= 3 else errors


def _growth(errors: np.ndarray) -> float:
    """The power of the step by which errors grow, from 0 to 1."""
    sizes = _typical(errors, np.arange(errors.shape[2]))
    steps = np.flatnonzero(sizes > 0)
    if len(steps) < 2:
        return 0.5
    slope = np.polyfit(np.log(steps + 1), np.log(sizes[steps]), 1)[0]
    trajectories = errors[..., 0].size
    return float(np.clip((trajectories * slope + 3 * 0.25) / (trajectories + 3), 0, 1))


def _cross_fit(
    features: np.ndarray, errors: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The mean weights of two halves of the series or of the time, and each error's scale.

    That scale is by the other half's weights. There are none if the errors are too few.
    """
    seen, (series, windows, _) = ~np.isnan(errors), errors.shape
    halves = (
        np.arange(series)[:, None, None] % 2
        if series >= 8
        else 2 * np.arange(windows)[:, None] // windows
    )
    halves = np.broadcast_to(halves, errors.shape)
    sizes = np.abs(errors)
    if min(((sizes > 0) & (halves == half)).sum() for half in (0, 1)) < _FEWEST_ERRORS // 2:
        return np.empty(0), np.ones(errors.shape)
    fits, learned = [], np.ones(errors.shape)
    table, count = features.reshape(-1, features.shape[3]), features.shape[3] - 2
    guess = np.append(np.full(count, 1 / count), [0, 0])  # The sizes' geometric mean.
    for half in (0, 1):
        rows = np.sort(rng.permutation(np.flatnonzero(seen & (halves == half)))[:_MOST_ERRORS])
        penalty = _PENALTY + _PENALTY_PER_ERROR * len(rows)
        fits.append(fit_sizes(table[rows], sizes.ravel()[rows], guess, penalty))
        learned[halves != half] = _expected(features[halves != half], fits[-1])
    return np.mean(fits, axis=0), learned
