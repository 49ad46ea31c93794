"""What follows from the time or describes the value is no id, and an identifier is no amount."""

import json

import numpy as np
import pandas as pd
import pytest

from cohortcast import DataWarning, InputError
from tests.panel.files import by_id, read

pytestmark = pytest.mark.filterwarnings("error")

DAYS = pd.date_range("2025-02-03", periods=70)
VALUES = np.random.default_rng(0).integers(100, 900, len(DAYS)).tolist()
DESCRIPTORS = {
    "Day Name": DAYS.day_name(),
    "Viikonpäivä": np.array(["ma", "ti", "ke", "to", "pe", "la", "su"])[DAYS.day_of_week],
    "Weekday Name": ["MONDAY", *DAYS.day_name()[1:]],
    "Tariff Code": np.where(DAYS.day_of_week < 5, "work", "rest"),
    "Month Name": DAYS.month_name(),
    "Quality Code": np.random.default_rng(1).choice(["read", "guessed"], len(DAYS)),
    "Revision Key": ["final"] * 66 + ["first"] * 4,
    "State": ["final"] * 66 + ["first"] * 4,
}


@pytest.mark.parametrize("name", DESCRIPTORS)
@pytest.mark.parametrize("shops", [[], ["x", "y"]])
def test_a_column_that_describes_rows_does_not_cut_up_series(name, shops, tmp_path):
    frame = pd.DataFrame({"Date": DAYS, "Units": VALUES, name: DESCRIPTORS[name]})
    frame = pd.concat([frame.assign(Shop=shop) for shop in shops]) if shops else frame
    panel = read(tmp_path, frame.sample(frac=1, random_state=0).to_csv(index=False))
    assert by_id(panel) == dict.fromkeys(shops or ["Units"], VALUES)


@pytest.mark.parametrize(
    ("name", "times", "labels"),
    [
        ("Probe Name", pd.date_range("2025", periods=70, freq="30min"), ["p", "q"] * 35),
        ("Branch Code", DAYS[DAYS.day_of_week < 2], ["p", "q"] * 10),
        ("Branch Code", DAYS, ["p"] * 35 + ["q"] * 35),
        ("Store", DAYS, ["p"] * 66 + ["q"] * 4),
    ],
)
def test_series_that_take_turns_or_follow_each_other_stay_apart(name, times, labels, tmp_path):
    frame = pd.DataFrame({"Date": times, "Units": VALUES[: len(times)], name: labels})
    expected = frame.groupby(name)["Units"].agg(list).to_dict()
    assert by_id(read(tmp_path, frame.to_csv(index=False))) == expected


@pytest.mark.parametrize(
    "spelling", [",%Hh%M", ",T%H:%M:%S", ",%H:%M Uhr", ",%H:%M:%S.000", " %Hh%M"]
)
def test_clock_times_in_other_spellings_are_part_of_the_time(spelling, tmp_path):
    times = pd.date_range("2025-02-03", periods=70, freq="30min")
    rows = [f"{time:%F{spelling}},{y}" for time, y in zip(times, VALUES, strict=True)]
    panel = read(tmp_path, ["day,at,n" if "," in spelling else "day,n", *rows])
    assert (by_id(panel), panel.to_frame()["ds"].tolist()) == ({"n": VALUES}, list(times))


@pytest.mark.parametrize("slip", ["**north**", "<b>north</b>", "north\tsee note"])
def test_markup_left_in_one_id_is_named(slip, tmp_path):
    frame = pd.DataFrame({"unique_id": [slip] + ["north"] * 69, "ds": DAYS, "y": VALUES})
    with pytest.warns(DataWarning, match="The ids 'north' and .* look alike"):
        read(tmp_path, frame.to_csv(index=False))
    assert len(read(tmp_path, frame.replace(slip, "north 2").to_csv(index=False))) == 2


