import numpy as np
from sklearn.linear_model import LinearRegression

import cohortcast as cc
from cohortcast.cluster.conquer.blocks import block_sampled
from cohortcast.forecast import VAR


def test_a_var_on_blocks_is_a_regression_on_one_target_from_each():
    values = np.random.default_rng(0).normal(size=(2, 400)).cumsum(axis=1)
    sampled = block_sampled(cc.as_panel(values), 5, np.random.default_rng(0))
    kept = sampled.observed.reshape(2, 80, 5)
    assert (kept.sum(axis=2) == 1).all()
    assert (kept[0] == kept[1]).all()
    assert kept.any(axis=(0, 1)).all()

    steps = 1 + np.flatnonzero(kept[0].ravel()[1:])
    outside = LinearRegression().fit(values[:, steps - 1].T, values[:, steps].T)
    [block] = VAR(lags=1, loss="squared", penalty=0).fit(sampled).blocks_
    expected = np.column_stack([outside.coef_, outside.intercept_])
    np.testing.assert_allclose(block["coef"], expected, atol=1e-6)
