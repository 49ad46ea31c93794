"""Ren and Barnett, "Autoregressive mixture models for clustering time series", 2022."""

from cohortcast.workflow import Experiment, Ranking

from ..periods import BACK
from . import covid, covid_exhibits, inference, simulation, simulation_exhibits

EXPERIMENTS = [
    Experiment(
        "wishart-simulation",
        "Recovering two ARMA groups (Table 2)",
        simulation.Simulation,
        simulation.run,
        simulation_exhibits.present,
        (Ranking("accuracy", within=("case",), higher_is_better=True),),
        simulation_exhibits.headline,
    ),
    Experiment(
        "wishart-inference",
        "Coverage of the standard errors, and the choice of the number of groups",
        inference.Inference,
        inference.run,
        inference.present,
        (Ranking("bic", ("series", "length"), ("normalize",), higher_is_better=True),),
        inference.headline,
    ),
    Experiment(
        "wishart-covid",
        "COVID-19 in Pennsylvania's counties (Table 3)",
        covid.Covid,
        covid.run,
        covid_exhibits.present,
        (Ranking("wape", ("dataset", BACK)), Ranking("rmse", ("dataset", BACK))),
        covid_exhibits.headline,
    ),
]
