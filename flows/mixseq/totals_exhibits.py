"""Shows the forecasts of the total beside the published ones, and judges the paper's claims."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cohortcast.evaluate.significance import Estimate, mean_of, paired_change
from cohortcast.report.experiment.exhibits import Exhibit, Figure, Table, Verdict, new_figure

from .common import MACRO, PUBLISHED, SHUFFLED, judge, mean_and_deviation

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
    yield Table(
        "controls", "Test scores without cohorts or networks", controls.rename(columns=_TITLES)
    )
    for name, own in _pairs(rows).groupby("dataset", sort=False):
        complete = own["complete"].all()
        published = PUBLISHED["totals"].get(name, {}) if complete else {}
        title = f"on {name}{'' if complete else ' (an extract)'}: mean ± standard deviation of "
        title += f"{own['trial'].nunique()} trials" + ", and the paper's mean" * bool(published)
        for metric, short in _TITLES.items():
            if own[metric].notna().any():
                grid = _grid(own.dropna(subset=metric), metric, published.get(metric, {}))
                yield Table(f"{name}-{metric.removesuffix('_half')}", f"Test {short} {title}", grid)
        yield from _verdicts(str(name), own)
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
        cells = line.groupby("method", sort=False)[metric].apply(mean_and_deviation)
        lines.append({"forecaster": forecaster, "steps": int(line["steps"].min()) or None, **cells})
        if forecaster in published:
            theirs = zip(PUBLISHED["clusterers"], published[forecaster], strict=True)
            lines.append(
                {"forecaster": f"{forecaster}, paper"} | {m: f"{x:.4f}" for m, x in theirs}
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
                    by_trial[better], by_trial[rival]
                )
                for metric, by_trial in errors.items()
                for rival in rivals
            }
            yield judge(f"{name}: {claim}", effects)
    if "variance_share" in own and SHUFFLED in errors["smape_half"]:
        shares = own.pivot_table("variance_share", "trial", "method")
        yield judge(
            f"{name}: the variance within cohorts is at most that among all series (Proposition 1)",
            {f"share for {method}": mean_of(shares[method]) for method in ("mixseq", SHUFFLED)},
            lambda share: Estimate.below(share, 1 + 1e-9),
            ".3f",
        )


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
