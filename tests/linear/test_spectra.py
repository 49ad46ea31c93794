from itertools import combinations

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from cohortcast.linear.moments.spectra import merge_spectra, parzen_spectra


def test_a_wide_window_gives_the_spectrum_of_an_autoregression():
    [found] = parzen_spectra(0.5 ** np.arange(400)[None])
    expected = 1 / (1.25 - np.cos(np.linspace(0, np.pi, len(found))))
    expected[[0, -1]] /= 2
    np.testing.assert_allclose(found, expected / expected.sum(), rtol=1e-3)


@given(seed=st.integers(0, 1000), count=st.integers(1, 12))
def test_merging_equals_the_slow_way(seed, count):
    rng = np.random.default_rng(seed)
    spectra, weights = rng.dirichlet(np.ones(5), 12), rng.uniform(0.1, 10, 12)

    def distance(pair):
        first, second = (np.average(spectra[at], axis=0, weights=weights[at]) for at in pair)
        return 1 - np.minimum(first, second).sum()

    cohorts = [[index] for index in range(12)]
    while len(cohorts) > count:
        first, second = min(combinations(cohorts, 2), key=distance)
        first.extend(second)
        cohorts.remove(second)
    labels = merge_spectra(spectra, weights, count)
    assert all((labels[members] == min(members)).all() for members in cohorts)
