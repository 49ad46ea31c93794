"""Section 3.3: daily cases per head in Pennsylvania's counties, and a backtest that it lacks."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat, PositiveInt
from scipy.optimize import linear_sum_assignment
from scipy.stats import rankdata

from cohortcast.cluster import SpectralMerger, WishartMixture
from cohortcast.cluster.wishart.starts import HSM_BANDWIDTH
from cohortcast.datasets import DataList
from cohortcast.datasets.dataset import Dataset
from cohortcast.evaluate.significance import bootstrap, mean_of
from cohortcast.forecast import ARMM
from cohortcast.linear.moments.autocovariance import autocorrelations, moments
from cohortcast.workflow import Case, Settings, Study

from ..periods import PeriodsBack
from ..rivals import Rivals, build_rivals
from . import backtest, underflow
from .counties import GROUPS, PER_PEOPLE, RECIPE, divided, populations
from .published import PUBLISHED

Row = dict[str, Any]

HSM_START, MANY_STARTS = "hsm start", "many starts"


class Covid(Settings):
    """The populations are redrawn `redraws` times with each of the relative `population_errors`.

    `models` are backtested beside the paper's recipe and its controls, each with `trials` seeds,
    and `rivals` are also compared with it. Data other than the counties' get the backtest alone.
    """

    datasets: DataList
    max_clusters: int = Field(ge=2)
    starts: PositiveInt
    redraws: PositiveInt
    population_errors: list[PositiveFloat] = Field(min_length=1)
    trials: PositiveInt
    models: dict[str, str | dict[str, Any]]
    periods_back: PeriodsBack = Field(default=[0])
    rivals: Rivals = Field(default=[])


def run(study: Study, settings: Covid) -> None:
    rivals = build_rivals(settings.rivals, settings.models)
    for data in study.datasets(settings.datasets):
        if "wishart" in data.protocols:
            data = replace(data, panel=divided(data.panel, populations(data) / PER_PEOPLE))
            _study(study, settings, data)
        backtest.run(study, data, settings.models, rivals, settings.trials, settings.periods_back)


def _study(study: Study, settings: Covid, rates: Dataset) -> None:
    def measure(part: str, work: Any, method: str, labels: Row | None = None, **given: Any) -> None:
        arguments = {"data": rates, **given}
        study.measure([Case(work, method, arguments, {"part": part, **(labels or {})}, rates)])

    [seed] = study.seeds(1)
    many = {"n_init": settings.starts, "random_state": seed}
    for method, start in {HSM_START: {"init": "hsm"}, MANY_STARTS: many}.items():
        measure("criteria", criteria, method, start=start, most=settings.max_clusters)
        measure("groups", groups, method, start=start)
    measure("merged", merged, "hsm")
    measure("traits", traits, HSM_START)
    measure("pair", reweighted, HSM_START)
    for error in settings.population_errors:
        draws = {"error": error, "redraws": settings.redraws, "seed": seed}
        labels = {"population_error": error}
        measure("redrawn", redrawn, HSM_START, labels, **draws)
        measure("choices", underflow.choices, "bic", labels, most=settings.max_clusters, **draws)


def criteria(data: Dataset, start: Row, most: int) -> list[Row]:
    model = WishartMixture(n_clusters="auto", max_clusters=most, **RECIPE, **start).fit(data.panel)
    return [{"groups": count, **values} for count, values in model.criteria_.items()]


def groups(data: Dataset, start: Row) -> list[Row]:
    """One row per group, under its number in Table 3.

    The paper lists no members, so the groups of its own start are paired with it by their
    coefficients. Those of any other start are paired with these by the counties that they share.
    """
    papers, model = _fitted(data), ARMM(n_clusters=GROUPS, **RECIPE, **start).fit(data.panel)
    labels, (theirs, nearest, _) = model.clusterer_.labels_, _matched(papers.coef_)
    shared = pd.crosstab(papers.clusterer_.labels_, labels).to_numpy()[nearest]
    rows = []
    for at, own in zip(*linear_sum_assignment(shared, maximize=True), strict=True):
        group, errors = theirs[at], model.standard_errors_[own]
        rows.append(
            _members(data, labels == own)
            | {"group": group + 1, "log_likelihood": model.clusterer_.log_likelihood_}
            | {f"lag {lag}": value for lag, value in enumerate(model.coef_[own], 1)}
            | {f"error {lag}": value for lag, value in enumerate(errors, 1)}
            | {"gap": np.abs(model.coef_[own] - PUBLISHED["coefficients"][group]).max()}
        )
    return rows


def merged(data: Dataset) -> list[Row]:
    labels = _merged(data)
    return [_members(data, labels == own) | {"group": own + 1} for own in np.unique(labels)]


def traits(data: Dataset) -> Row:
    """What the paper says of its groups, with intervals from resampling the counties."""

    def excess(ours: np.ndarray, theirs: np.ndarray) -> float:
        largest = [np.bincount(labels.astype(int)).max() for labels in (ours, theirs)]
        return (largest[0] - largest[1]) / len(ours)

    def spearman(first: np.ndarray, second: np.ndarray) -> float:
        return np.corrcoef(rankdata([first, second], axis=1))[0, 1]

    model, people = _fitted(data), populations(data)
    labels = model.clusterer_.labels_
    own = autocorrelations(moments(data.panel, 1).covariances)[:, 1]
    return (
        bootstrap(excess, labels, _merged(data), unit="").columns("largest_share")
        | bootstrap(spearman, people, model.coef_[labels, 0], unit="").columns("by_group")
        | bootstrap(spearman, people, own, unit="").columns("by_county")
    )


def reweighted(data: Dataset) -> list[Row]:
    """For a group of two counties: the change to the first's population that best gives Table 3."""
    model, rows, factors = _fitted(data), [], np.arange(50, 201) / 100
    for theirs, own, gap in zip(*_matched(model.coef_), strict=True):
        members = model.clusterer_.labels_ == own
        if members.sum() != 2:
            continue
        pair, one = data.panel.take(members), ARMM(n_clusters=1, **RECIPE)
        fitted = np.vstack([one.fit(divided(pair, np.array([f, 1]))).coef_ for f in factors])
        gaps = np.abs(fitted - PUBLISHED["coefficients"][theirs]).max(axis=1)
        found = {"population_factor": factors[gaps.argmin()], "gap_after": gaps.min()}
        rows.append({"group": theirs + 1, "names": ", ".join(pair.ids), "gap": gap, **found})
    return rows


