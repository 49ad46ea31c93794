"""Appendix C and Figures 2 and 3: cohorts whose series drive one another."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from time import thread_time
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat, PositiveInt

from cohortcast import as_panel, make_forecaster
from cohortcast._runtime.parallel import spread
from cohortcast.datasets import Protocol
from cohortcast.datasets.simulate.cohort_var import simulate_cohort_var
from cohortcast.evaluate.backtest import run_backtest
from cohortcast.evaluate.scoring import score_backtest, score_cohorts
from cohortcast.forecast import PerCohort
from cohortcast.report.exhibits import Exhibit, Figure, Table, Verdict, new_figure, outcome_of
from cohortcast.workflow import Case, Experiment, Settings, Study

LEARNED, RANDOM, SCALAR = "cluster-and-conquer", "random+var", "local-ar"
_NAMES = {LEARNED: "learned cohorts", RANDOM: "random cohorts", SCALAR: "scalar AR"}
_PANEL = ["lags", "true_k"]
_NEAR_BEST = 1.05


class Simulation(Settings):
    """The true k is scored over `runs` panels, and the sweep over k over the first `sweep_runs`."""

    n_series: PositiveInt
    length: PositiveInt
    noise: PositiveFloat
    true_clusters: list[PositiveInt] = Field(min_length=1)
    lags: list[PositiveInt] = Field(min_length=1)
    sweep: list[PositiveInt]
    horizon: PositiveInt
    windows: PositiveInt
    runs: int = Field(ge=2)
    sweep_runs: int = Field(ge=2)


def run(study: Study, settings: Simulation) -> None:
    protocol = Protocol(settings.horizon, settings.windows)
    sizes = {"n_series": settings.n_series, "length": settings.length, "noise": settings.noise}
    sweep_runs = min(settings.sweep_runs, settings.runs)
    for lags, true_k in product(settings.lags, settings.true_clusters):
        common = {"panel": sizes | {"n_clusters": true_k, "lags": lags}, "protocol": protocol}
        counts = {(true_k, settings.runs), *product([true_k, *settings.sweep], [sweep_runs])}
        cases = []
        for method, (k, runs) in product(_NAMES, sorted(counts)):
            if method == SCALAR and k != true_k:
                continue
            model = {"name": method, "lags": lags} | ({} if method == SCALAR else {"n_clusters": k})
            arguments = common | {"model": model, "runs": runs, "seed": study.seed}
            labels = {"lags": lags, "true_k": true_k, "k": k, "runs": runs}
            cases.append(Case(measure, method, arguments, labels))
        study.measure(cases)


def measure(
    model: dict[str, Any], panel: dict[str, Any], protocol: Protocol, runs: int, seed: int
) -> dict[str, float]:
    """Each score's mean and standard deviation over the runs. All methods see the same panels."""
    seeds = np.random.default_rng(seed).integers(2**31, size=runs).tolist()
    scores = pd.DataFrame(spread("runs", partial(_one_run, model, panel, protocol), seeds))
    return {**scores.mean(), **scores.std().add_suffix("_sd")}


def _one_run(
    model: dict[str, Any], panel: dict[str, Any], protocol: Protocol, seed: int
) -> dict[str, float]:
    values, truth = simulate_cohort_var(**panel, seed=seed)
    began = thread_time()  # One of several runs keeps to its own thread.
    backtest = run_backtest(make_forecaster(model, random_state=seed), as_panel(values), protocol)
    scores = {"cpu_seconds": thread_time() - began}
    if isinstance(backtest.model, PerCohort):
        scores["ari"] = score_cohorts(truth, backtest.model.clusterer_.labels_)["ari"]
    return scores | score_backtest(backtest, ["wape", "mape", "smape"])


def present(rows: pd.DataFrame) -> Iterator[Exhibit]:
    at_true_k = rows[(rows["k"] == rows["true_k"]) & (rows["runs"] == rows["runs"].max())]
    sweep = rows[rows["runs"] == rows["runs"].min()]
    runs, sweep_runs = rows["runs"].max(), rows["runs"].min()
    columns = [*_PANEL, "method", "wape", "wape_sd", "mape", "smape", "ari"]
    yield Table("scores", f"At the true k: means of {runs} runs", at_true_k[columns].round(3))

    wape = at_true_k.pivot_table("wape", _PANEL, "method")
    gain = 1 - wape[LEARNED] / wape[[RANDOM, SCALAR]].min(axis=1)
    ari = at_true_k[at_true_k["method"] == LEARNED].set_index(_PANEL)["ari"]
    summary = wape[list(_NAMES)].round(3).rename(columns=_NAMES)
    summary["below the better control"] = gain.map("{:.0%}".format)
    summary["ARI"], summary["runs"] = ari.round(2), runs
    yield Table("gain", "WAPE at the true k", summary.reset_index())

    band = f"mean and standard deviation of {sweep_runs} runs"
    yield Figure("wape", f"WAPE against k: {band}", partial(_draw, sweep, "wape", "WAPE", band))
    yield Figure("ari", f"ARI against k: {band}", partial(_draw, sweep, "ari", "ARI", band))
    yield Figure("time", f"Time against k: {band}", partial(_draw_time, sweep, band))
    yield Verdict(
        "At the true k, learned cohorts beat random cohorts and scalar AR",
        outcome_of(gain.min() > 0),
        f"WAPE is {_span(gain, '.0%')} below the better control's, over {runs} runs.",
    )
    yield from _sweep_verdicts(sweep)


