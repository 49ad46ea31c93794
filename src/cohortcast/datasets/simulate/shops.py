"""Daily sales of shops of three kinds: a stand-in for retail data that needs no download."""

import numpy as np
import pandas as pd

from cohortcast.datasets.simulate.arma import simulate_arma
from cohortcast.panel.convert import as_panel
from cohortcast.panel.panel import Panel

# Two weeks from a Monday. The first kind closes on Sundays and promotes every other week.
_FORTNIGHTS = np.array(
    [
        [1.5, 1.3, 1.2, 1.2, 1.3, 1.0, 0.0, 1.0, 0.9, 0.9, 0.9, 1.0, 1.0, 0.0],
        [0.7, 0.7, 0.7, 0.8, 1.1, 1.6, 1.4] * 2,
        [1.0] * 14,
    ]
)


def simulate_shops(count: int, length: int, *, seed: int = 0) -> tuple[Panel, np.ndarray]:
    """`count` shops of unequal size, and the kind of each. A kind shares a wandering demand."""
    rng = np.random.default_rng(seed)
    own = simulate_arma(count, length, ar=[0.3], variance=0.01, seed=rng)
    shared = simulate_arma(len(_FORTNIGHTS), length, ar=[0.95], variance=4e-4, seed=rng)
    kinds = np.arange(count) % len(_FORTNIGHTS)
    pattern = _FORTNIGHTS[:, np.arange(length) % 14] * np.exp(shared)
    sales = rng.lognormal(5, 0.5, (count, 1)) * pattern[kinds] * np.exp(own)
    return as_panel(pd.DataFrame(sales.T, index=pd.date_range("2024-01-01", periods=length))), kinds
