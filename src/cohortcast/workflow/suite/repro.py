"""`dvc repro` with one Prefect server for all stages, a line for each, and a summary."""

import os
import subprocess
import sys
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO

from rich.console import Console
from rich.text import Text

from cohortcast import InputError
from cohortcast._runtime.imports import require
from cohortcast.report.experiment.terminal import print_summary
from cohortcast.workflow.core.locations import state_folder
from cohortcast.workflow.servers.lifecycle import apply_environment, prefect_server
from cohortcast.workflow.suite.discovery import all_experiments, in_checkout, launcher
from cohortcast.workflow.suite.params import RESULTS, read_params
from cohortcast.workflow.suite.project import PIPELINE, require_project
from cohortcast.workflow.suite.stage_lines import stage_lines
from cohortcast.workflow.suite.stages import write_stages

# With these, DVC's own output is what the user wants.
_UNFILTERED = {"-h", "--help", "-v", "--verbose", "-i", "--interactive", "--dry"}
_SECONDS_TO_END = 30


def repro(options: Sequence[str]) -> int:
    check_project()
    params = read_params()
    write_stages(params)
    return reproduce(options, params.run)


def check_project() -> None:
    require("dvc", "dvc")
    require_project(PIPELINE)
    if not any((folder / ".dvc").is_dir() for folder in (Path.cwd(), *Path.cwd().parents)):
        raise InputError("DVC is not set up here. Run `dvc init`, in a Git repository.")
    if Path(os.environ.get("COHORTCAST_DATA") or "data").resolve() != Path("data").resolve():
        raise InputError("DVC versions the data in ./data. Unset COHORTCAST_DATA.")
    read_params().check(all_experiments())


def reproduce(options: Sequence[str], experiments: Collection[str], results: Path = RESULTS) -> int:
    """Run DVC, and sum up these experiments' folders in `results`. Returns the exit code."""
    apply_environment()
    log = state_folder() / "logs" / "repro.log"
    failed = _run_dvc(options, log)
    if {"-h", "--help", "--dry"} & set(options):
        return int(failed)

    from cohortcast.workflow.suite.overview import PAGE, write_page

    shown = [one for one in write_page(experiments, results) if one.name in experiments]
    print_summary(shown)
    ui = "make ui" if in_checkout() else f"{launcher()} ui"
    print(f"Every table, figure and verdict:  {results / PAGE.name}")
    print(f"The runs, side by side in MLflow: {ui}, then follow that page's links")
    print(f"What the stages printed:          {os.path.relpath(log)}")
    if failed:
        print("A stage failed: see above. The other stages' results are kept.", file=sys.stderr)
    return int(failed or any(section.fault for section in shown))


def _run_dvc(options: Sequence[str], log: Path) -> bool:
    """Whether it failed."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    with prefect_server() as server, ExitStack() as stack:
        dvc = subprocess.Popen(
            [sys.executable, "-m", "dvc", "repro", "--keep-going", *options],
            env={**os.environ, "PREFECT_API_URL": server.url, "PATH": path},
            stdout=None if _UNFILTERED & set(options) else subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
        try:
            if dvc.stdout:
                log.parent.mkdir(parents=True, exist_ok=True)
                _report(_copied(dvc.stdout, stack.enter_context(log.open("w", 1, "utf-8"))))
            dvc.wait()
        except BaseException as cause:
            _stop(dvc, signalled=isinstance(cause, KeyboardInterrupt))
            raise
    return bool(dvc.returncode)


def _stop(dvc: subprocess.Popen[str], signalled: bool) -> None:
    """DVC ignores Ctrl-C while a stage runs, and would then go on to the next stage.

    The stage is waited for, so that it marks its runs as ended before the server stops.
    """
    psutil, stage = require("psutil", "dvc"), []
    with suppress(psutil.NoSuchProcess):
        stage = psutil.Process(dvc.pid).children(recursive=True)
    if stage or not signalled:
        dvc.terminate()
    for process in () if signalled else stage:
        with suppress(psutil.NoSuchProcess):
            process.terminate()
    dvc.communicate()
    psutil.wait_procs(stage, timeout=_SECONDS_TO_END)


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
