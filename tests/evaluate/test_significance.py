import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import ttest_rel

from cohortcast.evaluate.significance import p_lower


@given(st.integers(2, 50), st.floats(-1, 1))
def test_agrees_with_scipy_on_the_shared_trials(count, shift):
    first, second = np.random.default_rng(count).normal(size=(2, count))
    expected = ttest_rel(first + shift, second, alternative="less").pvalue
    longer, gapped = np.append(first + shift, [3.0, 9.0]), np.append(second, np.nan)
    assert p_lower(longer, gapped) == pytest.approx(expected)


def test_ties_and_single_trials_show_nothing():
    assert p_lower(np.ones(5), np.ones(5)) == p_lower(np.zeros(1), np.ones(5)) == 1
    assert p_lower(np.zeros(5), np.ones(5)) == 0
