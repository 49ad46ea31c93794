"""Runs of one experiment under several base seeds: pooled, or with their verdicts compared."""

from collections import Counter
from collections.abc import Mapping, Sequence

import pandas as pd

from cohortcast._runtime.errors import InputError
from cohortcast.report.experiment.exhibits import Exhibit, Table, Verdict
from cohortcast.report.experiment.verdict import FAILS, HOLDS, INCONCLUSIVE
from cohortcast.workflow.core.cells import Row

SAME, UNSETTLED, REVERSED = "the same", "to or from inconclusive", "reversed"
OTHERWISE = "changed otherwise"
_KINDS = SAME, UNSETTLED, REVERSED, OTHERWISE


def pooled(rows: Sequence[Row]) -> pd.DataFrame:
    """The rows as one frame, in which each base seed's trials follow those of the seeds before.

    Two base seeds share no trial, so together they are one larger sample.
    """
    frame = pd.DataFrame(rows)
    if "trial" in frame and frame["seed"].nunique() > 1:
        counts = frame.groupby("seed")["trial"].max().fillna(-1).astype(int) + 1
        frame["trial"] += frame["seed"].map(counts.cumsum() - counts)
    return frame


def changes(first: Sequence[Exhibit], second: Sequence[Exhibit]) -> Counter[str]:
    """How many verdicts stay the same, turn to or from "inconclusive", or are reversed."""
    before, after = (
        {item.claim: item.outcome for item in exhibits if isinstance(item, Verdict)}
        for exhibits in (first, second)
    )
    if lone := before.keys() ^ after.keys():
        raise InputError(
            f"Only one seed has a verdict on {min(lone)!r}. Run both with the same settings."
        )
    return Counter(_kind({before[claim], after[claim]}) for claim in before)


def seeds_table(counts: Mapping[str, Counter[str]]) -> Table:
    lines = [(name, own.total(), *(own[kind] for kind in _KINDS)) for name, own in counts.items()]
    frame = pd.DataFrame(lines, columns=["experiment", "verdicts", *_KINDS])
    return Table("seeds", "The verdicts of the same runs with another base seed", frame)


def _kind(outcomes: set[str]) -> str:
    if len(outcomes) == 1:
        return SAME
    if INCONCLUSIVE in outcomes:
        return UNSETTLED
    return REVERSED if outcomes == {HOLDS, FAILS} else OTHERWISE
