"""Compares the verdicts of one experiment under two base seeds."""

from collections import Counter
from collections.abc import Mapping, Sequence

import pandas as pd

from cohortcast._runtime.errors import InputError
from cohortcast.report.experiment.exhibits import Exhibit, Table, Verdict

_KINDS = SAME, UNSETTLED, REVERSED = "the same", "to or from inconclusive", "reversed"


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
    return SAME if len(outcomes) == 1 else UNSETTLED if "inconclusive" in outcomes else REVERSED
