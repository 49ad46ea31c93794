"""Cells, rows and columns that are not values: totals, flags, markers of gaps, and stray days."""

import numpy as np
import pandas as pd
import pytest

from cohortcast import DataWarning, InputError, as_panel
from tests.panel.files import by_id, next_dates, read

pytestmark = pytest.mark.filterwarnings("error", "ignore:Filled")

DAYS = pd.date_range("2024-03-04", periods=8, name="Date")
SHOPS = pd.DataFrame(np.random.default_rng(0).integers(10, 99, (8, 3)), DAYS, ["a", "b", "c"])


def written(wide, layout):
    long = wide.melt(var_name="Shop", value_name="Sales", ignore_index=False)
    return {"wide": wide, "rows": wide.T, "long": long}[layout].to_csv()


@pytest.mark.parametrize("layout", ["wide", "rows", "long"])
@pytest.mark.parametrize("label", ["Grand Total", "All shops", ""])
def test_a_series_that_is_the_sum_of_the_others_is_left_out(label, layout, tmp_path):
    content = written(SHOPS.assign(**{label: SHOPS.sum(axis=1)}), layout)
    with pytest.warns(DataWarning, match="sum of the other"):
        assert by_id(read(tmp_path, content)) == SHOPS.to_dict("list")
    if label:
        assert len(read(tmp_path, content, keep_totals=True)) == 4


@pytest.mark.parametrize("layout", ["wide", "rows", "long"])
@pytest.mark.parametrize("label", ["Total", "Gesamtergebnis", ""])
@pytest.mark.parametrize("first", [False, True])
def test_a_sum_over_time_is_left_out(first, label, layout, tmp_path):
    rows = [SHOPS.set_axis(DAYS.strftime("%F")), SHOPS.sum().to_frame(label).T]
    content = written(pd.concat(rows[::-1] if first else rows).rename_axis("Date"), layout)
    with pytest.warns(DataWarning, match="Left out"):
        assert by_id(read(tmp_path, content)) == SHOPS.to_dict("list")


def test_subtotals_and_rounded_totals_are_left_out(tmp_path):
    rows = [
        "Region,Shop,2022,2023,Grand Total",
        *("North,a,100,200,300", "North,b,300,500,800", "North Total,,400,701,1101"),
        *("South,a,700,100,800", "South Total,,700,100,800", "Grand Total,,1100,801,1901"),
    ]
    with pytest.warns(DataWarning, match="sum of the other"):
        panel = read(tmp_path, rows)
    assert by_id(panel) == {"North/a": [100, 200], "North/b": [300, 500], "South/a": [700, 100]}


@pytest.mark.parametrize(
    "wide",
    [
        SHOPS.assign(b=SHOPS["a"] * 2, c=SHOPS["a"] * 3),
        SHOPS.assign(b=SHOPS["a"], c=0),
        SHOPS.assign(c=(SHOPS["a"] + SHOPS["b"]).to_numpy()[::-1]),
    ],
)
def test_a_series_that_only_resembles_a_total_stays(wide, tmp_path):
    assert by_id(read(tmp_path, wide.to_csv())) == wide.to_dict("list")


def test_a_total_that_is_no_sum_stays_aloud(tmp_path):
    content = SHOPS.assign(Total=SHOPS["a"] + 3).to_csv()
    with pytest.warns(DataWarning, match="Kept 'Total'.*--keep-totals"):
        assert len(read(tmp_path, content)) == 4
    assert len(read(tmp_path, content, keep_totals=True)) == 4


def test_a_total_may_hold_a_withheld_value(tmp_path):
    rows = ["geo,2021,2022,2023", "a,1,:,3", "b,5,7,1", "Total,6,9,4"]
    with pytest.warns(DataWarning, match="Left out 'Total'"):
        assert list(read(tmp_path, rows).ids) == ["a", "b"]


def test_a_row_without_a_time_that_is_no_sum_is_refused(tmp_path):
    with pytest.raises(InputError, match="Row 10 has no time"):
        read(tmp_path, SHOPS.to_csv() + ",1,2,3\n")


def column(folder, cells, **options):
    panel = read(folder, ["t;y", *(f"{t};{cell}" for t, cell in enumerate(cells))], **options)
    return np.where(panel.observed, panel.values, None).tolist()


