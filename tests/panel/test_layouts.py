import pandas as pd
import pytest

from cohortcast import DataWarning, InputError
from cohortcast.panel.assemble import Rules
from cohortcast.panel.io.files import describe_panel, read_file
from cohortcast.panel.io.reading.options import Hints
from tests.panel.files import CLEAN, DAYS, SERIES, assert_clean, by_id, lines, next_times, read

WIDE = CLEAN.pivot(index="ds", columns="unique_id", values="y")
NUMBERED = CLEAN.replace({"north": "7", "south": "12"})
STEPS = list(range(5, 11))


def named(frame, *names):
    return frame.set_axis(names, axis=1).to_csv(index=False)


SAME = {
    "any names": named(CLEAN, "Filiale", "Tag", "Umsatz"),
    "upper case": named(CLEAN, "UNIQUE_ID", "DS", "Y"),
    "any order": named(CLEAN[["y", "ds", "unique_id"]], "a", "b", "c"),
    "by date": named(CLEAN.sort_values("ds", ascending=False), "a", "b", "c"),
    "a saved index": CLEAN.set_axis(["a", "b", "c"], axis=1).to_csv(),
    "a row id": named(CLEAN.reset_index(), "id", "where", "when", "units"),
    "further columns": named(
        CLEAN.assign(u="EUR", w=CLEAN["ds"].dt.day_name(), e="2024-02-01"),
        *("branch", "when", "units", "unit", "weekday", "exported"),
    ),
    "y beside other numbers": CLEAN.assign(price=2.5, stock=range(12)).to_csv(index=False),
    "year, month and day": lines("{id},{day:%Y,%m,%d},{y}", "shop,Year,Month,Day,units"),
    "wide": WIDE.to_csv(),
    "wide, unsorted": WIDE.iloc[::-1, ::-1].to_csv(),
    "wide, with a blank corner": WIDE.rename_axis(None).to_csv(),
    "wide, with weekdays": WIDE.assign(weekday=DAYS.day_name()).to_csv(),
    "a row per series": WIDE.T.rename_axis("Page").to_csv(),
    "a row per series, unsorted": WIDE.T.iloc[::-1, ::-1].to_csv(date_format="%d %b %Y"),
    "a row per series, with a total": WIDE.T.assign(Total=9).to_csv(date_format="%Y-%m-%d"),
}


@pytest.mark.parametrize("form", SAME)
@pytest.mark.filterwarnings("error")
def test_gives_the_clean_panel(form, tmp_path):
    assert_clean(read(tmp_path, SAME[form]))


@pytest.mark.parametrize(
    "content",
    [
        named(NUMBERED, "Store", "Date", "Sales"),
        named(NUMBERED, "a", "b", "c"),
        named(NUMBERED[["ds", "y", "unique_id"]], "a", "b", "c"),
        WIDE.set_axis(["7", "12"], axis=1).to_csv(),
        WIDE.set_axis(["7", "12"], axis=1).T.to_csv(),
    ],
)
def test_numbers_may_name_series(content, tmp_path):
    assert_clean(read(tmp_path, content), ids=["7", "12"])


@pytest.mark.parametrize(
    "content",
    [
        named(CLEAN.assign(ds=STEPS * 2), "a", "b", "c"),
        named(CLEAN.assign(ds=[f"d_{step}" for step in STEPS * 2]), "item", "day", "units"),
        WIDE.set_axis(STEPS).to_csv(),
        WIDE.set_axis(STEPS).rename_axis("t").to_csv(),
        WIDE.set_axis(STEPS).T.to_csv(),
    ],
)
def test_integer_steps_in_each_layout(content, tmp_path):
    panel = read(tmp_path, content)
    assert by_id(panel) == SERIES
    assert next_times(panel, 2) == [11, 12, 11, 12]


