"""Whether the counties' group models forecast well. The paper implies it, and does not test it."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cohortcast.cluster import ShuffledCohorts, WishartMixture
from cohortcast.datasets.dataset import Dataset
from cohortcast.evaluate.backtest import Backtest
from cohortcast.evaluate.significance import Estimate, bootstrap, paired_change
from cohortcast.forecast import ARMM, LocalAR, PerCohort, PooledAR
from cohortcast.panel.windows import window_values
from cohortcast.workflow import Case, Study

from ..periods import BACK, periods_of
from ..rivals import AS_RIVAL, Rival
from .counties import GROUPS, LAGS, RECIPE

PAPERS, DEFAULTS = "armm, the paper's recipe", "armm, defaults"
LOCAL, POOLED = "local-ar, least squares", "pooled-ar, least squares"
ONE_GROUP, SHUFFLED = "the paper's recipe, one group", "the paper's recipe, groups shuffled"
_ONE_BY_DEFAULT, _SHUFFLED_DEFAULTS = "defaults, one group", "defaults, groups shuffled"
_METRICS = ("wape", "mae", "rmse")
PAIRS = {
    PAPERS: (LOCAL, POOLED, ONE_GROUP, SHUFFLED),
    DEFAULTS: (LOCAL, POOLED, _ONE_BY_DEFAULT, _SHUFFLED_DEFAULTS),
}


def run(
    study: Study,
    whole: Dataset,
    others: dict[str, Any],
    rivals: Sequence[Rival],
    trials: int,
    backs: Sequence[int],
) -> None:
    """A rival's cohorts each get one autoregression, as the mixture's do."""
    protocol, one = whole.protocol_for("wishart"), ARMM(n_clusters=1, lags=LAGS)
    further = {rival.label: rival.forecaster(GROUPS, one, 0) for rival in rivals}
    for data, period in periods_of(whole, protocol, backs, GROUPS):
        score = partial(study.backtest, data, protocol=protocol, metrics=_METRICS, part="backtest")
        found = []
        for trial in range(trials):
            found.append(score(_models() | others, inspect=_county_errors, **period, trial=trial))
            score(further, **period, **AS_RIVAL, trial=trial)
        if not period[BACK]:
            rows = pd.concat(found).query("status == 'finished'")
            errors = {
                method: np.array([details["errors"] for details in own["details"]])
                for method, own in rows.groupby("method")
            }
            study.measure([Case(compare, "armm", {"errors": errors}, {"part": "changes"}, data)])


def _models() -> dict[str, Any]:
    """The rivals are like for like: squared loss, about each county's own mean."""
    papers, alike = {"n_clusters": GROUPS, "init": "hsm", **RECIPE}, {"lags": LAGS, "penalty": 0.0}
    one, one_by_default = ARMM(n_clusters=1, **RECIPE), ARMM(n_clusters=1, lags=LAGS)
    return {
        PAPERS: ARMM(**papers),
        ONE_GROUP: one,
        SHUFFLED: PerCohort(ShuffledCohorts(clusterer=WishartMixture(**papers)), one),
        DEFAULTS: ARMM(lags=LAGS),
        _ONE_BY_DEFAULT: one_by_default,
        _SHUFFLED_DEFAULTS: PerCohort(
            ShuffledCohorts(clusterer=WishartMixture(lags=LAGS)), one_by_default
        ),
        LOCAL: LocalAR(loss="squared", **alike),
        POOLED: PooledAR(loss="squared", scale="standard", **alike),
    }


def _county_errors(backtest: Backtest) -> dict[str, Any]:
    truth = window_values(backtest.targets, backtest.protocol.hidden, backtest.protocol.h)
    return {"details": {"errors": np.nansum(np.abs(truth - backtest.columns[""]), axis=(1, 2))}}


def compare(errors: dict[str, np.ndarray]) -> list[dict[str, Any]]:
    """The change in WAPE against each rival, from each method's (trials, counties) errors."""
    return [
        {"method": ours, "rival": rival, "unit": change.unit, **change.columns("change")}
        for ours, rivals in PAIRS.items()
        for rival in rivals
        for change in [_change(errors[ours], errors[rival])]
    ]


def _change(ours: np.ndarray, theirs: np.ndarray) -> Estimate:
    """Over the counties or over the seeds, whichever leaves more doubt."""
    means = ours.mean(axis=0), theirs.mean(axis=0)
    by_county = bootstrap(lambda a, b: a.sum() / b.sum() - 1, *means, unit="counties")
    by_seed = paired_change(ours.sum(axis=1), theirs.sum(axis=1))
    return max(by_county, by_seed, key=lambda change: change.high - change.low)
