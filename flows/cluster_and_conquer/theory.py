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
from cohortcast.report.exhibits import Exhibit, Figure, Table, Verdict, new_figure, outcome_of
from cohortcast.workflow import Case, Experiment, Settings, Study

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
    separations: list[PositiveFloat] = Field(min_length=1)
    recovery_samples: list[PositiveInt] = Field(min_length=1)
    error_samples: list[PositiveInt] = Field(min_length=2)


def run(study: Study, settings: Theory) -> None:
    plans = [("recovery", samples, settings.separations) for samples in settings.recovery_samples]
    plans += [("error", samples, []) for samples in settings.error_samples]
    study.measure(
        [
            Case(
                measure,
                "algorithm-1",
                {"settings": settings, "samples": samples, "at": at, "seed": study.seed},
                {"part": part, "samples": samples},
            )
            for part, samples, at in plans
        ]
    )


def measure(settings: Theory, samples: int, at: list[float], seed: int) -> list[dict[str, float]]:
    """A row per separation in `at`, or else one at the separation that Corollary 1 asks for."""
    sizes = settings.clusters, settings.cluster_size, settings.dimension, samples
    sufficient = theory.sufficient_separation(*sizes, settings.nu, settings.tau, settings.sigma)
    bound = theory.error_bound(*sizes, settings.sigma, settings.delta)
    seeds = np.random.default_rng([seed, samples]).integers(2**31, size=settings.trials).tolist()
    rows = []
    for separation in at or [sufficient]:
        work = partial(_trial, settings, samples, separation)
        ari, errors = np.transpose(spread("trials", work, seeds))
        rows.append(
            {
                "separation": separation,
                "sufficient_separation": sufficient,
                "trials": settings.trials,
                "ari": ari.mean(),
                "recovered": np.mean(ari == 1),
                "mean_error": errors.mean(),
                "largest_error": errors.max(),
                "bound": bound,
                "within_bound": np.mean(errors <= bound),
                "promised": theory.bound_probability(sizes[0] * sizes[1], settings.delta),
                "promised_recovery": theory.bound_probability(sizes[0] * sizes[1], 0),
            }
        )
    return rows


def _trial(model: Model, samples: int, separation: float, seed: int) -> tuple[float, float]:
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
    recovery, error = rows[rows["part"] == "recovery"], rows[rows["part"] == "error"]
    shares = recovery.pivot_table("recovered", "separation", "samples").add_prefix("T = ")
    yield Table("recovery", "Share of trials with exact recovery", shares.reset_index())
    columns = ["samples", "trials", "mean_error", "largest_error", "bound", "within_bound"]
    yield Table("error", "The worst cluster's VAR error, and Theorem 2's bound", error[columns])
    yield Figure("theory", "Exact recovery, and the VAR error", partial(_draw, recovery, error))

    yield Verdict(
        "Well-separated clusters are recovered exactly (Corollary 1)",
        outcome_of((error["recovered"] >= error["promised_recovery"]).all()),
        f"At the stated separation, {error['recovered'].mean():.1%} of {error['trials'].sum()} "
        f"trials; promised {error['promised_recovery'].max():.1%}. {_slack(recovery)}".strip(),
    )
    slope = np.polyfit(np.log(error["samples"]), np.log(error["mean_error"]), 1)[0]
    yield Verdict(
        "The VAR error falls as 1/√T",
        outcome_of(abs(slope + 0.5) < _RATE_TOLERANCE),
        f"The log-log slope is {slope:.3f}.",
    )
    yield Verdict(
        "The error stays within Theorem 2's bound",
        outcome_of((error["within_bound"] >= error["promised"]).all()),
        f"In {error['within_bound'].mean():.1%} of trials; promised {error['promised'].max():.1%}. "
        f"The mean error is {(error['mean_error'] / error['bound']).mean():.0%} of the bound.",
    )


def _slack(recovery: pd.DataFrame) -> str:
    enough = recovery[recovery["recovered"] >= recovery["promised_recovery"]]
    if enough.empty:
        return ""
    best = enough.loc[enough["separation"].idxmin()]
    return (
        f"The condition is loose: at T = {best['samples']} it asks for "
        f"{best['sufficient_separation']:.0f}, and {best['separation']:g} is enough."
    )


def _draw(recovery: pd.DataFrame, error: pd.DataFrame) -> Any:
    figure, (left, right) = new_figure(1, 2)
    for samples, rows in recovery.groupby("samples"):
        [line] = left.plot(rows["separation"], rows["recovered"], "o-", label=f"T = {samples}")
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
    "conquer-theory", "Algorithm 1 on the mixed linear regression", Theory, run, present
)
