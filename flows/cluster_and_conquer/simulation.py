"""Appendix C and Figures 2 and 3: cohorts whose series drive one another."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt

from cohortcast import Panel, as_panel
from cohortcast.base import Clusterer, Forecaster
from cohortcast.cluster import ARGraph, ShuffledCohorts
from cohortcast.cluster.conquer.blocks import block_sampled
from cohortcast.cluster.known import KnownCohorts
from cohortcast.datasets import Protocol
from cohortcast.datasets.simulate.cohort_var import simulate_cohort_var
from cohortcast.evaluate.backtest import Backtest, run_backtest
from cohortcast.evaluate.scoring import score_backtest, score_cohorts
from cohortcast.forecast import VAR, LocalAR, PerCohort
from cohortcast.workflow import Case, Settings, Study

from ..rivals import AS_RIVAL, Rival, Rivals, build_rivals

LEARNED, SHUFFLED, SCALAR = "learned cohorts", "shuffled cohorts", "scalar AR"
DEFAULTS, BLOCKS = "our default graph", "block sampling"
CLIPPED, STABLE = "clipped", "stable"
PAPERS_NEIGHBOURS = 11

Row = dict[str, Any]


class Simulation(Settings):
    """Each panel is scored at its true k and at each k of `sweep`.

    With a `stable_radius`, damped panels are scored too, at the true k. With a `block`, so is a fit
    to one target from each block of that many steps. `rivals` are scored at the true k.
    """

    n_series: PositiveInt
    length: PositiveInt
    noise: PositiveFloat
    true_clusters: list[PositiveInt] = Field(min_length=1)
    lags: list[PositiveInt] = Field(min_length=1)
    sweep: list[PositiveInt]
    horizon: PositiveInt
    windows: PositiveInt
    trials: PositiveInt
    stable_radius: float | None = Field(gt=0, lt=1)
    block: PositiveInt | None
    rivals: Rivals = Field(default=[])


def run(study: Study, settings: Simulation) -> None:
    rivals = build_rivals(settings.rivals)
    protocol = Protocol(settings.horizon, settings.windows)
    sizes = {"n_series": settings.n_series, "length": settings.length, "noise": settings.noise}
    variants: dict[str, Row] = {CLIPPED: {"sweep": settings.sweep, "block": settings.block}}
    if settings.stable_radius:
        variants[STABLE] = {"radius": settings.stable_radius}
    for variant, lags, true_k in product(variants, settings.lags, settings.true_clusters):
        for trial, seed in enumerate(study.seeds(settings.trials)):
            panel = sizes | {"n_clusters": true_k, "lags": lags, "seed": seed}
            arguments = {"panel": panel, "protocol": protocol, **variants[variant]}
            labels = {"variant": variant, "lags": lags, "true_k": true_k, "trial": trial}
            study.measure([Case(measure, LEARNED, arguments, labels)])
            same = {"panel": panel, "protocol": protocol, "radius": variants[variant].get("radius")}
            for rival in rivals:
                own = same | {"rival": rival}
                study.measure([Case(measure_rival, rival.label, own, labels | AS_RIVAL)])


def measure(
    panel: Row,
    protocol: Protocol,
    sweep: list[int] | None = None,
    block: int | None = None,
    radius: float | None = None,
) -> list[Row]:
    """A row for each method and k, all on one panel."""
    values, truth = simulate_cohort_var(**panel, radius=radius)
    data, true_k, seed = as_panel(values), panel["n_clusters"], panel["seed"]
    shared = {"lags": panel["lags"], "random_state": seed}

    def model(clusterer: Clusterer) -> PerCohort:
        return PerCohort(clusterer, VAR(**shared))

    def papers(k: int) -> PerCohort:
        return model(ARGraph(n_clusters=k, n_neighbors=PAPERS_NEIGHBOURS, **shared))

    def row(method: str, k: int, backtest: Backtest) -> Row:
        return {"method": method, "k": k, **_scores(backtest, values, truth)}

    rows = [row(SCALAR, true_k, run_backtest(LocalAR(**shared), data, protocol))]
    for k in sorted({true_k, *(sweep or [])}):
        learned: Any = run_backtest(papers(k), data, protocol)
        known = KnownCohorts(ids=data.ids, labels=learned.model.clusterer_.labels_)
        shuffled = model(ShuffledCohorts(clusterer=known, random_state=seed))
        rows += [row(LEARNED, k, learned), row(SHUFFLED, k, run_backtest(shuffled, data, protocol))]
    if radius is None:
        ours = model(ARGraph(n_clusters=true_k, **shared))
        rows.append(row(DEFAULTS, true_k, run_backtest(ours, data, protocol)))
    if block:
        rows.append(row(BLOCKS, true_k, _on_blocks(papers(true_k), data, protocol, block, seed)))
    return rows


def measure_rival(panel: Row, protocol: Protocol, radius: float | None, rival: Rival) -> Row:
    values, truth = simulate_cohort_var(**panel, radius=radius)
    k, seed = panel["n_clusters"], panel["seed"]
    model = rival.forecaster(k, VAR(lags=panel["lags"], random_state=seed), seed)
    return {"k": k, **_scores(run_backtest(model, as_panel(values), protocol), values, truth)}


def _scores(backtest: Backtest, values: np.ndarray, truth: np.ndarray) -> Row:
    scores: Row = score_backtest(backtest, ["wape", "mape", "smape"])
    if isinstance(backtest.model, PerCohort):
        scores["ari"] = score_cohorts(truth, backtest.model.clusterer_.labels_)["ari"]
    return scores | {
        "clipped": np.mean(np.abs(values) == 1),
        "cpu_seconds": backtest.fit_cpu_seconds,
    }


def _on_blocks(
    model: Forecaster, data: Panel, protocol: Protocol, block: int, seed: int
) -> Backtest:
    """Only the training steps are sampled. Every test step is scored."""
    sampled = block_sampled(data, block, np.random.default_rng(seed))
    return replace(run_backtest(model, sampled, protocol), targets=data)
