"""Panels with planted global structure, for the factor models."""

import numpy as np

from cohortcast._runtime.errors import check_count

_SERIES_AT_ONCE = 4_096


def low_rank_panel(
    n_series: int,
    length: int,
    *,
    rank: int = 4,
    season: int = 7,
    noise: float = 0.05,
    decades: float = 3.0,
    seed: int = 0,
) -> tuple[np.ndarray, np.ndarray]:
    """(series, steps) mixtures of `rank` positive basis series, and each one's main basis series.

    A basis series repeats a random profile of `season` steps on top of a slow wave. Each point is
    off by a share `noise`, and the series' sizes span `decades` powers of ten. Without noise the
    matrix has exactly that rank.
    """
    shape = check_count("n_series", n_series), check_count("length", length)
    rng, steps = np.random.default_rng(seed), np.arange(length)
    profiles = rng.uniform(-0.5, 0.5, (check_count("rank", rank), check_count("season", season)))
    periods, phases = season * rng.uniform(4, 12, (rank, 1)), rng.random((rank, 1))
    basis = 1 + profiles[:, steps % season] + 0.3 * np.sin(2 * np.pi * (steps / periods + phases))
    mixtures = rng.dirichlet(np.full(rank, 0.5), n_series)
    values = (10 ** rng.uniform(0, decades, (n_series, 1)) * mixtures) @ basis
    for first in range(0, n_series, _SERIES_AT_ONCE):
        rows = values[first : first + _SERIES_AT_ONCE]
        rows *= np.exp(noise * rng.standard_normal(rows.shape))
    return values.reshape(shape), mixtures.argmax(axis=1)
