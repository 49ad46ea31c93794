import bz2
import gzip
import io
import json
import lzma
import zipfile
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from cohortcast import DataWarning, InputError, read_panel
from cohortcast.panel.io.reading import source
from tests.panel.files import (
    CLEAN,
    DAYS,
    SERIES,
    assert_clean,
    by_id,
    lines,
    next_times,
    read,
    workbook,
)

CSV = "\n".join(lines()).encode()
TSV = CSV.replace(b",", b"\t")
TSF = """# A comment: pages 1–9
@relation sample
@attribute series_name string
@attribute start_timestamp date
@frequency {}
@missing true
@data
T11:2020-01-01 00-00-00:5,6,7
T2:2019-10-01 00-00-00:1,?,3.5
"""


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def written(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


WIDE, DATES = CLEAN.pivot(index="ds", columns="unique_id", values="y"), list(DAYS.strftime("%F"))
ROWS = [["Shop", "Day", "Units"], *CLEAN.to_numpy().tolist()]
FILES = {
    "a.csv": CSV,
    "a.tsv": TSV,
    "a.csv.gz": gzip.compress(CSV),
    "a.tsv.gz": gzip.compress(TSV),
    "a.csv.bz2": bz2.compress(CSV, 1),
    "a.csv.xz": lzma.compress(CSV),
    "a.csv.zip": zipped({"a.csv": CSV}),
    "from-a-mac.zip": zipped({"d/": "", "d/a.tsv": TSV, "__MACOSX/._a": "x", "README.txt": "Hi"}),
    "a.parquet": CLEAN.to_parquet(),
    "a.xlsx": workbook(notes=[["Exported by the till"]], sales=[["Sales"], [], *ROWS]),
    "misnamed.xls": CSV,
    "a.feather": written(CLEAN.to_feather),
    "records.json": CLEAN.to_json(orient="records", date_format="iso", indent=1).encode(),
    "a.jsonl.gz": gzip.compress(
        CLEAN.to_json(orient="records", lines=True, date_format="iso").encode()
    ),
    **{
        f"{orient}.json": WIDE.to_json(orient=orient, date_format="iso").encode()
        for orient in ("columns", "index", "split", "table")
    },
    "columns under a key.json": json.dumps(
        {"units": {"t": "iso"}, "daily": {"t": DATES, **SERIES}}
    ).encode(),
    "rows.json": json.dumps([["t", *SERIES], *zip(DATES, *SERIES.values(), strict=True)]).encode(),
    "lists.parquet": pd.DataFrame(
        {"id": [*SERIES], "timestamp": [DAYS.to_numpy()] * 2, "target": [*SERIES.values()]}
    ).to_parquet(),
}


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_clean_panel_from_a_file_or_standard_input(
    name, tmp_path, monkeypatch
):
    assert_clean(read(tmp_path, FILES[name], name))
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(FILES[name])))
    assert_clean(read_panel("-"))


@pytest.mark.parametrize(
    "frame",
    [
        CLEAN.astype({"unique_id": "category"}),
        CLEAN.astype({"unique_id": "string[pyarrow]", "ds": "M8[ms]", "y": "float32"}),
        CLEAN.assign(ds=CLEAN["ds"].dt.date, y=CLEAN["y"].map(str).map(Decimal)),
        CLEAN.assign(ds=CLEAN["ds"].dt.to_period("D"), tags=[["a"]] * len(CLEAN)),
        CLEAN.astype(str),
        CLEAN.sample(frac=1, random_state=0),
        CLEAN.set_index(["unique_id", "ds"]),
        CLEAN.pivot(index="ds", columns="unique_id", values="y").rename_axis(None),
    ],
)
def test_parquet_of_any_column_types_and_index(frame, tmp_path):
    assert_clean(read(tmp_path, frame.to_parquet()))


def test_a_folder_of_parquet_files_is_one_table(tmp_path):
    CLEAN.to_parquet(tmp_path, partition_cols=["unique_id"])
    assert_clean(read_panel(tmp_path))


def test_a_workbook_may_have_dates_in_its_header_and_numbers_as_ids(tmp_path):
    rows = [["Store", *DAYS], [7, *SERIES["north"]], [12, *SERIES["south"]]]
    assert_clean(read(tmp_path, workbook(sales=rows)), ids=["7", "12"])


def test_several_sheets_with_data_need_a_choice(tmp_path):
    book = workbook(first=ROWS[:4], second=ROWS)
    with pytest.raises(InputError, match=r"'first', 'second'.*--sheet"):
        read(tmp_path, book)
    with pytest.raises(InputError, match="Did you mean 'second'"):
        read(tmp_path, book, sheet="secnd")
    assert_clean(read(tmp_path, book, sheet="second"))


