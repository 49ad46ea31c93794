import numpy as np
import pytest

import cohortcast as cc
from cohortcast.datasets.shares import daily_shares
from tests.samples import long_frame

pytestmark = pytest.mark.filterwarnings("ignore::cohortcast.DataWarning")


def test_complete_series_become_shares_of_each_day():
    series = {"a": [1, 0, 6], "b": [3, 0, 2], "gapped": [9, np.nan, 9], "late": [9, 9]}
    shares = daily_shares(cc.as_panel(long_frame(series, {"late": 1})))
    assert list(shares.ids) == ["a", "b"]
    np.testing.assert_allclose(shares.to_matrix(), [[25e6, 0, 75e6], [75e6, 0, 25e6]])


def test_a_panel_without_a_complete_series_is_refused():
    with pytest.raises(cc.InputError, match="none is left"):
        daily_shares(cc.as_panel(long_frame({"gapped": [9, np.nan, 9]})))