def _sweep_verdicts(sweep: pd.DataFrame) -> Iterator[Verdict]:
    learned = sweep[sweep["method"] == LEARNED]
    by_k = learned.pivot_table("wape", _PANEL, "k")
    if by_k.shape[1] < 2:
        return
    true = learned[learned["k"] == learned["true_k"]].set_index(_PANEL)["wape"]
    excess = true / by_k.min(axis=1)
    yield Verdict(
        "The true k is the best, or nearly",
        outcome_of(excess.max() <= _NEAR_BEST),
        f"It is within {_NEAR_BEST - 1:.0%} of the best k's WAPE in {(excess <= _NEAR_BEST).sum()} "
        f"of {len(excess)} settings, and at most {excess.max() - 1:.0%} above it.",
    )
    random = sweep[sweep["method"] == RANDOM].pivot_table("wape", _PANEL, "k")
    scalar = sweep[sweep["method"] == SCALAR].set_index(_PANEL)["wape"]
    wins, tried = ((by_k < random) & by_k.lt(scalar, axis=0)).sum().sum(), by_k.count().sum()
    yield Verdict(
        "Learned cohorts beat both controls at every k",
        outcome_of(wins == tried),
        f"They do at {wins} of {tried} points of the sweep.",
    )
    seconds = learned.groupby("k")["cpu_seconds"].mean()
    ratio = seconds.iloc[0] / seconds.iloc[-1]
    yield Verdict(
        "Training is quicker with more cohorts",
        outcome_of(ratio > 1),
        f"k = {seconds.index[0]} takes {ratio:.1f} times the CPU time of k = {seconds.index[-1]}.",
    )


def _span(values: pd.Series, style: str) -> str:
    return " to ".join(dict.fromkeys(format(v, style) for v in (values.min(), values.max())))


def _draw(sweep: pd.DataFrame, score: str, label: str, note: str) -> Any:
    shape = sweep["lags"].nunique(), sweep["true_k"].nunique()
    figure, axes = new_figure(*shape, squeeze=False, sharex=True)
    for panel, ((lags, true_k), rows) in zip(axes.flat, sweep.groupby(_PANEL), strict=True):
        for colour, (method, name) in enumerate(_NAMES.items()):
            own = rows[rows["method"] == method].dropna(subset=score)
            if method == SCALAR:  # It has no k: a level line.
                own = pd.concat([own.assign(k=rows["k"].min()), own.assign(k=rows["k"].max())])
            if len(own):
                _band(panel, own, score, name, f"C{colour}", "--" if method == SCALAR else "o-")
        panel.axvline(true_k, color="grey", linestyle=":")
        panel.set(title=f"{true_k} true clusters, {lags} lags", xlabel="cohorts k", ylabel=label)
    handles, names = axes[0, 0].get_legend_handles_labels()
    figure.legend(handles, names, loc="outside lower center", ncols=3, title=note, frameon=False)
    return figure


def _draw_time(sweep: pd.DataFrame, note: str) -> Any:
    figure, panel = new_figure()
    learned = sweep[sweep["method"] == LEARNED]
    for colour, (lags, rows) in enumerate(learned.groupby("lags")):
        means = rows.groupby("k", as_index=False)[["cpu_seconds", "cpu_seconds_sd"]].mean()
        _band(panel, means, "cpu_seconds", f"{lags} lags", f"C{colour}", "o-")
    panel.set(xlabel="cohorts k", ylabel="CPU seconds to fit and forecast", ylim=(0, None))
    panel.legend(title=note, frameon=False)
    return figure


def _band(panel: Any, rows: pd.DataFrame, score: str, name: str, colour: str, style: str) -> None:
    mean, deviation = rows[score], rows[f"{score}_sd"]
    panel.plot(rows["k"], mean, style, color=colour, label=name, markersize=4)
    panel.fill_between(rows["k"], mean - deviation, mean + deviation, color=colour, alpha=0.12)


EXPERIMENT = Experiment(
    "conquer-simulation", "Cluster-and-Conquer on simulated cohorts", Simulation, run, present
)
