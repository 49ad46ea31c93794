import numpy as np
import pytest

import cohortcast as cc
from cohortcast.datasets.min_max import min_max_scaled

PANEL = cc.as_panel(np.array([[0.0, 2, 1, 6], [4, 8, 6, -4], [5, 5, 5, 7]]))


def test_each_series_is_scaled_by_its_training_range_alone():
    scaled = min_max_scaled(PANEL, 1, per_series=True).to_matrix()
    np.testing.assert_allclose(scaled, [[0, 1, 0.5, 3], [0, 1, 0.5, -2], [0, 0, 0, 2]])


def test_one_range_can_serve_the_whole_panel():
    scaled = min_max_scaled(PANEL, 1, per_series=False).to_matrix()
    np.testing.assert_allclose(scaled, PANEL.to_matrix() / 8)


def test_a_series_without_training_points_is_refused():
    with pytest.raises(cc.InputError, match="Hold out fewer"):
        min_max_scaled(PANEL, 4, per_series=True)