@pytest.mark.parametrize(
    ("frequency", "following"),
    [
        ("quarterly", ["2020-07-01", "2020-10-01"]),
        ("monthly", ["2020-01-01", "2020-04-01"]),
        ("weekly", ["2019-10-22", "2020-01-22"]),
        ("half_hourly", ["2019-10-01 01:30", "2020-01-01 01:30"]),
    ],
)
@pytest.mark.filterwarnings("error")
def test_tsf_keeps_each_series_start_and_gaps(frequency, following, tmp_path):
    with pytest.warns(DataWarning, match="Filled 1 gap"):
        panel = read(tmp_path, gzip.compress(TSF.format(frequency).encode("cp1252")))
    assert by_id(panel) == {"T2": [1, 1, 3.5], "T11": [5, 6, 7]}
    assert next_times(panel, 1) == list(pd.to_datetime(following))


def test_npy_has_a_row_per_series_unless_told_otherwise(tmp_path):
    np.save(tmp_path / "a.npy", np.array([[1, 2, 3], [np.nan, 5, 6]]))
    np.save(tmp_path / "one.npy", np.arange(3))
    assert by_id(read_panel(tmp_path / "a.npy")) == {0: [1, 2, 3], 1: [5, 6]}
    assert by_id(read_panel(tmp_path / "a.npy", layout="wide")) == {0: [1], 1: [2, 5], 2: [3, 6]}
    assert by_id(read_panel(tmp_path / "one.npy")) == {0: [0, 1, 2]}


def test_npy_is_never_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{"a": 1}]), allow_pickle=True)
    with pytest.raises(InputError, match="Python objects"):
        read_panel(tmp_path / "a.npy")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"\n \n", "is empty"),
        (gzip.compress(b""), "is empty"),
        (b"unique_id,ds,y\n", "no rows of data"),
        (b"unique_id,ds,y\na,1,\n", "no values"),
        (FILES["a.csv.gz"][:-20], "Cannot unpack"),
        (FILES["a.csv.zip"][:-20], "Cannot unpack"),
        (FILES["a.parquet"][:-20], "Cannot read the Parquet"),
        (zipped({"a.csv": CSV, "b.csv": CSV}), "holds 'a.csv', 'b.csv'"),
        (zipped({"[Content_Types].xml": "<a/>"}), "Cannot read the workbook"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a table"),
        (b'[{"ds": 1, "y": 2', "Cannot read the JSON"),
        (b'{"error": "no such series"}', "holds no table"),
        (b"<!DOCTYPE html><html>Sign in</html>", "markup"),
        (b"ARROW1\0\0cut short", "Cannot read the Feather"),
        (TSF.format("monthly").replace("5,6", "5,six").encode(), "Line 8.*six"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_empty_or_damaged_file_is_refused(content, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize("name", ["a.csv.gz", "a.csv.zip"])
def test_unpacking_has_a_limit(name, tmp_path, monkeypatch):
    monkeypatch.setattr(source, "MAX_UNPACKED_BYTES", 100)
    with pytest.raises(InputError, match="unpacks to more than"):
        read(tmp_path, FILES[name])


@pytest.mark.parametrize(
    "pack", [gzip.compress, lambda text: zipped({"a.csv.gz": gzip.compress(text)})]
)
def test_a_file_that_grows_beyond_reason_is_refused_early(pack, tmp_path, monkeypatch):
    sizes, check = [], source._check_growth
    monkeypatch.setattr(source, "_SMALL_BYTES", 2**20)
    monkeypatch.setattr(source, "_check_growth", lambda *n: (sizes.append(n[0]), check(*n)))
    with pytest.raises(InputError, match="more than 1 MB and 100 times its size"):
        read(tmp_path, pack(b"1\n" * 2**24))
    assert max(sizes) <= 2**24


@pytest.mark.parametrize(
    ("start", "fields", "options", "following"),
    [
        ("2023-11", {}, {}, "2024-03-01"),
        ("2023Q1", {}, {}, "2024-01-01"),
        ("2024-01-01/2024-01-07", {}, {}, "2024-01-29"),
        ("2024-01-01 00:00:00", {"freq": "D"}, {}, "2024-01-05"),
        ("2024-01-01 00:00:00", {}, {"every": "month"}, "2024-05-01"),
    ],
)
@pytest.mark.filterwarnings("error", "ignore:Filled")
def test_json_lines_of_whole_series(start, fields, options, following, tmp_path):
    series = {"a": [1, "NaN", 3, 4], "b": [5, 6.5, 7, 1]}
    records = [
        {"item_id": name, "start": start, "target": target, "feat_static_cat": [0], **fields}
        for name, target in series.items()
    ]
    content = list(map(json.dumps, records))
    panel = read(tmp_path, content, **options)
    assert by_id(panel) == {"a": [1, 1, 3, 4], "b": [5, 6.5, 7, 1]}
    assert next_times(panel, 1) == [pd.Timestamp(following)] * 2
    if options:
        with pytest.raises(InputError, match=r"no frequency\. Give --every"):
            read(tmp_path, content)
