"""`dvc repro` with one Prefect server for all stages, a line for each, and a summary."""

import os
import subprocess
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import IO

from rich.console import Console
from rich.text import Text

from cohortcast import InputError
from cohortcast._runtime.imports import require
from cohortcast.report.experiment.terminal import print_summary
from cohortcast.workflow.core.locations import state_folder
from cohortcast.workflow.servers.lifecycle import apply_environment, prefect_server
from cohortcast.workflow.suite.discovery import all_experiments
from cohortcast.workflow.suite.params import read_params
from cohortcast.workflow.suite.stage_lines import stage_lines
from cohortcast.workflow.suite.stages import write_stages

# With these, DVC's own output is what the user wants.
_UNFILTERED = {"-h", "--help", "-v", "--verbose", "-i", "--interactive", "--dry"}


def repro(options: Sequence[str]) -> int:
    require("dvc", "dvc")
    if Path(os.environ.get("COHORTCAST_DATA") or "data").resolve() != Path("data").resolve():
        raise InputError("DVC versions the data in ./data. Unset COHORTCAST_DATA.")
    params = read_params()
    params.check(all_experiments())
    write_stages(params)
    apply_environment()
    log = state_folder() / "logs" / "repro.log"
    failed = _run_dvc(options, log)
    if {"-h", "--help", "--dry"} & set(options):
        return int(failed)

    from cohortcast.workflow.suite.overview import PAGE, write_page

    shown = [section for section in write_page(params.run) if section.name in params.run]
    print_summary(shown)
    print(f"Every table, figure and verdict:  {PAGE}")
    print("The runs, side by side in MLflow: make ui, then follow that page's links")
    print(f"What the stages printed:          {os.path.relpath(log)}")
    if failed:
        print("A stage failed: see above. The other stages' results are kept.", file=sys.stderr)
    return int(failed or any(section.fault for section in shown))


def _run_dvc(options: Sequence[str], log: Path) -> bool:
    """Whether it failed."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    with ExitStack() as stack:
        server = stack.enter_context(prefect_server())
        dvc = subprocess.Popen(
            [sys.executable, "-m", "dvc", "repro", "--keep-going", *options],
            env={**os.environ, "PREFECT_API_URL": server.url, "PATH": path},
            stdout=None if _UNFILTERED & set(options) else subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
        # On Ctrl-C too, the running stage marks its runs as ended before the server stops.
        stack.callback(dvc.communicate)
        if dvc.stdout:
            log.parent.mkdir(parents=True, exist_ok=True)
            _report(_copied(dvc.stdout, stack.enter_context(log.open("w", 1, "utf-8"))))
    return bool(dvc.returncode)


def _report(output: Iterable[str]) -> None:
    """On a terminal, one more line shows what is running."""
    console = Console(soft_wrap=True)
    with console.status("DVC is checking the stages.") as status:
        for line in stage_lines(output, lambda doing: status.update(Text(doing))):
            console.print(Text(line))


def _copied(lines: Iterable[str], log: IO[str]) -> Iterator[str]:
    for line in lines:
        log.write(line)
        yield line
