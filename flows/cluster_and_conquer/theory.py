"""Section 4: Algorithm 1 on the mixed linear regression, beside Corollary 1 and Theorem 2."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat, PositiveInt

from cohortcast._runtime.parallel import spread
from cohortcast.cluster.conquer import mixed_regression as theory
from cohortcast.datasets.simulate.mixed_regression import simulate_mixed_regression
from cohortcast.evaluate import score_cohorts
from cohortcast.evaluate.significance import TRIALS, Estimate, mean_of, share_of
from cohortcast.report.experiment.exhibits import (
    Exhibit,
    Figure,
    Table,
    Verdict,
    new_figure,
    outcome_of,
)
from cohortcast.workflow import Case, Experiment, Ranking, Settings, Study

Row = dict[str, Any]

_METHOD = "algorithm-1"
_RATE_TOLERANCE = 0.05


class Model(Settings):
    """The paper's k, m and d, and its three standard deviations."""

    clusters: int = Field(ge=2)
    cluster_size: PositiveInt
    dimension: PositiveInt
    nu: float = Field(ge=0)
    tau: float = Field(ge=0)
    sigma: PositiveFloat


class Theory(Model):
    """Recovery is measured at each of `recovery_samples`, the error at each of `error_samples`."""

    delta: float = Field(gt=0, lt=1)
    trials: PositiveInt
    recovery_trials: PositiveInt
    separations: list[PositiveFloat] = Field(min_length=1)
    recovery_samples: list[PositiveInt] = Field(min_length=1)
    error_samples: list[PositiveInt] = Field(min_length=2)


def run(study: Study, settings: Theory) -> None:
    seeds = {"settings": settings, "seeds": study.seeds(settings.trials)}
    study.measure([Case(guarantees, _METHOD, seeds)])
    for samples in settings.recovery_samples:
        arguments = seeds | {"samples": samples, "seeds": study.seeds(settings.recovery_trials)}
        study.measure(
            [Case(recovery, _METHOD, arguments, {"part": "recovery", "samples": samples})]
        )


def recovery(settings: Theory, samples: int, seeds: range) -> list[Row]:
    """How often the clusters are found exactly, at each separation."""
    rows, sufficient = [], _sufficient(settings, samples)
    for separation in settings.separations:
        ari, _ = np.transpose(
            spread("trials", partial(_trial, settings, samples, separation), seeds)
        )
        row = {"separation": separation, "sufficient_separation": sufficient, "ari": ari.mean()}
        rows.append(row | share_of(ari == 1).columns("recovered"))
    return rows


def guarantees(settings: Theory, seeds: range) -> list[Row]:
    """At the separation that Corollary 1 asks for: a row for each T, and one for them all."""
    sizes, counts = (settings.clusters, settings.cluster_size), settings.error_samples
    works = [partial(_trial, settings, count, _sufficient(settings, count)) for count in counts]
    ari, errors = np.array([spread("trials", work, seeds) for work in works]).transpose(2, 0, 1)
    shape, noise = (*sizes, settings.dimension), (settings.sigma, settings.delta)
    bounds = np.array([theory.error_bound(*shape, count, *noise) for count in counts])
    rows: list[Row] = [
        {"part": "error", "samples": count, "trials": len(seeds), "bound": bound}
        | {"mean_error": own.mean(), "largest_error": own.max()}
        for count, own, bound in zip(counts, errors, bounds, strict=True)
    ]
    overall = {
        "part": "guarantees",
        "promised_recovery": theory.bound_probability(sizes[0] * sizes[1], 0),
        "promised": theory.bound_probability(sizes[0] * sizes[1], settings.delta),
        **share_of(ari == 1).columns("recovered"),
        **share_of(errors <= bounds[:, None]).columns("within_bound"),
        **mean_of(np.polyfit(np.log(counts), np.log(errors), 1)[0]).columns("slope"),
    }
    return [*rows, overall]


def _sufficient(model: Model, samples: int) -> float:
    sizes = model.clusters, model.cluster_size, model.dimension, samples
    return theory.sufficient_separation(*sizes, model.nu, model.tau, model.sigma)


