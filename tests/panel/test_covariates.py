"""Covariates from frames and files, and how they travel with the Panel."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cohortcast import DataWarning, InputError, as_panel, read_panel
from cohortcast.forecast import SeasonalNaive
from cohortcast.panel.covariates import Covariate
from cohortcast.panel.io.archive import read_model, write_model
from cohortcast.panel.io.parts import store_parts
from cohortcast.panel.sums import group_sums, pad
from tests.panel.files import covariates_of, read

NAN = np.nan
DAYS = pd.date_range("2024-03-01", periods=5)
SALES = pd.DataFrame(
    {
        "unique_id": ["a"] * 5 + ["b"] * 4,
        "ds": [*DAYS, *DAYS[1:]],
        "y": [1, 2, 3, NAN, NAN, 4, 5, 6, NAN],
        "price": [1.5, NAN, 2.5, 3.5, 4.5, 6, 7, 8, 9],
        "promo": [True, False, False, True, True, False, True, False, False],
        "event": ["fair", None, "ball", "fair", "race", "race", "race", None, "ball"],
        "visits": [10, 11, 12, 13, 14, 20, 21, 22, 23],
        "kind": ["large"] * 5 + [None, "small", "small", None],
        "state": ["de-by"] * 5 + ["France"] * 4,
    }
)
ROLES = {"known": ["price", "promo", "event"], "past": "visits", "static": "kind"}
PANEL = as_panel(SALES, **ROLES, holidays="state")


def test_numbers_truths_and_categories_keep_their_dates_and_gaps():
    assert covariates_of(PANEL, "a") == {
        "price": [1.5, None, 2.5, 3.5, 4.5],
        "promo": [1, 0, 0, 1, 1],
        "event": ["fair", None, "ball", "fair", "race"],
        "visits": [10, 11, 12, None, None],
        "kind": "large",
        "state": "DE-BY",
    }
    assert PANEL.lengths.tolist() == [3, 3]
    assert PANEL.covariates.timed[2] == Covariate("event", "known", ("ball", "fair", "race"))
    assert PANEL.covariates.regions().tolist() == ["DE-BY", "FR"]
    assert list(PANEL.to_frame()) == ["unique_id", "ds", "y"]
    assert as_panel(SALES).covariates is None


@pytest.mark.parametrize(
    "frame",
    [
        SALES.sample(frac=1, random_state=0),
        SALES.convert_dtypes(),
        SALES.astype({"event": "category", "kind": "category", "unique_id": "category"}),
        SALES.assign(promo=SALES["promo"].map({True: "Yes", False: "no"})),
        SALES.assign(visits=SALES["visits"].astype(str)),
    ],
)
def test_any_row_order_and_column_type_give_the_same_panel(frame):
    assert as_panel(frame, **ROLES, holidays="state").fingerprint() == PANEL.fingerprint()


@pytest.mark.parametrize(
    "write",
    [
        lambda frame: frame.to_csv(index=False),
        lambda frame: frame.to_csv(index=False, sep=";", decimal=","),
        lambda frame: frame.to_parquet(),
        lambda frame: frame.to_json(orient="records", date_format="iso"),
    ],
)
def test_a_file_with_its_own_names_gives_the_panel_of_the_frame(write, tmp_path):
    frame = SALES.rename(columns={"unique_id": "Shop", "ds": "Date", "y": "Sales"})[::-1]
    assert (
        read(tmp_path, write(frame), **ROLES, holidays="state").fingerprint() == PANEL.fingerprint()
    )
    named = as_panel(frame, value="Sales", **ROLES, holidays="state")
    assert named.fingerprint() == PANEL.fingerprint()


def test_a_row_without_a_value_keeps_its_covariates_and_a_missing_row_has_none():
    frame = SALES.assign(y=[1, NAN, 3, 4, 5, 4, 5, 6, 7]).drop(index=[6])
    with pytest.warns(DataWarning, match="Filled 2 gaps"):
        panel = as_panel(frame, past="visits")
    assert covariates_of(panel, "a") == {"visits": [10, 11, 12, 13, 14]}
    assert covariates_of(panel, "b") == {"visits": [20, None, 22, 23]}


def test_the_columns_of_a_wide_table_hold_for_all_series(tmp_path):
    wide = pd.DataFrame({"a": [1, 2, NAN], "b": [NAN, 3, NAN], "promo": [0, 1, 1]}, DAYS[:3])
    for panel in (as_panel(wide, known="promo"), read(tmp_path, wide.to_csv(), known="promo")):
        assert [covariates_of(panel, name)["promo"] for name in panel.ids] == [[0, 1, 1], [1, 1]]


def test_merged_rows_take_the_mean_and_the_commonest_category():
    frame = pd.DataFrame({"ds": [1, 1, 1, 2], "y": 1, "p": [1, 2, 6, 5], "c": [*"baba"]})
    panel = as_panel(frame, known=["p", "c"], duplicates="sum")
    assert covariates_of(panel, "y") == {"p": [3, 5], "c": ["b", "a"]}


@pytest.mark.parametrize("layout", ["long", "rows"])
def test_the_parts_of_an_id_are_static(layout, tmp_path):
    rows = ["7,x,2024-01-01,1", "7,y,2024-01-01,2", "12,x,2024-01-01,5"]
    rows = ["store,item,date,n", *rows, *(row.replace("-01,", "-02,") for row in rows)]
    if layout == "rows":
        rows = ["store,item,2023,2024", "7,x,1,2", "7,y,2,9", "12,x,5,1"]
    panel = read(tmp_path, rows)
    assert covariates_of(panel, "12/x") == {"store": "12", "item": "x"}
    assert [column.implied for column in panel.covariates.static] == [True, True]
    asked = read(tmp_path, rows, static="item")
    assert list(asked.ids) == list(panel.ids)
    assert {c.name: c.implied for c in asked.covariates.static} == {"item": False, "store": True}


@pytest.mark.parametrize(
    ("frame", "roles", "message"),
    [
        (SALES, {"static": "price"}, r"'price' is both 1.5 and 4.5 in series 'a'.*known or past"),
        (SALES, {"known": "prize"}, "lacks the covariates 'prize'"),
        (SALES, {"known": "price", "past": "price"}, "both known and past"),
        (SALES, {"known": "y"}, "'y' cannot be a covariate"),
        (SALES.assign(price=1e300), {"known": "price"}, "too large"),
        (SALES.assign(price=SALES["ds"]), {"known": "price"}, "'price' holds datetime"),
        (SALES, {"holidays": "XX"}, "No holidays are known for 'XX'"),
        (SALES, {"holidays": "DE-XX"}, "Choose from 'DE', 'DE-BB'"),
        (SALES, {"holidays": "kind"}, "In the column 'kind': No holidays are known for 'large'"),
        (SALES, {"holidays": ["DE"]}, "one country"),
        (SALES.assign(ds=SALES["ds"].dt.day), {"holidays": "DE"}, "need dates"),
        (np.ones((2, 3)), {"known": "price"}, "lacks the covariates"),
        (
            pd.DataFrame({"ds": range(12), "y": 1, "p": [*range(11), "tbd"]}),
            {"known": "p"},
            "holds numbers, but also 'tbd'",
        ),
        (
            pd.DataFrame({"ds": [0, 1, 2, 10**12], "y": [1, 2, 3, NAN], "p": 1}),
            {"known": "p"},
            "far from the rest of its plan",
        ),
    ],
)
def test_bad_covariates_are_refused(frame, roles, message):
    with pytest.raises(InputError, match=message):
        as_panel(frame, **roles)


def test_cutting_turns_known_values_into_a_plan_and_hides_past_ones():
    cut = PANEL.take(np.array([1, 0])).drop_last(1).keep_last(1)
    assert covariates_of(cut, "a")["price"] == [None, 2.5, 3.5, 4.5]
    assert covariates_of(cut, "a")["visits"] == [11, None, None, None]
    assert covariates_of(cut, "b")["visits"] == [21, None, None]
    assert cut.covariates.regions().tolist() == ["FR", "DE-BY"]
    assert covariates_of(PANEL, "a")["visits"][2] == 12


def test_the_hash_changes_with_every_covariate():
    changed = [
        as_panel(SALES),
        as_panel(SALES, **ROLES, holidays="DE"),
        as_panel(SALES, **ROLES, holidays="FR"),
        *(
            as_panel(SALES.replace(old, new), **ROLES, holidays="state")
            for old, new in ((4.5, 5.5), ("ball", "band"), ("small", "tiny"))
        ),
    ]
    assert len({panel.fingerprint() for panel in [PANEL, *changed]}) == 7


def test_they_are_saved_and_pickled(tmp_path):
    model = SeasonalNaive()
    model.history_ = PANEL
    write_model(model, tmp_path / "m")
    saved = read_model(tmp_path / "m", lambda name: SeasonalNaive).history_
    for panel in (saved, pickle.loads(pickle.dumps(PANEL))):
        assert panel.fingerprint() == PANEL.fingerprint()
        assert covariates_of(panel, "b") == covariates_of(PANEL, "b")


def test_new_data_takes_the_fitted_categories():
    fitted = [Covariate("event", "known", ("0", "1234567", "fair", "yes"))]
    for cells, expected in (
        (["fair", "new", "0"], ["fair", None, "0"]),
        ([0, 1234567, 5], ["0", "1234567", None]),
        (["yes", "yes", None], ["yes", "yes", None]),
    ):
        panel = as_panel(pd.DataFrame({"ds": range(3), "y": 1, "event": cells}), known="event")
        recoded = replace(panel, covariates=panel.covariates.like(fitted))
        assert covariates_of(recoded, "y") == {"event": expected}


def test_a_sum_has_its_members_mean_and_their_shared_holidays():
    both = group_sums(pad(PANEL), np.array([0, 0]))
    assert covariates_of(both, 0) == {
        "price": [1.5, 6, 4.75, 5.75, 6.75],
        "promo": [1, 0, 0.5, 0.5, 0.5],
        "event": ["fair", "race", "ball", "fair", "ball"],
        "visits": [10, 15.5, 16.5, 22, None],
        "state": None,
    }
    apart = group_sums(pad(PANEL), np.array([5, 3]))
    assert apart.covariates.regions().tolist() == ["FR", "DE-BY"]


def test_parts_on_disk_share_their_categories_and_keep_their_ids(tmp_path):
    for name, part in SALES.groupby("unique_id"):
        part.to_parquet(tmp_path / f"{name}.parquet")
    files = sorted(tmp_path.glob("*.parquet"))
    data = store_parts(files, tmp_path, lambda file: read_panel(file, **ROLES, holidays="state"))
    assert data.select(np.arange(2)).panel().fingerprint() == PANEL.fingerprint()
    assert data.parts[1].panel().fingerprint() == PANEL.take(np.array([1])).fingerprint()
