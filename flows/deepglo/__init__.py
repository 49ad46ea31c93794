"""DeepGLO: "Think Globally, Act Locally" (Sen, Yu and Dhillon, 2019)."""

from cohortcast.workflow import Experiment, Ranking
from flows.deepglo import defaults, dense, rolling, tables

_RANKINGS = tuple(
    Ranking(metric, within=("dataset", "period", "n_series"), labels=("setting",))
    for metric in rolling.METRICS
)

EXPERIMENTS = [
    *(
        Experiment(
            f"deepglo-{name}", title, settings, run, tables.present, _RANKINGS, tables.headline
        )
        for name, title, settings, run in [
            (
                "simulated",
                "Table 2 on a simulated low-rank panel",
                rolling.Simulated,
                rolling.run_simulated,
            ),
            (
                "electricity",
                "Table 2 and Figures 4 and 5 on Electricity",
                rolling.Real,
                rolling.run_real,
            ),
            ("traffic", "Table 2 and Figures 4 and 6 on Traffic", rolling.Real, rolling.run_real),
            ("wiki", "Table 2 and Figure 7 on Wiki", rolling.Real, rolling.run_real),
        ]
    ),
    defaults.EXPERIMENT,
    dense.EXPERIMENT,
]
