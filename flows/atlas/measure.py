"""The atlas's rows: one per data set and method, with the means over its test periods."""

from collections.abc import Iterator, Mapping
from functools import partial
from itertools import pairwise
from statistics import fmean
from time import thread_time
from typing import Any

import numpy as np
from sklearn.base import clone

from cohortcast._runtime.fallbacks import held_fallbacks
from cohortcast._runtime.parallel import spread
from cohortcast.base import Clusterer, Forecaster
from cohortcast.cluster.known import KnownCohorts
from cohortcast.datasets import Dataset
from cohortcast.evaluate.backtest import run_backtest
from cohortcast.evaluate.scoring import score_backtest, score_cohorts
from cohortcast.forecast import PerCohort
from cohortcast.panel.panel import Panel
from cohortcast.workflow import Case, Study

from .periods import Periods, prepare
from .settings import Atlas, Cross, Design, set_where_known
from .traits import attribute_cohorts, heterogeneity

METRICS = ("mase", "wape", "smape")
SHUFFLED = ", shuffled"

Scores = dict[str, float]
# A number of cohorts, or the name of an attribute.
Choice = int | str


def run(study: Study, settings: Atlas | Cross) -> None:
    designs = list(settings.designs())
    for whole in study.datasets(settings.datasets):
        for design in (own for own in designs if own.only is None or whole.name in own.only):
            for trial, seed in enumerate(study.seeds(settings.trials)):
                study.measure(list(_cases(whole, design, trial, seed)))


def _cases(whole: Dataset, design: Design, trial: int, seed: int) -> Iterator[Case]:
    """One per clusterer, whose cohorts serve all forecasters. Its failure spoils no other."""
    data, periods = prepare(whole, design, seed)
    common = {"panel": data.panel, "periods": periods}
    labels = {"sample": design.sample, "trial": trial}

    def seeded(model: Any, **more: Any) -> Any:
        return set_where_known(clone(model), random_state=seed, **more)

    for name, model in design.alone.items():
        yield Case(without_cohorts, name, {"model": seeded(model), **common}, labels, data)
    forecasters = {name: seeded(model) for name, model in design.forecasters.items()}
    for name, clusterer in design.clusterers.items():
        candidates: dict[Any, Clusterer]
        if clusterer and "n_clusters" in clusterer.get_params():
            choices = {own: design.counts_for(own, len(data.panel)) for own in forecasters}
            counts = sorted(set().union(*choices.values()))
            candidates = {count: seeded(clusterer, n_clusters=count) for count in counts}
        else:
            given = {name: seeded(clusterer)} if clusterer else attribute_cohorts(whole, data.panel)
            candidates = dict(given)
            choices = {own: list(candidates) for own in forecasters}
        if candidates:
            arguments = {"name": name, "candidates": candidates, "choices": choices, "seed": seed}
            arguments |= {"forecasters": forecasters, **common}
            yield Case(with_cohorts, name, arguments, labels, data)


def without_cohorts(model: Forecaster, panel: Panel, periods: Periods) -> dict[str, Any]:
    """The forecaster on all series together. Its row also describes the panel."""
    work = partial(_score, model, panel, periods)
    validation, *tests = spread("periods", work, range(periods.origins + 1))
    known = periods.before(panel, 0)
    return _summary(tests) | {
        "validation_mase": validation["mase"],
        "horizon": periods.protocol.h,
        "windows": periods.protocol.n_windows,
        "length": float(np.median(known.lengths)),
        "heterogeneity": heterogeneity(known),
    }


