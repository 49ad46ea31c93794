"""A raw file as a table, by its suffix. R's formats need the extra `rdata`."""

import warnings
from collections.abc import Iterator
from io import BytesIO

import pandas as pd

from cohortcast._runtime.imports import require
from cohortcast.datasets.raw.files import RawFile


def read_table(file: RawFile) -> pd.DataFrame:
    if file.name.endswith((".rda", ".rds")):
        return next(iter(read_r(file).values()))
    with file.open() as stream:
        if file.name.endswith((".xls", ".xlsx")):
            return pd.read_excel(stream, engine="calamine")
        return pd.read_csv(stream, compression="xz" if file.name.endswith(".xz") else None)


def read_r(file: RawFile) -> dict[str, pd.DataFrame]:
    """The data frames in an R file, by name. Dates stay numbers: days or seconds since 1970."""
    rdata = require("rdata", "rdata")
    read = rdata.read_rds if file.name.endswith(".rds") else rdata.read_rda
    with file.open() as stream:
        packed = BytesIO(stream.read())
    with warnings.catch_warnings():
        # It warns of each R class, such as tsibble, that it reads as a plain frame or vector.
        warnings.simplefilter("ignore", UserWarning)
        try:
            # Some files hold text that is not in its declared encoding. Latin-1 reads any bytes.
            content = read(packed, default_encoding="latin-1", force_default_encoding=True)
        except (AssertionError, NotImplementedError) as error:
            raise ValueError("it is not R data") from error
    if not (frames := dict(_frames_in("", content))):
        raise ValueError("it holds no data frame")
    return frames


def _frames_in(name: str, item: object) -> Iterator[tuple[str, pd.DataFrame]]:
    if isinstance(item, pd.DataFrame):
        texts = item.select_dtypes(["category", "string"]).columns
        yield name, item.astype(dict.fromkeys(texts, object)).rename(columns=str)
    elif isinstance(item, dict):
        for key, part in item.items():
            yield from _frames_in(str(key), part)
