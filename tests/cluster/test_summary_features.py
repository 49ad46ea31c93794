import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score
from statsmodels.tsa.stattools import acf

import cohortcast as cc
from cohortcast.cluster import FeatureKMeans
from cohortcast.cluster.baselines.summary_features import FEATURES, summary_features
from tests.samples import long_frame

STEPS = np.arange(140)
NOISE = np.random.default_rng(0).normal(size=140)


def features_of(*series):
    table = summary_features(cc.as_panel(long_frame(dict(enumerate(series)))))
    return dict(zip(FEATURES, table.T, strict=True))


def test_simple_features_equal_their_definitions():
    walk, stairs = NOISE.cumsum(), np.repeat([0.0, 9, 0, 9], [10, 20, 5, 5])
    found = features_of(walk, stairs)
    assert found["autocorrelation"][0] == pytest.approx(acf(walk)[1])
    assert found["deviation"][0] == pytest.approx(np.log(walk.std()))
    assert found["flat_spots"][1] == 20 / 40
    assert found["level_shift"][1] == pytest.approx(9 / stairs.std())


@pytest.mark.parametrize(
    "feature, signal",
    [
        ("trend", STEPS / 10),
        ("linearity", STEPS / 10),
        ("curvature", (STEPS - 70) ** 2 / 300),
        ("seasonality", 3 * np.sin(2 * np.pi * STEPS / 7)),
        ("spikiness", 30.0 * (STEPS == 50)),
        ("lumpiness", 5 * NOISE * (STEPS > 110)),
        ("divergence", 30.0 * (STEPS > 50)),
    ],
)
def test_each_feature_answers_to_its_pattern(feature, signal):
    plain, marked = features_of(NOISE, NOISE + signal)[feature]
    assert marked > 1.5 * abs(plain)


def test_only_the_mean_and_deviation_depend_on_units():
    found = features_of(NOISE.cumsum(), 1e6 * NOISE.cumsum() + 1e7)
    assert [name for name, pair in found.items() if not np.isclose(*pair)] == ["mean", "deviation"]


def test_trending_and_seasonal_series_of_any_length_are_told_apart():
    rng, truth = np.random.default_rng(0), np.arange(16) % 2
    signals = STEPS / 10, 4 * np.sin(2 * np.pi * STEPS / 7)
    series = {i: (signals[k] + rng.normal(size=140))[: 140 - i // 3] for i, k in enumerate(truth)}
    assert (
        adjusted_rand_score(truth, FeatureKMeans(n_clusters=2).fit(long_frame(series)).labels_) == 1
    )


def test_raw_sizes_are_the_mean_and_the_variance():
    values = np.random.default_rng(0).normal(5, 1, (4, 30)) * 10.0 ** np.arange(4)[:, None]
    model = FeatureKMeans(n_clusters=2, log_sizes=False).fit(values)
    sizes = (model.features_ * model.spread_ + model.centre_)[:, :2]
    np.testing.assert_allclose(sizes.T, [values.mean(axis=1), values.var(axis=1)])
