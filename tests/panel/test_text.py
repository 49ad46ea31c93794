"""Delimited text as people, Windows and spreadsheets save it."""

import numpy as np
import pandas as pd
import pytest

from cohortcast import DataWarning, InputError, as_panel
from cohortcast.panel.io.reading import chunks
from tests.panel.files import assert_clean, by_id, lines, read

HEADER, *BODY = lines()
TEXT = "\n".join(lines()) + "\n"
SEMICOLONS = {"row": "{id};{day:%Y-%m-%d};{y}", "header": "shop;day;units"}
QUOTED = '"{id}","{day:%Y-%m-%d}","{y}"'


def grouped(thousands, decimal):
    return lambda y: f"{y:,}".translate({ord(","): thousands, ord("."): decimal})


SAME = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": TEXT.encode("utf-16-be"),
    "utf-32": TEXT.encode("utf-32"),
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "cr cr lf": TEXT.replace("\n", "\r\r\n"),
    "no last line end": TEXT.strip(),
    "dos end of file": TEXT + "\x1a",
    "a stray nul": TEXT.replace("north", "no\0rth", 1),
    "pipes": TEXT.replace(",", "|"),
    "spaces": TEXT.replace(",", "   "),
    "declared delimiter": ["sep=;", *lines(**SEMICOLONS)],
    "decimal commas": lines(**SEMICOLONS, number=grouped("", ",")),
    "quoted decimal commas": lines(QUOTED, number=grouped("", ",")),
    "1.234,5": lines(**SEMICOLONS, number=grouped(".", ",")),
    "1 234,5": lines(**SEMICOLONS, number=grouped("\u202f", ",")),
    "1'234.5": lines(**SEMICOLONS, number=grouped("'", ".")),
    "1,234.5": lines(QUOTED, number=grouped(",", ".")),
    "accounting": lines(QUOTED, number=lambda y: f"${y:,}" if y > 0 else f"(${-y:,})"),
    "trailing minus": lines(number=lambda y: f"{abs(y)}{'-' * (y < 0)} €"),
    "exponents": lines(number="{:.8E}".format),
    "padded cells": lines(" {id} ,  {day:%Y-%m-%d} , {y} ", " unique_id , ds , y "),
    "padded quotes": lines('"{id}", "{day:%Y-%m-%d}", "{y}"'),
    "blank rows": ["", HEADER, "", *BODY[:3], "", ",,", " , , ", *BODY[3:], "", ",,"],
    "rows of spaces": [HEADER, *BODY[:3], "   ", *BODY[3:]],
    "titles": ["Sales report", "Exported 2024-02-01, by the till", "", *lines()],
    "padded titles": ["Sales report,,", "Exported:,2024-02-01,", ",,", *lines()],
    "titles with commas": ["Sales, all shops", "Units, daily", *lines(**SEMICOLONS)],
    "comments": ["# source: till, version 2, final", *lines()],
    "trailing delimiters": [f"{line}," for line in lines()],
    "trailing delimiters in the data": [HEADER, *(f"{line}," for line in BODY)],
    "an empty first column": [f",{line}" for line in lines()],
    "two exports joined": [HEADER, *BODY[:6], HEADER, *BODY[6:]],
    "a note of two lines": [f"{HEADER},note", f'{BODY[0]},"a\nb"', *(f"{r}," for r in BODY[1:])],
    "no header": BODY,
}


@pytest.mark.parametrize("form", SAME)
@pytest.mark.filterwarnings("error")
def test_gives_the_clean_panel(form, tmp_path):
    assert_clean(read(tmp_path, SAME[form]))


@pytest.mark.parametrize("footer", ["Total,,14403.5", "Source: the till", "(12 rows),,"])
def test_rows_below_the_data_are_left_out_with_a_warning(footer, tmp_path):
    with pytest.warns(DataWarning, match="rows that hold no data"):
        assert_clean(read(tmp_path, [*lines(), "", footer]))


def test_a_row_of_units_is_left_out_with_a_warning(tmp_path):
    with pytest.warns(DataWarning, match="rows that hold no data: 'EUR'"):
        assert_clean(read(tmp_path, [HEADER, ",,EUR", *BODY]))


def test_one_stray_byte_does_not_garble_the_rest(tmp_path):
    content = TEXT.replace("north", "Café").encode().replace("é".encode(), b"\xe9", 1)
    with pytest.warns(DataWarning, match="Line 2 has a byte that is not UTF-8"):
        assert_clean(read(tmp_path, content), ["Café", "south"])


def test_ids_that_look_alike_stay_apart_with_a_warning(tmp_path):
    with pytest.warns(DataWarning, match="'North' and 'north'"):
        panel = read(tmp_path, TEXT.replace("north", "North", 1))
    assert panel.ids.tolist() == ["North", "north", "south"]