def test_the_layout_of_m5(tmp_path):
    rows = [
        "id,item_id,dept_id,store_id,d_1,d_2,d_3",
        "A_1_CA_evaluation,A_1,A,CA,0,2,0",
        "A_1_TX_evaluation,A_1,A,TX,3,0,1",
    ]
    panel = read(tmp_path, rows)
    assert by_id(panel) == {"A_1_CA_evaluation": [0, 2, 0], "A_1_TX_evaluation": [3, 0, 1]}
    assert next_times(panel, 1) == [4, 4]
    assert list(read(tmp_path, rows, id=["store_id", "item_id"]).ids) == ["CA/A_1", "TX/A_1"]


def test_rows_of_uneven_length_under_years(tmp_path):
    panel = read(tmp_path, ["country,2001,2002,2003", "NO,1,2,3", "NA,4,5", "NZ,,7,8"])
    assert by_id(panel) == {"NA": [4, 5], "NO": [1, 2, 3], "NZ": [7, 8]}
    assert next_times(panel, 1) == [2003, 2004, 2004]


@pytest.mark.parametrize("header", ["store,item,date,sales", "a,b,c,d"])
@pytest.mark.parametrize("items", [["x", "y"], ["1", "2"]])
def test_several_id_columns_are_joined(header, items, tmp_path):
    keys = [(store, item) for store in ("1", "2") for item in items]
    rows = [f"{s},{i},{day:%F},{n}{day.day}" for n, (s, i) in enumerate(keys, 1) for day in DAYS]
    expected = {f"{s}/{i}": [100 * n + day for day in DAYS.day] for n, (s, i) in enumerate(keys, 1)}
    assert by_id(read(tmp_path, [header, *rows])) == expected
    assert by_id(read(tmp_path, [header, *rows], id=header.rsplit(",", 2)[0].upper())) == expected


def test_joined_ids_never_collide(tmp_path):
    panel = read(tmp_path, ["p,q,t,y", "a/b,c,1,1", "a,b/c,1,2"], id=["p", "q"])
    assert by_id(panel) == {r"a/b\/c": [2], r"a\/b/c": [1]}


@pytest.mark.parametrize(
    ("rows", "name"),
    [
        (["Date,Sales", "2024-01-10,4", "2024-01-11,5", "2024-01-12,9"], "Sales"),
        (["ds,y,price", "2024-01-10,4,1", "2024-01-11,5,1", "2024-01-12,9,2"], "y"),
        (["Store,Date,Sales", "7,2024-01-10,4", "7,2024-01-11,5", "7,2024-01-12,9"], "7"),
        (["where,when,n", "a,2024-01-10,4", "a,2024-01-11,5", "a,2024-01-12,9"], "a"),
        (["where,when,n", "007,2024-01-10,4", "007,2024-01-11,5", "007,2024-01-12,9"], "007"),
        (["id,date,week,n", "1,2024-01-10,2,4", "2,2024-01-11,2,5", "3,2024-01-12,2,9"], "n"),
        (["Year,Month,n", "2001,Jan,4", "2001,Feb,5", "2001,Mar,9"], "n"),
        (["2024-01-10,4", "2024-01-11,5", "2024-01-12,9"], "column 2"),
        (["Sales", "4", "5", "9"], "Sales"),
        (["4", "5", "9"], "column 1"),
    ],
)
def test_a_single_series(rows, name, tmp_path):
    assert by_id(read(tmp_path, rows)) == {name: [4, 5, 9]}


def test_codes_that_look_like_months_may_head_a_wide_table(tmp_path):
    panel = read(tmp_path, ["when,2001-1,2001-2", "2024-01-01,1,2", "2024-01-02,3,4"])
    assert by_id(panel) == {"2001-1": [1, 3], "2001-2": [2, 4]}


def test_a_date_and_a_time_of_day_in_two_columns(tmp_path):
    panel = read(tmp_path, ["Date,Time,kW", "31/01/2024,23:30,1", "01/02/2024,00:00,2"])
    assert next_times(panel, 1) == [pd.Timestamp("2024-02-01 00:30")]


def test_the_layout_of_rossmann_asks_for_its_value(tmp_path):
    frame = NUMBERED.set_axis(["Store", "Date", "Sales"], axis=1)
    frame.insert(1, "DayOfWeek", frame["Date"].dt.day_of_week)
    content = frame.assign(Customers=range(12), StateHoliday=["0", "a"] * 6)[::-1].to_csv(
        index=False
    )
    with pytest.raises(InputError, match=r"'Sales', 'Customers'.*--value"):
        read(tmp_path, content)
    assert_clean(read(tmp_path, content, id="Store", value="Sales"), ids=["7", "12"])


