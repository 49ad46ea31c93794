"""Cohorts drawn from perturbed copies of one network: section 5.1 of MixSeq (Zhu et al., 2021)."""

from copy import deepcopy
from typing import TYPE_CHECKING

import numpy as np

from cohortcast._runtime.errors import check_count
from cohortcast.neural.schedule import check_amount

if TYPE_CHECKING:
    from cohortcast.neural.causal import CausalNetwork


def simulate_perturbed_networks(
    network: "CausalNetwork",
    count: int,
    length: int,
    *,
    n_cohorts: int,
    variance: float,
    seed: int = 0,
) -> tuple[np.ndarray, np.ndarray]:
    """(series, length) values, `count` for each cohort, and the true labels.

    `network` predicts a Gaussian and reads no covariates. It is the first cohort's model; each
    other adds noise of this `variance` to every weight. A series continues a random context.
    """
    from cohortcast.neural.backend import array_of, fair_threads, tensor_for
    from cohortcast.neural.causal import roll_out

    deviation, rng = (
        check_amount("variance", variance, zero=True) ** 0.5,
        np.random.default_rng(seed),
    )
    count, length = check_count("count", count), check_count("length", length)
    shapes = (count, network.context), (count, network.context + length, 0), (count, 1, length)
    cohorts = []
    for cohort in range(check_count("n_cohorts", n_cohorts)):
        model = deepcopy(network).requires_grad_(False)
        for weight in model.parameters() if cohort else ():
            weight.add_(tensor_for(model, rng.normal(0, deviation, weight.shape)))
        past, covariates, noise = (tensor_for(model, rng.standard_normal(size)) for size in shapes)
        with fair_threads():
            cohorts.append(array_of(roll_out(model, past, covariates, noise))[:, 0])
    return np.concatenate(cohorts), np.repeat(np.arange(n_cohorts), count)