@pytest.mark.parametrize(
    ("page", "ids"),
    [
        ("cp1252", ["Café Zürich", "São Paulo €"]),
        ("cp1250", ["Wrocław", "Łódź"]),
        ("cp1251", ["Москва", "Новосибирск"]),
        ("cp932", ["大阪の店", "東京の店"]),
    ],
)
def test_a_windows_code_page_is_guessed_aloud_or_given(page, ids, tmp_path):
    content = TEXT.replace("north", ids[0]).replace("south", ids[1]).encode(page)
    with pytest.warns(DataWarning, match=f"{ids[0]}.*--encoding"):
        assert_clean(read(tmp_path, content), ids)
    assert_clean(read(tmp_path, content, encoding=page), ids)
    with pytest.raises(InputError, match=r"Line 2 is not utf-8.*--encoding"):
        read(tmp_path, content, encoding="utf-8")


@pytest.mark.parametrize(
    ("delimiter", "cells", "values"),
    [
        (",", ["1.234", "987"], [1.234, 987]),
        (",", ['"1,234"', "987"], [1234, 987]),
        (";", ["1,234", "2,500"], [1.234, 2.5]),
        (";", ["1.234", "1.234.567"], [1234, 1234567]),
        (";", ["1.234", "0.125"], [1.234, 0.125]),
        ("\t", ["1.234", "2.500"], [1.234, 2.5]),
        (",", ['"12,34,567"', "5%"], [1234567, 5]),
    ],
)
def test_the_decimal_mark_follows_the_column_and_then_the_delimiter(
    delimiter, cells, values, tmp_path
):
    rows = [f"t{delimiter}y", *(f"{t}{delimiter}{cell}" for t, cell in enumerate(cells))]
    assert by_id(read(tmp_path, rows)) == {"y": values}


def test_a_doubtful_mark_is_asked_for(tmp_path):
    rows = ["t;y", "1;987", "2;1.234"]
    with pytest.raises(InputError, match=r"Row 3.*'1.234'.*--decimal"):
        read(tmp_path, rows)
    assert by_id(read(tmp_path, rows, decimal=",")) == {"y": [987, 1234]}
    assert by_id(read(tmp_path, rows, decimal=".")) == {"y": [987, 1.234]}


def test_one_column_of_decimal_commas_is_not_two_columns(tmp_path):
    assert by_id(read(tmp_path, ["units", "1,5", "2,25", "3,5"])) == {"units": [1.5, 2.25, 3.5]}


@pytest.mark.parametrize("marker", ["", " ", "NA", "n/a", "NaN", "NULL", "#N/A", "-"])
def test_markers_of_a_missing_value_are_gaps(marker, tmp_path):
    with pytest.warns(DataWarning, match="Filled 1 gap in 1 series"):
        panel = read(tmp_path, ["t,y", "1,4", f"2,{marker}", "3,6"])
    assert panel.values.tolist() == [4, 4, 6]
    assert panel.observed.tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("south,2024-01-16,closed", r"Row 17 \(series 'south'\), column 'y': 'closed' is not a"),
        ("south,2024-01-16,12 k", "Row 17 .* is not a number.*--gap"),
        ('south,2024-01-16,"1,5"', "Row 17 .* decimal mark"),
        ("south,2024-01-16,-inf", "'south' at 2024-01-16 is infinite"),
        ("south,2024-01-16,1e999", "'south' at 2024-01-16 is infinite"),
        ("south,2024-01-16,1,500", "Row 17 has more cells .* quotes"),
        ("south,2024-02-30,1", "Row 17, column 'ds': '2024-02-30' is not a date"),
        ("south,,1", "Row 17 has no time"),
        (",2024-01-16,1", "Row 17 has no id"),
        ('"south,2024-01-16,1\nsouth,2024-01-17,1', "Line 17 opens a quote"),
        ('south,2024-01-16,"1\nsouth,2024-01-17,1', "Line 17 opens a quote"),
        ("south,2024-01-15,1", "'south' at 2024-01-15 has more than one row.*--duplicates"),
    ],
)
def test_an_error_names_the_row_as_a_spreadsheet_counts_it(row, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, ["Sales", "", HEADER, *BODY[:2], "", *BODY[2:], row])


@pytest.mark.parametrize(("series", "steps"), [(300, 100), (2, 15_000)])
def test_a_large_file_read_in_parts_equals_its_frame(series, steps, tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "_ROWS_PER_THREAD", 1000)
    monkeypatch.setenv("COHORTCAST_THREADS", "3")
    index = pd.MultiIndex.from_product(
        [[f"s{n}" for n in range(series)], pd.date_range("2024", periods=steps, freq="5min")],
        names=["unique_id", "ds"],
    )
    frame = pd.DataFrame({"y": np.random.default_rng(0).normal(size=len(index))}, index)
    panel = read(tmp_path, frame.sample(frac=1, random_state=0).to_csv())
    assert panel.fingerprint() == as_panel(frame).fingerprint()
    np.testing.assert_array_equal(panel.values, frame["y"])
