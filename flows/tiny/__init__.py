"""Pretraining of the small network that comes with the package."""

from cohortcast.workflow import Experiment

from . import pretraining

EXPERIMENTS = [
    Experiment(
        "tiny-pretraining",
        "Pretraining of tiny on simulated series",
        pretraining.Pretraining,
        pretraining.run,
        pretraining.present,
        pretraining.RANKINGS,
        pretraining.headline,
    )
]
