"""A vector autoregression: the third step of Cluster-and-Conquer (Pathak et al., 2021).

Departure: the paper's ridge pulls toward zero. This one pulls toward each series' own
autoregression, so a cohort that has nothing to tell a series costs it little.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from cohortcast._runtime.fallbacks import note_fallback
from cohortcast._runtime.progress import progress
from cohortcast.forecast.autoregressive.local_ar import LocalAR
from cohortcast.forecast.baselines.naive import note_runaways
from cohortcast.linear.ar.alignment import MAX_FEATURES, Overlap, overlaps
from cohortcast.linear.ar.recipe import Recipe
from cohortcast.linear.ar.recursion import recurse_jointly
from cohortcast.linear.ar.svr import fit_svr
from cohortcast.linear.ar.tuning import Windows
from cohortcast.linear.scaling import lag_rows, scaled_rows, unscale, unscale_jointly
from cohortcast.panel.lags import resolve_lags
from cohortcast.panel.panel import Panel
from cohortcast.panel.windows import validation_windows


class VAR(LocalAR):
    """Each series on the lags of all.

    The parameters are those of `LocalAR`, but `penalty` is the pull toward the local
    autoregressions, which `coef_` holds. Series are aligned by the calendar, and one with too
    little overlap is forecast from its own past.

    Each of `blocks_` has `members` (positions in `ids_`), `penalty` and `coef`, which is
    (members, lags * members + 1), lag by lag. A panel with more than 4,096 lags in all has several.
    """

    name = "var"

    def _fit(self, panel: Panel, h: int) -> None:
        self.lags_ = resolve_lags(self.lags, panel)
        rows, centre, spread = scaled_rows(panel, self.lags_, self.scale)
        windows, recipe = validation_windows(panel, h), self._recipe()
        own = replace(recipe, penalty=None, solver="gram").settled_for_local(rows, windows)
        self.penalty_, self.epsilon_ = own.penalty, own.epsilon
        local, self.usable_ = own.fit_local(rows)
        self.coef_ = unscale(local, centre, spread)

        self.blocks_: list[dict[str, Any]] = []
        blocks = overlaps(rows, panel.first_steps)
        for members, overlap in progress(blocks, "fit VAR") if len(blocks) > 1 else blocks:
            settled = _settle(recipe, own, overlap, windows)
            joint = _fit_block(settled, overlap, local[members])
            joint = unscale_jointly(joint, centre[members], spread[members])
            self.blocks_.append({"members": members, "penalty": settled.penalty, "coef": joint})
        if len(blocks) > 1:
            cause = f"have over {MAX_FEATURES:,} lags in all and were split into several VARs"
            note_fallback(cause, panel.ids[np.concatenate([members for members, _ in blocks])])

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
        for block in self.blocks_:
            members = found[block["members"]]
            if members.min() >= 0 and self._have_a_shared_past(part := panel.take(members), hidden):
                rows = lag_rows(part, self.lags_)
                joint, held = recurse_jointly(rows, part.last_steps, block["coef"], hidden, h)
                forecasts[members], runaway[members] = joint, held
                # Neighbours that ended long ago would be read through their own forecasts.
                alone[members] = part.last_steps - part.last_steps.min() > self.lags_[-1] // 4 + 1
        note_runaways(panel.ids[runaway & ~alone])
        if len(self.ids_) > 1:
            cause = "overlap too little with the others in their VAR and use only their own past"
            note_fallback(cause, panel.ids[alone & (position >= 0)])
        if alone.any():
            forecasts[alone] = super()._forecast(panel.take(alone), hidden, h)
        return forecasts

    def _have_a_shared_past(self, panel: Panel, hidden: np.ndarray) -> bool:
        earliest_cutoff = panel.last_steps.min() - hidden.max()
        return bool(earliest_cutoff - panel.first_steps.max() + 1 >= self.lags_[-1])


def _settle(recipe: Recipe, own: Recipe, overlap: Overlap, windows: Windows) -> Recipe:
    if recipe.penalty is not None:
        return recipe
    if recipe.solver == "svr":
        return recipe.tuned_on(*overlap.design())
    penalty, _ = overlap.validate(windows, own.loss, own.penalty or 0.0, own.intercept)
    return replace(recipe, penalty=penalty)


def _fit_block(recipe: Recipe, overlap: Overlap, local: np.ndarray) -> np.ndarray:
    if recipe.solver == "svr":
        return fit_svr(*overlap.design(), recipe.svr)
    return overlap.fit(local, recipe.loss, recipe.penalty or 0.0, recipe.intercept)
