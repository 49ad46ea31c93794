"""Our models on the tasks of public benchmarks, beside the scores that others published."""

from cohortcast.workflow import Experiment, Ranking

from . import exhibits, measure

EXPERIMENTS = [
    Experiment(
        name,
        title,
        measure.Scoreboard,
        measure.run,
        exhibits.present,
        rankings=(Ranking("mase", within=("task",)), Ranking("sql", within=("task",))),
        headline=exhibits.headline,
    )
    for name, title in {
        "scoreboard": "Beside the published scores of fev-bench",
        "scoreboard-bundled": "Beside the published scores on M1, M3 and Tourism",
    }.items()
]
