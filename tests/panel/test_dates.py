import pandas as pd
import pytest

from cohortcast import InputError
from tests.panel.files import assert_clean, lines, next_times, read


def read_times(folder, cells, column="when", **options):
    rows = [f'"{cell}",{n}.5' for n, cell in enumerate(cells)]
    return read(folder, [f"{column},units", *rows], **options)


@pytest.mark.parametrize(
    "pattern",
    [
        *("%Y/%m/%d", "%Y.%m.%d", "%Y%m%d", "%Y-%m-%dT%H:%M:%S.%f", "%Y年%m月%d日", "%G-W%V-%u"),
        *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y", "%d.%m.%y", "%m/%d/%y %I:%M %p"),
        *("%d %b %Y", "%d-%b-%y", "%B %d, %Y", "%A, %dth of %B %Y", "%d%b%Y", "%d. Januar %Y"),
    ],
)
def test_spellings_of_a_day(pattern, tmp_path):
    assert_clean(read(tmp_path, lines(f'{{id}},"{{day:{pattern}}}",{{y}}', "shop,when,units")))


@pytest.mark.parametrize(
    ("cells", "frequency", "following"),
    [
        (["2024-02", "2024-03"], "monthly", "2024-04-01"),
        (["2024M11", "2024M12"], "monthly", "2025-01-01"),
        (["202412", "202501"], "monthly", "2025-02-01"),
        (["2/2024", "3/2024"], "monthly", "2024-04-01"),
        (["Dec-99", "Jan-00"], "monthly", "2000-02-01"),
        (["Feb 2024", "März 2024"], "monthly", "2024-04-01"),
        (["2023Q4", "2024Q1"], "quarterly", "2024-04-01"),
        (["Q1 2024", "2024-Q2"], "quarterly", "2024-07-01"),
        (["2020-W52", "2020-W53"], "weekly", "2021-01-04"),
        (["2024-01-31 23:00", "2024-01-31 24:00"], "hourly", "2024-02-01 01:00"),
        (["1/31/2024 11:30 AM", "1/31/2024 12:00 PM"], "every 30 minutes", "2024-01-31 12:30"),
        (["1704067200", "1704070800"], "hourly", "2024-01-01 02:00"),
        (["45292", "45293"], "daily", "2024-01-03"),
        (["45292", "45292.04167"], "hourly", "2024-01-01 02:00"),
        (["1500-01-01", "1501-01-01"], "yearly", "1502-01-01"),
        (["2024-01-30", "31 Jan 2024"], "daily", "2024-02-01"),
    ],
)
def test_periods_and_times_of_day(cells, frequency, following, tmp_path):
    panel = read_times(tmp_path, cells, "date")
    assert panel.calendar.name == frequency
    assert next_times(panel, 1) == [pd.Timestamp(following)]


@pytest.mark.parametrize(
    ("cells", "frequency", "following"),
    [
        ([2021, 2022, 2023], "yearly", 2024),
        (["2022.0", "2023.0"], "yearly", 2024),
        ([-2, -1, 0], "integer steps", 1),
        ([100, 105, 110], "integer steps of 5", 115),
        ([5000, 5001], "integer steps", 5002),
        ([10**15, 10**15 + 1], "integer steps", 10**15 + 2),
    ],
)
def test_years_and_steps_continue_as_numbers(cells, frequency, following, tmp_path):
    panel = read_times(tmp_path, cells, "ds")
    assert (panel.calendar.name, next_times(panel, 1)) == (frequency, [following])


@pytest.mark.parametrize("pattern", ["%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y"])
@pytest.mark.parametrize("frequency", ["D", "MS"])
def test_the_whole_column_settles_day_first(pattern, frequency, tmp_path):
    dates = pd.date_range("2023-01-01", periods=40, freq=frequency)
    assert list(read_times(tmp_path, dates.strftime(pattern)).to_frame()["ds"]) == list(dates)


def test_day_first_is_asked_for_when_nothing_settles_it(tmp_path):
    cells = ["01/01/2024", "01/02/2024", "01/03/2024"]
    with pytest.raises(InputError, match=r"Row 3.*'01/02/2024'.*--day-first or --month-first"):
        read_times(tmp_path, cells)
    for day_first, following in ((True, "2024-04-01"), (False, "2024-01-04")):
        panel = read_times(tmp_path, cells, day_first=day_first)
        assert next_times(panel, 1) == [pd.Timestamp(following)]


def test_mixed_orders_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"Row 4.*'01/15/2024'.*another order"):
        read_times(tmp_path, ["13/01/2024", "14/01/2024", "01/15/2024"])


def test_any_other_spelling_takes_a_pattern(tmp_path):
    cells = ["day 059 of 2024", "day 060 of 2024"]
    with pytest.raises(InputError, match="--date-format"):
        read_times(tmp_path, cells, "date")
    panel = read_times(tmp_path, cells, "date", date_format="day %j of %Y")
    assert next_times(panel, 1) == [pd.Timestamp("2024-03-01")]


@pytest.mark.parametrize("frequency", ["h", "D"])
@pytest.mark.parametrize(
    ("zone", "start"),
    [("Europe/Berlin", "2024-03-30"), ("America/New_York", "2024-11-02"), ("UTC", "2024-03-30")],
)
@pytest.mark.filterwarnings("error")
def test_offsets_across_a_clock_change(zone, start, frequency, tmp_path):
    times = pd.date_range(start, periods=350, freq=frequency, tz=zone)
    panel = read_times(tmp_path, [time.isoformat() for time in times[:50]])
    assert [time.isoformat() for time in next_times(panel, 300)] == [
        time.isoformat() for time in times[50:]
    ]


@pytest.mark.parametrize("step", [1, -1])
def test_a_repeated_local_hour_takes_a_zone(step, tmp_path):
    times = pd.date_range("2024-10-27", periods=9, freq="h", tz="Europe/Berlin")
    rows = [f"{shop},{t:%F %R},{n}" for shop in "ab" for n, t in enumerate(times[:8])][::step]
    with pytest.raises(InputError, match="--timezone"):
        read(tmp_path, ["shop,time,y", *rows])
    panel = read(tmp_path, ["shop,time,y", *rows], timezone="Europe/Berlin")
    assert panel.values.tolist() == [*range(8)] * 2
    assert next_times(panel, 1) == [times[8]] * 2
    with pytest.raises(InputError, match="Europe/Berlin"):
        read(tmp_path, ["shop,time,y", *rows], timezone="Berlin")