def with_cohorts(
    name: str,
    candidates: Mapping[Choice, Clusterer],
    choices: Mapping[str, list[Choice]],
    forecasters: Mapping[str, Forecaster],
    panel: Panel,
    periods: Periods,
    seed: int,
) -> list[dict[str, Any]]:
    """For each forecaster, the row of its best candidate and that of the same labels shuffled."""
    offers = [
        (clusterer, {own: model for own, model in forecasters.items() if choice in choices[own]})
        for choice, clusterer in candidates.items()
    ]
    outcomes = spread("validate", partial(_validate, panel, periods), offers)
    errors = dict(zip(candidates, outcomes, strict=True))
    chosen = {own: min(choices[own], key=lambda c: errors[c][own]) for own in forecasters}
    needed = {choice: candidates[choice] for choice in chosen.values()}
    shuffle = name != "random"
    work = partial(_test, needed, chosen, forecasters, panel, periods, seed if shuffle else None)
    tests = spread("test", work, range(1, periods.origins + 1))
    rows = []
    for own, choice in chosen.items():
        labels, learned, controls = zip(*(test[own] for test in tests), strict=True)
        agreements = [score_cohorts(*two)["ari"] for two in pairwise(labels)]
        pair = {"clusterer": name, "forecaster": own}
        found = {"k": len(np.unique(labels[-1])), "choice": str(choice)}
        found |= {"validation_mase": errors[choice][own]}
        found |= {"neighbour_ari": fmean(agreements)} if agreements else {}
        rows.append({"method": f"{name}+{own}", **pair, **_summary(learned), **found})
        if shuffle:
            rows.append({"method": f"{name}+{own}{SHUFFLED}", **pair, **_summary(controls)})
    return rows


def _validate(
    panel: Panel, periods: Periods, offer: tuple[Clusterer, Mapping[str, Forecaster]]
) -> Scores:
    clusterer, forecasters = offer
    labels, _ = _cluster(clusterer, panel, periods, 0)
    return {
        name: _score(_per_cohort(model, panel, labels), panel, periods, 0)["mase"]
        for name, model in forecasters.items()
    }


def _test(
    clusterers: Mapping[Choice, Clusterer],
    chosen: Mapping[str, Choice],
    forecasters: Mapping[str, Forecaster],
    panel: Panel,
    periods: Periods,
    seed: int | None,
    period: int,
) -> dict[str, tuple[np.ndarray, Scores, Scores | None]]:
    """Each forecaster's labels, its scores and, with a `seed`, those of the labels shuffled."""
    found = {choice: _cluster(one, panel, periods, period) for choice, one in clusterers.items()}
    results = {}
    for name, model in forecasters.items():
        labels, seconds = found[chosen[name]]
        scores, control = _score(_per_cohort(model, panel, labels), panel, periods, period), None
        scores["cpu_seconds"] += seconds
        if seed is not None:
            shuffled = np.random.default_rng([seed, period]).permutation(labels)
            control = _score(_per_cohort(model, panel, shuffled), panel, periods, period)
        results[name] = labels, scores, control
    return results


def _cluster(
    clusterer: Clusterer, panel: Panel, periods: Periods, period: int
) -> tuple[np.ndarray, float]:
    """The labels, from what is known before the period, and the CPU seconds that they took."""
    began = thread_time()
    with held_fallbacks():
        fitted = clone(clusterer)._learn(periods.before(panel, period), periods.protocol.h)
    return fitted.labels_, thread_time() - began


def _per_cohort(model: Forecaster, panel: Panel, labels: np.ndarray) -> Forecaster:
    """Cohorts share a limit on rows or steps, so that a split does not buy more training."""
    for name in ("max_rows", "adapt_steps"):
        if limit := model.get_params().get(name):
            model = clone(model).set_params(**{name: max(1, limit // len(np.unique(labels)))})
    return PerCohort(KnownCohorts(ids=panel.ids, labels=labels), model)


def _score(model: Forecaster, panel: Panel, periods: Periods, period: int) -> Scores:
    # Periods may run side by side in threads, so the process's clock would count the others.
    began = thread_time()
    with held_fallbacks():
        backtest = run_backtest(model, periods.through(panel, period), periods.protocol)
    seconds = thread_time() - began
    return score_backtest(backtest, METRICS) | {"cpu_seconds": seconds}


def _summary(tests: Any) -> dict[str, Any]:
    means = {name: _rounded(fmean(test[name] for test in tests)) for name in tests[0]}
    return means | {"mase_by_period": [_rounded(test["mase"]) for test in tests]}


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")
