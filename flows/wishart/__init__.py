"""Ren and Barnett, "Autoregressive mixture models for clustering time series", 2022."""

from cohortcast.workflow import Experiment
from flows.wishart import covid, covid_exhibits, inference, simulation

EXPERIMENTS = [
    Experiment(
        "wishart-simulation",
        "Recovering two ARMA groups (Table 2)",
        simulation.Simulation,
        simulation.run,
        simulation.present,
    ),
    Experiment(
        "wishart-inference",
        "Coverage of the standard errors, and the choice of the number of groups",
        inference.Inference,
        inference.run,
        inference.present,
    ),
    Experiment(
        "wishart-covid",
        "COVID-19 in Pennsylvania's counties (Table 3)",
        covid.Covid,
        covid.run,
        covid_exhibits.present,
    ),
]
