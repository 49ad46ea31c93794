"""Orders gathered into periods. pandas' resampling is the oracle."""

import numpy as np
import pandas as pd
import pytest

from cohortcast import DataWarning, InputError, as_panel
from tests.panel.files import by_id, next_dates, read

pytestmark = pytest.mark.filterwarnings("error", "ignore:Filled")

RULES = {"hour": "h", "day": "D", "week": "W-MON", "month": "MS", "quarter": "QS", "year": "YS"}


def orders(first="2018-01-01", last="2024-01-01", count=6_000, zone=None):
    """At random seconds, with one on the first day and one on the last, in no order."""
    rng = np.random.default_rng(0)
    start, stop = pd.Timestamp(first, tz=zone), pd.Timestamp(last, tz=zone)
    span = int((stop - start).total_seconds())
    seconds = [*rng.choice(span - 2, count - 2, replace=False) + 1, 0, span - 1]
    return pd.DataFrame(
        {
            "Order No": [f"A{n // 2}" for n in range(count)],
            "When": start + pd.to_timedelta(seconds, unit="s"),
            "Shop": rng.choice(["a", "b"], count),
            "Item": rng.choice(list("uvwxyz"), count),
            "Sales": rng.integers(1, 50, count),
        }
    )


def gathered(frame, **options):
    return as_panel(frame, id="Shop", time="When", value="Sales", **options)


@pytest.mark.parametrize("every", RULES)
@pytest.mark.parametrize("aggregate", ["sum", "mean", "last"])
def test_periods_equal_those_of_pandas(every, aggregate):
    frame = orders("2024-03-29", "2024-04-03", 300, "Europe/Paris") if every == "hour" else orders()
    found = gathered(frame, every=every, aggregate=aggregate).to_frame()
    for shop, own in frame.sort_values("When").groupby("Shop"):
        sales = own.set_index("When")["Sales"]
        expected = sales.resample(RULES[every], closed="left", label="left").agg(aggregate).dropna()
        ours = found[found["unique_id"] == shop].set_index("ds")["y"]
        assert ours[: len(expected)].to_dict() == pytest.approx(expected.to_dict())
        assert not ours[len(expected) :].any()


def test_a_period_without_rows_is_zero_up_to_the_end_of_the_file(tmp_path):
    rows = ["a,2024-01-01 09:00,1", "a,2024-01-01 17:30,2", "b,2024-01-02 10:10,4"]
    panel = read(tmp_path, ["shop,at,n", *rows, "b,2024-01-04 08:00,8"], every="day")
    assert by_id(panel) == {"a": [3, 0, 0, 0], "b": [4, 0, 8]}
    assert panel.observed.all()


@pytest.mark.parametrize(
    ("every", "named", "kept"),
    [
        ("week", "2024-01-15 and 2024-08-05", ("2024-01-22", "2024-08-05")),
        ("month", "2024-01-01 and 2024-08-01", ("2024-02-01", "2024-08-01")),
        ("quarter", "2024-01-01 and 2024-07-01", ("2024-04-01", "2024-07-01")),
    ],
)
def test_a_period_that_is_covered_in_part_is_left_out(every, named, kept):
    frame = orders("2024-01-17", "2024-08-09", 2_000)
    with pytest.warns(DataWarning, match=f"the {every} of {named}, which the dates cover only"):
        panel = gathered(frame, every=every)
    whole = frame[frame["When"].between(*kept, inclusive="left")]
    assert (panel.values.sum(), next_dates(panel)) == (whole["Sales"].sum(), {kept[1]})


