"""Finding the table and its header among titles, descriptions, notes and other tables."""

import pytest

from cohortcast import DataWarning, InputError
from tests.panel.files import by_id, next_dates, read, workbook

pytestmark = pytest.mark.filterwarnings("ignore:Left out rows that hold no data")

BODY = ["2024-05-01,3,40", "2024-05-02,1,70", "2024-05-03,8,20", "2024-05-04,2,90"]
PLAIN = {"figs": [3, 1, 8, 2], "nuts": [40, 70, 20, 90]}
HEADER = "Date,figs,nuts"
FACTS = ["Unit,kg,kg", "Factor,1,1", "First,2024-05-01,2024-05-01", "Notes,,", "Code,F1,N2"]
LEGEND = ["", "Flags:", ":,not available", "p,provisional", "1,Without the branch, shut in May"]

SAME = {
    "a row of tickers": [HEADER, ",XX,XX", *BODY],
    "a row of units": [HEADER, ",kg,t", *BODY],
    "a row of formats": [HEADER, "yyyy-mm-dd,kg,t", *BODY],
    "a row of numbers": [HEADER, "Transform:,5,2", *BODY],
    "two rows of numbers": ["day,figs,nuts", "factors,1,1", "transform,5,2", *BODY],
    "rows of facts": [",figs,nuts", *FACTS, *BODY],
    "a title and facts": ["Harvest", "", "Title,figs,nuts", *FACTS, "", *BODY],
    "a logger's rows": ["Logger,7,v2", HEADER, "TS,kg,t", ",Avg,Sum", *BODY],
    "many comments": [*(f"# note {n}" for n in range(70)), HEADER, *BODY],
    "a total above": [HEADER, ",14,220,Grand total", *BODY],
    "the index's name below": ["Price,figs,nuts", "Ticker,XX,XX", "Date,,", *BODY],
    "facts above": ["Latitude,52.5", "Longitude,13.4", "Height,34", "", HEADER, *BODY],
    "a legend below": [HEADER, *BODY, *LEGEND],
    "statistics below": [HEADER, *BODY, "Mean,3.5,55", "Max,8,90"],
    "a summary below": [HEADER, *BODY, "", "Crop,Share,Rank", "figs,6,2", "nuts,94,1"],
    "pages": [HEADER, *BODY[:2], "", "Page two", HEADER, *BODY[2:]],
    "R's row numbers": ['"Date" "figs" "nuts"']
    + [f'"{n}" {row.replace(",", " ")}' for n, row in enumerate(BODY, 1)],
    "R's row names": ['"figs","nuts"', *BODY],
    "R without quotes": ["figs\tnuts", *(row.replace(",", "\t") for row in BODY)],
    "R with commas": [HEADER, *(f"{n},{row}" for n, row in enumerate(BODY, 7))],
}


@pytest.mark.parametrize("form", SAME)
def test_gives_the_plain_table(form, tmp_path):
    panel = read(tmp_path, SAME[form])
    assert (by_id(panel), next_dates(panel)) == (PLAIN, {"2024-05-05"})


@pytest.mark.parametrize("form", [form for form in SAME if form[:2] not in ("R'", "R ")])
def test_gives_it_from_a_workbook_too(form, tmp_path):
    assert by_id(read(tmp_path, workbook(one=[row.split(",") for row in SAME[form]]))) == PLAIN


def test_rows_that_are_left_out_are_named(tmp_path):
    with pytest.warns(DataWarning, match="hold no data: 'Transform:', 'Source: the farm'"):
        read(tmp_path, [*SAME["a row of numbers"], "Source: the farm"])


@pytest.mark.parametrize(
    "header",
    [
        ["Price,Low,Low,High,High", "Ticker,A,B,A,B", "Date,,,,"],
        [",Low,,High,", "Date,A,B,A,B"],
        ["Date,Low,,High,", ",A,B,A,B"],
        ["Prices", ",Low,Low,High,High", "Date,A,B,A,B", ",EUR,EUR,EUR,EUR"],
    ],
)
def test_header_rows_are_joined_until_the_names_differ(header, tmp_path):
    rows = [*header, "2024-05-01,1,2,5,7", "2024-05-02,3,4,6,9", "2024-05-03,2,2,8,8"]
    low = {"Low/A": [1, 3, 2], "Low/B": [2, 4, 2]}
    assert by_id(read(tmp_path, rows)) == low | {"High/A": [5, 6, 8], "High/B": [7, 9, 8]}
    assert by_id(read(tmp_path, rows, value="Low")) == low


