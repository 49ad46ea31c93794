"""DeepGLO: "Think Globally, Act Locally" (Sen, Yu and Dhillon, 2019)."""

from functools import partial

from cohortcast.workflow import Experiment, Ranking

from . import defaults, dense, longer, rolling, tables

_RANKINGS = tuple(
    Ranking(metric, within=("dataset", "period", "n_series", "setting"))
    for metric in rolling.METRICS
)
_table_2 = partial(Experiment, present=tables.present, rankings=_RANKINGS, headline=tables.headline)

EXPERIMENTS = [
    _table_2(
        "deepglo-simulated",
        "Table 2 on a simulated low-rank panel",
        rolling.Simulated,
        rolling.run_simulated,
    ),
    *(
        _table_2(f"deepglo-{name}", title, rolling.Real, rolling.run_real)
        for name, title in {
            "electricity": "Table 2 and Figures 4 and 5 on Electricity",
            "traffic": "Table 2 and Figures 4 and 6 on Traffic",
            "wiki": "Table 2 and Figure 7 on Wiki",
        }.items()
    ),
    Experiment(
        "deepglo-longer",
        "Whether far longer training lets LSTM and DeepAR learn from raw data",
        rolling.Real,
        rolling.run_real,
        longer.present,
        _RANKINGS,
        longer.headline,
    ),
    defaults.EXPERIMENT,
    dense.EXPERIMENT,
]
