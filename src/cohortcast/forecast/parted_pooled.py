"""`PooledAR` for each cohort of a panel that stays on disk.

Gram matrices add up over the parts, and so do the passes of ADMM. Its one number per point stays
with the part, in a new file for each pass, so that a pass which is run again gives the same sums.
"""

from dataclasses import astuple, dataclass
from functools import partial
from itertools import count

import numpy as np
from sklearn.base import clone

from cohortcast._runtime.parallel import spread
from cohortcast.cluster.labels import members_of
from cohortcast.forecast.pooled_ar import PooledAR
from cohortcast.linear.autoregression import ADMM_PASSES, ADMM_TOLERANCE, sweeper
from cohortcast.linear.gram import group_grams
from cohortcast.linear.rows import LagRows
from cohortcast.linear.scaling import scaled_rows
from cohortcast.linear.solve import Ridge, factorise, least_absolute
from cohortcast.linear.tuning import Windows, best_penalty, check_penalty, penalty_sample
from cohortcast.panel.lags import resolve_lags
from cohortcast.panel.outline import outline
from cohortcast.panel.parts import Part, PartedPanel, Selection
from cohortcast.panel.windows import validation_windows

Sums = tuple[np.ndarray, np.ndarray]


def fit_cohorts(
    template: PooledAR, data: PartedPanel, labels: np.ndarray, h: int
) -> dict[int, PooledAR]:
    """Each cohort's model, without the scales of its series. The parts must hold their "labels"."""
    models, samples, tunings = {}, [], {}
    for cohort, members in members_of(labels).items():
        shape, model = outline(data.lengths[members], data.calendar), clone(template)
        model.lags_, model.penalty_ = resolve_lags(model.lags, shape), check_penalty(model.penalty)
        models[cohort] = model
        samples.append((model, data.select(members[model._scale_sample(shape.lengths)])))
        if model.penalty_ is None:
            windows = validation_windows(shape, h)
            sample, total = penalty_sample(shape.lengths, model.lags_, windows, True, model._rng())
            tunings[cohort] = model, data.select(members[sample]), total, windows
    for model, scale in zip(models.values(), spread("choose scales", _scale, samples), strict=True):
        model.scale_ = scale
    penalties = spread("choose penalties", _penalty, list(tunings.values())) if tunings else []
    for cohort, penalty in zip(tunings, penalties, strict=True):
        models[cohort].penalty_ = penalty
    # The default lags and scale follow the cohort. Cohorts that agree on them share their passes.
    batches: dict[tuple[tuple[int, ...], str | None], dict[int, PooledAR]] = {}
    for cohort, model in models.items():
        batches.setdefault((tuple(model.lags_), model.scale_), {})[cohort] = model
    for (lags, scale), batch in batches.items():
        _fit_together(_Batch(np.array(list(batch)), np.array(lags), scale), batch, data)
    return models


def _scale(pair: tuple[PooledAR, Selection]) -> str | None:
    model, sample = pair
    model._settle_scale(sample.panel())
    return model.scale_


def _penalty(tuning: tuple[PooledAR, Selection, int, Windows]) -> float:
    model, sample, total, windows = tuning
    rows, *_ = scaled_rows(sample.panel(), model.lags_, model.scale_)
    return best_penalty(rows, total, windows, model.intercept, True)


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
        if number:
            duals = part.load(name(number - 1)).copy()
        else:
            duals = np.zeros(rows.lengths.sum(), dtype=np.float32)
        sums = sweeper(rows, groups, duals)(*state)
        part.discard(name(number - 2))
        part.store(name(number), duals)
        return sums

    def _rows(self, part: Part) -> tuple[LagRows, np.ndarray]:
        labels = part.load("labels")
        rows, *_ = scaled_rows(part.panel(named=False), self.lags, self.scale)
        own = np.isin(labels, self.cohorts)
        return rows.take(own), np.searchsorted(self.cohorts, labels[own])


def _fit_together(batch: _Batch, models: dict[int, PooledAR], data: PartedPanel) -> None:
    grams, passes = np.sum(spread("Gram matrices", batch.grams, data.parts), axis=0), count()

    def sweep(*state: np.ndarray) -> Sums:
        visit = partial(batch.sweep, next(passes), state)
        pulls, totals = zip(*spread("absolute loss", visit, data.parts), strict=True)
        return np.sum(pulls, axis=0), np.sum(totals, axis=0)

    fitted = list(models.values())
    each = [
        astuple(factorise(gram[None], model.penalty_, model.intercept))
        for gram, model in zip(grams, fitted, strict=True)
    ]
    ridge = Ridge(*map(np.concatenate, zip(*each, strict=True)))
    coefficients = ridge.solve()
    if fitted[0].loss == "absolute":
        coefficients = least_absolute(ridge, sweep, coefficients, 0.0, ADMM_PASSES, ADMM_TOLERANCE)
    for model, own, rows in zip(fitted, coefficients[:, :, 0], ridge.counts, strict=True):
        model.coef_, model.usable_ = own, bool(rows >= len(batch.lags) // 2 + 2)
