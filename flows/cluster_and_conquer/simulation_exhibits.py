"""Figures 2 and 3, and the claims that the paper draws from them."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from cohortcast.evaluate.significance import TRIALS, Estimate, paired_change, paired_difference
from cohortcast.report.experiment.cells import Formatted
from cohortcast.report.experiment.exhibits import Exhibit, Figure, Table, Verdict, new_figure

from ..paired import change, judge
from ..rivals import pairings, rivals_table
from .simulation import (
    BLOCKS,
    CLIPPED,
    DEFAULTS,
    LEARNED,
    SCALAR,
    SHUFFLED,
    STABLE,
)

_PANEL = ["lags", "true_k"]
_NEAR_BEST = 0.05
_BAND = "mean and standard deviation over the seeds"


def present(rows: pd.DataFrame) -> Iterator[Exhibit]:
    rows = rows[rows["status"] == "finished"]
    at_true_k, clipped = rows[rows["k"] == rows["true_k"]], rows[rows["variant"] == CLIPPED]
    caption = f"WAPE at the true k: means over {rows['trial'].nunique()} trials"
    yield Table("gain", caption, _gains(at_true_k))
    caption = "Two changes to the fit at the true k, each against the paper's graph on all steps"
    yield Table("variants", caption, _variants(at_true_k[at_true_k["variant"] == CLIPPED]))
    sweep = clipped.groupby(_PANEL).filter(lambda own: own["k"].nunique() > 1)
    if len(sweep):
        yield Figure("wape", f"WAPE against k: {_BAND}", partial(_draw, sweep, "wape", "WAPE"))
        yield Figure("ari", f"ARI against k: {_BAND}", partial(_draw, sweep, "ari", "ARI"))
        yield Figure("time", f"Time against k: {_BAND}", partial(_draw_time, sweep))
    found = [
        pairing
        for (variant, lags, k), own in at_true_k.groupby(["variant", *_PANEL])
        for place in [f"{variant}, {lags} lags, {k} clusters"]
        for pairing in pairings(place, own, LEARNED, ["wape", "ari"], TRIALS)
    ]
    yield from rivals_table("Cluster-and-Conquer", found)

    for variant, own in at_true_k.groupby("variant"):
        claim = "At the true k, learned cohorts beat shuffled ones and scalar AR"
        yield judge(claim + ", on stable series too" * (variant == STABLE), _controls(own))
    yield judge("They beat both at every k that was tried", _controls(sweep))
    yield from _sweep_verdicts(sweep[sweep["method"] == LEARNED])


def headline(rows: pd.DataFrame) -> dict[str, float]:
    """Of the first setting."""
    first = _gains(rows[rows["k"] == rows["true_k"]]).iloc[0]
    return {"wape": first[LEARNED], "wape_shuffled": first[SHUFFLED], "ari": first["ARI"]}


def _controls(rows: pd.DataFrame) -> dict[str, Estimate]:
    changes = {}
    for (lags, true_k), own in rows.groupby(_PANEL):
        for k in own["k"].unique():
            both = own[(own["k"] == k) | (own["method"] == SCALAR)]
            for control in (SHUFFLED, SCALAR):
                name = f"WAPE against {control} ({lags} lags, {true_k} clusters, k = {k})"
                changes[name] = change(both, "wape", LEARNED, control, TRIALS)
    return changes


def _sweep_verdicts(learned: pd.DataFrame) -> Iterator[Verdict]:
    excess, times = {}, {}
    for (lags, true_k), own in learned.groupby(_PANEL):
        wape, seconds = (own.pivot_table(name, "trial", "k") for name in ("wape", "cpu_seconds"))
        setting, (fewest, most) = f"({lags} lags, {true_k} clusters)", wape.columns[[0, -1]]
        for k in wape.columns.drop(true_k):
            name = f"WAPE against that at k = {k} {setting}"
            excess[name] = paired_change(wape[true_k], wape[k], TRIALS)
        name = f"CPU time from k = {fewest} to {most} {setting}"
        times[name] = paired_change(seconds[most], seconds[fewest], TRIALS)
    yield judge(f"The true k is within {_NEAR_BEST:.0%} of the best", excess, below=_NEAR_BEST)
    yield judge("Training is quicker with more cohorts", times, below=0)


def _gains(rows: pd.DataFrame) -> pd.DataFrame:
    lines = []
    for (variant, lags, true_k), own in rows.groupby(["variant", *_PANEL]):
        means = own.groupby("method")[["wape", "ari"]].mean()
        gain = change(own, "wape", LEARNED, SHUFFLED, TRIALS)
        lines.append(
            {"series": variant, "lags": lags, "clusters": true_k}
            | {"values at ±1": Formatted(own["clipped"].mean(), ".0%")}
            | means.loc[[LEARNED, SHUFFLED, SCALAR], "wape"].round(3).to_dict()
            | {"learned against shuffled": Formatted(gain, "+.1%")}
            | {"ARI": round(means.loc[LEARNED, "ari"], 2)}
        )
    return pd.DataFrame(lines)


def _variants(rows: pd.DataFrame) -> pd.DataFrame:
    lines = []
    for method in (DEFAULTS, BLOCKS):
        for (lags, true_k), own in rows.groupby(_PANEL):
            ari = own.pivot_table("ari", "trial", "method")
            if method in ari:
                gain = paired_difference(ari[method], ari[LEARNED], TRIALS)
                wape = change(own, "wape", method, LEARNED, TRIALS)
                lines.append(
                    (method, lags, true_k, Formatted(gain, "+.2f"), Formatted(wape, "+.1%"))
                )
    return pd.DataFrame(lines, columns=["change", "lags", "clusters", "ARI", "WAPE"])


def _draw(sweep: pd.DataFrame, score: str, label: str) -> Any:
    shape = sweep["lags"].nunique(), sweep["true_k"].nunique()
    figure, axes = new_figure(*shape, squeeze=False, sharex=True)
    for panel, ((lags, true_k), rows) in zip(axes.flat, sweep.groupby(_PANEL), strict=False):
        for colour, method in enumerate((LEARNED, SHUFFLED, SCALAR)):
            own = rows[rows["method"] == method].dropna(subset=score)
            if method == SCALAR:  # It has no k: a level line.
                own = pd.concat([own.assign(k=rows["k"].min()), own.assign(k=rows["k"].max())])
            if len(own):
                _band(panel, own, score, method, f"C{colour}", "--" if method == SCALAR else "o-")
        panel.axvline(true_k, color="grey", linestyle=":")
        panel.set(title=f"{true_k} true clusters, {lags} lags", xlabel="cohorts k", ylabel=label)
    handles, names = axes[0, 0].get_legend_handles_labels()
    figure.legend(handles, names, loc="outside lower center", ncols=3, title=_BAND, frameon=False)
    return figure


def _draw_time(sweep: pd.DataFrame) -> Any:
    figure, panel = new_figure()
    for colour, (lags, rows) in enumerate(sweep[sweep["method"] == LEARNED].groupby("lags")):
        _band(panel, rows, "cpu_seconds", f"{lags} lags", f"C{colour}", "o-")
    panel.set(xlabel="cohorts k", ylabel="CPU seconds to fit", ylim=(0, None))
    panel.legend(title=_BAND, frameon=False)
    return figure


def _band(panel: Any, rows: pd.DataFrame, score: str, name: str, colour: str, style: str) -> None:
    by_k = rows.groupby("k")[score]
    mean, deviation = by_k.mean(), by_k.std()
    panel.plot(mean, style, color=colour, label=name, markersize=4)
    panel.fill_between(mean.index, mean - deviation, mean + deviation, color=colour, alpha=0.12)
