"""Three runs at once against one alone, with the threads of LightGBM and of torch."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator

from benchmarks.measure import Finding

_BACKTEST = ["-m", "cohortcast", "backtest", "m3-monthly"]
_LIBRARY = (
    "import cohortcast as cc;"
    "cc.make_forecaster('tcn', max_epochs=5).fit(cc.datasets.load('m3-monthly').panel, 18)"
)
WORK = {"auto, by the command": _BACKTEST, "tcn, from Python": ["-c", _LIBRARY]}
_AT_ONCE, _GOAL = 3, 3.5


def seconds(arguments: list[str], copies: int) -> float:
    # This process has set the policy already. The copies must set it themselves.
    plain = {key: value for key, value in os.environ.items() if "OMP_" not in key}
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    began = time.perf_counter()
    runs = [
        subprocess.Popen([sys.executable, *arguments], env=plain, **quiet) for _ in range(copies)
    ]
    codes = [run.wait() for run in runs]
    if any(codes):
        raise RuntimeError(f"python {' '.join(arguments)} failed.")
    return time.perf_counter() - began


def run() -> Iterator[Finding]:
    for work, arguments in WORK.items():
        seconds(arguments, 1)  # Compiles the loops.
        alone, together = seconds(arguments, 1), seconds(arguments, _AT_ONCE)
        measure, goal = "seconds for three at once, against one", f"{_GOAL} times"
        yield Finding(
            f"{work}, on m3-monthly", measure, together, alone, goal, together <= _GOAL * alone
        )
