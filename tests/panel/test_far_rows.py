"""A few rows far from all others never change the other series in silence."""

import numpy as np
import pandas as pd
import pytest

from cohortcast import DataWarning, InputError, as_panel
from tests.panel.files import read

pytestmark = pytest.mark.filterwarnings("error")

SCATTERED = ["2032-07-19", "2035-01-05", "2041-03-02", "2052-11-30"]
RUN = list(pd.date_range("2032-07-19", periods=7))


def sales(times):
    parts = [pd.DataFrame({"unique_id": name, "ds": times, "y": 7.0}) for name in "ab"]
    return pd.concat(parts).assign(price=np.arange(2.0 * len(times)))


def with_rows(frame, name, times):
    times = pd.to_datetime(times) if frame["ds"].dtype.kind == "M" else times
    return pd.concat([pd.DataFrame({"unique_id": name, "ds": times, "y": 5.0, "price": 0}), frame])


@pytest.mark.parametrize("strays", [["2032-07-19"], ["1970-01-01"], SCATTERED, RUN])
@pytest.mark.parametrize(
    ("frequency", "options"),
    [
        ("D", {"every": "day"}),
        ("D", {"missing": "zero"}),
        ("B", {}),
        ("h", {}),
        ("MS", {}),
        ("MS", {"every": "quarter", "aggregate": "mean"}),
    ],
)
def test_a_series_of_stray_rows_is_named_and_changes_no_other(frequency, options, strays):
    clean = sales(pd.date_range("2019", periods=240 if frequency == "h" else 60, freq=frequency))
    with pytest.warns(DataWarning, match=f"Left out 'new'.*{str(strays[0])[:10]}"):
        panel = as_panel(with_rows(clean, "new", strays), known="price", **options)
    assert panel.fingerprint() == as_panel(clean, known="price", **options).fingerprint()


@pytest.mark.parametrize("strays", [SCATTERED, RUN, ["1999-01-01", "2001-01-01", *SCATTERED]])
@pytest.mark.parametrize("every", [None, "day", "week"])
def test_stray_rows_in_a_series_with_others_are_refused(every, strays):
    frame = with_rows(sales(pd.date_range("2023-10-02", periods=35)), "b", strays)
    with pytest.raises(InputError, match=r"'b' at 20[35].*ends at 2023-11-05.*[36] more like it"):
        as_panel(frame, every=every)


@pytest.mark.parametrize("layout", ["long", "wide", "rows"])
def test_every_layout_of_a_file_is_checked(layout, tmp_path):
    frame = with_rows(sales(pd.date_range("2023", periods=30)), "new", ["2032-07-19"])
    wide = frame.pivot(index="ds", columns="unique_id", values="y")
    table = {"long": frame.set_index("ds").iloc[:, :2], "wide": wide, "rows": wide.T}[layout]
    with pytest.warns(DataWarning, match="Left out 'new'"):
        panel = read(tmp_path, table.to_csv(), every="day")
    assert panel.values.tolist() == [7] * 60


def test_a_stray_year_does_not_turn_years_into_steps():
    with pytest.warns(DataWarning, match="Left out 'new'.*20233"):
        assert (
            as_panel(with_rows(sales(range(2000, 2024)), "new", [20233])).calendar.name == "yearly"
        )


def test_zeros_that_a_nearer_stray_adds_to_all_series_are_named():
    frame = with_rows(sales(pd.date_range("2023", periods=30)), "new", ["2023-06-01"])
    with pytest.warns(DataWarning, match="between 2023-01-30 and 2023-06-01, so 121 days count as"):
        as_panel(frame, every="day")


def test_series_of_different_years_and_a_new_one_are_all_kept():
    frame = with_rows(sales(pd.date_range("2023", periods=60)), "new", ["2023-03-02"])
    frame = with_rows(frame, "old", pd.date_range("2010", periods=12))
    assert as_panel(frame).lengths.tolist() == [60, 60, 1, 12]
