"""The prepared file: Parquet with a row per series, and the calendar in its metadata.

`unique_id` names the series, `start` is its first tick on the calendar, and `y` lists its values,
with NaN in gaps. Any further column is an attribute of the series.

Version 2 adds covariates, which the metadata describes. `covariate:NAME` holds a static one's
value, or else lists its values from the calendar step `covariates_from` on. A set without
covariates is still written as version 1, so that its bytes stay the same.
"""

import json
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from cohortcast._runtime.errors import InputError
from cohortcast._runtime.files import atomic_path
from cohortcast.datasets.entry import Converted, Shape
from cohortcast.datasets.protocol import Protocol
from cohortcast.panel.covariates import Covariate, Covariates
from cohortcast.panel.gaps import fill_gaps
from cohortcast.panel.panel import Panel, offsets_of
from cohortcast.panel.time.calendar import Calendar

FORMAT_VERSION = 2
OWN_COLUMNS = ("unique_id", "start", "y")
_COVARIATE, _COVARIATES_FROM = "covariate:", "covariates_from"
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
        "version": 1,
        "calendar": asdict(panel.calendar),
        "shape": Shape.of(panel),
        "complete": complete,
        "note": data.note,
    }
    if data.protocol is not None:
        header["protocol"] = {
            own.name: getattr(data.protocol, own.name) for own in fields(Protocol)
        }
    if given := panel.covariates:
        columns |= _covariate_columns(given)
        described = [asdict(column) for column in given.columns]
        header |= {"version": 2, "covariates": described, "holidays": given.holidays}
    with atomic_path(path) as draft:
        pq.write_table(
            pa.table(columns, metadata={"cohortcast": json.dumps(header)}),
            draft,
            compression="zstd",
            row_group_size=max(1, _VALUES_PER_GROUP // int(panel.lengths.max())),
            write_page_checksum=True,
        )


def is_prepared(path: Path) -> bool:
    try:
        return b"cohortcast" in (pq.read_schema(path).metadata or {})
    except (OSError, ValueError):
        return False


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
    offsets, values = _offsets(table["y"]), _joined(table["y"])
    observed = ~np.isnan(values)
    fill_gaps(values, offsets, missing, calendar.season)
    ids, starts = table["unique_id"].to_numpy(), table["start"].to_numpy()
    covariates = None
    if "covariates" in header:
        covariates = _read_covariates(table, header)
        names = [_COVARIATE + column.name for column in covariates.columns]
        table = table.drop_columns([_COVARIATES_FROM, *names])
    panel = Panel(values, observed, offsets, ids, starts, calendar, missing, covariates)
    others = table.drop_columns(list(OWN_COLUMNS)).to_pydict()
    attributes = pd.DataFrame(others, pd.Index(ids, name="unique_id")) if others else None
    return Converted(panel, header["note"], attributes, protocol_in(header)), header["complete"]


def protocol_in(header: dict[str, Any]) -> Protocol | None:
    return Protocol(**header["protocol"]) if "protocol" in header else None


def _covariate_columns(given: Covariates) -> dict[str, pa.Array]:
    lists = (pa.LargeListArray.from_arrays(given.offsets, values) for values in given.table.T)
    arrays = [*lists, *map(pa.array, given.constants.T)]
    names = [_COVARIATE + column.name for column in given.columns]
    return {_COVARIATES_FROM: pa.array(given.first_steps), **dict(zip(names, arrays, strict=True))}


def _read_covariates(table: pa.Table, header: dict[str, Any]) -> Covariates:
    columns = [
        Covariate(**own | {"categories": tuple(own["categories"])}) for own in header["covariates"]
    ]
    timed = tuple(column for column in columns if column.kind != "static")
    static = tuple(column for column in columns if column.kind == "static")
    lists = [table[_COVARIATE + column.name] for column in timed]
    offsets = _offsets(lists[0]) if lists else np.zeros(len(table) + 1, dtype=np.int64)
    precision = np.result_type(
        np.float32, *(own.type.value_type.to_pandas_dtype() for own in lists)
    )
    cells = np.empty((offsets[-1], len(timed)), dtype=precision)
    for at, values in enumerate(lists):
        cells[:, at] = _joined(values)
    constants = np.empty((len(table), len(static)))
    for at, column in enumerate(static):
        constants[:, at] = table[_COVARIATE + column.name].to_numpy()
    first_steps = table[_COVARIATES_FROM].to_numpy()
    return Covariates(timed, cells, offsets, first_steps, static, constants, header["holidays"])


def _offsets(lists: pa.ChunkedArray) -> np.ndarray:
    return offsets_of(np.concatenate([chunk.value_lengths().to_numpy() for chunk in lists.chunks]))


def _joined(lists: pa.ChunkedArray) -> np.ndarray:
    return np.concatenate([chunk.flatten().to_numpy() for chunk in lists.chunks])


def _damaged(path: Path) -> InputError:
    return InputError(
        f"{path} is damaged or is not a prepared data set. Move it away, then run "
        f"`cohortcast data fetch {path.stem}` or `cohortcast data add {path.stem} FILE`."
    )
