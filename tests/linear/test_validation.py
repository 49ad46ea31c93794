import numpy as np
import pytest

import cohortcast as cc
from cohortcast.linear.ar.recursion import recurse, recurse_jointly
from cohortcast.linear.ar.tuning import choose_penalty, cohort_penalties, window_errors
from cohortcast.linear.ar.validation import candidate_errors
from cohortcast.linear.scaling import lag_rows

pytestmark = pytest.mark.filterwarnings("ignore::cohortcast.DataWarning")

HIDDEN, LAGS = np.array([30, 11, 10, 4]), np.array([1, 2, 3, 4, 7])


def gapped_rows(count=6, length=60):
    values = np.random.default_rng(0).normal(size=(count, length)).cumsum(axis=1)
    values[1, -3], values[2, -9:-5] = np.nan, np.nan
    return lag_rows(cc.as_panel(values), LAGS)


@pytest.mark.parametrize("size", [0.2, 5.0], ids=["stable", "held within bounds"])
@pytest.mark.parametrize("m", [1, 3])
def test_the_errors_are_those_of_the_forecasts(m, size):
    rows = gapped_rows()
    models = np.random.default_rng(1).normal(0, size, (6 // m, 2, m, len(LAGS) * m + 1))
    errors = candidate_errors(rows, models, HIDDEN, 4)
    for system, candidate in np.ndindex(models.shape[:2]):
        own, model = rows.take(slice(system * m, system * m + m)), models[system, candidate]
        recursion = recurse if m == 1 else lambda r, c, zeros, *w: recurse_jointly(r, zeros, c, *w)
        forecasts, _ = recursion(own, model, np.zeros(m, dtype=np.int64), HIDDEN, 4)
        np.testing.assert_allclose(errors[system, candidate], window_errors(own, forecasts, HIDDEN))


def test_each_cohort_gets_the_penalty_that_it_would_choose_alone():
    rows, cohorts = gapped_rows(12), [slice(0, 1), slice(1, 4), slice(4, 6), slice(6, 12)]
    rows = rows.drop_last(np.repeat([0, 25, 0], [4, 2, 6]))  # The third is too short to validate.
    expected = [
        choose_penalty(rows.take(at), (HIDDEN, 4), True, False, np.random.default_rng(0))
        for at in cohorts
    ]
    assert list(cohort_penalties(rows, cohorts, (HIDDEN, 4), True, 0)) == expected
    assert len(set(expected)) > 1