def redrawn(data: Dataset, error: float, redraws: int, seed: int) -> Row:
    """The gap to Table 3 on other populations, since the authors' are not the ones at hand."""
    shifts = np.random.default_rng(seed).normal(0, error, (redraws, len(data.panel)))
    others = (replace(data, panel=divided(data.panel, np.exp(shift))) for shift in shifts)
    gaps = [_matched(_fitted(other).coef_)[2].max() for other in others]
    return {"least_gap": min(gaps), "largest_gap": max(gaps), **mean_of(gaps).columns("mean_gap")}


def _fitted(data: Dataset) -> ARMM:
    return ARMM(n_clusters=GROUPS, init="hsm", **RECIPE).fit(data.panel)


def _merged(data: Dataset) -> np.ndarray:
    return SpectralMerger(n_clusters=GROUPS, bandwidth=HSM_BANDWIDTH).fit(data.panel).labels_


def _matched(coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The paper's groups, our nearest to each, and the largest difference within each pair."""
    differences = np.array(PUBLISHED["coefficients"])[:, None] - coefficients
    theirs, ours = linear_sum_assignment((differences**2).sum(axis=2))
    return theirs, ours, np.abs(differences[theirs, ours]).max(axis=1)


def _members(data: Dataset, members: np.ndarray) -> Row:
    people, names = populations(data)[members], data.panel.ids[members]
    return {
        "counties": len(people),
        "median_population": np.median(people),
        "names": ", ".join(map(str, names)) if len(names) <= 3 else "",
        "details": {"populations": people},
    }
