"""Frames of other libraries, and frames with names of their own."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from cohortcast import InputError, as_panel
from cohortcast.panel.frames import as_kind, kind_of
from tests.panel.files import CLEAN, SERIES, by_id, next_dates

WIDE = CLEAN.pivot(index="ds", columns="unique_id", values="y")


def converted(frame, kind):
    if kind == "pyarrow":
        return pa.Table.from_pandas(frame, preserve_index=False)
    polars = pytest.importorskip("polars").from_pandas(frame)
    return polars.lazy() if kind == "lazy" else polars


@pytest.mark.parametrize("kind", ["pyarrow", "polars", "lazy"])
@pytest.mark.parametrize(
    ("frame", "names"),
    [
        (CLEAN.assign(ds=CLEAN["ds"].dt.date).astype({"unique_id": "category"}), {}),
        (WIDE.reset_index(names="day"), {}),
        (CLEAN.set_axis(["a", "b", "c"], axis=1), {"id": "a", "time": "b", "value": "c"}),
    ],
)
def test_any_library_gives_the_same_series(kind, frame, names):
    panel = as_panel(converted(frame, kind), **names)
    assert (by_id(panel), next_dates(panel)) == (SERIES, {"2024-01-16"})


@pytest.mark.parametrize("kind", ["pyarrow", "polars"])
def test_an_answer_takes_the_kind_of_the_question(kind):
    asked = converted(CLEAN, kind)
    assert as_kind(CLEAN, kind_of(asked)).equals(asked)
    assert {kind_of(data) for data in (CLEAN, np.ones((2, 2)), as_panel(CLEAN), None)} == {"pandas"}


class Matrix:
    def __array__(self, dtype=None, copy=None):
        return np.ones((3, 4))


@pytest.mark.parametrize("data", [Matrix(), {"a": [1, 2]}, pa.array([1, 2]), 5])
def test_no_other_object_is_taken_for_an_array(data):
    with pytest.raises(InputError, match="neither a frame nor an array"):
        as_panel(data)


@pytest.mark.parametrize("names", [["shop", "week", "sales"], ["p", "q", "r"]])
def test_a_long_frame_of_numbers_is_not_three_series(names):
    frame = pd.DataFrame([(s, w, 10 * s + w) for s in (1, 2) for w in (1, 2, 3)], columns=names)
    with pytest.raises(InputError, match=r"id=\.\.\., time=\.\.\., value=\.\.\..*list them all"):
        as_panel(frame)
    panel = as_panel(frame, id=names[0], time=names[1], value=names[2])
    assert by_id(panel) == {1: [11, 12, 13], 2: [21, 22, 23]}
    assert by_id(as_panel(frame, value=frame.columns)) == frame.to_dict("list")


def test_a_frame_without_times_is_still_a_column_per_series():
    frame = pd.DataFrame(np.random.default_rng(0).poisson(3, (9, 3)), columns=[*"abc"])
    assert by_id(as_panel(frame)) == frame.to_dict("list")


def test_an_index_may_hold_the_named_columns():
    frame = CLEAN.set_axis(["a", "b", "c"], axis=1).set_index(["a", "b"])
    assert by_id(as_panel(frame, id="a", time="b")) == SERIES
