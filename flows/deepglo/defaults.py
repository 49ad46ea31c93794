"""Whether DeepGLO, with no settings, beats seasonal naive and keeps up with its better part."""

from collections.abc import Iterator

import pandas as pd
from pydantic import Field, PositiveInt

from cohortcast.datasets import DataList
from cohortcast.report.experiment.exhibits import Exhibit, Table
from cohortcast.workflow import Experiment, Ranking, Study

from ..paired import judge
from ..rivals import Pairing, pairings, rivals_table
from .cells import LAST, OURS, PARTS, PRINTED, Contest, Models, WithRivals, within
from .comparisons import by_trial, change, finished
from .rolling import METRICS, sample_of

_NAIVE = "seasonal-naive"


class Defaults(WithRivals):
    """`sample_series` series are drawn at random. None takes all."""

    datasets: DataList
    sample_series: PositiveInt | None
    trials: PositiveInt
    models: Models = Field(min_length=1)


def run(study: Study, settings: Defaults) -> None:
    rivals = settings.built_rivals()
    for data in study.datasets(settings.datasets):
        if settings.sample_series:
            data = sample_of(data, settings.sample_series, study.seed)
        contest = Contest(data, data.protocol_for("deepglo"), METRICS, settings.trials, {LAST: 0})
        contest.run(study, within({}, settings.models))
        contest.run_rivals(study, rivals)


def present(rows: pd.DataFrame) -> Iterator[Exhibit]:
    rows = finished(rows)
    means = rows.groupby(["dataset", "method"], sort=False)[[*METRICS, "steps"]].mean()
    table = means.rename(columns={"smape_nonzero": "smape"}).reset_index()
    caption = f"Scores with the defaults on {rows['n_series'].max():,.0f} series"
    yield Table("scores", f"{caption}, trials: {rows['trial'].nunique()}", table)
    found: list[Pairing] = []
    for name, own in rows.groupby("dataset", sort=False):
        found += pairings(str(name), own, OURS, METRICS)
        wape = by_trial(own, "wape")
        if {OURS, _NAIVE} <= set(wape):
            lead = change(wape, OURS, _NAIVE)
            claim = f"{name}: the default DeepGLO has a WAPE at least 10% below seasonal naive's"
            yield judge(claim, {"WAPE": lead}, below=-0.1)
        if OURS in wape:
            gaps = {f"WAPE against {part}": change(wape, OURS, part) for part in PARTS}
            claim = f"{name}: it is at most 1% worse than either of its parts"
            yield judge(claim, gaps, below=0.01)
    yield from rivals_table("DeepGLO", found)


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
