"""Cohorts drawn from perturbed copies of one network: section 5.1 of MixSeq (Zhu et al., 2021)."""

from collections.abc import Sequence
from copy import deepcopy
from typing import TYPE_CHECKING

import numpy as np

from cohortcast._runtime.errors import check_count
from cohortcast._runtime.parallel import as_step
from cohortcast.neural.schedule import check_amount

if TYPE_CHECKING:
    from cohortcast.neural.causal import CausalNetwork

_UNSCORED = 5


def perturbed_copies(
    network: "CausalNetwork", n_cohorts: int, variance: float, seed: int = 0
) -> list["CausalNetwork"]:
    """The network, and then copies with noise of this `variance` added to every weight."""
    from cohortcast.neural.backend import tensor_for

    deviation = check_amount("variance", variance, zero=True) ** 0.5
    [rng] = np.random.default_rng(seed).spawn(1)
    count = check_count("n_cohorts", n_cohorts)
    copies = [deepcopy(network).requires_grad_(False) for _ in range(count)]
    for copy in copies[1:]:
        for weight in copy.parameters():
            weight.add_(tensor_for(copy, rng.normal(0, deviation, weight.shape)))
    return copies


@as_step("simulate")
def simulate_perturbed_networks(
    network: "CausalNetwork",
    count: int,
    length: int,
    *,
    n_cohorts: int,
    variance: float,
    seed: int = 0,
) -> tuple[np.ndarray, np.ndarray]:
    """(series, length) values, `count` for each of the `perturbed_copies`, and the true labels.

    `network` predicts a Gaussian and reads no covariates. A series continues a random context.
    """
    from cohortcast.neural.backend import array_of, fair_threads, tensor_for
    from cohortcast.neural.causal import roll_out

    rng = np.random.default_rng(seed)
    count, length = check_count("count", count), check_count("length", length)
    shapes = (count, network.context), (count, network.context + length, 0), (count, 1, length)
    cohorts = []
    for model in perturbed_copies(network, n_cohorts, variance, seed):
        past, covariates, noise = (tensor_for(model, rng.standard_normal(size)) for size in shapes)
        with fair_threads():
            cohorts.append(array_of(roll_out(model, past, covariates, noise))[:, 0])
    return np.concatenate(cohorts), np.repeat(np.arange(n_cohorts), count)


def log_likelihoods(networks: Sequence["CausalNetwork"], values: np.ndarray) -> np.ndarray:
    """(series, networks): how likely each network makes each series. Its largest is the oracle.

    The context that a series continued is unknown, so its first points serve as the context: they
    are read after zeros, and not scored.
    """
    from cohortcast.neural.autoregressive import chunks
    from cohortcast.neural.backend import array_of, fair_threads, tensor_for
    from cohortcast.neural.losses import gaussian_log_density

    context, scored = networks[0].context, max(1, values.shape[1] - _UNSCORED)
    padded = np.pad(values, ((0, 0), (context, 0)))
    totals = np.empty((len(values), len(networks)))
    with fair_threads():
        for rows in chunks(len(values), padded.shape[1] * networks[0].footprint):
            series = tensor_for(networks[0], padded[rows])
            for at, network in enumerate(networks):
                outputs = network(series[:, :-1, None])[:, -scored:]
                totals[rows, at] = array_of(gaussian_log_density(outputs, series[:, -scored:])).sum(
                    1
                )
    return totals
