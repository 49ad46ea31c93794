"""Frames and arrays, gaps and repeated rows, and the Panel's own operations."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cohortcast as cc
from cohortcast import DataWarning, InputError, as_panel
from cohortcast.panel.keys import integer_keys
from cohortcast.panel.lags import resolve_lags
from cohortcast.panel.windows import repeat_season, window_values
from tests.panel.files import CLEAN, SERIES, assert_clean, by_id
from tests.samples import long_frame

NAN = np.nan
WIDE = CLEAN.pivot(index="ds", columns="unique_id", values="y")
CATEGORIES = pd.CategoricalDtype(["unused", "south", "north"])
ignore_gaps = pytest.mark.filterwarnings("ignore::cohortcast.DataWarning")


@pytest.mark.parametrize(
    "frame",
    [
        CLEAN.sample(frac=1, random_state=0),
        CLEAN.astype({"unique_id": CATEGORIES, "ds": "category"}),
        CLEAN.astype({"unique_id": "string", "y": "Float64"}),
        CLEAN.astype(str),
        CLEAN.assign(ds=CLEAN["ds"].dt.date),
        CLEAN.assign(ds=CLEAN["ds"].dt.to_period("D")),
        CLEAN.assign(ds=CLEAN["ds"].dt.strftime("%d/%m/%Y")),
        CLEAN.set_index(["unique_id", "ds"]),
        WIDE[::-1],
        WIDE.reset_index(),
    ],
)
def test_any_frame_gives_the_clean_panel_and_is_left_alone(frame):
    before = frame.copy(deep=True)
    assert_clean(as_panel(frame))
    pd.testing.assert_frame_equal(frame, before)


@ignore_gaps
@pytest.mark.parametrize("rows", [slice(None), slice(None, None, -1), [0, 1, 2, 4, 5, 6, 7]])
@pytest.mark.parametrize(
    "times",
    [
        *(pd.date_range("2024-03-27", periods=30, freq=step) for step in ("2h", "B", "W", "QE")),
        pd.date_range("2024-03-31", periods=30, freq="h", tz="Europe/Berlin"),
        pd.Index(range(1990, 2020)),
        pd.Index(range(-7, 83, 3)),
    ],
)
def test_a_wide_frame_gives_the_panel_of_its_long_form(times, rows):
    values = np.random.default_rng(0).normal(size=(30, 3))
    wide = pd.DataFrame(values, times.rename("ds"), ["a", "b", "c"]).iloc[rows]
    long = wide.reset_index().melt("ds", var_name="unique_id", value_name="y")
    assert as_panel(wide).fingerprint() == as_panel(long).fingerprint()


def test_the_panel_shares_no_memory_with_the_callers_data():
    frame, array = CLEAN.copy(), np.ones((2, 3))
    panels = as_panel(frame), as_panel(array)
    frame.loc[0, "y"] = array[0, 0] = 99
    assert (panels[0].values[0], panels[1].values[0]) == (1200.5, 1)
    with pytest.raises(ValueError, match="read-only"):
        panels[0].values[0] = 0


def test_ds_and_y_alone_are_one_series():
    assert by_id(as_panel(CLEAN[:6][["ds", "y"]])) == {"y": SERIES["north"]}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (CLEAN[:0], "empty"),
        (CLEAN.drop(columns="y"), "lacks 'y'"),
        (CLEAN.assign(y=[1, "two", *range(10)]), "Row 1 has 'two' in column 'y'"),
        (CLEAN.assign(y=[1, np.inf, *range(10)]), "'north' at 2024-01-11 is infinite"),
        (CLEAN.assign(unique_id=[7] * 6 + ["7"] * 6), "equal as text"),
        (CLEAN.assign(unique_id=["a", None] * 6), "Row 1 has no unique_id"),
        (CLEAN.assign(ds=np.arange(12) / 2), "'0.5' is not a date or a whole number"),
        (WIDE.reset_index(names="date"), "'date' may not be series.*time="),
        (np.ones(3), "one row per series"),
        ("sales.csv", "read_panel"),
    ],
)
def test_bad_data_is_refused(data, message):
    with pytest.raises(InputError, match=message):
        as_panel(data)


@pytest.mark.parametrize(
    ("rule", "expected"), [("sum", [4, 5, 7]), ("mean", [2, 5, 7]), ("last", [1, 5, 7])]
)
def test_rules_for_repeated_rows(rule, expected):
    frame = pd.DataFrame({"unique_id": "a", "ds": [1, 2, 3, 1, 2], "y": [3, 5, 7, 1, NAN]})
    assert by_id(as_panel(frame, duplicates=rule)) == {"a": expected}


@pytest.mark.parametrize(
    ("rule", "filled"), [("last", [2, 8, 8]), ("zero", [0, 0, 0]), ("seasonal", [2, 2, 2])]
)
@pytest.mark.parametrize("as_rows", [False, True])
def test_a_gap_keeps_its_place_and_is_counted_in_one_warning(rule, filled, as_rows):
    frame = long_frame({"a": [1, 2, NAN, 4, 5, 6, 7, 8, NAN, NAN, 11], "b": [NAN, 1, NAN, 3, NAN]})
    with pytest.warns(DataWarning, match="Filled 4 gaps in 2 series") as caught:
        panel = as_panel(frame.dropna() if as_rows else frame, missing=rule)
    assert len(caught) == 1
    assert by_id(panel)["a"] == [1, 2, filled[0], 4, 5, 6, 7, 8, *filled[1:], 11]
    assert panel.lengths.tolist() == [11, 3]
    pd.testing.assert_frame_equal(panel.to_frame(), frame.dropna().reset_index(drop=True))


@ignore_gaps
def test_a_gap_is_never_scored():
    frame = long_frame({"a": [1, 2, 3, 4, 6, NAN, 10]})
    cv = cc.backtest({"name": "seasonal-naive", "season": 1}, frame, h=3)
    assert cv["y"].tolist() == [6, 10]
    assert cc.score(cv, ["mae"])["mae"].item() == (2 + 6) / 2


rows = st.lists(
    st.tuples(st.sampled_from(["T1", "T2", "T11"]), st.integers(0, 12), st.floats(-1e6, 1e6)),
    min_size=1,
    max_size=40,
)


@ignore_gaps
@given(rows, st.randoms(use_true_random=False))
def test_row_order_changes_nothing(records, random):
    records = [("T1", 0, 0.0), ("T1", 1, 0.0), *records]
    frame = pd.DataFrame(records, columns=["unique_id", "ds", "y"])
    shuffled = frame.iloc[random.sample(range(len(frame)), len(frame))]
    panel = as_panel(shuffled, duplicates="sum")
    assert panel.fingerprint() == as_panel(frame, duplicates="sum").fingerprint()
    found = panel.to_frame().set_index(["unique_id", "ds"])["y"].to_dict()
    assert found == pytest.approx(frame.groupby(["unique_id", "ds"])["y"].sum().to_dict(), abs=1e-6)


@given(st.lists(st.integers(0, 30) | st.integers(-(2**63), 2**63 - 1), min_size=1))
def test_integer_keys_equal_numpys(numbers):
    labels, codes = np.unique(np.array(numbers, dtype=np.int64), return_inverse=True)
    keys = integer_keys(np.array(numbers, dtype=np.int64))
    assert (keys.labels.tolist(), keys.codes.tolist()) == (labels.tolist(), codes.tolist())


@ignore_gaps
def test_cutting_and_windows_follow_each_series_own_end():
    panel = as_panel(np.array([[1, 2, NAN, 4, 5], [NAN, 7, 8, NAN, NAN]]))
    assert by_id(panel.drop_last(2)) == {0: [1, 2, 2]}
    assert by_id(panel.take(np.array([1, 0])).keep_last(1)) == {1: [8], 0: [5]}
    assert panel.keep_last(1).first_steps.tolist() == [4, 2]
    np.testing.assert_array_equal(panel.to_matrix(), [[1, 2, 2, 4, 5], [NAN, 7, 8, NAN, NAN]])
    first = panel.take(np.array([0]))
    np.testing.assert_array_equal(window_values(first, np.array([3, 2]), 2), [[[NAN, 4], [4, 5]]])
    assert repeat_season(panel, np.array([0]), 4, 3).tolist() == [[[2, 4, 5, 2]], [[8, 8, 8, 8]]]


def test_default_lags_follow_the_frequency_and_shorten_on_short_data():
    long, short = (as_panel(long_frame({"a": np.ones(n)}, freq="MS")) for n in (60, 12))
    assert resolve_lags(None, long).tolist() == list(range(1, 16))
    assert resolve_lags(None, short).tolist() == [1, 2, 3, 4]
    assert resolve_lags([7, 1, 7], short).tolist() == [1, 7]
