"""`dvc repro` with one Prefect server for all stages, and the results at the end."""

import os
import subprocess
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import pandas as pd

from cohortcast import InputError
from cohortcast._runtime.imports import require
from cohortcast.report.exhibits import Exhibit
from cohortcast.report.results_page import Section, write_results_page
from cohortcast.report.terminal import print_tables
from cohortcast.workflow.locations import sqlite_file
from cohortcast.workflow.outputs import read_rows, read_run, tables_of
from cohortcast.workflow.servers import apply_environment, prefect_server
from flows import SUITES, all_experiments, experiments_of
from flows.params import RESULTS, read_params
from flows.stages import write_stages

PAGE = RESULTS / "index.html"


def repro(options: Sequence[str]) -> int:
    require("dvc", "dvc")
    if Path(os.environ.get("COHORTCAST_DATA") or "data").resolve() != Path("data").resolve():
        raise InputError("DVC versions the data in ./data. Unset COHORTCAST_DATA.")
    params = read_params()
    params.check(all_experiments())
    write_stages(params)
    apply_environment()
    # DVC would skip the stages, and leave MLflow without their runs.
    if (store := sqlite_file()) and not store.exists() and RESULTS.exists():
        options = [*options, "--force"]
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    with ExitStack() as stack:
        server = stack.enter_context(prefect_server())
        command = [sys.executable, "-m", "dvc", "repro", "--keep-going", *options]
        environment = {**os.environ, "PREFECT_API_URL": server.url, "PATH": path}
        dvc = subprocess.Popen(command, env=environment)
        # On Ctrl-C too, the running stage marks its runs as ended before the server stops.
        stack.callback(dvc.wait)
        dvc.wait()
    shown = write_page()
    for name in (name for name in params.run if name in shown):
        print_tables(name, tables_of(shown[name]))
    print(f"Every table, figure and verdict: open {PAGE}\nCompare the runs in MLflow: make ui")
    if dvc.returncode:
        print("A stage failed: see above. The other stages' results are kept.", file=sys.stderr)
    return min(dvc.returncode, 1)


def write_page() -> dict[str, list[Exhibit]]:
    """One page of all the experiments that have results. Returns what each shows."""
    shown, sections = {}, []
    for suite, heading in SUITES.items():
        for experiment in experiments_of(suite):
            folder = RESULTS / experiment.name
            if (folder / "rows.jsonl").is_file():
                exhibits = shown[experiment.name] = experiment.exhibits(
                    pd.DataFrame(read_rows(folder))
                )
                run = read_run(folder)
                sections.append(
                    Section(
                        heading,
                        experiment.name,
                        experiment.title,
                        run["profile"],
                        run["command"],
                        exhibits,
                        folder / "figures",
                    )
                )
    write_results_page(PAGE, sections)
    return shown
