import numpy as np
import pytest

import cohortcast as cc
from cohortcast.linear.scaling import runs, scaled_rows, series_scales, unscale
from tests.linear.oracles import table_of
from tests.samples import daily_frame

PANEL = cc.as_panel(daily_frame(ragged=True))
SPREADS = {
    "mean": lambda x: np.abs(x).mean(),
    "median": lambda x: np.abs(x).mean(),
    "standard": np.std,
    "change": lambda x: np.abs(np.diff(x)).mean(),
}


@pytest.mark.parametrize("scale", SPREADS)
@pytest.mark.parametrize("unit", [1e-200, 1.0, 1e200])
def test_spreads_follow_their_definitions_in_any_unit(scale, unit):
    _, spread = series_scales(PANEL.values * unit, PANEL.offsets[:-1], PANEL.offsets[1:], scale)
    np.testing.assert_allclose(spread / unit, [SPREADS[scale](PANEL.series(i)) for i in range(6)])


@pytest.mark.parametrize("scale", SPREADS)
def test_flat_series_get_a_positive_spread(scale):
    values = np.array([0.0, 0.0, -3.0, -3.0, 7.0])
    _, spread = series_scales(values, np.array([0, 2, 4]), np.array([2, 4, 5]), scale)
    assert spread.tolist() == [1, 3, 7]


@pytest.mark.parametrize("scale", SPREADS)
def test_an_unscaled_model_predicts_the_same_values(scale):
    lags, model = np.array([1, 7]), np.array([0.5, 0.2, 0.3])
    scaled, centre, spread = scaled_rows(PANEL, lags, scale)
    raw = table_of(scaled_rows(PANEL, lags, None)[0], [2])[:, :-1]
    expected = centre[2] + spread[2] * table_of(scaled, [2])[:, :-1] @ model
    np.testing.assert_allclose(raw @ unscale(model, centre, spread)[2], expected)


def test_the_relative_scale_moves_only_series_that_are_far_from_zero():
    levels = np.array([0.0, 99, 101, -1e9])
    values = np.append(levels[:, None] + [-1.0, 1.0], [7.0, 7.0])
    centre, spread = series_scales(values, np.arange(0, 10, 2), np.arange(2, 12, 2), "relative")
    np.testing.assert_allclose(centre, [0, 0, 91, 10 - 1e9, 0], rtol=1e-12)
    np.testing.assert_allclose(spread, [1, 99, 10, 10, 7])


def test_the_median_centre_is_each_series_own():
    starts, stops = np.array([0, 9, 4, 20, 30]), np.array([4, 9, 9, 24, 31])
    centre, _ = series_scales(PANEL.values, starts, stops, "median")
    parts = [PANEL.values[start:stop] for start, stop in zip(starts, stops, strict=True)]
    assert centre.tolist() == [np.median(part) if len(part) else 0 for part in parts]


def test_runs_cover_the_series_without_a_copy():
    pieces = runs(PANEL, 100)
    assert len(pieces) > 2
    assert all(np.shares_memory(piece.values, PANEL.values) for piece in pieces)
    np.testing.assert_array_equal(np.concatenate([piece.values for piece in pieces]), PANEL.values)
    lengths = np.concatenate([np.diff(piece.offsets) for piece in pieces])
    np.testing.assert_array_equal(lengths, PANEL.lengths)
