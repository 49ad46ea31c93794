"""How far off each of `Auto`'s forecasts may be, learned from its errors on the held-back points.

Small trees learn each error's scale from the series' recent unrest and the members' disagreement.
The errors, over the scale that trees which had not seen them gave, then supply the quantiles.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cohortcast._runtime.parallel import free_cores
from cohortcast.forecast.auto.sheet import Sheet
from cohortcast.intervals import MAX_POOL, ErrorPool, error_scales
from cohortcast.linear.direct.unrest import unrest

_SETTINGS = {
    "objective": "gamma",
    "learning_rate": 0.15,
    "num_leaves": 8,
    "max_bin": 31,
    "lambda_l2": 20,
    "feature_fraction": 0.7,
    "force_col_wise": True,
    "deterministic": True,
    "verbose": -1,
}
_TREES = 40
_FEWEST_ERRORS, _MOST_ERRORS = 600, 20_000
_ODD = 2.0  # Times the usual period's error.
_SIZES = (0.5, 1.5, 4.0)  # In scales. Near zero, errors are lopsided.
_MARGIN = 1.05  # The future is less like the held-back points than they are like each other.
_FEWEST_OF_A_SIZE = 300
_CELLS_AT_ONCE = 500_000


@dataclass(frozen=True)
class Outlook:
    """A sheet's (series, windows, h) blend, the members' disagreement, and the final forecast."""

    sheet: Sheet
    blend: np.ndarray
    disagreement: np.ndarray
    points: np.ndarray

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

    def signs(self, scales: np.ndarray, series: slice = slice(None)) -> np.ndarray:
        """(series, windows, h, signs) for the trees."""
        sheet, first = self.sheet, series.start or 0
        blend, scales = self.blend[series], np.where(scales[series] > 0, scales[series], np.inf)
        offsets = sheet.panel.offsets[first : first + len(blend) + 1]
        sizes = unrest(sheet.panel.values, offsets, sheet.hidden, blend, sheet.seasons[0])
        others = [self.disagreement[series] / scales, sheet.factors[series], np.arange(sheet.h)]
        others = [np.broadcast_to(sign, blend.shape)[..., None] for sign in others]
        return np.concatenate([sizes / scales[..., None], *others], axis=3, dtype=np.float32)


@dataclass(frozen=True)
class Uncertainty:
    """`errors` is (trajectories, steps), over their scales, and `sizes` has their class of size.

    A scale is the plain one, times `(step + 1) ** growth`, times what the `trees` say. `lean` is
    the share of the errors' bias that is expected again.
    """

    growth: float
    trees: list[str]
    errors: np.ndarray
    sizes: np.ndarray
    lean: float = 0.0

    @classmethod
    def untested(cls, h: int) -> Self:
        return cls(0.5, [], np.empty((0, h)), np.empty((0, h), dtype=np.int8))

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
        trees, learned = _cross_fit(outlook, plain, errors / widening, rng)
        errors, scales = errors / (widening * learned), scales * widening * learned
        sizes = _size_classes(outlook.points, scales).reshape(-1, errors.shape[2])
        errors = errors.reshape(sizes.shape)
        kept = np.flatnonzero(~np.isnan(errors).all(axis=1))
        kept = np.sort(rng.permutation(kept)[: max(200, 5 * MAX_POOL // errors.shape[1])])
        return cls(growth, trees, errors[kept], sizes[kept], len(truth) / (len(truth) + 20) / 2)

    def scales(self, outlook: Outlook) -> np.ndarray:
        """(series, windows, h). Beyond the tested steps, they widen as a random walk's."""
        plain, steps, tested = (
            outlook.plain_scales(),
            np.arange(1, outlook.sheet.h + 1),
            self.errors.shape[1],
        )
        widening = np.minimum(steps, tested) ** self.growth * np.sqrt(np.maximum(steps / tested, 1))
        scales = plain * np.abs(outlook.sheet.factors) * widening
        if self.trees:
            import lightgbm

            boosters = [lightgbm.Booster(model_str=text) for text in self.trees]
            size = max(1, _CELLS_AT_ONCE // plain[0].size)
            for series in (slice(first, first + size) for first in range(0, len(plain), size)):
                signs = outlook.signs(plain, series)
                table = signs.reshape(-1, signs.shape[3])
                logs = [
                    b.predict(table, raw_score=True, num_threads=free_cores()) for b in boosters
                ]
                scales[series] *= np.exp(np.mean(logs, axis=0)).reshape(signs.shape[:3])
        return scales

    def quantiles(self, outlook: Outlook, probabilities: np.ndarray) -> np.ndarray:
        """(probabilities, series, windows, h)."""
        scales, seen = self.scales(outlook), ~np.isnan(self.errors)
        table = []
        for size in range(len(_SIZES) + 1):
            own = seen & (self.sizes == size)
            errors = self.errors[own if own.sum() >= _FEWEST_OF_A_SIZE else seen]
            table.append(_widths(errors, probabilities, outlook.sheet.median, self.lean))
        return outlook.points + np.array(table).T[:, _size_classes(outlook.points, scales)] * scales

    def paths(self, outlook: Outlook, count: int, rng: np.random.Generator) -> np.ndarray:
        """(series, windows, count, h) whole trajectories, which keep the link between steps."""
        series, _, h = outlook.points.shape
        steps, cohorts = np.arange(1, h + 1), np.zeros(series, dtype=np.int64)
        errors = ErrorPool(self.errors, np.zeros(len(self.errors), dtype=np.int64)).draw(
            cohorts, h, count, rng
        )
        # The pool widens its untested steps, as the scales do already.
        errors /= np.sqrt(np.maximum(steps / (self.errors.shape[1] if len(self.errors) else 1), 1))
        return outlook.points[:, :, None] + errors[:, None] * self.scales(outlook)[:, :, None]


def _size_classes(points: np.ndarray, scales: np.ndarray) -> np.ndarray:
    return np.searchsorted(_SIZES, np.abs(points) / np.where(scales > 0, scales, np.inf)).astype(
        np.int8
    )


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
    centre = centre * (
        np.minimum(3 * (1 - 2 * tails), 1) if median else 1
    )  # The forecast is the median.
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
    outlook: Outlook, plain: np.ndarray, errors: np.ndarray, rng: np.random.Generator
) -> tuple[list[str], np.ndarray]:
    """Trees for each half of the series or of the time, and each error's scale by the other half's.

    There are none if they do not foretell the other half's errors better than a constant does.
    """
    seen, (series, windows, _) = ~np.isnan(errors), errors.shape
    without: tuple[list[str], np.ndarray] = [], np.ones(errors.shape)
    halves = (
        np.arange(series)[:, None, None] % 2
        if series >= 8
        else 2 * np.arange(windows)[:, None] // windows
    )
    halves = np.broadcast_to(halves, errors.shape)
    if min((seen & (halves == half)).sum() for half in (0, 1)) < _FEWEST_ERRORS // 2:
        return without
    sizes = np.abs(errors)
    highest = np.quantile(sizes[seen], 0.98)
    if not highest > 0:
        return without
    sizes = sizes.clip(0.01 * highest, highest)
    import lightgbm

    signs, trees, learned = outlook.signs(plain), [], np.ones(errors.shape)
    table, constant = signs.reshape(-1, signs.shape[3]), np.ones(errors.shape)
    for half in (0, 1):
        rows = np.sort(rng.permutation(np.flatnonzero(seen & (halves == half)))[:_MOST_ERRORS])
        own = {"min_data_in_leaf": max(40, len(rows) // 50), "seed": int(rng.integers(2**31))}
        settings = _SETTINGS | own | {"num_threads": free_cores()}
        booster = lightgbm.train(
            settings, lightgbm.Dataset(table[rows], sizes.ravel()[rows]), _TREES
        )
        others = halves != half
        learned[others] = booster.predict(signs[others], num_threads=free_cores())
        constant[others] = sizes.ravel()[rows].mean()
        trees.append(booster.model_to_string())
    with_trees, plainly = (np.mean((sizes / s + np.log(s))[seen]) for s in (learned, constant))
    return (trees, learned) if with_trees < plainly else without
