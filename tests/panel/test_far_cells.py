"""Workbooks with a cell far from the others. Loaded whole, most of these would abort the tests."""

import io
import re
import zipfile

import openpyxl
import pytest

from cohortcast import DataWarning, InputError
from tests.panel.files import CLEAN, assert_clean, read

pytestmark = pytest.mark.filterwarnings("error")


def book(data=(), notes=(), top=0, left=0, rows=CLEAN):
    """The clean table and a sheet of notes, each with a word at some addresses."""
    workbook, buffer = openpyxl.Workbook(), io.BytesIO()
    for row, cells in enumerate([rows.columns, *rows.to_numpy()], top + 1):
        for column, cell in enumerate(cells, left + 1):
            workbook.active.cell(row, column, cell)
    for sheet, addresses in ((workbook.active, data), (workbook.create_sheet("notes"), notes)):
        for address in addresses:
            sheet[address] = "note"
    workbook.save(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize("notes", [["XFD1048576"], ["A1", "XFD1048576"], ["A1048576", "XFD1"]])
def test_far_cells_in_another_sheet_do_not_matter(notes, tmp_path):
    assert_clean(read(tmp_path, book(notes=notes)))


@pytest.mark.parametrize("address", ["Z1048576", "XFD1048576", "XFD2", "A1048576"])
def test_a_far_cell_beside_the_data_is_named_and_left_out(address, tmp_path):
    with pytest.warns(DataWarning, match=f"far from the rest of the sheet: '{address}'"):
        assert_clean(read(tmp_path, book(data=[address])))


def test_cells_need_no_addresses_of_their_own(tmp_path):
    source, copy = zipfile.ZipFile(io.BytesIO(book(data=["A1048576"]))), io.BytesIO()
    with zipfile.ZipFile(copy, "w") as target:
        for name in source.namelist():
            target.writestr(name, re.sub(rb'<c r="\w+"', b"<c", source.read(name)))
    with pytest.warns(DataWarning, match="'A1048576'"):
        assert_clean(read(tmp_path, copy.getvalue()))


def test_a_table_in_a_far_corner_keeps_its_row_numbers(tmp_path):
    assert_clean(read(tmp_path, book(top=1_000_000, left=16_000)))
    with pytest.raises(InputError, match="Row 1,000,003"):
        read(tmp_path, book(top=1_000_000, left=16_000, rows=CLEAN.replace({1310.25: "x"})))


def test_a_sparse_opendocument_sheet_is_refused_before_it_is_loaded(tmp_path):
    cell = '<table:table-cell office:value-type="float" office:value="1"/>'
    content = (
        f'<table:table table:name="s"><table:table-row>{cell}</table:table-row>'
        '<table:table-row table:number-rows-repeated="5000"><table:table-cell/></table:table-row>'
        f'<table:table-row><table:table-cell table:number-columns-repeated="16383"/>{cell}'
        "</table:table-row></table:table>"
    )
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", content)
    with pytest.raises(InputError, match="'s' reaches to XFD5002"):
        read(tmp_path, buffer.getvalue())


def test_a_sheet_of_scattered_cells_is_refused_unless_another_is_named(tmp_path):
    content = book(notes=[f"{'XFD' if n % 2 else 'A'}{5_000 * n}" for n in range(1, 201)])
    with pytest.raises(InputError, match="'notes' reaches to XFD1000000, but is nearly all blank"):
        read(tmp_path, content)
    assert_clean(read(tmp_path, content, sheet="Sheet"))
