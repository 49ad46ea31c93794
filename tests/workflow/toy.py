"""A small experiment that a test can slow down, break and watch."""

import os
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from cohortcast import CohortcastError
from cohortcast._runtime.parallel import spread
from cohortcast.datasets import Protocol
from cohortcast.workflow import Case, Experiment, Settings, run_experiment
from cohortcast.workflow.benchmark import show_scores
from tests.samples import daily_frame
from tests.servers import python


class Toy(Settings):
    models: list[str | dict] = ["seasonal-naive", {"name": "cpagm", "n_clusters": 3}]  # noqa: RUF012
    data_seed: int = 0
    trials: int = 8
    # A folder. Each trial leaves its process id there, and waits while it holds a file `closed`.
    gate: str | None = None


def trial(gate, seed):
    if gate:
        Path(gate, f"trial-{seed}-{os.getpid()}").touch()
        while Path(gate, "closed").exists():
            time.sleep(0.05)
    return np.random.default_rng(seed).random()


def mean_of_trials(trials, gate):
    return {"wape": np.mean(spread("trials", partial(trial, gate), range(trials)))}


def run(study, settings):
    data = study.simulated("toy", daily_frame(count=12, seed=settings.data_seed))
    models = {m if isinstance(m, str) else m["name"]: m for m in settings.models}
    study.backtest(data, models, Protocol(3, 2))
    arguments = {"trials": settings.trials, "gate": settings.gate}
    study.measure([Case(mean_of_trials, "trials", arguments)])


TOY = Experiment("toy", "A toy", Toy, run, show_scores)


def start_toy(folder, settings=None, output="out", scheduler=None, **environment):
    """The toy as a tracked run, in a process of its own."""
    program = "import sys; from tests.workflow.toy import main; sys.exit(main(*sys.argv[1:]))"
    arguments = [(settings or Toy()).model_dump_json(), output, scheduler or ""]
    return python(folder, "-c", program, *arguments, **environment)


def closed_gate(folder):
    gate = folder / "gate"
    gate.mkdir()
    (gate / "closed").touch()
    return gate


def scores_in(folder):
    return pd.read_csv(folder / "tables" / "scores.csv").drop(columns="fit_seconds")


def plain_scores(folder):
    """The toy's table from one process, with no server and no checkpoint in common."""
    run_experiment(TOY, Toy(), output=folder / "plain", track=False)
    return scores_in(folder / "plain")


def main(settings, output, scheduler):
    try:
        rows = run_experiment(
            TOY, Toy.model_validate_json(settings), output=output, scheduler=scheduler
        )
    except CohortcastError as error:
        print(error, file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return int((rows["status"] == "failed").any())
