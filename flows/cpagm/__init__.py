"""López-Oriona, Montero-Manso and Vilar: clustering by the prediction accuracy of global models."""

from cohortcast.workflow import Experiment
from flows.cpagm import m1, m1_exhibits, scenario_exhibits, scenarios

EXPERIMENTS = [
    Experiment(
        "cpagm-m1",
        "M1 at a horizon of 5 (Table 5, Figures 1 to 3)",
        m1.M1,
        m1.run,
        m1_exhibits.present,
    ),
    Experiment(
        "cpagm-scenarios",
        "Recovering three AR processes (Tables 1 to 4)",
        scenarios.Scenarios,
        scenarios.run,
        scenario_exhibits.present,
    ),
]