@pytest.mark.parametrize("cell", ["825 p", "825 bep", "825(P)", "825 [note 1]", "825*", "825p"])
def test_a_number_with_a_flag_is_read(cell, tmp_path):
    with pytest.warns(DataWarning, match="as 825"):
        assert column(tmp_path, [1, cell, 3]) == [1, 825, 3]


@pytest.mark.parametrize("cell", ["8 k", "8m", "8 bn", "8 CR"])
def test_a_unit_is_no_flag(cell, tmp_path):
    with pytest.raises(InputError, match="is not a number"):
        column(tmp_path, [1, cell, 3])


def test_a_year_of_text_is_reported_and_not_dropped(tmp_path):
    rows = ["geo,2021,2022,2023", "a,1,2,secret", "b,3,9,secret"]
    with pytest.raises(InputError, match=r"'2023': 'secret' is not a number.*--gap"):
        read(tmp_path, rows)
    assert by_id(read(tmp_path, rows, gap="Secret")) == {"a": [1, 2], "b": [3, 9]}


@pytest.mark.parametrize("cell", [":", ": c", "..", "…", "***", "#DIV/0!", "#NAME?", "<1", "[x]"])
def test_markers_in_text_are_gaps(cell, tmp_path):
    assert column(tmp_path, [1, cell, 3]) == [1, None, 3]


@pytest.mark.parametrize(
    ("marker", "others"),
    [
        (-999, [-5, 30]),
        (-9999, [0, 90_000]),
        (-99.99, [315, 420]),
        (9999.9, [12, 70]),
        (-200, [1, 9]),
    ],
)
def test_a_marker_far_from_all_values_is_a_gap_unless_told_otherwise(marker, others, tmp_path):
    cells = [others[0], marker, others[1]]
    with pytest.warns(DataWarning, match=f"Read {marker} as a gap.*--gap none"):
        assert column(tmp_path, cells) == [others[0], None, others[1]]
    assert column(tmp_path, cells, gap="none") == cells


@pytest.mark.parametrize("cells", [[-700, -999, 500], [850, 999, 400], [99.2, 99.9, 98], [999] * 3])
def test_nines_among_their_like_are_values(cells, tmp_path):
    assert column(tmp_path, cells) == cells


def test_a_named_number_is_a_gap_however_it_is_spelt(tmp_path):
    assert column(tmp_path, [4, "-1.0", "shut", 6], gap=[-1, "shut"]) == [4, None, None, 6]


def prices(times):
    return pd.DataFrame({"ds": times, "y": np.arange(len(times)), "fee": np.arange(len(times))})


@pytest.mark.parametrize("strays", [["2024-01-13"], ["2024-01-13", "2024-02-03", "2024-03-09"]])
def test_a_few_saturdays_are_named_and_left_out(strays):
    frame = prices(pd.bdate_range("2024", periods=60).append(pd.to_datetime(strays)))
    with pytest.warns(DataWarning, match="'Saturday 2024-01-13'.*--every day"):
        panel = as_panel(frame, known="fee")
    assert (panel.values.tolist(), next_dates(panel)) == ([*range(60)], {"2024-03-25"})
    assert panel.covariates.table[:, 0].tolist() == [*range(60)]
    with pytest.warns(DataWarning, match="Saturday"):
        assert as_panel(frame[["ds", "y"]], calendar=panel.calendar).lengths.tolist() == [60]
    assert as_panel(frame[["ds", "y"]], every="day").values.sum() == frame["y"].sum()


@pytest.mark.parametrize(
    ("frequency", "year"), [("MS", 2042), ("MS", 2004), ("QS", 2042), ("W", 2034), ("D", 2026)]
)
@pytest.mark.parametrize("every", [None, "quarter"])
def test_a_mistyped_year_is_refused_at_any_frequency(frequency, year, every):
    times = list(pd.date_range("2024", periods=30, freq=frequency))
    years = year - 2024 + 20 * bool(every) * np.sign(year - 2024)
    times[2] += pd.DateOffset(weeks=52 * years) if frequency == "W" else pd.DateOffset(years=years)
    with pytest.raises(InputError, match=f"at {times[2].year}.*mistyped date"):
        as_panel(prices(times)[["ds", "y"]], every=every)


@pytest.mark.parametrize(
    "times",
    [[1900, 1930, *range(1950, 1990)], pd.date_range("2024", periods=200).delete(slice(100, 198))],
)
def test_early_years_and_a_pause_are_no_mistakes(times):
    assert as_panel(prices(times)[["ds", "y"]]).observed.sum() == len(times)
