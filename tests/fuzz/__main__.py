"""Any outcome but a panel, a model or an InputError is a fault, as is a library's own warning.

Each parser runs in a process of its own, under a memory cap. The smallest input for each kind of
fault is kept in build/fuzz, and the last input too, in case the process dies of it.
"""

import multiprocessing
import random
import resource
import signal
import sys
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

import cohortcast as cc
from cohortcast._runtime.errors import CohortcastWarning
from cohortcast.base import Estimator
from cohortcast.panel.io.files import describe_panel
from tests.fuzz.inputs import TARGETS, options

FOLDER = Path("build/fuzz")
CPU_SECONDS_PER_INPUT = 20


class TooSlow(BaseException):
    pass


def give_up(*_):
    raise TooSlow


def attempt(target, path, keywords):
    signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS_PER_INPUT)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CohortcastWarning)
        for category in (RuntimeWarning, DeprecationWarning, FutureWarning):
            warnings.simplefilter("error", category)
        if target == "models":
            assert isinstance(cc.load(path), Estimator)
        else:
            panel = cc.read_panel(path, **keywords)
            assert np.isfinite(panel.values).all()
            assert describe_panel(panel)


def kind_of(error):
    """Its type and the last line of ours that it passed."""
    frames = traceback.extract_tb(error.__traceback__)
    frame = next((own for own in frames[::-1] if "/cohortcast/" in own.filename), frames[-1])
    return f"{type(error).__name__}-{Path(frame.filename).stem}-{frame.lineno}"


def fuzz(target, seconds, seed, gigabytes):
    resource.setrlimit(resource.RLIMIT_AS, (gigabytes * 2**30,) * 2)
    signal.signal(signal.SIGPROF, give_up)
    rng, path = random.Random(seed), FOLDER / f"{target}-last"
    outcomes, faults, end = Counter(), {}, time.process_time() + seconds
    while time.process_time() < end:
        path.write_bytes(content := TARGETS[target](rng))
        try:
            attempt(target, path, keywords := options(rng))
            outcomes["read"] += 1
        except cc.InputError:
            outcomes["refused"] += 1
        except (Exception, TooSlow) as error:
            outcomes["faults"] += 1
            kept = FOLDER / f"{target}-{kind_of(error)}"
            if kept not in faults or len(content) < kept.stat().st_size:
                kept.write_bytes(content)
                faults[kept] = f"{keywords} {str(error)[:120]!r}"
        signal.setitimer(signal.ITIMER_PROF, 0)
    print(f"{target}: " + ", ".join(f"{outcomes[n]:,} {n}" for n in ("read", "refused", "faults")))
    for kept, details in faults.items():
        print(f"  {kept} {details}")
    sys.exit(bool(faults))


def main(
    targets: Annotated[list[str] | None, typer.Argument(help=", ".join(TARGETS))] = None,
    seconds: Annotated[int, typer.Option(help="Of CPU time, for each target.")] = 120,
    seed: int = 0,
    gigabytes: Annotated[int, typer.Option(help="The cap on address space.")] = 8,
):
    if unknown := set(targets or ()) - set(TARGETS):
        raise typer.BadParameter(f"There is no target {unknown.pop()!r}.")
    FOLDER.mkdir(parents=True, exist_ok=True)
    failed = False
    for target in targets or TARGETS:
        print(f"Fuzzing {target} for {seconds} s.", file=sys.stderr)
        arguments = target, seconds, seed, gigabytes
        process = multiprocessing.get_context("fork").Process(target=fuzz, args=arguments)
        process.start()
        process.join()
        if process.exitcode < 0:
            print(f"{target}: died of signal {-process.exitcode} on {FOLDER / target}-last")
        failed |= process.exitcode != 0
    raise typer.Exit(failed)


if __name__ == "__main__":
    typer.run(main)
