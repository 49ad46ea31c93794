"""Section 3.3: daily cases per head in Pennsylvania's counties, and a backtest that it lacks."""

from dataclasses import replace
from typing import Any

import numpy as np

from cohortcast import Panel
from cohortcast.cluster import SpectralMerger, WishartMixture
from cohortcast.cluster.wishart.starts import HSM_BANDWIDTH
from cohortcast.datasets.dataset import Dataset
from cohortcast.forecast import ARMM
from cohortcast.workflow import Case, Settings, Study
from flows.wishart.published import PUBLISHED

Row = dict[str, Any]

GROUPS, LAGS = np.shape(PUBLISHED["coefficients"])
_PAPER: Row = {"lags": LAGS, "normalize": False, "tol": 1e-8, "max_iter": 1000}


class Covid(Settings):
    """The populations are redrawn `redraws` times with each of the relative `population_errors`."""

    datasets: list[str]
    max_clusters: int
    starts: int
    redraws: int
    population_errors: list[float]
    models: dict[str, str | dict[str, Any]]


def run(study: Study, settings: Covid) -> None:
    for name in settings.datasets:
        cases = study.data(name)
        rates = replace(cases, panel=_divided(cases.panel, _populations(cases) / 100_000))
        many = {"n_init": settings.starts, "random_state": study.seed}
        for method, start in {"hsm start": {"init": "hsm"}, "many starts": many}.items():
            arguments = {"data": rates, "start": start}
            sweep = {**arguments, "most": settings.max_clusters}
            study.measure([Case(criteria, method, sweep, {"part": "criteria"}, rates)])
            study.measure([Case(groups, method, arguments, {"part": "groups"}, rates)])
        study.measure([Case(merged, "hsm", {"data": rates}, {"part": "merged"}, rates)])
        study.measure([Case(reweighted, "hsm start", {"data": rates}, {"part": "pair"}, rates)])
        redraws = {"count": settings.redraws, "errors": settings.population_errors}
        arguments = {"data": rates, **redraws, "seed": study.seed}
        study.measure([Case(redrawn, "hsm start", arguments, {"part": "redrawn"}, rates)])
        protocol = rates.protocols["wishart"]
        study.backtest(rates, settings.models, protocol, protocol.metrics, part="backtest")


def criteria(data: Dataset, start: Row, most: int) -> list[Row]:
    model = WishartMixture(n_clusters="auto", max_clusters=most, **_PAPER, **start).fit(data.panel)
    return [{"groups": count, **values} for count, values in model.criteria_.items()]


def groups(data: Dataset, start: Row) -> list[Row]:
    """One row per group, under the number of the nearest group of Table 3."""
    model = ARMM(n_clusters=GROUPS, **_PAPER, **start).fit(data.panel)
    members = _members(data, model.clusterer_.labels_)
    return [
        members[own]
        | {"group": theirs + 1, "log_likelihood": model.clusterer_.log_likelihood_}
        | {f"lag {lag}": value for lag, value in enumerate(model.coef_[own], 1)}
        | {"first_standard_error": model.standard_errors_[own, 0], "gap": gap}
        for theirs, (own, gap) in enumerate(zip(*_matched(model.coef_), strict=True))
    ]


def merged(data: Dataset) -> list[Row]:
    labels = SpectralMerger(n_clusters=GROUPS, bandwidth=HSM_BANDWIDTH).fit(data.panel).labels_
    return [row | {"group": group} for group, row in enumerate(_members(data, labels), 1)]


def reweighted(data: Dataset) -> list[Row]:
    """For a group of two counties: the change to the first's population that best gives Table 3."""
    model = ARMM(n_clusters=GROUPS, init="hsm", **_PAPER).fit(data.panel)
    rows, factors = [], np.arange(50, 201) / 100
    for theirs, (own, gap) in enumerate(zip(*_matched(model.coef_), strict=True)):
        members = model.clusterer_.labels_ == own
        if members.sum() != 2:
            continue
        pair, one = data.panel.take(members), ARMM(n_clusters=1, **_PAPER)
        fitted = np.vstack([one.fit(_divided(pair, np.array([f, 1]))).coef_ for f in factors])
        gaps = np.abs(fitted - PUBLISHED["coefficients"][theirs]).max(axis=1)
        found = {"population_factor": factors[gaps.argmin()], "gap_after": gaps.min()}
        rows.append({"group": theirs + 1, "names": ", ".join(pair.ids), "gap": gap, **found})
    return rows


def redrawn(data: Dataset, count: int, errors: list[float], seed: int) -> list[Row]:
    """The same study on other populations, since the authors' are not the ones at hand."""
    return [_redrawn(data, count, error, seed) for error in errors]


def _redrawn(data: Dataset, count: int, error: float, seed: int) -> Row:
    rng, gaps, chosen = np.random.default_rng(seed), [], []
    for _ in range(count):
        panel = _divided(data.panel, np.exp(rng.normal(0, error, len(data.panel))))
        model = ARMM(n_clusters=GROUPS, init="hsm", **_PAPER).fit(panel)
        gaps.append(_matched(model.coef_)[1].max())
        auto = WishartMixture(n_clusters="auto", criterion="bic", init="hsm", **_PAPER)
        chosen.append(auto.fit(panel).n_clusters_)
    return {
        "redraws": count,
        "population_error": error,
        "least_gap": min(gaps),
        "largest_gap": max(gaps),
        "fewest_groups": min(chosen),
        "most_groups": max(chosen),
        "share_with_five": np.mean(np.equal(chosen, GROUPS)),
    }


def _matched(coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Our group for each of the paper's, and the largest difference within each pair."""
    from scipy.optimize import linear_sum_assignment

    differences = np.array(PUBLISHED["coefficients"])[:, None] - coefficients
    theirs, ours = linear_sum_assignment((differences**2).sum(axis=2))
    return ours, np.abs(differences[theirs, ours]).max(axis=1)


def _members(data: Dataset, labels: np.ndarray) -> list[Row]:
    rows = []
    for group in range(GROUPS):
        people, names = _populations(data)[labels == group], data.panel.ids[labels == group]
        rows.append(
            {
                "counties": len(people),
                "median_population": np.median(people) if len(people) else None,
                "names": ", ".join(map(str, names)) if len(names) <= 3 else "",
                "details": {"populations": people},
            }
        )
    return rows


def _populations(data: Dataset) -> np.ndarray:
    assert data.attributes is not None
    return data.attributes.loc[data.panel.ids, "population"].to_numpy(dtype=float)


def _divided(panel: Panel, divisors: np.ndarray) -> Panel:
    return panel.with_values(panel.values / np.repeat(divisors, panel.lengths))