@pytest.mark.parametrize(
    ("times", "every", "values"),
    [
        (pd.bdate_range("2024-06-03", "2024-06-21"), "week", [5, 5, 5]),
        (pd.bdate_range("2024-06-03", "2024-08-30"), "month", [20, 23, 22]),
        (pd.date_range("2024-01-31", periods=6, freq="ME"), "quarter", [3, 3]),
        (pd.date_range("2022-03-31", periods=8, freq="QE"), "year", [4, 4]),
    ],
)
def test_days_that_never_have_rows_do_not_cut_a_period(times, every, values):
    assert as_panel(pd.Series(1, times), every=every).values.tolist() == values


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        (pd.date_range("2024", periods=6, freq="MS"), {"every": "day"}, "--every month or longer"),
        (pd.date_range("2024", periods=6), {"every": "hour"}, "--every day or longer"),
        (range(6), {"every": "day"}, "numbers, not dates"),
        (range(6), {"every": "dya"}, "Did you mean 'day'"),
        (range(6), {"aggregate": "sum"}, "needs a period"),
        (pd.date_range("2024", periods=6), {"every": "year"}, "no whole year"),
    ],
)
def test_periods_that_cannot_be_meant_are_refused(times, options, message):
    with pytest.raises(InputError, match=message):
        as_panel(pd.Series(1, times), **options)


@pytest.mark.parametrize("rounding", ["s", "min"])
def test_uneven_times_are_refused_with_the_flag_that_reads_them(rounding, tmp_path):
    frame = orders("2024-01-01", "2024-01-04", 90)[["When", "Sales"]]
    content = frame.assign(When=frame["When"].dt.floor(rounding)).to_csv(index=False)
    with pytest.raises(InputError, match="--every"):
        read(tmp_path, content, duplicates="sum")
    assert read(tmp_path, content, every="day").values.sum() == frame["Sales"].sum()


def test_order_lines_never_become_a_series_each(tmp_path):
    frame = orders("2024-01-01", "2024-03-01", 200).sort_values("Order No")
    frame["When"] = frame.groupby("Order No")["When"].transform("first").dt.normalize()
    content, total = frame.to_csv(index=False), frame["Sales"].sum()
    with pytest.raises(
        InputError, match=r"look like orders.*--every day.*'Shop', 'Item' with --id"
    ):
        read(tmp_path, content)
    with pytest.warns(DataWarning, match="Added up all rows in one series.*--id"):
        panel = read(tmp_path, content, every="day")
    assert (list(panel.ids), panel.values.sum()) == (["Sales"], total)
    by_item = read(tmp_path, content, every="day", id="Item")
    assert (len(by_item), by_item.values.sum()) == (6, total)
    with pytest.warns(DataWarning, match="series have one point, so 'Order No'.*--id"):
        read(tmp_path, content, id="Order No", duplicates="sum")


def test_mostly_gaps_are_doubted_with_remedies_that_work(tmp_path):
    days = pd.Timestamp("2024-01-01") + pd.to_timedelta([0, 1, 5, 6, 10, 17, 18, 23, 27], unit="D")
    content = pd.Series(2, days).to_csv(header=["n"])
    with pytest.warns(DataWarning) as caught:
        read(tmp_path, content)
    assert "68% of the points (daily) are gaps" in str(caught[-1].message)
    assert "--every week" in str(caught[-1].message)
    assert read(tmp_path, content, every="week").values.tolist() == [8, 2, 4, 4]
    with pytest.warns(DataWarning, match="Filled 19 gaps"):
        assert read(tmp_path, content, missing="zero").values.sum() == 18


def test_covariates_are_gathered_and_say_nothing_of_empty_periods(tmp_path):
    rows = [
        "at,n,price,offer",
        *("2024-01-01 09:00,1,2,x", "2024-01-01 10:00,1,3,y", "2024-01-01 11:30,1,7,y"),
        *("2024-01-03 09:00,5,6,x", "2024-01-04 00:00,,8,y"),
    ]
    panel = read(tmp_path, rows, every="day", known="price,offer")
    assert panel.values.tolist() == [3, 0, 5]
    assert panel.covariates.table.tolist() == [[4, 1], [4, 1], [6, 0], [8, 1]]
    with pytest.warns(DataWarning, match="Filled 1 gap"):
        last = read(
            tmp_path, [rows[0], *rows[:0:-1]], every="day", aggregate="last", known="price,offer"
        )
    assert last.covariates.table[0, 0] == 7
