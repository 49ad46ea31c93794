"""López-Oriona, Montero-Manso and Vilar: clustering by the prediction accuracy of global models."""

from cohortcast.workflow import Experiment, Ranking

from ..periods import BACK
from . import m1, m1_exhibits, scenario_exhibits, scenarios

_CELL = ("scenario", "length", "per_process")

EXPERIMENTS = [
    Experiment(
        "cpagm-m1",
        "M1 at a horizon of 5 (Table 5, Figures 1 to 3)",
        m1.M1,
        m1.run,
        m1_exhibits.present,
        (Ranking(m1.SMAPE, ("dataset", BACK), ("recipe",)),),
        m1_exhibits.headline,
    ),
    Experiment(
        "cpagm-scenarios",
        "Recovering three AR processes (Tables 1 to 4)",
        scenarios.Scenarios,
        scenarios.run,
        scenario_exhibits.present,
        (Ranking("shared_ari", _CELL, higher_is_better=True), Ranking("shared_mae", _CELL)),
        scenario_exhibits.headline,
    ),
]
