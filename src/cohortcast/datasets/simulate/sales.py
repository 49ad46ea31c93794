"""Daily sales of a small chain of shops, for examples."""

import numpy as np
import pandas as pd

from cohortcast.panel.convert import as_panel
from cohortcast.panel.panel import Panel

# For each kind of product: its demand from Monday to Sunday, its growth in a year, and its noise.
_KINDS = (
    ((0.72, 0.70, 0.76, 0.90, 1.30, 1.55, 1.07), 0.20, 0.07),
    ((1.35, 1.25, 1.18, 1.14, 1.03, 0.58, 0.47), -0.14, 0.08),
    ((1.00, 1.00, 1.00, 1.00, 1.00, 1.00, 1.00), 0.00, 0.14),
)
_PERSISTENCE = (0.3, 0.3, 0.85)
_PRODUCTS = (
    ("Craft beer", "Pizza", "Crisps", "Rosé", "Charcoal"),
    ("Sandwiches", "Espresso", "Newspapers", "Salads"),
    ("Batteries", "Umbrellas", "Cold remedies"),
)


def shop_sales(n_shops: int = 20, n_days: int = 730, seed: int = 0) -> tuple[Panel, np.ndarray]:
    """Twelve products in each shop, in three cohorts: weekend, weekday and slowly drifting.

    Parameters
    ----------
    n_shops : int, default=20
        The number of shops.
    n_days : int, default=730
        The length of each series.
    seed : int, default=0
        The seed.

    Returns
    -------
    panel : Panel
        Daily unit sales, one series for each product in each shop.
    labels : ndarray of shape (series,)
        The true cohort of each series.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> sales, cohorts = shop_sales(n_shops=2, n_days=90)
    >>> len(sales), int(cohorts.max()) + 1
    (24, 3)
    """
    rng = np.random.default_rng(seed)
    days = pd.date_range(end="2025-06-29", periods=n_days)
    years = np.arange(-n_days, 0) / 365
    columns: dict[str, np.ndarray] = {}
    labels = []
    for kind, (week, growth, noise) in enumerate(_KINDS):
        names = [f"{name} · shop {shop + 1}" for name in _PRODUCTS[kind] for shop in range(n_shops)]
        swings = rng.normal(0, noise, (n_days, len(names)))
        for day in range(1, n_days):
            swings[day] += _PERSISTENCE[kind] * swings[day - 1]
        trends = years[:, None] * rng.normal(growth, 0.05, len(names))
        levels = rng.lognormal(5 - 0.5 * kind, 0.45, len(names))
        demand = levels * np.array(week)[days.day_of_week, None] * np.exp(trends + swings)
        columns |= dict(zip(names, rng.poisson(demand).T, strict=True))
        labels += [kind] * len(names)
    return as_panel(pd.DataFrame(columns, days)), np.array(labels)
