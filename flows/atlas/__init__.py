"""When do cohorts help? Every clusterer with every forecaster, over many data sets."""

from cohortcast.workflow import Experiment, Ranking

from .exhibits import headline, present
from .measure import run
from .settings import Atlas, Cross

_REST = run, present, (Ranking("mase", within=("dataset", "sample")),), headline

EXPERIMENTS = [
    Experiment("atlas", "When do cohorts help?", Atlas, *_REST),
    Experiment("atlas-bundled", "When do cohorts help? On M1, M3 and Tourism", Atlas, *_REST),
    Experiment("atlas-tiny", "Does one adapted network per cohort help?", Atlas, *_REST),
    Experiment("auto-cross", "The atlas with a fixed number of cohorts", Cross, *_REST),
    Experiment(
        "auto-cross-bundled", "The atlas with fixed counts, on M1, M3 and Tourism", Cross, *_REST
    ),
]
