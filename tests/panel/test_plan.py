import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from cohortcast import DataWarning, InputError, as_panel
from cohortcast.panel.io.files import read_plan
from cohortcast.panel.plan import check_plan, with_plan
from tests.panel.files import covariates_of, read

pytestmark = pytest.mark.filterwarnings("error")

DAYS = pd.date_range("2024-03-01", periods=10)
SHEET = pd.DataFrame(
    {
        "unique_id": np.repeat([7, 8], 10),
        "ds": [*DAYS] * 2,
        "price": np.arange(20),
        "offer": "no ad",
    }
).assign(y=lambda frame: np.where(frame["ds"] < DAYS[6], 1, np.nan))
KNOWN = ["price", "offer"]
HISTORY = as_panel(SHEET.dropna(), known=KNOWN)
PLAN = SHEET[SHEET["y"].isna()].drop(columns="y")


def planned(panel, name, column="price"):
    return covariates_of(panel, name)[column][6:]


@pytest.mark.parametrize(
    "future",
    [
        PLAN.sample(frac=1, random_state=0),
        PLAN.astype(str),
        PLAN.set_index(["unique_id", "ds"]),
        PLAN.rename(columns={"unique_id": "Store", "ds": "Date"}),
        pa.table(PLAN),
        pd.concat(
            [
                SHEET.assign(price=SHEET["price"].where(SHEET["y"].isna(), -1)),
                PLAN[:1].assign(unique_id=9),
            ]
        ),
    ],
)
def test_a_plan_apart_equals_a_plan_in_the_sheet(future):
    panel = with_plan(HISTORY, future)
    assert panel.fingerprint() == as_panel(SHEET, known=KNOWN).fingerprint()
    check_plan(panel, 4)


def test_a_plan_without_ids_holds_for_all_and_may_bring_new_categories():
    panel = with_plan(HISTORY, pd.DataFrame({"price": [5, 6], "offer": "ad"}, DAYS[6:8]))
    assert planned(panel, 7) == planned(panel, 8) == [5, 6]
    assert covariates_of(panel, 8)["offer"] == ["no ad"] * 6 + ["ad"] * 2
    check_plan(panel, 2)


def test_a_plan_overrides_only_its_own_cells():
    future = pd.DataFrame({"unique_id": 8, "ds": DAYS[7:9], "price": [0.5, None]})
    panel = with_plan(as_panel(SHEET, known=KNOWN), future)
    assert (planned(panel, 7), planned(panel, 8)) == ([6, 7, 8, 9], [16, 0.5, 18, 19])
    assert planned(panel, 8, "offer") == ["no ad"] * 4


@pytest.mark.parametrize(
    ("future", "message"),
    [
        (PLAN[:4], "'price' for series '8' at 2024-03-07 to 2024-03-10"),
        (PLAN[PLAN["ds"] < DAYS[9]], "'price' for series '7' at 2024-03-10, and likewise for '8'"),
        (PLAN[1:], "'price' for series '7' at 2024-03-07"),
        (PLAN.drop(columns="offer"), "lacks 'offer' for series '7'"),
        (PLAN.assign(ds=PLAN["ds"] + pd.Timedelta("1h")), "'price'.*'7' at 2024-03-07 01:00.* off"),
        (PLAN.assign(ds=PLAN["ds"] - pd.Timedelta("9D")), "ends at 2024-03-01"),
        (PLAN.assign(unique_id="x"), "is for 'x', but the series are '7', '8'"),
        (PLAN.drop(columns="unique_id"), "more than one row for series '7' at 2024-03-07"),
        (PLAN.drop(columns=KNOWN), "none of the known columns. Add 'price', 'offer'"),
        (PLAN.assign(price="low"), "'price' holds text"),
        ("plan.csv", "a frame, not a str"),
    ],
)
def test_a_plan_that_is_short_or_wrong_is_refused(future, message):
    with pytest.raises(InputError, match=message):
        check_plan(with_plan(HISTORY, future), 4)


def test_a_plan_on_another_weekday_is_off_the_calendar():
    weeks = pd.DataFrame({"y": 1, "price": 2}, pd.date_range("2024", periods=9, freq="W-MON"))
    future = pd.DataFrame({"ds": [pd.Timestamp("2024-03-05")], "price": 2})
    with pytest.raises(InputError, match=r"'y' at 2024-03-05 is off its calendar \(weekly\)"):
        with_plan(as_panel(weeks, known="price"), future)


def test_a_gap_inside_a_plan_is_a_warning():
    with pytest.warns(DataWarning, match="no '.*' for series '7' at 2024-03-08"):
        check_plan(with_plan(HISTORY, PLAN.drop(index=7)), 4)


def test_a_column_of_events_may_stay_blank_but_needs_its_rows():
    panel = as_panel(SHEET.assign(offer=["fair", *[None] * 19]), known="offer")
    check_plan(panel, 4)
    with pytest.raises(InputError, match="lacks 'offer' for series '7' at 2024-03-11"):
        check_plan(panel, 5)


def test_a_series_that_ended_long_ago_needs_no_plan():
    panel = as_panel(SHEET[:12], known="price")
    with pytest.warns(DataWarning, match="no 'price' for series '8'"):
        check_plan(panel, 4)


def test_a_file_of_plans_is_read_as_its_data_was(tmp_path):
    days = [f"{day}.03.2024" for day in range(4, 25)]
    rows = [f"{s};{i};{day};{{}};1,5" for s, i in ("7x", "7y", "8x") for day in days]
    history = [row.format(n) for n, row in enumerate(rows) if n % 21 < 14]
    options = {"known": "Price", "every": "week", "value": "n", "id": "Store,Item"}
    panel = read(tmp_path, ["Store;Item;Date;n;Price", *history], **options)
    future = [row.replace("{};1,5", f"{n},5") for n, row in enumerate(rows) if n % 21 >= 14]
    (tmp_path / "plan.csv").write_text("\n".join(["store;item;Day;price", *future]))
    for given in (options, {"every": "week"}):
        full = with_plan(panel, read_plan(tmp_path / "plan.csv", panel, **given))
        assert covariates_of(full, "7/y")["Price"] == [1.5, 1.5, 38.5]
