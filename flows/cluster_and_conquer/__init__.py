"""The experiments of Cluster-and-Conquer (Pathak et al., 2021)."""

from cohortcast.workflow import Experiment, Ranking

from ..periods import BACK
from . import comparison, simulation, simulation_exhibits, tables, theory

_TABLE = ("dataset", "scaling", "split", BACK)

EXPERIMENTS = [
    theory.EXPERIMENT,
    Experiment(
        "conquer-simulation",
        "Cluster-and-Conquer on simulated cohorts",
        simulation.Simulation,
        simulation.run,
        simulation_exhibits.present,
        (Ranking("wape", ("variant", "lags", "true_k"), ("k",)),),
        simulation_exhibits.headline,
    ),
    Experiment(
        "conquer-tables",
        "Cluster-and-Conquer on the paper's four benchmarks",
        tables.Tables,
        tables.run,
        comparison.present,
        (Ranking("mae", _TABLE), Ranking("rmse", _TABLE)),
        comparison.headline,
    ),
]
