"""The checks of a scheduled forecast, and the words of its errors."""

import numpy as np
import pandas as pd
import pytest

from cohortcast import as_panel
from cohortcast._runtime.messages import Message
from cohortcast.workflow.operations.monitoring import Previous, check_up, series_of
from cohortcast.workflow.operations.scheduled import as_parameter
from tests.samples import daily_frame, long_frame, odd_frame


def checked(frame, previous=None, h=4):
    panel = as_panel(frame)
    return check_up(panel, panel, h, previous)


def flagged(checkup):
    return set(zip(checkup.flagged["series"], checkup.flagged["problem"], strict=True))


def test_sound_data_gets_no_warning():
    checkup = checked(daily_frame(count=60))
    assert (checkup.warnings, checkup.last_date) == ([], "2024-03-10")


@pytest.mark.filterwarnings("ignore::cohortcast.DataWarning")
def test_of_odd_series_only_those_that_stop_or_leap_are_named():
    assert flagged(checked(odd_frame())) == {("ended", "stale")}


@pytest.mark.parametrize(
    ("ending", "jumps"),
    [
        ([500], True),
        ([-500], True),
        ([500] * 6, True),
        ([500, 5, 5], True),
        ([0.05], True),
        ([0, 0, 0], True),
        ([0, 5], False),
        ([40], False),
    ],
)
def test_a_jump_is_tenfold_and_a_fall_must_last(ending, jumps):
    values = np.r_[np.full(40 - len(ending), 5.0), ending]
    assert flagged(checked(long_frame({"a": values}))) == ({("a", "jumping")} if jumps else set())


def test_the_previous_forecast_is_scored_on_the_values_that_have_arrived():
    before = as_panel(long_frame({"a": np.full(9, 10.0), "b": np.full(9, 10.0)}))
    forecasts = long_frame({"a": [12] * 3, "b": [9] * 3}, first="2024-01-10")
    forecasts = forecasts.rename(columns={"y": "m"})
    forecasts = forecasts.assign(**{"m-lo-80": forecasts["m"] - 1, "m-hi-80": forecasts["m"] + 1})
    previous = Previous(forecasts, series_of(before))
    now = long_frame({"a": np.full(11, 10.0), "b": np.full(10, 10.0), "c": np.full(11, 1.0)})
    checkup = checked(now, previous)
    expected = {"values": 3, "wape": 5 / 30, "mae": 5 / 3, "coverage_80": 1 / 3}
    assert checkup.scores == pytest.approx(expected)
    assert flagged(checkup) == {("b", "stale"), ("c", "new")}

    again = check_up(before, before, 3, previous)
    assert again.scores == {}
    assert again.warnings == ["No later date has arrived since the previous run: 2024-01-09."]


def test_whole_numbers_as_ids_are_not_taken_for_new_series():
    frame = pd.DataFrame({"unique_id": 7, "ds": range(9), "y": 1.0})
    forecasts = pd.DataFrame({"unique_id": [7], "ds": [8], "m": [1.5]})
    checkup = checked(frame, Previous(forecasts, series_of(as_panel(frame[:8]))))
    assert (checkup.warnings, checkup.scores["mae"]) == ([], 0.5)


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        (Message("Merge with {duplicates:sum}."), "Merge with `reading.duplicates` sum."),
        (Message("Give {day_first:False}."), "Give `reading.day_first` false."),
        (Message("Name it with {known} or {future}."), "Name it with `known` or `future`."),
        (
            Message("The series' id {!r} is in {}.", "--id", "a--time.csv"),
            "The series' id '--id' is in a--time.csv.",
        ),
    ],
)
def test_flags_become_parameters_and_the_users_text_stays(message, expected):
    assert message.spelled(as_parameter) == expected
