"""MixSeq with its defaults, on the paper's three ARMA processes."""

from collections.abc import Iterator

from benchmarks.measure import Finding, timed
from cohortcast.cluster import MixSeq
from cohortcast.evaluate import score_cohorts
from flows.mixseq.common import arma_cohorts

_SERIES = 2_000


def run() -> Iterator[Finding]:
    timing, work = timed(_fit), "MixSeq, 2,000 series × 100 points, 3 cohorts"
    fitted, new = timing.result
    yield Finding(work, "seconds", timing.seconds, goal="under 120", met=timing.seconds < 120)
    yield Finding(work, "Rand index", fitted, goal="at least 0.95", met=fitted >= 0.95)
    close = abs(new - fitted) <= 0.01
    yield Finding(work, "Rand index on new series", new, goal="within 0.01 of that", met=close)


def _fit() -> tuple[float, float]:
    (values, truth), (new, _) = (arma_cohorts(3, _SERIES // 3 + 1, seed) for seed in (0, 1))
    model, truth = MixSeq().fit(values[:_SERIES]), truth[:_SERIES]
    placed = model.predict(new[:_SERIES])
    return score_cohorts(truth, model.labels_)["rand"], score_cohorts(truth, placed)["rand"]
