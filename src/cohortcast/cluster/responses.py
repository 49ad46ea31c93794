"""What it costs a series to take its cohort's response to the covariates in place of its own."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cohortcast.covariates.effects import Effects
from cohortcast.linear import effects as regression
from cohortcast.panel.panel import Panel


@dataclass(frozen=True)
class Responses:
    """Each series' regression on q covariate terms, and the prior that all series share.

    Without covariates q is 0, and no cohort's response costs anything.
    """

    evidence: regression.Evidence
    counts: np.ndarray
    prior: regression.Prior

    @classmethod
    def of(cls, effects: Effects, panel: Panel) -> Self:
        return cls(*effects.evidence(panel), regression.Prior(effects.mean, effects.variance))

    @classmethod
    def none(cls, series: int) -> Self:
        evidence = regression.Evidence(np.empty((series, 0, 0)), np.empty((series, 0)))
        return cls(evidence, np.ones(series), regression.Prior(np.empty(0), np.empty(0)))

    def take(self, series: np.ndarray) -> Self:
        grams, cross = self.evidence
        evidence = regression.Evidence(grams[series], cross[series])
        return type(self)(evidence, self.counts[series], self.prior)

    def pooled(self, labels: np.ndarray, count: int) -> np.ndarray:
        """(cohorts, q): one response for all members of each cohort."""
        members = (labels == np.arange(count)[:, None]).astype(float)
        sums = (np.tensordot(members, part, 1) for part in self.evidence)
        return regression.responses(regression.Evidence(*sums), self.prior)

    def inflation(self, pooled: np.ndarray) -> np.ndarray:
        """(series, cohorts): the factor by which each cohort's response raises a series' error."""
        grams, cross = self.evidence
        if not cross.size:
            return np.ones((len(cross), len(pooled)))
        away = pooled - regression.responses(self.evidence, self.prior)[:, None]
        added = ((away @ grams) * away).sum(axis=2)  # In units of the series' noise variance.
        return np.sqrt(1 + added / np.maximum(self.counts, 1)[:, None])