def receipts():
    """Two lines each, at uneven times."""
    seconds = np.sort(np.random.default_rng(0).choice(6 * 86_400, 60, replace=False))
    times = (DAYS[0] + pd.to_timedelta(seconds, unit="s")).repeat(2)
    return pd.DataFrame(
        {"When": times, "Bon": np.arange(5001, 5061).repeat(2), "What": [*"uv"] * 60}
    )


def test_receipts_without_amounts_are_counted(tmp_path):
    frame = receipts()
    counts = frame.groupby(frame["When"].dt.date).size() // 2
    with pytest.warns(DataWarning, match="Counted the rows: 'Bon' numbers them"):
        panel = read(
            tmp_path, frame.sample(frac=1, random_state=0).to_csv(index=False), every="day"
        )
    assert by_id(panel) == dict.fromkeys("uv", counts.tolist())
    named = read(tmp_path, frame.to_csv(index=False), every="day", value="Bon")
    assert named.values.sum() == frame["Bon"].sum()


@pytest.mark.parametrize("columns", [["When", "Bon", "Paid"], ["When", "What", "Paid", "Bon"]])
def test_the_amount_beside_a_serial_number_is_the_value(columns, tmp_path):
    content = receipts().assign(Paid=2.5)[columns].to_csv(index=False)
    assert read(tmp_path, content, every="day").values.sum() == 300


def test_a_series_that_counts_up_evenly_is_an_amount(tmp_path):
    content = pd.DataFrame({"Date": DAYS, "n": range(70)}).to_csv(index=False)
    assert read(tmp_path, content, every="week").values.sum() == sum(range(70))


@pytest.mark.parametrize(
    "columns",
    [["Date", "Used", "Zähler"], ["Date", "Zähler", "Used"], ["Konto", "Date", "Used", "Lost"]],
)
def test_a_fixed_code_is_no_series(columns, tmp_path):
    codes = {"Zähler": "00451", "Konto": "88120034"}
    frame = pd.DataFrame({"Date": DAYS, "Used": VALUES, "Lost": 4_000_000, **codes})[columns]
    expected = frame.drop(columns=["Date", *codes], errors="ignore").to_dict("list")
    assert by_id(read(tmp_path, frame.to_csv(index=False))) == expected


@pytest.mark.parametrize("units", ["USD 1000,pieces", "tonnes,pieces", "EUR 100,2020=100"])
@pytest.mark.parametrize("time", ["%Y,%B", "%Y-%m"])
def test_a_row_of_units_is_not_the_header(time, units, tmp_path):
    corner = "," * (time.count(",") + 1)
    months = pd.date_range("2022", periods=14, freq="MS")
    rows = [f"{month:{time}},{n},{7 * n}" for n, month in enumerate(months)]
    with pytest.warns(DataWarning, match="Left out rows that hold no data"):
        panel = read(
            tmp_path, [f"Trade{corner},", f"{corner}Exports,Parcels", corner + units, *rows]
        )
    assert by_id(panel) == {"Exports": [*range(14)], "Parcels": [*range(0, 98, 7)]}


def test_a_blank_row_may_stand_in_the_hour_that_the_clocks_skip(tmp_path):
    rows = ["at,n", "2025-03-09 00:00,1", "2025-03-09 01:00,2", "2025-03-09 03:00,3"]
    panel = read(tmp_path, [*rows, "2025-03-09 02:00,n/a"], timezone="America/Chicago")
    assert (by_id(panel), panel.observed.all()) == ({"n": [1, 2, 3]}, True)
    with pytest.raises(InputError, match="clocks went forward"):
        read(tmp_path, [*rows, "2025-03-09 02:00,9"], timezone="America/Chicago")


def test_records_may_lie_beside_facts_about_them(tmp_path):
    records = [{"day": f"{day:%F}", "n": y} for day, y in zip(DAYS, VALUES, strict=True)]
    content = json.dumps({"meter": {"step": "daily", "rows": records}})
    assert by_id(read(tmp_path, content)) == {"n": VALUES}