@pytest.mark.parametrize(
    ("header", "following"),
    [
        (["Crop,2023,,2024,", ",Q3,Q4,Q1,Q2"], "2024-07-01"),
        ([",2023,2023,2024,2024", "Crop,Nov,Dec,Jan,Feb"], "2024-03-01"),
        (["Crop,2020 [YR2020],2021 [YR2021],2022 [YR2022],2023 [YR2023]"], "2024"),
        (["Crop,2020,2021,2022 (p),2023*"], "2024"),
        (["TIME,2020,2021,2022,2023", "CROP (Labels),,,,"], "2024"),
        (["Crop,2023K1,2023K2,2023K3,2023K4"], "2024-01-01"),
        (["Crop,2010/11,2011/12,2012/13,2013/14"], "2014"),
        (["Crop,2001-02,2002-03,2003-04,2004-05"], "2005"),
        (["Crop,202311,202312,202401,202402"], "2024-03-01"),
        (["Crop,45231,45261,45292,45323"], "2024-03-01"),
        (['"2020","2021","2022","2023"'], "2024"),
    ],
)
def test_times_along_the_header(header, following, tmp_path):
    panel = read(tmp_path, [*header, "figs,3,1,8,2", "nuts,40,70,20,90", *LEGEND[:4]])
    assert (by_id(panel), next_dates(panel)) == (PLAIN, {following})


def test_a_header_is_never_dropped_for_being_short(tmp_path):
    with pytest.raises(InputError, match=r"Row 2 has more cells.*name the extra column"):
        read(tmp_path, ["Date,figs", *BODY])
    cells = [row.split(",") for row in ["Date,figs", *BODY]]
    assert by_id(read(tmp_path, workbook(one=cells)))["figs"] == PLAIN["figs"]


def test_a_short_first_row_without_a_header_is_data(tmp_path):
    panel = read(tmp_path, ["a,5,2,7", "b,4,9,1,6", "c,8,3,3,1", "d,2,2,9,4"])
    assert by_id(panel)["a"] == [5, 2, 7]


def test_a_bad_first_date_is_no_description(tmp_path):
    with pytest.raises(InputError, match=r"Row 2.*'2024-04-31' is not a date"):
        read(tmp_path, [HEADER, "2024-04-31,5,5", *BODY])


OTHER = ["Month,a,b,c,d", "2024-01,1,2,3,9", "2024-02,5,6,7,9", "2024-03,5,1,1,9"]


@pytest.mark.parametrize(
    "rows",
    [
        [HEADER, *BODY, "", *OTHER],
        ["Crops", HEADER, *BODY, "", "", "# Others", "", *OTHER, "", "Source: the farm"],
        [f"{a},,{b}" for a, b in zip([HEADER, *BODY], [*OTHER, ",,,,"], strict=True)],
    ],
)
def test_two_tables_need_a_choice(rows, tmp_path):
    with pytest.raises(InputError, match=r"holds 2 tables.*--table 2"):
        read(tmp_path, rows)
    assert by_id(read(tmp_path, rows, table=1)) == PLAIN
    assert by_id(read(tmp_path, rows, table=2))["b"] == [2, 6, 1]
    with pytest.raises(InputError, match="no table 3"):
        read(tmp_path, rows, table=3)


@pytest.mark.parametrize(
    "form",
    [
        ["Sold", "{0}", "a,1,2,4", "b,3,4,9", "", "Lost", "{0}", "a,5,6,1", "b,7,8,2"],
        ["{0}", "Sold,,,", "a,1,2,4", "b,3,4,9", "Lost,,,", "a,5,6,1", "b,7,8,2"],
        ["Kind{0}", "Sold,a,1,2,4", ",b,3,4,9", "Lost,a,5,6,1", ",b,7,8,2"],
    ],
)
def test_headings_tell_repeated_labels_apart(form, tmp_path):
    header = ",Item" * (form[0] == "Kind{0}") + ",2024-01,2024-02,2024-03"
    assert by_id(read(tmp_path, [row.format(header) for row in form])) == {
        "Lost/a": [5, 6, 1],
        "Lost/b": [7, 8, 2],
        "Sold/a": [1, 2, 4],
        "Sold/b": [3, 4, 9],
    }


def test_text_among_the_series_needs_a_choice(tmp_path):
    rows = ["Date,figs,wind,nuts", *(",NW,".join(row.rsplit(",", 1)) for row in BODY)]
    with pytest.raises(InputError, match=r"'wind' holds text.*--value, out of 'figs', 'nuts'"):
        read(tmp_path, rows)
    assert by_id(read(tmp_path, rows, value="figs,nuts")) == PLAIN


def test_a_repeated_name_is_settled_by_position(tmp_path):
    rows = ["Date,Use,Use", *BODY]
    for options in ({}, {"value": "Use"}):
        with pytest.raises(InputError, match=r"position.*'column 2'"):
            read(tmp_path, rows, **options)
    assert by_id(read(tmp_path, rows, value="column 3")) == {"Use": PLAIN["nuts"]}


def test_a_blank_part_of_an_id_is_left_out_of_its_name(tmp_path):
    rows = ["State,Land,2023,2024", ",A,1,2", "x,B,3,5", "y,B,5,6", ",C,7,1"]
    assert list(read(tmp_path, rows).ids) == ["A", "C", "x/B", "y/B"]


def test_a_sheet_of_contents_is_passed_over(tmp_path):
    contents = [["Table", "Page"], ["Figs", 1], ["Nuts", 2], ["Both", 3]]
    book = workbook(contents=contents, data=[row.split(",") for row in [HEADER, *BODY]])
    assert by_id(read(tmp_path, book)) == PLAIN
