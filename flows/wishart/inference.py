"""What the paper proves or proposes but does not simulate: Theorem 3.3 and equation 10."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field, PositiveInt

from cohortcast._runtime.parallel import spread
from cohortcast.cluster import WishartMixture
from cohortcast.datasets.simulate.arma import ARMAGroup, simulate_arma, simulate_arma_groups
from cohortcast.evaluate.significance import TRIALS, Estimate, all_of, share_of
from cohortcast.forecast import ARMM
from cohortcast.report.experiment.exhibits import Exhibit, Table, Verdict, outcome_of
from cohortcast.workflow import Case, Settings, Study

_AR = (0.6, -0.05)  # The first group of case 1.
_DISTINCT = [(0.7,), (-0.4,), (0.2, 0.5)]


class Inference(Settings):
    """Each shape is (series, points); for the choice of count, the series are those of a group."""

    coverage_trials: PositiveInt
    coverage_shapes: list[tuple[PositiveInt, PositiveInt]] = Field(min_length=1)
    count_trials: PositiveInt
    count_shapes: list[tuple[PositiveInt, PositiveInt]] = Field(min_length=1)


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
    covered = share_of((lo <= _AR[0]) & (_AR[0] <= hi)).columns("coverage")
    bias = estimate.mean() - _AR[0]
    return {**covered, "bias": bias, "standard_error": error.mean(), "trials": trials}


def _intervals(series: int, length: int, seed: int, trials: np.ndarray) -> np.ndarray:
    found = []
    for trial in trials:
        values = simulate_arma(series, length, ar=_AR, seed=np.random.default_rng([seed, trial]))
        model = ARMM(n_clusters=1, lags=len(_AR), normalize=False, reassign=0)
        table = model.fit(values).coefficients()
        found.append(table.loc[0, ["coefficient", "standard_error", "lo", "hi"]])
    return np.array(found, dtype=float)


def chosen_counts(series: int, length: int, trials: int, seed: int) -> list[dict[str, Any]]:
    """How often each criterion finds that there are three groups."""
    rows = []
    for normalize in (False, True):
        choose = partial(_counts, series, length, normalize, seed)
        right = pd.DataFrame(spread("trials", choose, range(trials))) == len(_DISTINCT)
        shares = {**right.mean(), **share_of(right["bic"]).columns("bic")}
        rows.append({"normalize": normalize, **shares, "trials": trials})
    return rows


def _counts(series: int, length: int, normalize: bool, seed: int, trial: int) -> dict[str, int]:
    groups = [ARMAGroup(count=series, length=length, ar=ar) for ar in _DISTINCT]
    values, _ = simulate_arma_groups(groups, seed=np.random.default_rng([seed, trial]))
    model = WishartMixture(n_clusters="auto", lags=7, normalize=normalize, reassign=0).fit(values)
    return pd.DataFrame(model.criteria_).idxmin(axis=1).to_dict()


def present(rows: pd.DataFrame) -> Iterator[Exhibit]:
    covered, counts = _parts(rows)
    columns = ["series", "length", "coverage", "bias", "standard_error", "trials"]
    caption = "The share of 95% intervals that cover the first coefficient of an AR(2)"
    yield Table("coverage", caption, covered[columns])
    columns = ["series", "length", "normalize", "aic", "bic", "mixture-bic", "trials"]
    shown = counts[columns].rename(columns={"series": "series per group"})
    yield Table("counts", "Share of panels in which a criterion finds the three groups", shown)

    longest = covered.loc[covered["length"].idxmax()]
    share = Estimate.in_row(longest, "coverage", TRIALS)
    yield Verdict(
        "On long series the sandwich intervals cover 92 to 98% (Theorem 3.3)",
        outcome_of(share.within(0.92, 0.98)),
        f"On series of {longest['length']:,} points they cover {share:.1%}.",
        share,
        ".1%",
    )
    for normalize, own in counts.groupby("normalize"):
        shares = [Estimate.in_row(row, "bic", TRIALS) for _, row in own.iterrows()]
        worst, kind = own["bic"].argmin(), "normalised" if normalize else "raw"
        yield Verdict(
            f"BIC finds the number of groups in 80% of panels, with {kind} matrices",
            outcome_of(all_of(one.above(0.8) for one in shares)),
            f"At its worst size, {own['series'].iloc[worst]} series per group, "
            f"it does in {shares[worst]:.0%}.",
            shares[worst],
            ".0%",
            threshold=0.8,
        )


def headline(rows: pd.DataFrame) -> dict[str, float]:
    coverage = _parts(rows)[0].sort_values("length")["coverage"]
    return {"coverage_short": coverage.iloc[0], "coverage_long": coverage.iloc[-1]}


def _parts(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    return rows[rows["method"] == "coverage"], rows[rows["method"] == "chosen-counts"]
