"""What holds for every clusterer in the table of names."""

from functools import cache

import pytest

import cohortcast as cc
from cohortcast.panel.io.archive import check_savable
from cohortcast.registry import CLUSTERERS, describe
from cohortcast.testing import estimator_checks
from tests.samples import daily_frame, small_clusterer

pytestmark = pytest.mark.parametrize("name", CLUSTERERS)


@cache
def checks_of(name):
    return estimator_checks(small_clusterer(name))


def test_is_public_and_described(name):
    model = small_clusterer(name)
    assert model.name == name
    assert type(model).__name__ in cc.cluster.__all__
    assert cc.make_clusterer(describe(model)).get_params() == model.get_params()
    assert model.get_params().get("random_state", 0) == 0
    assert cc.make_clusterer(name).n_clusters in (None, "auto")
    check_savable(model)


@pytest.mark.parametrize("check", estimator_checks("random"))
def test_keeps_the_contract(name, check):
    checks_of(name)[check]()


def test_too_many_cohorts_are_explained(name):
    with pytest.raises(cc.InputError, match="9 cohorts from 8 series"):
        small_clusterer(name, n_clusters=9).fit(daily_frame(count=8, ragged=True))
