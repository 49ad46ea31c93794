"""Why the paper's BIC chooses five groups: two habits of the authors' R code, imitated.

`E_step_z` (in `0_functions.R` of github.com/renb7/WMM) works with densities, not their logarithms,
and gives a county equal memberships where all of them underflow to zero. `WMM` stops when the
matrices move by less than 1e-5, which in cases per head they do once its 10 warm-up steps are over.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from cohortcast import Panel
from cohortcast._runtime.parallel import spread
from cohortcast.cluster.em import Family, run_em
from cohortcast.cluster.wishart.criteria import count_criteria
from cohortcast.cluster.wishart.starts import HSM_BANDWIDTH, starts
from cohortcast.datasets.dataset import Dataset
from cohortcast.evaluate.significance import paired_difference
from cohortcast.linear.moments.autocovariance import moments
from cohortcast.linear.moments.wishart import Scatters, Wisharts

from .counties import GROUPS, LAGS, PER_PEOPLE, RECIPE, divided

EXACT, UNDERFLOW, EARLY_STOP = "exact", "with underflow", "with underflow, 11 steps"
_EARLY_STEPS = 11


@dataclass(frozen=True)
class Underflowing:
    """The Wishart densities as doubles hold them. Its parameters carry the groups' weights."""

    scatters: Scatters

    def maximise(self, memberships: np.ndarray, previous: Any) -> tuple[Wisharts, np.ndarray]:
        return self.scatters.maximise(memberships), memberships.mean(axis=0)

    def log_densities(self, parameters: tuple[Wisharts, np.ndarray]) -> np.ndarray:
        groups, weights = parameters
        densities = self.scatters.log_densities(groups)
        with np.errstate(over="ignore"):
            lost = np.exp(densities) @ weights == 0
        densities[lost] = -np.log(weights)  # The weights cancel, and leave equal memberships.
        return densities


def choices(
    data: Dataset, most: int, error: float, redraws: int, seed: int
) -> list[dict[str, Any]]:
    """A row per arithmetic: BIC's choice on our populations, and on ones redrawn by `error`."""
    per_head = divided(data.panel, np.full(len(data.panel), PER_PEOPLE))
    shifts = np.random.default_rng(seed).normal(0, error, (redraws, len(per_head)))
    panels = [per_head, *(divided(per_head, np.exp(shift)) for shift in shifts)]
    chosen = np.array(spread("redraws", partial(_choose, most), panels))
    five = (chosen[1:] == GROUPS).astype(float)
    return [
        {"method": method, "groups": chosen[0, at], "redraws": redraws, "fives": five[:, at].sum()}
        | {"fewest_groups": chosen[1:, at].min(), "most_groups": chosen[1:, at].max()}
        | paired_difference(five[:, at], five[:, 0]).columns("more_fives")
        for at, method in enumerate((EXACT, UNDERFLOW, EARLY_STOP))
    ]


def _choose(most: int, panel: Panel) -> np.ndarray:
    covariances, lengths, _ = moments(panel, HSM_BANDWIDTH - 1)
    scatters = Scatters.of(covariances, lengths, np.arange(1, LAGS + 1))
    rough: Family[Any] = Underflowing(scatters)
    limits, scores = (RECIPE["max_iter"], RECIPE["tol"]), []
    for count in range(1, most + 1):
        [start] = starts(scatters, count, "hsm", 1, np.random.default_rng(0))
        imitations = run_em(rough, start, *limits), run_em(rough, start, _EARLY_STEPS, 0.0)
        ends = [run_em(scatters, start, *limits)]
        ends += [replace(end, parameters=end.parameters[0]) for end in imitations]
        scores.append([count_criteria(scatters, covariances[:, 0], end)["bic"] for end in ends])
    return np.argmin(scores, axis=0) + 1