def _trial(model: Model, samples: int, separation: float, trial: int) -> tuple[float, float]:
    seed = int(np.random.default_rng([trial, samples]).integers(2**31))
    data, truth = simulate_mixed_regression(
        model.clusters,
        model.cluster_size,
        samples,
        dimension=model.dimension,
        separation=separation,
        nu=model.nu,
        tau=model.tau,
        sigma=model.sigma,
        seed=seed,
    )
    rng = np.random.default_rng(seed)
    labels, fitted = theory.cluster_and_conquer(data.covariates, data.targets, model.clusters, rng)
    error = theory.worst_cluster_error(fitted, data.coefficients, truth)
    return score_cohorts(truth, labels)["ari"], error


def present(rows: pd.DataFrame) -> Iterator[Exhibit]:
    found, error = rows[rows["part"] == "recovery"], rows[rows["part"] == "error"]
    shares = found.pivot_table("recovered", "separation", "samples")
    caption = f"Share of {found['recovered_count'].min():.0f} trials with exact recovery"
    yield Table("recovery", caption, shares.rename(columns="T = {:.0f}".format).reset_index())
    columns = ["samples", "trials", "mean_error", "largest_error", "bound"]
    yield Table("error", "The worst cluster's VAR error, and Theorem 2's bound", error[columns])
    yield Figure("theory", "Exact recovery, and the VAR error", partial(_draw, found, error))

    [(_, row)] = rows[rows["part"] == "guarantees"].iterrows()
    exact, slope, within = (
        Estimate.in_row(row, n, TRIALS) for n in ("recovered", "slope", "within_bound")
    )
    yield Verdict(
        "Well-separated clusters are recovered exactly (Corollary 1)",
        outcome_of(exact.above(row["promised_recovery"])),
        f"At the stated separation, in {exact:.1%}; promised {row['promised_recovery']:.1%}.",
        exact,
        ".1%",
        threshold=row["promised_recovery"],
    )
    yield Verdict(
        "The VAR error falls as 1/√T",
        outcome_of(slope.within(-0.5 - _RATE_TOLERANCE, -0.5 + _RATE_TOLERANCE)),
        f"The log-log slope is {slope:.3f}.",
        slope,
        ".3f",
    )
    yield Verdict(
        "The error stays within Theorem 2's bound",
        outcome_of(within.above(row["promised"])),
        f"It does in {within:.1%}; promised {row['promised']:.1%}. "
        f"The mean error is {(error['mean_error'] / error['bound']).mean():.0%} of the bound.",
        within,
        ".1%",
        threshold=row["promised"],
    )


def headline(rows: pd.DataFrame) -> dict[str, float]:
    """At the largest T."""
    last = rows[rows["part"] == "error"].sort_values("samples").iloc[-1]
    return {"mean_error": last["mean_error"], "bound": last["bound"]}


def _draw(found: pd.DataFrame, error: pd.DataFrame) -> Any:
    figure, (left, right) = new_figure(1, 2)
    for samples, rows in found.groupby("samples"):
        [line] = left.plot(rows["separation"], rows["recovered"], "o-", label=f"T = {samples:.0f}")
        left.axvline(rows["sufficient_separation"].iloc[0], color=line.get_color(), linestyle=":")
    left.plot([], [], ":", color="grey", label="Corollary 1's separation")
    left.set(xscale="log", xlabel="separation of the centres", ylabel="share recovered exactly")
    right.loglog(error["samples"], error["bound"], "k--", label="Theorem 2's bound")
    right.loglog(error["samples"], error["largest_error"], "C3^", label="largest of the trials")
    right.loglog(error["samples"], error["mean_error"], "C2o-", label="mean")
    right.yaxis.set_major_formatter("{x:g}")
    right.yaxis.set_minor_formatter("{x:g}")
    right.set(xlabel="samples T", ylabel="error of the worst cluster")
    figure.legend(
        *left.get_legend_handles_labels(), loc="outside upper left", ncols=3, frameon=False
    )
    right.legend(frameon=False)
    return figure


EXPERIMENT = Experiment(
    "conquer-theory",
    "Algorithm 1 on the mixed linear regression",
    Theory,
    run,
    present,
    (Ranking("mean_error", within=("samples",)),),
    headline,
)
