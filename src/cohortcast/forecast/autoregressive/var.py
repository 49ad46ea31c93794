"""A vector autoregression: the third step of Cluster-and-Conquer (Pathak et al., 2021).

Departure: the paper's ridge shrinks toward zero, and this one toward each series' own
autoregression, so a cohort that has nothing to tell a series costs it little.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from cohortcast._runtime.fallbacks import note_fallback
from cohortcast._runtime.progress import progress
from cohortcast.forecast.autoregressive.local_ar import LocalAR
from cohortcast.forecast.baselines.naive import note_runaways
from cohortcast.linear.ar.alignment import MAX_FEATURES, Overlap, overlaps
from cohortcast.linear.ar.recipe import Recipe
from cohortcast.linear.ar.recursion import recurse_jointly
from cohortcast.linear.ar.stack import STRONGEST, Stack, stackable
from cohortcast.linear.ar.svr import fit_svr
from cohortcast.linear.ar.tuning import Windows, cohort_penalties
from cohortcast.linear.ar.vector import embed_local
from cohortcast.linear.scaling import joined, lag_rows, scaled_rows, unscale, unscale_jointly
from cohortcast.panel.lags import resolve_lags
from cohortcast.panel.panel import Panel
from cohortcast.panel.windows import validation_windows


class VAR(LocalAR):
    """Each series on the lags of all.

    Series are aligned by the calendar, and one with too little overlap is forecast from its own
    past.

    Parameters
    ----------
    lags : int, list of int or None, default=None
        The lags to read. A number p is 1 to p, and None follows the frequency.
    loss : {"absolute", "squared"}, default="absolute"
        Absolute loss fits the median, and squared loss the mean.
    scale : str or None, default="standard"
        As in `LocalAR`.
    intercept : bool, default=True
        Whether to fit a constant.
    penalty : float or "auto", default="auto"
        Shrinks toward each series' own autoregression, relative to the lags' mean square. "auto"
        chooses it on the end of the training data, and keeps those autoregressions if nothing beats
        them.
    solver : {"gram", "svr"}, default="gram"
        "svr" is the slow recipe of Cluster-and-Conquer: LinearSVR with `C = 1 / penalty`, or with
        the paper's grid if the penalty is "auto".
    epsilon : float, default=0.0
        The errors that LinearSVR ignores, if the penalty is given.
    random_state : int or None, default=0
        Decides the sample that a penalty is chosen on.

    Attributes
    ----------
    lags_ : ndarray
        The lags that are read.
    coef_ : ndarray of shape (series, lags + 1)
        Each series' own autoregression in the data's units, with the intercept last.
    blocks_ : list of dict
        Each has `members` (positions in `ids_`), `penalty` and `coef`, which is (members, lags *
        members + 1), lag by lag. A panel with more than 4,096 lags in all has several.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> sales, _ = shop_sales()
    >>> list(VAR(lags=2).fit(sales, h=7).predict().columns)
    ['unique_id', 'ds', 'var']
    """

    name = "var"

    blocks_: list[dict[str, Any]]

    def _fit(self, panel: Panel, h: int) -> None:
        fit_vars([self], [panel], h)

    def _recipe_for_new_series(self) -> Recipe:
        return replace(super()._recipe_for_new_series(), solver="gram")

    def _shared_settings(self, panel: Panel, h: int) -> dict[str, Any]:
        if (self.solver, self.penalty) != ("svr", "auto"):
            return {}
        rows, *_ = scaled_rows(panel, resolve_lags(self.lags, panel), self.scale)
        for _members, overlap in overlaps(rows, panel.first_steps):
            recipe = self._recipe().tuned_on(*overlap.design())
            return {"penalty": recipe.penalty, "epsilon": recipe.epsilon}
        return {}

    def _forecast(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        forecasts = np.empty((len(panel), len(hidden), h))
        position = panel.positions_in(self.ids_)
        found = np.full(len(self.ids_), -1)
        found[position[position >= 0]] = np.flatnonzero(position >= 0)
        alone, runaway = np.ones(len(panel), dtype=bool), np.zeros(len(panel), dtype=bool)
        rows, first, last = lag_rows(panel, self.lags_), panel.first_steps, panel.last_steps
        needed = self.lags_[-1] + hidden.max()  # Steps that a block's series must share.
        for block in self.blocks_:
            members = found[block["members"]]
            ends = last[members]
            if members.min() >= 0 and ends.min() - first[members].max() + 1 >= needed:
                joint, clipped = recurse_jointly(rows.take(members), ends, block["coef"], hidden, h)
                forecasts[members], runaway[members] = joint, clipped
                # Neighbours that ended long ago would be read through their own forecasts.
                alone[members] = ends - ends.min() > self.lags_[-1] // 4 + 1
        note_runaways(panel.ids[runaway & ~alone])
        if len(self.ids_) > 1:
            cause = "overlap too little with the others in their VAR and use only their own past"
            note_fallback(cause, panel.ids[alone & (position >= 0)])
        if alone.any():
            forecasts[alone] = super()._forecast(panel.take(alone), hidden, h)
        return forecasts


def fit_vars(models: Sequence[VAR], panels: Sequence[Panel], h: int) -> None:
    """Fit copies of one model, each to its panel. Those with like lags and windows share passes."""
    alike: dict[tuple[bytes, bytes, int], list[int]] = {}
    windows = [validation_windows(panel, h) for panel in panels]
    for at, (model, (hidden, steps)) in enumerate(zip(models, windows, strict=True)):
        model.lags_ = resolve_lags(model.lags, panels[at])
        alike.setdefault((model.lags_.tobytes(), hidden.tobytes(), steps), []).append(at)
    for own in alike.values():
        _fit_alike([models[at] for at in own], [panels[at] for at in own], windows[own[0]])


def _fit_alike(models: list[VAR], panels: list[Panel], windows: Windows) -> None:
    recipe, edges = models[0]._recipe(), np.cumsum([0, *map(len, panels)])
    cohorts = [slice(*ends) for ends in pairwise(edges)]
    rows, centre, spread = scaled_rows(joined(panels), models[0].lags_, models[0].scale)
    penalties = cohort_penalties(rows, cohorts, windows, recipe.intercept, recipe.seed)
    by_series = penalties.repeat(np.diff(edges))
    local, usable = replace(recipe, solver="gram").fit_local(rows, by_series)
    raw, blocks = unscale(local, centre, spread), []
    for model, panel, at, penalty in zip(models, panels, cohorts, penalties, strict=True):
        model.penalty_, model.epsilon_ = float(penalty), recipe.epsilon
        model.coef_, model.usable_, model.blocks_ = raw[at], usable[at], []
        for members, overlap in (own := overlaps(rows.take(at), panel.first_steps)):
            model.blocks_.append({"members": members})
            blocks.append((model.blocks_[-1], at.start + members, overlap))
        if len(own) > 1:
            cause = f"have over {MAX_FEATURES:,} lags in all and were split into several VARs"
            note_fallback(cause, panel.ids[np.concatenate([members for members, _ in own])])

    stacks = stackable([overlap for *_, overlap in blocks])
    for stack in progress(stacks, "fit VAR") if len(models) == 1 < len(stacks) else stacks:
        records, positions, alike = zip(*(blocks[at] for at in stack), strict=True)
        series = np.array(positions)
        if recipe.solver == "svr":
            fits = [_fit_by_svr(recipe, overlap) for overlap in alike]
        else:
            fits = _fit_stack(
                recipe, Stack.of(alike), local[series], by_series[series[:, 0]], windows
            )
        for record, own_series, (chosen, joint) in zip(records, series, fits, strict=True):
            joint = unscale_jointly(joint, centre[own_series], spread[own_series])
            record.update(penalty=chosen, coef=joint)


def _fit_stack(
    recipe: Recipe, stack: Stack, local: np.ndarray, local_penalties: np.ndarray, windows: Windows
) -> list[tuple[float, np.ndarray]]:
    """Each system's penalty and coefficients, from (systems, series, p + 1) local ones."""
    joint = embed_local(local)
    if recipe.penalty is None:
        penalties, _ = stack.validate(windows, recipe.loss, local_penalties, recipe.intercept)
        moved = np.flatnonzero(penalties < STRONGEST)
    else:
        penalties, moved = np.full(len(local), recipe.penalty), np.arange(len(local))
    if len(moved):
        settings = recipe.loss, penalties[moved], recipe.intercept
        joint[moved] = stack.take(moved).fit(joint[moved], *settings)
    return list(zip(penalties.tolist(), joint, strict=True))


def _fit_by_svr(recipe: Recipe, overlap: Overlap) -> tuple[float, np.ndarray]:
    design = overlap.design()
    settings = (recipe.tuned_on(*design) if recipe.penalty is None else recipe).svr
    return settings.penalty, fit_svr(*design, settings)
