"""DeepGLO: "Think Globally, Act Locally" (Sen, Yu and Dhillon, 2019)."""

from cohortcast.workflow import Experiment
from flows.deepglo import defaults, dense, rolling, tables

EXPERIMENTS = [
    Experiment(
        "deepglo-simulated",
        "Table 2 on a simulated low-rank panel",
        rolling.Simulated,
        rolling.run_simulated,
        tables.present,
    ),
    *(
        Experiment(f"deepglo-{name}", title, rolling.Real, rolling.run_real, tables.present)
        for name, title in {
            "electricity": "Table 2 and Figures 4 and 5 on Electricity",
            "traffic": "Table 2 and Figures 4 and 6 on Traffic",
            "wiki": "Table 2 and Figure 7 on Wiki",
        }.items()
    ),
    Experiment(
        "deepglo-defaults",
        "DeepGLO with its defaults, against its parts",
        defaults.Defaults,
        defaults.run,
        defaults.present,
    ),
    Experiment(
        "deepglo-dense",
        "DeepGLO on PEMS07 and ECG, under Cluster-and-Conquer's protocols",
        dense.Dense,
        dense.run,
        dense.present,
    ),
]
