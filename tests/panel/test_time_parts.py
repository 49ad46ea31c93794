"""One time from all its parts, in columns or along the header, and dates in code."""

import numpy as np
import pandas as pd
import pytest

from cohortcast import DataWarning, InputError
from tests.panel.files import by_id, read

HOURS = pd.date_range("2023-12-30", periods=96, freq="h")
HALVES = pd.date_range("2023-12-30", periods=144, freq="30min")
DAYS = pd.date_range("2023-01-01", "2024-12-31")
WEEKS = pd.date_range("2023-01-02", periods=104, freq="W-MON")
MONTHS = pd.date_range("2021", periods=36, freq="MS")
QUARTERS = pd.date_range("2021", periods=12, freq="QS")
SHOPS = {"east": 1000, "west": 5000}

pytestmark = pytest.mark.filterwarnings("error", "ignore:Read the columns")


def spelt(times, pattern):
    """`pattern` is a function of the times, or a strftime pattern."""
    return times.strftime(pattern) if isinstance(pattern, str) else pattern(times)


def long_form(times, parts):
    cells = {name: np.asarray(spelt(times, pattern)) for name, pattern in parts.items()}
    own = [
        {"shop": shop, **cells, "n": base + np.arange(len(times))} for shop, base in SHOPS.items()
    ]
    return pd.concat(map(pd.DataFrame, own))


def assert_read(panel, times):
    assert by_id(panel) == {shop: [*range(n, n + len(times))] for shop, n in SHOPS.items()}
    assert list(panel.to_frame()["ds"]) == list(times) * 2


def serial(times):
    return (times - pd.Timestamp("1899-12-30")).days


