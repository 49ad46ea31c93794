"""What the paper proves or proposes but does not simulate: Theorem 3.3 and equation 10."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cohortcast._runtime.parallel import spread
from cohortcast.cluster import WishartMixture
from cohortcast.datasets.simulate.arma import ARMAGroup, simulate_arma, simulate_arma_groups
from cohortcast.forecast import ARMM
from cohortcast.report.exhibits import Exhibit, Table, Verdict, outcome_of
from cohortcast.workflow import Case, Settings, Study

_AR = (0.6, -0.05)  # The first group of case 1.
_DISTINCT = [(0.7,), (-0.4,), (0.2, 0.5)]


class Inference(Settings):
    """Each shape is (series, points); for the choice of count, the series are those of a group."""

    coverage_trials: int
    coverage_shapes: list[tuple[int, int]]
    count_trials: int
    count_shapes: list[tuple[int, int]]


def run(study: Study, settings: Inference) -> None:
    plans = [
        (coverage, settings.coverage_trials, settings.coverage_shapes),
        (chosen_counts, settings.count_trials, settings.count_shapes),
    ]
    for work, trials, shapes in plans:
        for series, length in shapes:
            shape = {"series": series, "length": length}
            arguments = {**shape, "trials": trials, "seed": study.seed}
            study.measure([Case(work, work.__name__.replace("_", "-"), arguments, shape)])


def coverage(series: int, length: int, trials: int, seed: int) -> dict[str, Any]:
    """How often the 95% interval of the first coefficient holds the truth."""
    pieces = np.array_split(np.arange(trials), -(-trials // 100))
    found = np.vstack(spread("trials", partial(_intervals, series, length, seed), pieces))
    estimate, error, lo, hi = found.T
    covered = ((lo <= _AR[0]) & (_AR[0] <= hi)).mean()
    bias = estimate.mean() - _AR[0]
    return {"coverage": covered, "bias": bias, "standard_error": error.mean(), "trials": trials}


def _intervals(series: int, length: int, seed: int, trials: np.ndarray) -> np.ndarray:
    found = []
    for trial in trials:
        values = simulate_arma(series, length, ar=_AR, seed=np.random.default_rng([seed, trial]))
        table = ARMM(n_clusters=1, lags=len(_AR), normalize=False).fit(values).coefficients()
        found.append(table.loc[0, ["coefficient", "standard_error", "lo", "hi"]])
    return np.array(found, dtype=float)


def chosen_counts(series: int, length: int, trials: int, seed: int) -> list[dict[str, Any]]:
    """How often each criterion finds that there are three groups."""
    rows = []
    for normalize in (False, True):
        choose = partial(_counts, series, length, normalize, seed)
        right = pd.DataFrame(spread("trials", choose, range(trials))) == len(_DISTINCT)
        rows.append({"normalize": normalize, **right.mean(), "trials": trials})
    return rows


def _counts(series: int, length: int, normalize: bool, seed: int, trial: int) -> dict[str, int]:
    groups = [ARMAGroup(count=series, length=length, ar=ar) for ar in _DISTINCT]
    values, _ = simulate_arma_groups(groups, seed=np.random.default_rng([seed, trial]))
    model = WishartMixture(n_clusters="auto", lags=7, normalize=normalize).fit(values)
    return pd.DataFrame(model.criteria_).idxmin(axis=1).to_dict()


def present(rows: pd.DataFrame) -> Iterator[Exhibit]:
    covered = rows[rows["method"] == "coverage"]
    columns = ["series", "length", "coverage", "bias", "standard_error", "trials"]
    yield Table("coverage", "95% intervals of the first coefficient of an AR(2)", covered[columns])
    counts = rows[rows["method"] == "chosen-counts"]
    columns = ["series", "length", "normalize", "aic", "bic", "mixture-bic", "trials"]
    shown = counts[columns].rename(columns={"series": "series per group"})
    yield Table("counts", "Share of panels in which a criterion finds the three groups", shown)
    longest = covered.loc[covered["length"].idxmax()]
    yield Verdict(
        "The sandwich errors are right for long series (Theorem 3.3)",
        outcome_of(0.92 <= longest["coverage"] <= 0.98),
        f"95% intervals cover {longest['coverage']:.1%} on series of {longest['length']:,} points",
    )
    for normalize, own in counts.groupby("normalize"):
        yield Verdict(
            f"BIC finds the number of groups, with {'normalised' if normalize else 'raw'} matrices",
            outcome_of(own["bic"].min() >= 0.8),
            f"right in {own['bic'].min():.0%} of the panels of its worst size",
        )
