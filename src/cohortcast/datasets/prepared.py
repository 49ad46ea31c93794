"""The prepared file: Parquet with a row per series, and the calendar in its metadata.

`unique_id` names the series, `start` is its first tick on the calendar, and `y` lists its values,
with NaN in gaps. Any further column is an attribute of the series.
"""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from cohortcast._runtime.errors import InputError
from cohortcast._runtime.files import atomic_path
from cohortcast.datasets.entry import Converted, Shape
from cohortcast.panel.gaps import fill_gaps
from cohortcast.panel.panel import Panel, offsets_of
from cohortcast.panel.time.calendar import Calendar

FORMAT_VERSION = 1
OWN_COLUMNS = ("unique_id", "start", "y")
_VALUES_PER_GROUP = 1 << 22


def write_prepared(path: Path, data: Converted, complete: bool) -> None:
    """The same data gives the same bytes: the file holds no time and no path."""
    panel = data.panel
    values = pa.array(np.where(panel.observed, panel.values, np.nan))
    columns = {
        "unique_id": pa.array(panel.ids),
        "start": pa.array(panel.starts),
        "y": pa.LargeListArray.from_arrays(pa.array(panel.offsets), values),
    }
    if data.attributes is not None:
        columns |= {str(name): pa.array(cells.tolist()) for name, cells in data.attributes.items()}
    header = {
        "version": FORMAT_VERSION,
        "calendar": asdict(panel.calendar),
        "shape": Shape.of(panel),
        "complete": complete,
        "note": data.note,
    }
    with atomic_path(path) as draft:
        pq.write_table(
            pa.table(columns, metadata={"cohortcast": json.dumps(header)}),
            draft,
            compression="zstd",
            row_group_size=max(1, _VALUES_PER_GROUP // int(panel.lengths.max())),
            write_page_checksum=True,
        )


def read_header(path: Path) -> dict[str, Any]:
    """The version, calendar, shape, completeness and note, without reading the values."""
    try:
        header = json.loads(pq.read_schema(path).metadata[b"cohortcast"])
        version = int(header["version"])
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise _damaged(path) from error
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, but this cohortcast reads up to "
            f"{FORMAT_VERSION}. Upgrade cohortcast."
        )
    return header


def read_prepared(path: Path, missing: str) -> tuple[Converted, bool]:
    """The data, with gaps filled by the rule `missing`, and whether it is the complete set."""
    header = read_header(path)
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            table = file.read()
    except (OSError, ValueError) as error:
        raise _damaged(path) from error
    calendar = Calendar(**header["calendar"] | {"slots": tuple(header["calendar"]["slots"])})
    chunks = table["y"].chunks
    offsets = offsets_of(np.concatenate([chunk.value_lengths().to_numpy() for chunk in chunks]))
    values = np.concatenate([chunk.flatten().to_numpy() for chunk in chunks])
    observed = ~np.isnan(values)
    fill_gaps(values, offsets, missing, calendar.season)
    ids, starts = table["unique_id"].to_numpy(), table["start"].to_numpy()
    panel = Panel(values, observed, offsets, ids, starts, calendar, missing)
    others = table.drop_columns(list(OWN_COLUMNS)).to_pydict()
    attributes = pd.DataFrame(others, pd.Index(ids, name="unique_id")) if others else None
    return Converted(panel, header["note"], attributes), header["complete"]


def _damaged(path: Path) -> InputError:
    return InputError(
        f"{path} is damaged or is not a prepared data set. Move it away, then run "
        f"`cohortcast data fetch {path.stem}` or `cohortcast data add {path.stem} FILE`."
    )
