"""The two scenarios of CPAGM (López-Oriona et al., 2023, section 3.1): three AR processes each."""

import numpy as np

from cohortcast._runtime.errors import check_choice
from cohortcast._runtime.parallel import as_step
from cohortcast.datasets.simulate.arma import ARMAGroup, Seed, simulate_arma_groups

SCENARIOS = {
    1: (
        (0.1, 0.2, -0.4, 0.3),
        (0.2, -0.5, 0.3, -0.3),
        (-0.3, 0.4, 0.6, -0.2),
    ),
    2: (
        (0.9, -0.5, -0.3, 0.3, 0.1, -0.3, 0.2, -0.3, 0.5, -0.5, 0.3, -0.3),
        (0.2, 0.3, -0.2, -0.2, 0.4, 0.2, -0.1, 0.2, 0.1, -0.2, -0.3, 0.5),
        (-0.3, -0.1, 0.3, -0.1, -0.2, -0.1, -0.4, -0.2, -0.3, 0.4, 0.1, 0.2),
    ),
}


@as_step("simulate")
def simulate_ar_scenario(
    scenario: int, per_process: int, length: int, *, seed: Seed = 0
) -> tuple[np.ndarray, np.ndarray]:
    """(3 * per_process, length) stationary series with unit noise, and each one's process."""
    check_choice("scenario", scenario, SCENARIOS)
    groups = [ARMAGroup(count=per_process, length=length, ar=ar) for ar in SCENARIOS[scenario]]
    return simulate_arma_groups(groups, seed=seed)