COLUMNS = [
    (HOURS, {"year": "%Y", "month": "%m", "day": "%d", "hour": "%H"}),
    (HOURS, {"YEAR": "%Y", "MO": "%m", "DY": "%d", "HR": "%H"}),
    (HOURS, {"Stunde": "%H", "Tag": "%d", "Monat": "%b", "Jahr": "%Y"}),
    (HOURS, {"Year": "%Y", "DOY": "%j", "Hour": "%H"}),
    (HOURS, {"dteday": "%F", "mnth": "%m", "hr": "%H"}),
    (HOURS, {"Date": "%Y%m%d", "Time": "%H%M"}),
    (HOURS, {"Date": serial, "Hour": "%H"}),
    (HOURS, {"Date": "%d/%m/%Y", "Time": "%H.%M.%S"}),
    (HOURS, {"Date": "%F", "when": "%I %p"}),
    (HOURS, {"Date": "%F", "Block": "%H:00 - %H:59"}),
    (HOURS, {"To (date)": "%F", "To (time)": "%H:59", "From (date)": "%F", "From (time)": "%R"}),
    (HOURS, {"Period": "%d.%m.%Y %H:00 - %d.%m.%Y %H:59"}),
    (HOURS, {"Date + hour": "%Y%m%d%H"}),
    (HALVES, {"stamp": "%Y%m%d%H%M"}),
    (HALVES, {"timestamp": "%Y%m%d%H%M%S"}),
    (HALVES, {"YY": "%Y", "MM": "%m", "DD": "%d", "hh": "%H", "mm": "%M"}),
    (HALVES, {"Date": "%F", "Hour": "%H", "Minute": "%M"}),
    (HALVES, {"Date": "%F", "Settlement Period": lambda t: 2 * t.hour + t.minute // 30 + 1}),
    (DAYS, {"year": "%Y", "day": "%j"}),
    (DAYS, {"Month": "%Y-%m", "Day": "%d"}),
    (DAYS, {"date": "%Y%j"}),
    (DAYS, {"date": "%y%m%d"}),
    (DAYS, {"Day": serial}),
    (WEEKS, {"Year": "%G", "Month": "%m", "Week": "%V"}),
    (WEEKS, {"Year": "%G", "Period": "W%V"}),
    (WEEKS, {"Week": serial}),
    (MONTHS, {"Year": "%Y", "Period": "M%m"}),
    (MONTHS, {"a": "%Y", "b": "%B"}),
    (MONTHS, {"Month": serial}),
    (MONTHS, {"when": serial}),
    (QUARTERS, {"Year": "%Y", "Period": lambda t: "Q" + t.quarter.astype(str)}),
    (QUARTERS, {"Quarter": lambda t: 10 * t.year + t.quarter}),
    (QUARTERS, {"tid": lambda t: t.year.astype(str) + "K" + t.quarter.astype(str)}),
]


@pytest.mark.parametrize(("times", "parts"), COLUMNS, ids=[" ".join(own) for _, own in COLUMNS])
def test_a_time_in_columns(times, parts, tmp_path):
    assert_read(read(tmp_path, long_form(times, parts).to_csv(index=False)), times)


GRIDS = [
    (MONTHS, {"Year": "%Y"}, "%b"),
    (MONTHS, {"Jahr": "%Y"}, lambda t: t.month),
    (MONTHS, {"": "%Y"}, "%B"),
    (MONTHS, {"Month": "%B"}, "%Y"),
    (MONTHS, {"Month": "%m"}, "%Y"),
    (QUARTERS, {"Year": "%Y"}, lambda t: "Q" + t.quarter.astype(str)),
    (WEEKS, {"Week": "%V"}, "%G"),
    (DAYS, {"Year": "%Y", "Month": "%m"}, lambda t: t.day),
    (DAYS, {"Year": "%Y", "Day": "%d"}, "%b"),
    (DAYS, {"Month": "%m", "Day": "%d"}, "%Y"),
    (HOURS, {"Date": "%F"}, "%H:00"),
    (HOURS, {"Date": "%F"}, lambda t: t.hour),
    (HOURS, {"year": "%Y", "month": "%m", "day": "%d"}, "h%H"),
    (HOURS, {"Hour": "%H"}, "%F"),
    (HALVES, {"Day": "%d/%m/%Y"}, "%R"),
    (HALVES + pd.Timedelta("30min"), {"Day": lambda t: (t - pd.Timedelta("1s")).date}, "%R"),
]


def grid(times, parts, across):
    cells = long_form(times, parts | {"across": across})
    table = cells.pivot(index=["shop", *parts], columns="across", values="n")
    return table[cells["across"].unique()].astype("Int64")


@pytest.mark.parametrize(("times", "parts", "across"), GRIDS)
def test_a_time_in_rows_and_the_header(times, parts, across, tmp_path):
    assert_read(read(tmp_path, grid(times, parts, across).to_csv()), times)


def test_a_grid_of_one_series_with_its_sums_and_an_unfinished_year(tmp_path):
    table = grid(MONTHS[:-3], {"Year": "%Y"}, "%b").loc["east"]
    table = table.assign(Annual=table.sum(axis=1), DJF=1.5)
    table.loc["Total"] = table.sum()
    with pytest.warns(DataWarning) as caught:
        panel = read(tmp_path, "Rain in mm\n" + table.to_csv(na_rep="***"))
    assert by_id(panel) == {"value": [*range(1000, 1033)]}
    assert "'Annual', which is the sum" in str(caught[0].message)


def test_numbered_columns_are_hours_aloud_and_series_if_asked(tmp_path):
    content = grid(HOURS, {"Date": "%F"}, lambda t: t.hour).loc["east"].to_csv()
    with pytest.warns(DataWarning, match="0 to 23 as the hours.*--layout wide"):
        assert len(read(tmp_path, content)) == 1
    assert by_id(read(tmp_path, content, layout="wide"))["1"] == [1001, 1025, 1049, 1073]


def test_a_year_that_begins_in_april_is_not_read_from_january(tmp_path):
    content = grid(MONTHS[3:-9], {"Year": lambda t: t.year - (t.month < 4)}, "%b").to_csv()
    with pytest.raises(InputError, match="begin with 'Apr'"):
        read(tmp_path, content)


def test_a_year_that_is_written_once_holds_for_the_months_below(tmp_path):
    frame = long_form(MONTHS, {"Year": "%Y", "Month": "%b"})
    frame["Year"] = frame["Year"].where(frame["Month"] == "Jan")
    assert_read(read(tmp_path, frame.to_csv(index=False)), MONTHS)


def test_years_may_head_their_months_in_one_column(tmp_path):
    rows = ["Row Labels,east,west"]
    for n, month in enumerate(MONTHS):
        rows += [f"{month.year},1,1"] * (month.month == 1) + [f"{month:%b},{1000 + n},{5000 + n}"]
    assert_read(read(tmp_path, rows), MONTHS)


def test_a_clock_time_that_is_a_fact_of_the_day_is_no_part_of_its_time(tmp_path):
    sunrise = {"Date": "%F", "Sunrise": lambda t: "07:" + (t.day + 10).astype(str)}
    assert_read(read(tmp_path, long_form(DAYS, sunrise).to_csv(index=False)), DAYS)


def test_a_misspelt_month_is_reported(tmp_path):
    for across in ("%b", "%Y"):
        parts = {"Year": "%Y"} if across == "%b" else {"Month": "%b"}
        with pytest.raises(InputError, match="Jnu' is not a date"):
            read(tmp_path, grid(MONTHS, parts, across).sort_index().to_csv().replace("Jun", "Jnu"))


def test_a_named_date_takes_its_clock_unless_rows_are_merged(tmp_path):
    content = long_form(HOURS, {"Date": "%F", "Time": "%R"}).to_csv(index=False)
    assert_read(read(tmp_path, content, time="Date"), HOURS)
    days = read(tmp_path, content, time="Date", id="shop", duplicates="last")
    assert by_id(days)["east"] == [1023, 1047, 1071, 1095]


def test_the_clocks_go_back_between_from_and_until(tmp_path):
    times = pd.date_range("2023-10-28", periods=60, freq="h", tz="Europe/Brussels")
    until = {"Until": lambda t: t.shift().strftime("%F"), "End": lambda t: t.shift().strftime("%T")}
    content = long_form(times, {"From": "%F", "Start": "%T"} | until).to_csv(index=False)
    with pytest.raises(InputError, match="clocks went back then, give --timezone"):
        read(tmp_path, content)
    assert_read(read(tmp_path, content, timezone="Europe/Brussels"), times)


@pytest.mark.parametrize(
    ("times", "parts", "kind"),
    [(HOURS, {"Date": "%F", "x": "%H"}, "hours"), (MONTHS, {"Year": "%Y", "x": "%m"}, "months")],
)
def test_ids_that_look_like_times_are_doubted(times, parts, kind, tmp_path):
    content = long_form(times, parts).to_csv(index=False)
    time = ",".join(parts)
    with pytest.warns(DataWarning, match=f"'x' look like {kind}.*--time '{time}'.*--id"):
        read(tmp_path, content)
    assert_read(read(tmp_path, content, time=time), times)
    assert len(read(tmp_path, content, id="shop,x")) > 2


@pytest.mark.parametrize("ids", [["M1", "M2", "M3"], ["Q1", "Q2"], ["May", "June"]])
def test_a_few_ids_that_resemble_periods_stay_ids(ids, tmp_path):
    rows = [f"{name},{year},{year % 7}" for name in ids for year in (2021, 2022, 2023)]
    assert sorted(read(tmp_path, ["who,Year,n", *rows]).ids) == sorted(ids)


@pytest.mark.parametrize("across", [False, True])
def test_of_mixed_frequencies_the_shortest_is_read_or_the_one_asked_for(across, tmp_path):
    cells = {"2022": 9, "2023": 8, "2023 Q3": 1, "2023 Q4": 2, "2023 NOV": 3, "2023 DEC": 4}
    frame = pd.DataFrame({"a": cells}).rename_axis("period")
    content = (frame.T if across else frame).to_csv()
    for every, values in ((None, [3, 4]), ("quarter", [1, 2]), ("year", [9, 8])):
        with pytest.warns(DataWarning, match="mixes frequencies.*--every"):
            assert by_id(read(tmp_path, content, every=every)) == {"a": values}


def test_a_series_of_another_frequency_is_doubted(tmp_path):
    slow = np.where(MONTHS.month % 3 == 1, MONTHS.month, np.nan)
    content = pd.DataFrame({"fast": range(36), "slow": slow}, MONTHS).to_csv()
    with pytest.warns(DataWarning) as caught:
        read(tmp_path, content)
    assert "not for 'slow'. Give all one, as with --every quarter" in str(caught[-1].message)
    panel = read(tmp_path, content, every="quarter", aggregate="mean")
    assert by_id(panel) == {"fast": [*range(1, 36, 3)], "slow": [1, 4, 7, 10] * 3}
