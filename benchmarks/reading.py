"""Reading a clean 10-million-row CSV beside pyarrow, and how soon the commands answer."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from pyarrow import csv

from benchmarks.measure import Finding, timed
from cohortcast import read_panel
from cohortcast.panel.io.writing import write_table

REPEATS = 3
# Series, steps, frequency, and whether the rows are ordered by date rather than by series.
FILES = {
    "10,000 daily series, by series": (10_000, 1_000, "D", False),
    "10,000 daily series, by date": (10_000, 1_000, "D", True),
    "20 series of 5-minute data": (20, 500_000, "5min", False),
}


def write_sales(path: Path, count: int, steps: int, frequency: str, by_date: bool) -> None:
    rng = np.random.default_rng(0)
    series, step = np.divmod(np.arange(count * steps), steps)
    if by_date:
        step, series = np.divmod(np.arange(count * steps), count)
    sizes = rng.uniform(10, 500, count)
    values = sizes[series] * (
        1 + 0.2 * np.sin(2 * np.pi * step / 7) + rng.normal(0, 0.1, len(step))
    )
    ids = pd.Categorical.from_codes(series, [f"item_{at}" for at in range(count)])
    dates = pd.date_range("2020", periods=steps, freq=frequency)[step]
    write_table(pd.DataFrame({"item": ids, "date": dates, "sales": values.round(2)}), path)


def read_seconds(path: Path, ours: bool) -> float:
    began = time.perf_counter()
    (read_panel if ours else csv.read_csv)(path)
    return time.perf_counter() - began


def command_seconds(*arguments: object) -> float:
    """The best of a few runs, after one that fills the caches."""
    command = [sys.executable, "-m", "cohortcast", *map(str, arguments)]
    seconds = []
    for _ in range(1 + REPEATS):
        began = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        seconds.append(time.perf_counter() - began)
    return min(seconds[1:])


def run() -> Iterator[Finding]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sales.csv")
        for name, shape in FILES.items():
            write_sales(path, *shape)
            pairs = [
                [timed(read_seconds, path, ours).result for ours in (True, False)]
                for _ in range(REPEATS)
            ]
            ours, peer = np.min(pairs, axis=0).tolist()
            work, goal = f"Read a CSV of 10 million rows: {name}", "at most twice pyarrow's"
            yield Finding(work, "seconds", ours, peer, goal, ours <= 2 * peer)

        seconds = command_seconds("--help")
        yield Finding("cohortcast --help", "seconds", seconds, None, "under 0.5", seconds < 0.5)
        write_sales(path, 20, 365, "D", by_date=False)
        seconds = command_seconds("forecast", path, "--horizon", 28)
        work = "cohortcast forecast: 20 daily series of a year, 28 days ahead"
        yield Finding(work, "seconds", seconds, None, "under 3", seconds < 3)
