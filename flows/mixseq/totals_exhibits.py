"""Shows the forecasts of the total beside the published ones, and judges the paper's claims."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cohortcast.evaluate.significance import SEEDS, paired_change
from cohortcast.report.experiment.cells import Formatted
from cohortcast.report.experiment.exhibits import Exhibit, Figure, Table, Verdict, new_figure

from ..names import file_name
from ..paired import judge
from ..rivals import Pairing, pairings, rivals_table
from .common import MACRO, PUBLISHED, SHUFFLED, mean_and_deviation

CONTROL, SWEEP = "control", "mixseq, fixed K"
METRICS = ("smape_half", "r50", "r90")
# The clusterer and forecaster of Figure 1.
SWEPT = ("mixseq", "convtrans")

_TITLES = dict(zip(METRICS, ("SMAPE", "R0.5", "R0.9"), strict=True))
# Section 5.2. The paper's own R0.9 on Rossmann is lower for Macro, so R0.9 is not judged.
_CLAIMS = {
    "MixSeq beats Macro": ("mixseq", [MACRO]),
    "MixSeq beats its own labels shuffled": ("mixseq", [SHUFFLED]),
    "MixSeq beats DTCR and MixARMA": ("mixseq", ["dtcr", "mixarma"]),
    "Macro beats DTCR": (MACRO, ["dtcr"]),
}


def present(rows: pd.DataFrame) -> Iterator[Exhibit]:
    tested = _tested(rows)
    controls = tested[tested["method"] == CONTROL].reindex(
        columns=["dataset", "forecaster", *METRICS]
    )
    controls = controls.groupby(["dataset", "forecaster"], sort=False, as_index=False).mean()
    yield Table(
        "controls", "Test scores without cohorts or networks", controls.rename(columns=_TITLES)
    )
    if "sizes" in tested:
        caption = "The cohorts that were found, and their share of the variance among all series"
        yield Table("cohorts", caption, _cohorts(tested.dropna(subset="sizes")))
    found: list[Pairing] = []
    for name, own in _pairs(rows).groupby("dataset", sort=False):
        for forecaster, line in own.groupby("forecaster", sort=False):
            found += pairings(f"{name}, {forecaster}", line, SWEPT[0], METRICS[:2])
        complete = own["complete"].all()
        published = PUBLISHED["totals"].get(name, {}) if complete else {}
        title = f"on {name}{'' if complete else ' (an extract)'}: mean ± standard deviation of "
        title += f"{own['trial'].nunique()} trials" + ", and the paper's mean" * bool(published)
        for metric, short in _TITLES.items():
            if own[metric].notna().any():
                grid = _grid(own.dropna(subset=metric), metric, published.get(metric, {}))
                table = f"{file_name(name)}-{metric.removesuffix('_half')}"
                yield Table(table, f"Test {short} {title}", grid)
        yield from _verdicts(str(name), own)
    yield from rivals_table("MixSeq", found)
    if len(swept := _swept(tested)):
        caption = "Test loss of MixSeq with ConvTrans by the number of cohorts"
        yield Figure("cohort-count", caption, partial(_draw_sweep, swept))


def headline(rows: pd.DataFrame) -> dict[str, float]:
    """On the first data set, with the last forecaster."""
    pairs = _pairs(rows)
    own = pairs[pairs["dataset"] == pairs["dataset"].iloc[0]]
    own = own[own["forecaster"] == own["forecaster"].iloc[-1]]
    means = own.groupby("method")["smape_half"].mean().round(4)
    shown = means.filter([MACRO, "mixseq", SHUFFLED, "mixarma"])
    return {f"{method}_smape": float(value) for method, value in shown.items()}


def _tested(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.dropna(subset="smape_half")


def _pairs(rows: pd.DataFrame) -> pd.DataFrame:
    return _tested(rows[~rows["method"].isin([CONTROL, SWEEP])])


def _grid(own: pd.DataFrame, metric: str, published: dict[str, list[float]]) -> pd.DataFrame:
    """Forecasters down and clusterers across, with the paper's line under ours."""
    lines = []
    for forecaster, line in own.groupby("forecaster", sort=False):
        cells = {m: mean_and_deviation(x) for m, x in line.groupby("method", sort=False)[metric]}
        lines.append({"forecaster": forecaster, "steps": int(line["steps"].min()) or None, **cells})
        if forecaster in published:
            theirs = zip(PUBLISHED["clusterers"], published[forecaster], strict=True)
            lines.append(
                {"forecaster": f"{forecaster}, paper"} | {m: Formatted(x, ".4f") for m, x in theirs}
            )
    return pd.DataFrame(lines)


def _verdicts(name: str, own: pd.DataFrame) -> Iterator[Verdict]:
    """A trial's error is the geometric mean over its forecasters."""
    logs = own.assign(**{metric: np.log(own[metric]) for metric in METRICS[:2]})
    errors = {metric: np.exp(logs.pivot_table(metric, "trial", "method")) for metric in METRICS[:2]}
    for claim, (better, rivals) in _CLAIMS.items():
        if {better, *rivals} <= set(errors["smape_half"]):
            effects = {
                _TITLES[metric] + f" against {rival}" * (len(rivals) > 1): paired_change(
                    by_trial[better], by_trial[rival], SEEDS
                )
                for metric, by_trial in errors.items()
                for rival in rivals
            }
            yield judge(f"{name}: {claim}", effects)


def _cohorts(rows: pd.DataFrame) -> pd.DataFrame:
    lines = []
    for (name, method, k), own in rows.groupby(["dataset", "method", "k"], sort=False):
        trials = own.drop_duplicates("trial")
        empty = [sizes.split().count("0") for sizes in trials["sizes"]]
        lines.append(
            {"data": name, "clusterer": method, "cohorts": int(k), "trials": len(trials)}
            | {"trials with an empty cohort": np.count_nonzero(empty), "most empty": max(empty)}
            | {"variance within cohorts": Formatted(trials["variance_share"].mean(), ".1%")}
        )
    return pd.DataFrame(lines)


def _swept(tested: pd.DataFrame) -> pd.DataFrame:
    """Macro's rows and the sweep's, and MixSeq's at the counts that the sweep lacks."""
    own = tested[
        (tested["forecaster"] == SWEPT[1]) & tested["method"].isin([MACRO, SWEPT[0], SWEEP])
    ]
    in_sweep = own["method"] == SWEEP
    covered = in_sweep.groupby([own["dataset"], own["k"]]).transform("any")
    return own[(in_sweep | ~covered) & in_sweep.groupby(own["dataset"]).transform("any")]


def _draw_sweep(swept: pd.DataFrame) -> Any:
    datasets = swept.groupby("dataset", sort=False)
    figure, axes = new_figure(len(datasets), 2, squeeze=False)
    for panels, (name, own) in zip(axes, datasets, strict=True):
        macro, ours = own[own["method"] == MACRO], own[own["method"] != MACRO]
        for panel, metric in zip(panels, METRICS[1:], strict=True):
            panel.plot(ours.groupby("k")[metric].mean(), label="MixSeq, mean")
            panel.scatter(ours["k"], ours[metric], s=16, label="MixSeq, one trial")
            panel.axhline(macro[metric].mean(), color="grey", linestyle="--", label="Macro, mean")
            low, high = macro[metric].agg(["min", "max"])
            panel.axhspan(low, high, color="grey", alpha=0.15, linewidth=0, label="Macro, range")
            panel.set(
                title=f"{_TITLES[metric]} on {name}", xlabel="cohorts", xticks=ours["k"].unique()
            )
    figure.legend(
        *axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    return figure
