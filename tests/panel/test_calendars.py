"""pandas' own date ranges are the oracle for how each calendar continues."""

import numpy as np
import pandas as pd
import pytest

from cohortcast import DataWarning, InputError, as_panel
from cohortcast.panel.limits import check_horizon
from tests.panel.files import next_times, read


def series(times, name="a"):
    return pd.DataFrame({"unique_id": name, "ds": times, "y": np.arange(len(times), dtype=float)})


def assert_continues(times, known):
    panel = as_panel(series(times[:known]))
    assert panel.observed.all()
    assert next_times(panel, len(times) - known) == list(times[known:])
    return panel


@pytest.mark.parametrize(
    ("frequency", "season"),
    [
        *[(name, 12) for name in ("MS", "ME", "BMS", "BME")],
        *[(name, 4) for name in ("QS", "QE", "QS-FEB", "BQE")],
        *[(name, 52) for name in ("W-MON", "W-WED", "W-SUN")],
        *[("YS", 1), ("YE-JUN", 1), ("2W", 26), ("28D", 13), ("30D", 1), ("D", 7), ("B", 5)],
        *[("h", 24), ("5min", 288), ("s", 86_400), ("bh", 8)],
    ],
)
def test_forecast_times_continue_the_calendar(frequency, season):
    times = pd.date_range("2023-01-05", periods=80, freq=frequency)
    assert assert_continues(times, 50).calendar.season == season


@pytest.mark.parametrize("day", [15, 28, 30])
@pytest.mark.parametrize("months", [1, 3])
def test_mid_month_days(day, months):
    first = pd.Timestamp(2022, 11, day)
    assert_continues([first + pd.DateOffset(months=months * n) for n in range(30)], 8)


def test_a_day_of_the_month_that_varies_is_monthly_with_a_warning():
    times = pd.to_datetime(["2024-01-16", "2024-02-15", "2024-03-16", "2024-04-15", "2024-05-16"])
    with pytest.warns(DataWarning, match="Read 2024-02-15 as 2024-02-16"):
        panel = as_panel(series(times))
    assert (panel.values.tolist(), next_times(panel, 1)) == (
        [0, 1, 2, 3, 4],
        [pd.Timestamp("2024-06-16")],
    )


@pytest.mark.parametrize("frequencies", [("W-MON", "W-FRI"), ("QS-JAN", "QS-FEB")])
def test_series_keep_their_own_weekday_or_month(frequencies):
    ranges = [pd.date_range("2024", periods=21, freq=frequency) for frequency in frequencies]
    panel = as_panel(pd.concat([series(ranges[0][:20]), series(ranges[1][:20], "b")]))
    assert next_times(panel, 1) == [ranges[0][20], ranges[1][20]]


@pytest.mark.parametrize("weekmask", ["Mon Tue Wed Thu Fri Sat", "Sun Mon Tue Wed Thu"])
def test_other_working_weeks(weekmask):
    assert_continues(pd.bdate_range("2024", periods=40, freq="C", weekmask=weekmask), 20)


def test_a_holiday_among_business_days_is_one_gap():
    days = pd.bdate_range("2024-12-02", periods=21)
    with pytest.warns(DataWarning, match="Filled 1 gap"):
        panel = as_panel(series(days[:20].drop(pd.Timestamp("2024-12-25"))))
    assert next_times(panel, 1) == [days[20]]


@pytest.mark.parametrize("days", [7, 30])
@pytest.mark.parametrize("hours", [("00:00", "23:59"), ("09:30", "16:00")])
@pytest.mark.parametrize("zone", [None, "America/New_York"])
def test_intraday_data_that_skips_weekends(days, hours, zone):
    times = pd.date_range("2024-03-04", "2024-05-01", freq="30min", tz=zone)
    times = times[times.indexer_between_time(*hours)]
    times = times[times.day_of_week < 5]
    per_day = int((times.date == times.date[0]).sum())
    assert assert_continues(times, days * per_day).calendar.seasons == (per_day, 5 * per_day)


def test_a_market_open_from_sunday_night_to_friday_night():
    times = pd.date_range("2024-01-07 22:00", periods=168 * 6, freq="h")
    assert_continues(times[np.arange(len(times)) % 168 < 120], 120 * 4)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "dateutil/America/Chicago", "+05:30"])
@pytest.mark.parametrize("frequency", ["h", "6h", "D", "W", "MS"])
@pytest.mark.parametrize("known", [5, 100])
def test_time_zones_across_clock_changes(zone, frequency, known):
    assert_continues(pd.date_range("2024-10-26", periods=150, freq=frequency, tz=zone), known)


def test_local_shift_times_keep_their_hour_across_a_clock_change():
    times = pd.date_range("2024-03-28", periods=900, freq="6h").tz_localize("Europe/Berlin")
    assert_continues(times, 30)


@pytest.mark.parametrize(
    ("frequency", "stray"),
    [("h", "2024-01-01 10:07"), ("W-MON", "2024-01-31"), ("MS", "2024-03-20")],
)
def test_one_stray_time_is_named_and_does_not_change_the_frequency(frequency, stray):
    times = pd.date_range("2024", periods=30, freq=frequency).append(pd.DatetimeIndex([stray]))
    with pytest.raises(InputError, match=f"{stray}.*calendar"):
        as_panel(series(times))


@pytest.mark.parametrize("year", ["2025", "2042", "2204", "9024", "1024"])
def test_a_mistyped_year_in_five_minute_data_is_refused(year, tmp_path):
    rows = [f"{time},1" for time in pd.date_range("2024-03-01", periods=3000, freq="5min")]
    rows[700] = year + rows[700][4:]
    with pytest.raises(InputError, match=f"at {year}-03-03 10:20.*mistyped date"):
        read(tmp_path, ["time,y", *rows])


def test_a_long_closure_is_not_a_mistyped_year():
    times = pd.date_range("2024", periods=5000, freq="h")
    with pytest.warns(DataWarning, match="Filled 4,000 gaps"):
        assert as_panel(series(times[:500].append(times[4500:]))).lengths[0] == 5000


def test_a_span_that_is_nearly_all_gaps_is_refused():
    with pytest.raises(
        InputError, match=r"10 values but spans 1,000,000,000,005 steps.*limit is 100"
    ):
        as_panel(series([*range(5), *range(10**12, 10**12 + 5)]))


def test_a_horizon_of_a_billion_is_refused():
    with pytest.raises(InputError, match="Shorten the horizon"):
        check_horizon(10**9)


def test_a_given_calendar_places_one_point_but_refuses_another_frequency():
    daily = as_panel(series(pd.date_range("2024", periods=9))).calendar
    weekly = as_panel(series(pd.date_range("2024", periods=9, freq="W"))).calendar
    lone = as_panel(series(pd.to_datetime(["2024-05-05"])), calendar=weekly)
    assert next_times(lone, 1) == [pd.Timestamp("2024-05-12")]
    with pytest.raises(InputError, match="is weekly, but daily data is needed"):
        as_panel(series(pd.date_range("2024", periods=9, freq="W")), calendar=daily)
    with pytest.raises(InputError, match="off its calendar"):
        as_panel(series(pd.date_range("2024", periods=9)), calendar=weekly)
