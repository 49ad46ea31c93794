"""Further rivals of a paper's method: any of our models, or a user's `module:Class`.

Each comparison has the setting `rivals`. They get rows beside the paper's own methods, and a paired
comparison in the table "rivals". They have no say in the verdicts on the paper's claims.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import pandas as pd
from sklearn.base import clone

from cohortcast import InputError
from cohortcast.base import Clusterer, Estimator, Forecaster
from cohortcast.evaluate.significance import SEEDS, Estimate
from cohortcast.forecast import PerCohort
from cohortcast.registry import make_estimator, needed_to_build
from cohortcast.report.experiment.cells import Formatted
from cohortcast.report.experiment.exhibits import Table
from cohortcast.report.experiment.verdict import (
    FAILS,
    HOLDS,
    Verdict,
    outcome_of,
    outcome_of_change,
)
from cohortcast.workflow import Settings

from .paired import change, mean_score, scores_of

S = TypeVar("S", bound=Settings)

Rivals = list[str | dict[str, Any]]
# What marks a further rival's rows.
AS_RIVAL: dict[str, Any] = {"role": "rival"}

_AGREEMENTS = ("ari", "rand", "accuracy")
_TITLES = {"smape_series": "sMAPE", "smape_half": "SMAPE", "smape_nonzero": "SMAPE"}
_TITLES |= {"r50": "R0.5", "rand": "Rand index", "accuracy": "accuracy"}


@dataclass(frozen=True)
class Rival:
    """`has_count` says that the user chose its number of cohorts."""

    label: str
    model: Any
    has_count: bool = False

    def seeded(self, seed: int) -> Any:
        """A copy of the model, with `seed` added to each `random_state` in it."""
        seeds = {
            key: seed + (value if isinstance(value, int) else 0)
            for key, value in self.model.get_params().items()
            if key.endswith("random_state")
        }
        return clone(self.model).set_params(**seeds)

    def clusterer(self, count: int | None, seed: int) -> Clusterer:
        """With as many cohorts as the paper's method has, if it takes a number."""
        model = self.seeded(seed)
        takes_count = "n_clusters" in model.get_params() and not self.has_count
        return model.set_params(n_clusters=count) if takes_count and count else model

    def forecaster(self, count: int | None, per_cohort: Forecaster, seed: int) -> Forecaster:
        """A clusterer stands in for the paper's, with the paper's forecaster in each cohort."""
        if isinstance(self.model, Forecaster):
            return self.seeded(seed)
        return PerCohort(self.clusterer(count, seed), per_cohort)


def build_rivals(
    descriptions: Iterable[Any], taken: Collection[str] = (), only: type[Estimator] | None = None
) -> list[Rival]:
    """`taken` are the labels of the paper's own methods. `only` is the one kind that fits."""
    rivals = {}
    for description in descriptions:
        given = {"name": description} if isinstance(description, str) else description
        needed = needed_to_build(given.get("name"), {"n_clusters": 2})
        model = make_estimator(needed | given, prefer=only or Clusterer)
        name, params = given["name"], {key: x for key, x in given.items() if key != "name"}
        if only is Clusterer and not isinstance(model, Clusterer):
            raise InputError(f"The rival {name} is a forecaster. This experiment takes clusterers.")
        if only is Forecaster and not isinstance(model, Forecaster):
            raise InputError(f"The rival {name} only clusters. Join it to a model: {name}+dln.")
        label = ", ".join([name, *(f"{key}={value}" for key, value in params.items())])
        label += " (rival)" * (label in taken)
        rivals[label] = Rival(label, model, "n_clusters" in params)
    return list(rivals.values())


def without_rivals(settings: S) -> S:
    """For the arguments of the paper's own cases, so that a new rival leaves them reusable."""
    return settings.model_copy(update={"rivals": []})


def is_rival(rows: pd.DataFrame) -> pd.Series:
    return rows.reindex(columns=["role"])["role"] == AS_RIVAL["role"]


@dataclass(frozen=True)
class Pairing:
    """The paper's method against a rival: its lead in a score, or else its change of an error."""

    place: str
    rival: str
    score: str
    effect: Estimate
    is_lead: bool


def pairings(
    place: str, rows: pd.DataFrame, ours: str, scores: Sequence[str], unit: str = SEEDS
) -> Iterator[Pairing]:
    """From the rows of one data set or setting, with one per method, test period and trial."""
    for rival in rows.loc[is_rival(rows), "method"].unique():
        for score in scores:
            first, second = (scores_of(rows, score, method) for method in (ours, rival))
            if first.empty or second.empty:
                continue
            if score in _AGREEMENTS:
                yield Pairing(place, rival, score, mean_score(first - second, unit), True)
            else:
                yield Pairing(place, rival, score, change(rows, score, ours, rival, unit), False)


def rivals_table(ours: str, found: Iterable[Pairing]) -> Iterator[Table]:
    """Nothing, if the run has no further rivals."""
    if lines := [_line(ours, pairing) for pairing in found]:
        caption = f"{ours} against each further rival, paired, with a 95% interval"
        yield Table("rivals", caption, pd.DataFrame(lines))


def _line(ours: str, pairing: Pairing) -> dict[str, Any]:
    effect, score = pairing.effect, _TITLES.get(pairing.score, pairing.score.upper())
    outcome = outcome_of(effect.above()) if pairing.is_lead else outcome_of_change(effect)
    if outcome == FAILS and effect.low == effect.high == 0:
        better = "neither"
    else:
        open_outcome = Verdict("", outcome, "", effect).label
        better = {HOLDS: ours, FAILS: pairing.rival}.get(outcome, open_outcome)
    return {
        "data": pairing.place,
        "rival": pairing.rival,
        "measure": f"lead in {score}" if pairing.is_lead else f"change in {score}",
        ours: Formatted(effect, "+.3f" if pairing.is_lead else "+.1%"),
        "over": effect.sample,
        "better": better,
    }
