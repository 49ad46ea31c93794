"""Shows the forecasts of the total beside the published ones, and judges the paper's claims."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from cohortcast.report.exhibits import Exhibit, Figure, Table, Verdict, new_figure, outcome_of
from flows.mixseq.common import PUBLISHED

MACRO, CONTROL = "macro", "control"
METRICS = ("smape_half", "r50", "r90")
# The clusterer and forecaster of Figure 1.
SWEPT = ("mixseq", "convtrans")

_TITLES = dict(zip(METRICS, ("SMAPE", "R0.5", "R0.9"), strict=True))


def present(rows: pd.DataFrame) -> Iterator[Exhibit]:
    rows = rows[rows["status"] == "finished"]
    chosen = rows[rows["chosen"].astype(bool)]
    yield Table(
        "chosen", "The pair with the lowest validation SMAPE, and the controls", _summary(chosen)
    )
    for name, own in chosen[chosen["method"] != CONTROL].groupby("dataset", sort=False):
        complete = own["complete"].all()
        published = PUBLISHED["totals"].get(name, {}) if complete else {}
        title = f"{name}{'' if complete else ' (an extract)'}, trials: {own['trial'].nunique()}"
        title += "; the paper's figure is in brackets" if published else ""
        yield Table(f"{name}-smape", f"Test SMAPE on {title}", _grid(own, METRICS[:1], published))
        if len(networks := own.dropna(subset="r90")):
            grid = _grid(networks, METRICS[1:], published)
            yield Table(f"{name}-quantiles", f"Test R0.5 / R0.9 on {title}", grid)
        yield from _verdicts(str(name), own)
    swept = rows[rows["method"].isin([MACRO, SWEPT[0]]) & (rows["forecaster"] == SWEPT[1])]
    if len(swept):
        caption = "Test loss of MixSeq with ConvTrans by the number of cohorts"
        yield Figure("cohort-count", caption, partial(_draw_sweep, swept.dropna(subset="r90")))


def _summary(chosen: pd.DataFrame) -> pd.DataFrame:
    lines = []
    for name, own in chosen.groupby("dataset", sort=False):
        pairs = own[own["method"] != CONTROL]
        # A forecaster that saw fewer windows has a score that cannot be set against the others'.
        pairs = pairs[pairs["windows"] == pairs["windows"].max()]
        best = pairs.loc[pairs.groupby("trial")["validation_smape"].idxmin()]
        best = best.assign(
            forecaster=[f"{r.method}+{r.forecaster}, K={r.k:.0f}" for r in best.itertuples()]
        )
        for _, row in pd.concat([best, own[own["method"] == CONTROL]]).iterrows():
            heading = {"data": name, "model": row["forecaster"]}
            scores = {title: row[metric] for metric, title in _TITLES.items()}
            lines.append(heading | {"validation SMAPE": row["validation_smape"]} | scores)
    return pd.DataFrame(lines)


def _means(own: pd.DataFrame, metric: str) -> pd.DataFrame:
    return own.pivot_table(metric, index="forecaster", columns="method", sort=False)


def _grid(own: pd.DataFrame, metrics: tuple[str, ...], published: dict[str, Any]) -> pd.DataFrame:
    """Forecasters down and clusterers across."""
    means = [_means(own, metric) for metric in metrics]
    grid = means[0].astype(object)
    for forecaster, clusterer in grid.stack().index:
        cell = " / ".join(f"{mean.loc[forecaster, clusterer]:.4f}" for mean in means)
        if forecaster in published.get(metrics[0], {}) and clusterer in PUBLISHED["clusterers"]:
            column = PUBLISHED["clusterers"].index(clusterer)
            cell += f" ({' / '.join(f'{published[m][forecaster][column]:.4f}' for m in metrics)})"
        grid.loc[forecaster, clusterer] = cell
    return grid.reset_index()


def _verdicts(name: str, own: pd.DataFrame) -> Iterator[Verdict]:
    smape = _means(own, "smape_half")
    for better, rivals in (("mixseq", [MACRO]), ("mixseq", ["dtcr", "mixarma"]), (MACRO, ["dtcr"])):
        if {better, *rivals} <= set(smape):
            wins = smape.index[smape[better] < smape[rivals].min(axis=1)]
            yield Verdict(
                f"{name}: {better} beats {' and '.join(rivals)} with most forecasters",
                outcome_of(2 * len(wins) > len(smape)),
                f"lower SMAPE with {len(wins)} of {len(smape)}"
                + f": {', '.join(wins)}" * bool(len(wins)),
            )


def _draw_sweep(swept: pd.DataFrame) -> Any:
    datasets = swept.groupby("dataset", sort=False)
    figure, axes = new_figure(2, len(datasets), squeeze=False, sharex="col")
    for column, (name, own) in zip(axes.T, datasets, strict=True):
        means = own.groupby("k")[list(METRICS)].mean()
        for panel, metric in zip(column, METRICS[1:], strict=True):
            panel.plot(means[metric].drop(1), marker="o", label="MixSeq")
            panel.axhline(means.loc[1, metric], color="grey", linestyle="--", label="Macro")
            panel.set(ylabel=_TITLES[metric], xticks=means.index.drop(1))
        column[0].set_title(str(name))
        column[1].set_xlabel("cohorts")
    axes[0, 0].legend()
    return figure
