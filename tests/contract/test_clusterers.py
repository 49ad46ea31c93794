"""What holds for every clusterer in the table of names."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import cohortcast as cc
from cohortcast.registry import CLUSTERERS, describe
from tests.samples import daily_frame, long_frame, odd_frame, small_clusterer

pytestmark = pytest.mark.parametrize("name", CLUSTERERS)

FRAME = daily_frame(count=8, ragged=True)


@cache
def fitted(name):
    return small_clusterer(name).fit(FRAME)


def test_is_public_and_described(name):
    model = small_clusterer(name)
    assert model.name == name
    assert type(model).__name__ in cc.cluster.__all__
    assert cc.make_clusterer(describe(model)).get_params() == model.get_params()
    assert model.get_params().get("random_state", 0) == 0
    assert vars(model).keys() == model.get_params(deep=False).keys()


def test_labels_follow_ids(name):
    model = fitted(name)
    assert list(model.ids_) == [f"s{index}" for index in range(8)]
    assert model.labels_.shape == (8,)
    assert set(model.labels_) <= set(range(model.n_clusters_)) <= {0, 1}
    np.testing.assert_array_equal(model.predict(FRAME), model.labels_)


def test_fit_repeats_and_leaves_input_and_parameters_alone(name):
    shuffled = FRAME.sample(frac=1, random_state=0)
    before, model = shuffled.copy(), clone(fitted(name))
    assert not hasattr(model, "labels_")
    assert model.fit(shuffled) is model
    np.testing.assert_array_equal(model.labels_, fitted(name).labels_)
    pd.testing.assert_frame_equal(shuffled, before)
    assert model.get_params() == small_clusterer(name).get_params()


def test_places_new_series_and_survives_saving(name, tmp_path):
    new = daily_frame(count=3, length=60, seed=5, prefix="new")
    labels = fitted(name).predict(new)
    assert labels.shape == (3,)
    assert set(labels) <= {0, 1}
    fitted(name).save(tmp_path / "model")
    loaded = cc.load(tmp_path / "model")
    np.testing.assert_array_equal(loaded.predict(new), labels)
    np.testing.assert_array_equal(loaded.labels_, fitted(name).labels_)


@pytest.mark.filterwarnings("ignore::cohortcast.DataWarning")
def test_odd_series_get_a_cohort(name):
    model = small_clusterer(name).fit(odd_frame())
    assert len(model.labels_) == 13
    assert set(model.labels_) <= {0, 1}


@pytest.mark.parametrize("values", [[4.0], [1.0, 2.0, 4.0], [2.0] * 30])
@pytest.mark.parametrize("count", [1, 3])
def test_default_cohort_count_suits_tiny_panels(name, values, count):
    frame = long_frame({f"s{index}": values for index in range(count)})
    default = cc.make_clusterer(name).n_clusters
    labels = small_clusterer(name, n_clusters=default).fit(frame).labels_
    assert len(labels) == count
    assert 0 <= labels.min() <= labels.max() < count


def test_misuse_is_explained(name):
    with pytest.raises(NotFittedError):
        small_clusterer(name).predict(FRAME)
    with pytest.raises(cc.InputError, match="9 cohorts from 8 series"):
        small_clusterer(name, n_clusters=9).fit(FRAME)
