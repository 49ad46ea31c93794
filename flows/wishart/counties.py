"""What the parts of the COVID-19 study share: the paper's recipe, and the counties' sizes."""

from typing import Any

import numpy as np

from cohortcast import InputError, Panel
from cohortcast.datasets.dataset import Dataset

from .published import PUBLISHED

GROUPS, LAGS = np.shape(PUBLISHED["coefficients"])
RECIPE: dict[str, Any] = {
    "lags": LAGS,
    "normalize": False,
    "reassign": 0,
    "tol": 1e-8,
    "max_iter": 1000,
}
PER_PEOPLE = 100_000


def populations(data: Dataset) -> np.ndarray:
    if data.attributes is None or "population" not in data.attributes:
        raise InputError(f"{data.name} has no populations to divide by. Use covid-pa.")
    return data.attributes.loc[data.panel.ids, "population"].to_numpy(dtype=float)


def divided(panel: Panel, divisors: np.ndarray) -> Panel:
    return panel.with_values(panel.values / np.repeat(divisors, panel.lengths))
