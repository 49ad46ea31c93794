import numpy as np
import pytest
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.special import softmax
from scipy.stats import multivariate_normal
from sklearn.metrics import adjusted_rand_score
from statsmodels.regression.linear_model import yule_walker
from statsmodels.tsa.stattools import acf, pacf

import cohortcast as cc
from cohortcast.datasets.simulate.arma import ARMAGroup, simulate_arma, simulate_arma_groups

NOISE = simulate_arma(40, 60, ar=[0.5])
FEATURES = {
    "acf": lambda series: acf(series, nlags=2)[1:],
    "pacf": lambda series: pacf(series, 2, method="ywm")[1:],
    "piccolo": lambda series: yule_walker(series, 2, method="mle", result_object=False)[0],
}


@pytest.mark.parametrize("name", [*FEATURES, "ar-gmm", "hsm"])
def test_recovers_distinct_groups_of_unequal_length_and_size(name):
    groups = [
        ARMAGroup(count=10, length=400, ar=[0.8]),
        ARMAGroup(count=10, length=600, ma=[-0.7], variance=1e6),
    ]
    values, truth = simulate_arma_groups(groups)
    model = cc.make_clusterer(name, n_clusters=2).fit(values)
    assert adjusted_rand_score(truth, model.labels_) == 1
    np.testing.assert_array_equal(
        model.predict(simulate_arma_groups(groups, seed=1)[0]), model.labels_
    )


@pytest.mark.parametrize("name", FEATURES)
def test_a_hierarchy_equals_scipy_on_statsmodels_features(name):
    tree = linkage([FEATURES[name](series) for series in NOISE], "complete")
    labels = cc.make_clusterer(name, n_clusters=4, lags=2).fit(NOISE).labels_
    assert adjusted_rand_score(fcluster(tree, 4, "maxclust"), labels) == 1


def test_gaussian_memberships_are_bayes_rule():
    model = cc.make_clusterer("ar-gmm", n_clusters=2, lags=2).fit(NOISE)
    points = [FEATURES["piccolo"](series) for series in NOISE]
    densities = [
        multivariate_normal.logpdf(points, mean, np.linalg.inv(whitener @ whitener.T))
        for mean, whitener in zip(model.means_, model.whiteners_, strict=True)
    ]
    expected = softmax(np.transpose(densities) + np.log(model.weights_), axis=1)
    np.testing.assert_allclose(model.predict_proba(NOISE), expected, atol=1e-9)


@pytest.mark.parametrize("name", ["acf", "hsm"])
def test_too_many_pairs_are_refused(name):
    with pytest.raises(cc.InputError, match="compares all pairs"):
        cc.make_clusterer(name).fit(np.ones((20_001, 3)))
