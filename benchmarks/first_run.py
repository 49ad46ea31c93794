"""The first forecast on a machine, with nothing compiled, beside the second."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Finding
from benchmarks.reading import write_sales

_MOST = 4


def run() -> Iterator[Finding]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sales.csv")
        write_sales(path, 20, 365, "D", by_date=False)

        def seconds(cache: str, *arguments: str) -> float:
            environment = os.environ | {"NUMBA_CACHE_DIR": str(Path(folder, cache))}
            command = [sys.executable, "-m", "cohortcast", *arguments]
            began = time.perf_counter()
            subprocess.run(command, env=environment, check=True, capture_output=True)
            return time.perf_counter() - began

        forecast = "forecast", str(path), "--horizon", "28", "--level", "80"
        first, second = seconds("empty", *forecast), seconds("empty", *forecast)
        work, goal = "20 daily series of a year: first and second run", f"at most {_MOST} times"
        yield Finding(work, "seconds", first, second, goal, first <= _MOST * second)
        yield Finding("cohortcast warm", "seconds", seconds("warmed", "warm"))
        yield Finding("The first run after that", "seconds", seconds("warmed", *forecast), second)
