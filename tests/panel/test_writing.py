import csv
import tempfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cohortcast import InputError, as_panel, read_panel
from cohortcast.panel.io import writing
from cohortcast.panel.io.writing import write_table
from tests.panel.files import CLEAN, by_id
from tests.samples import long_frame

FORMATS = [".csv", ".tsv", ".csv.gz", ".tsv.zip", ".parquet", ".xlsx"]
FORMULAS = ["=1+1", "+1", "-A1", "@SUM(A1)", "'=1+1"]
AWKWARD = [*FORMULAS, "{=1+1}", "<script>", "007", "NA", 'a,"b";c', "'tis", "http://a.b", "a\nb"]
FRAME = long_frame({name: [n, n + 0.5] for n, name in enumerate(AWKWARD)})


@pytest.mark.parametrize("extension", FORMATS)
def test_awkward_ids_come_back_unchanged(extension, tmp_path):
    forecasts = FRAME.rename(columns={"y": "auto"}).assign(**{"auto-lo-80": 0, "auto-hi-80": 99})
    write_table(forecasts, tmp_path / f"out{extension}")
    assert by_id(read_panel(tmp_path / f"out{extension}")) == by_id(as_panel(FRAME))


def test_no_csv_cell_starts_a_formula_and_numbers_stay_numbers(tmp_path):
    write_table(pd.DataFrame({"=id": FORMULAS, "y": -1.5}), tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["'=id", "y"]
    assert rows == [[f"'{name}", "-1.5"] for name in FORMULAS]


def test_a_workbook_has_text_dates_and_numbers(tmp_path):
    write_table(FRAME, tmp_path / "out.xlsx")
    rows = list(openpyxl.load_workbook(tmp_path / "out.xlsx").active.iter_rows(min_row=2))
    assert {tuple(cell.data_type for cell in row) for row in rows} == {("s", "d", "n")}
    assert [[cell.value for cell in row] for row in rows] == FRAME.to_numpy().tolist()


@pytest.mark.parametrize("time", ["1865-01-01", "12000-01-01"])
def test_a_year_that_a_sheet_lacks_is_written_as_text(time, tmp_path):
    write_table(pd.DataFrame({"ds": np.array([time], dtype="M8[us]")}), tmp_path / "out.xlsx")
    assert openpyxl.load_workbook(tmp_path / "out.xlsx").active["A2"].value == time


def test_a_failed_write_leaves_the_earlier_file_whole(tmp_path, monkeypatch):
    write_table(CLEAN, tmp_path / "out.csv")
    before = (tmp_path / "out.csv").read_bytes()
    monkeypatch.setattr(writing, "_as_text", lambda column: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        write_table(FRAME, tmp_path / "out.csv")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]


def test_an_unknown_extension_or_too_many_rows_for_a_sheet_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"End its name in \.csv"):
        write_table(CLEAN, tmp_path / "out.json")
    with pytest.raises(InputError, match="A sheet holds"):
        write_table(pd.DataFrame({"y": np.zeros(2**20)}), tmp_path / "out.xlsx")


@st.composite
def panels(draw):
    letters = st.characters(exclude_categories=["Cc", "Cs", "Cn"]) | st.sampled_from("='\",;|-")
    names = st.text(letters, min_size=1, max_size=6).filter(lambda name: name == name.strip())
    frequency = draw(st.sampled_from(["5min", "h", "D", "B", "W-THU", "MS", "QE", "YS", None]))
    zone = draw(st.sampled_from([None, "UTC"]))
    times = pd.date_range("2001-02-03", periods=30, freq=frequency, tz=zone)
    times = times if frequency else np.arange(30) + draw(st.integers(-1000, 1000))
    numbers = st.floats(allow_nan=False, allow_infinity=False, min_value=-1e300, max_value=1e300)
    parts = [pd.DataFrame({"unique_id": "complete", "ds": times, "y": 1.0})]
    for name in draw(st.lists(names, min_size=1, max_size=4, unique=True)):
        points = draw(st.dictionaries(st.integers(0, 29), numbers, min_size=1, max_size=5))
        parts.append(
            pd.DataFrame({"unique_id": name, "ds": times[[*points]], "y": points.values()})
        )
    return as_panel(pd.concat(parts))


@pytest.mark.parametrize("extension", [".csv", ".tsv.gz", ".parquet", ".xlsx"])
@pytest.mark.filterwarnings("ignore::cohortcast.DataWarning")
@given(panel=panels())
def test_any_panel_can_be_written_and_read_back(extension, panel):
    with tempfile.TemporaryDirectory() as folder:
        write_table(panel.to_frame(), Path(folder, f"panel{extension}"))
        back = read_panel(Path(folder, f"panel{extension}"))
    assert back.calendar == panel.calendar
    # A workbook keeps 16 digits.
    exactness = {"rtol": 1e-15, "atol": 0} if extension == ".xlsx" else {"check_exact": True}
    pd.testing.assert_frame_equal(back.to_frame(), panel.to_frame(), **exactness)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (pd.DataFrame({"unique_id": ["a", "x" * 32_768], "y": 1.0}), "begins 'xxx.* has 32,768"),
        (pd.DataFrame({"x" * 40_000: [1.0], "y": 1.0}), "has 40,000"),
        (pd.DataFrame(np.zeros((1, 16_385))), "16,384 columns"),
    ],
)
def test_what_a_sheet_would_lose_is_refused(table, message, tmp_path):
    with pytest.raises(InputError, match=message):
        write_table(table, tmp_path / "out.xlsx")
    assert not list(tmp_path.iterdir())
