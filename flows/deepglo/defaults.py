"""Whether DeepGLO, with no settings, beats seasonal naive and keeps up with its better part."""

from collections.abc import Iterator

import pandas as pd
from pydantic import Field, PositiveInt

from cohortcast.evaluate.significance import all_of
from cohortcast.report.experiment.exhibits import Exhibit, Table, Verdict, outcome_of
from cohortcast.workflow import Experiment, Ranking, Settings, Study

from .cells import LAST, OURS, PARTS, PRINTED, Contest, Models, within
from .comparisons import by_trial, change, finished
from .rolling import METRICS, sample_of

_NAIVE = "seasonal-naive"


class Defaults(Settings):
    """`sample_series` series are drawn at random. None takes all."""

    datasets: list[str] = Field(min_length=1)
    sample_series: PositiveInt | None
    trials: PositiveInt
    models: Models = Field(min_length=1)


def run(study: Study, settings: Defaults) -> None:
    for data in map(study.data, settings.datasets):
        if settings.sample_series:
            data = sample_of(data, settings.sample_series, study.seed)
        contest = Contest(data, data.protocols["deepglo"], METRICS, settings.trials, {LAST: 0})
        contest.run(study, within({}, settings.models))


def present(rows: pd.DataFrame) -> Iterator[Exhibit]:
    rows = finished(rows)
    means = rows.groupby(["dataset", "method"], sort=False)[[*METRICS, "steps"]].mean()
    table = means.rename(columns={"smape_nonzero": "smape"}).reset_index()
    caption = f"Scores with the defaults on {rows['n_series'].max():,.0f} series"
    yield Table("scores", f"{caption}, trials: {rows['trial'].nunique()}", table)
    for name, own in rows.groupby("dataset", sort=False):
        wape = by_trial(own, "wape")
        if {OURS, _NAIVE} <= set(wape):
            lead = change(wape, OURS, _NAIVE)
            claim = f"{name}: the default DeepGLO has a WAPE at least 10% below seasonal naive's"
            yield Verdict(claim, outcome_of(lead.below(-0.1)), f"{lead:+.1%}")
        if OURS in wape:
            gaps = {part: change(wape, OURS, part) for part in PARTS}
            yield Verdict(
                f"{name}: it is at most 1% worse than either of its parts",
                outcome_of(all_of(gap.below(0.01) for gap in gaps.values())),
                "; ".join(f"against {part}: {gap:+.1%}" for part, gap in gaps.items()),
            )


def headline(rows: pd.DataFrame) -> dict[str, float]:
    rows = finished(rows)
    own = rows[(rows["dataset"] == rows["dataset"].iloc[0]) & (rows["method"] != PRINTED)]
    means = own.groupby("method", sort=False)["wape"].mean()[:4]
    return {f"{method}_wape": float(value) for method, value in means.items()}


EXPERIMENT = Experiment(
    "deepglo-defaults",
    "DeepGLO with its defaults, against its parts",
    Defaults,
    run,
    present,
    tuple(map(Ranking, METRICS)),
    headline,
)
