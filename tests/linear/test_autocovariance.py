import numpy as np
import pytest
from statsmodels.tsa.stattools import acovf

from cohortcast import DataWarning, as_panel
from cohortcast._runtime.parallel import use_executor
from cohortcast.linear.moments.autocovariance import autocorrelations, moments
from tests.samples import daily_frame


def test_equals_statsmodels_on_unequal_lengths():
    panel = as_panel(daily_frame(ragged=True))
    found = moments(panel, 9)
    for index in range(len(panel)):
        np.testing.assert_allclose(found.covariances[index], acovf(panel.series(index), nlag=9))
        assert found.means[index] == pytest.approx(panel.series(index).mean())
    np.testing.assert_array_equal(found.lengths, panel.lengths)


def test_constants_lags_beyond_the_end_and_gaps():
    with pytest.warns(DataWarning):
        panel = as_panel(np.array([[0.1, 0.1, 0.1], [1, 3, np.nan], [1, np.nan, 4]]))
    found = moments(panel, 3)
    np.testing.assert_array_equal(found.covariances[:2], [[0, 0, 0, 0], [1, -0.5, 0, 0]])
    np.testing.assert_array_equal(autocorrelations(found.covariances)[0], [1, 0, 0, 0])
    assert list(found.lengths) == [3, 2, 2]


def test_an_executor_gets_blocks_of_series_and_changes_nothing():
    values = np.random.default_rng(0).normal(size=(50, 100_000))
    panel, sizes = as_panel(values), []

    def executor(step, work, items):
        sizes.extend(len(piece[0]) for piece in items)
        return [work(item) for item in items]

    with use_executor(executor):
        shared = moments(panel, 1)
    assert len(sizes) > 1
    assert sum(sizes) == values.size
    np.testing.assert_allclose(shared.covariances[:, 0], values.var(axis=1))
