"""Electricity, Traffic, PEMS07 and ECG."""

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import InputError
from cohortcast._runtime.progress import progress
from cohortcast.datasets.entry import Converted
from cohortcast.datasets.raw.files import RawFile, RawFiles
from cohortcast.datasets.raw.matrices import (
    HOURLY,
    WEEKDAY_FIVE_MINUTES,
    bare_matrix,
    dated_panel,
    read_numbers,
)
from cohortcast.panel.time.calendar import Calendar

_PAPERS_HOURS = 26_136
_LSTNET_SENSORS = 862


def electricity(files: RawFiles) -> Converted | None:
    """UCI's LD2011_2014.txt, DeepGLO's array or LSTNet's text."""
    if file := files.named("ld2011_2014.txt"):
        return _uci_electricity(file)
    matrix = bare_matrix(files, 370)
    return None if matrix is None else Converted(dated_panel(matrix, HOURLY, "2012-01-01"))


def _uci_electricity(file: RawFile) -> Converted:
    """TRMF's recipe: drop the year 2011, and sum the four readings of each hour."""
    with file.open() as stream:
        readings = pd.read_csv(stream, sep=";", decimal=",", index_col=0)
    # A stamp marks the end of its quarter of an hour.
    begun = pd.to_datetime(readings.index, format="ISO8601") - pd.Timedelta(minutes=15)
    hours = readings.astype(np.float64).groupby(begun.floor("h")).sum(min_count=4)
    hours = hours.loc["2012-01-01":].asfreq("h").iloc[:_PAPERS_HOURS]
    if hours.empty:
        raise InputError(f"{file.name} ends before 2012, where the benchmark begins. Get it again.")
    ids = hours.columns.to_numpy(object)
    return Converted(
        dated_panel(hours.to_numpy().T, HOURLY, str(hours.index[0]), ids),
        f"Rebuilt from UCI's readings, as the first {_PAPERS_HOURS:,} hours from 2012. The papers' "
        "array has no published recipe and may cover another week.",
    )


def traffic(files: RawFiles) -> Converted | None:
    """UCI's PEMS-SF, DeepGLO's array or LSTNet's text."""
    matrix = _pems_sf(files) if files.named("pems_train") else bare_matrix(files, 963)
    if matrix is None:
        return None
    if len(matrix) == _LSTNET_SENSORS:
        note = "LSTNet's sensors of 2015 and 2016, not the PEMS-SF set that the papers use."
        return Converted(dated_panel(matrix, HOURLY, "2015-01-01"), note)
    note = "The dates are nominal: the source leaves out public holidays."
    return Converted(dated_panel(matrix, HOURLY, "2008-01-02"), note)


def _pems_sf(files: RawFiles) -> np.ndarray:
    """Put the shuffled days in order, and average the six readings of each hour."""
    train, test, shuffle = (files.named(name) for name in ("pems_train", "pems_test", "randperm"))
    if not (train and test and shuffle):
        raise InputError("PEMS-SF needs PEMS_train, PEMS_test and randperm. Give the whole zip.")
    days = []
    for file in (train, test):
        with file.open() as stream:
            for line in progress(filter(bytes.strip, stream), f"reading {file.name}"):
                readings = _matlab_matrix(line)
                days.append(readings.reshape(len(readings), 24, 6).mean(axis=2))
    with shuffle.open() as stream:
        positions = _matlab_matrix(stream.read()).ravel()
    if len(positions) != len(days):
        raise InputError(
            f"randperm orders {len(positions)} days, but there are {len(days)}. Get the zip again."
        )
    return np.concatenate([days[line] for line in np.argsort(positions)], axis=1)


def _matlab_matrix(text: bytes) -> np.ndarray:
    return np.loadtxt(text.decode().strip().strip("[]").split(";"), ndmin=2)


def pems07(files: RawFiles) -> Converted | None:
    """STGCN's archive, StemGNN's copy of its speeds or DeepGLO's array."""
    speeds = files.named("*v_228.csv")
    matrix = read_numbers(speeds).T if speeds else bare_matrix(files, 228)
    if matrix is None:
        return None
    return Converted(dated_panel(matrix, WEEKDAY_FIVE_MINUTES, "2012-05-01"))


def ecg(files: RawFiles) -> Converted | None:
    """StemGNN's matrix, or the UCR files behind it: TEST, then TRAIN, without labels."""
    parts = [files.named(f"ecg5000_{part}.txt") for part in ("test", "train")]
    beats = [read_numbers(file, r"\s+")[:, 1:] for file in parts if file]
    matrix = np.concatenate(beats).T if beats else bare_matrix(files, 140)
    if matrix is None:
        return None
    return Converted(dated_panel(matrix, Calendar(), None), "A step is a heartbeat, not a time.")
