"""A small experiment that a test can slow down, break and watch."""

import os
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from cohortcast import CohortcastError, as_panel, make_forecaster
from cohortcast._runtime.parallel import spread
from cohortcast.datasets import Protocol
from cohortcast.datasets.simulate.ar_scenarios import simulate_ar_scenario
from cohortcast.evaluate.backtest import run_backtest
from cohortcast.evaluate.scoring import score_backtest
from cohortcast.workflow import Case, Experiment, Ranking, Settings, run_experiment
from cohortcast.workflow.core.benchmark import show_scores
from tests.samples import daily_frame
from tests.servers import python


class Toy(Settings):
    models: list[str | dict] = ["seasonal-naive", {"name": "cpagm", "n_clusters": 3}]  # noqa: RUF012
    data_seed: int = 0
    trials: int = 8
    # A folder. Each trial leaves its process id there, and waits while it holds a file `closed`.
    gate: str | None = None
    # Adds a simulation with a row per trial.
    sweep: bool = False
    # Adds a promotion to the data.
    promoted: bool = False


def trial(gate, seed):
    if gate:
        Path(gate, f"trial-{seed}-{os.getpid()}").touch()
        while Path(gate, "closed").exists():
            time.sleep(0.05)
    return np.random.default_rng(seed).random()


def mean_of_trials(trials, gate):
    return {"wape": np.mean(spread("trials", partial(trial, gate), range(trials)))}


def simulated_trial(k, seed):
    values, _ = simulate_ar_scenario(1, 4, 60, seed=seed)
    model = make_forecaster("random+pooled-ar", n_clusters=k, lags=2)
    scores = score_backtest(run_backtest(model, as_panel(values), Protocol(3)), ["mae"])
    return {"k": k, "trial": seed, **scores}


def sweep():
    return [row for k in (2, 3) for row in spread("trials", partial(simulated_trial, k), range(3))]


def promoted_frame(count=12, length=70):
    """Sales that a promotion doubles, on other days in each series."""
    frame = daily_frame(count, length)
    promo = np.random.default_rng(0).random(len(frame)) < 0.3
    return frame.assign(y=frame["y"] * (1 + promo), promo=promo.astype(float))


def run(study, settings):
    series = daily_frame(count=12, seed=settings.data_seed)
    if settings.promoted:
        series = as_panel(promoted_frame(), known=["promo"])
    data = study.simulated("toy", series)
    models = {m if isinstance(m, str) else m["name"]: m for m in settings.models}
    study.backtest(data, models, Protocol(3, 2))
    arguments = {"trials": settings.trials, "gate": settings.gate}
    study.measure([Case(mean_of_trials, "trials", arguments)])
    if settings.sweep:
        study.measure([Case(sweep, "random")])


def headline(rows):
    return {"best_wape": rows.loc[rows["dataset"] == "toy", "wape"].min()}


RANKINGS = (Ranking("wape"), Ranking("mae", labels=("k",)))
TOY = Experiment("toy", "A toy", Toy, run, show_scores, RANKINGS, headline)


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


def plain_scores(folder, **settings):
    """The toy's table from one process, with no server and no checkpoint in common."""
    run_experiment(TOY, Toy(**settings), output=folder / "plain", track=False)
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