def test_orders_are_added_up_and_their_numbers_are_not_series(tmp_path):
    rows = ["order,sku,date,units", "A1,x,2024-01-01,1", "A2,x,2024-01-01,2", "A3,x,2024-01-02,4"]
    with pytest.raises(InputError, match=r"'x' at 2024-01-01.*--duplicates"):
        read(tmp_path, rows)
    assert by_id(read(tmp_path, rows, duplicates="sum")) == {"x": [3, 4]}


def test_a_repeated_date_in_a_wide_table_does_not_make_it_long(tmp_path):
    rows = ["date,a,b", *(f"{day:%F},{n % 2},{n}" for n, day in enumerate(DAYS)), "2024-01-10,1,9"]
    with pytest.raises(InputError, match=r"'a' at 2024-01-10.*--duplicates"):
        read(tmp_path, rows)


def test_wide_columns_can_be_chosen_and_an_empty_one_is_reported(tmp_path):
    assert list(read(tmp_path, WIDE.to_csv(), value="SOUTH").ids) == ["south"]
    with pytest.warns(DataWarning, match="without any value: 'west'"):
        assert_clean(read(tmp_path, WIDE.assign(west=None).to_csv()))


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (lines(), {"value": "yy"}, "Unknown column 'yy'. Did you mean 'y'"),
        (lines(), {"id": "ds", "time": "ds"}, "two roles"),
        (["ordered,shipped,n", "2024-01-01,2024-01-03,1", "2024-01-02,2024-01-04,1"], {}, "--time"),
        (["a,b,c", *(f"{s},{t},0.5" for s in (1, 2) for t in (1, 2, 3))], {}, "'a', 'b'.*--time"),
        (["shop,units", "a,1.5", "a,2.5", "b,1.5"], {}, "--time"),
        (["date,a,a", "2024-01-01,1,2", "2024-01-02,1,2"], {}, "'a' appear twice"),
        (["date,a,b", "2024-01-01,1,2", "2024-01-02,1,x", "2024-01-03,1,2"], {}, "Row 3, .*'b'"),
        (["id,2024-01-01,2024-01-32,2024-01-03", "a,1,2,3"], {}, "header, '2024-01-32'"),
        (["id,2024-01-01,2024-01-02", "a,1,2", "a,3,4"], {}, "'a' at 2024-01-01 has more than"),
        (["a,date,n", *(f"{'xy'[n // 3]},{d:%F},1" for n, d in enumerate(DAYS))], {}, "--id"),
    ],
)
def test_doubt_is_an_error_that_names_the_remedy(rows, options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, rows, **options)


@pytest.mark.parametrize("layout", ["long", "wide", "rows"])
def test_ids_stay_as_typed_and_keep_their_values(layout, tmp_path):
    ids = ["007", "7", "7.0", "1e3", "NA", "T1", "T2", "T11", "null", "t1"]
    wide = pd.DataFrame({name: [n, n + 0.5] for n, name in enumerate(ids)}, DAYS[:2].rename("ds"))
    long = wide.melt(var_name="item", value_name="units", ignore_index=False)
    panel = read(tmp_path, {"long": long, "wide": wide, "rows": wide.T}[layout].to_csv())
    assert by_id(panel) == wide.to_dict("list")
    assert [name for name in panel.ids if name[0] == "T"] == ["T1", "T2", "T11"]


def test_what_was_understood_is_put_in_words(tmp_path):
    CLEAN.assign(unit="EUR").to_csv(tmp_path / "a.csv", index=False)
    panel, layout = read_file(tmp_path / "a.csv", Hints(), Rules())
    assert layout == (
        "long (id 'unique_id'; time 'ds'; value 'y'; not using 'unit', which --known, --past or "
        "--static would add)"
    )
    assert describe_panel(panel) == "2 series, daily, 2024-01-10 to 2024-01-15"
