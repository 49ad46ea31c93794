"""A run's verdicts beside those of the published runs, which are far larger."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from cohortcast.evaluate.significance import Estimate
from cohortcast.report.experiment.exhibits import Table, verdict_table
from cohortcast.report.experiment.verdict import FAILS, HOLDS, NO_DIFFERENCE, UNTESTABLE, Verdict

_DECIDED = (HOLDS, FAILS, NO_DIFFERENCE)
_AGREEMENT = {True: "agrees", False: "differs", None: ""}


@dataclass(frozen=True)
class Match:
    """A `recorded` verdict on the same claim as `own`."""

    own: Verdict
    recorded: Verdict

    @property
    def place(self) -> str:
        """The data of the recorded verdict, if that is not this run's."""
        return _split(self.recorded.claim)[0] if self.recorded.claim != self.own.claim else ""

    @property
    def agrees(self) -> bool | None:
        """None if there is nothing to compare.

        Two clear verdicts agree if they are the same. Otherwise this run's figure must lie on the
        recorded one's side of the threshold or, where that has no side, reach into its interval.
        """
        own, recorded = self.own, self.recorded
        if own.outcome in _DECIDED and recorded.outcome in _DECIDED:
            return own.outcome == recorded.outcome
        ours, theirs = own.estimate, recorded.estimate
        if not (ours and theirs) or UNTESTABLE in (own.outcome, recorded.outcome):
            return None
        if math.isnan(ours.value) or not math.isfinite(theirs.low):
            return None
        if recorded.outcome in (HOLDS, FAILS) and (threshold := recorded.threshold) is not None:
            return (ours.value < threshold) == (theirs.value < threshold)
        low, high = (ours.low, ours.high) if math.isfinite(ours.low) else (ours.value, ours.value)
        return low <= theirs.high and theirs.low <= high

    @property
    def agreement(self) -> str:
        return _AGREEMENT[self.agrees]


def matches_of(verdict: Verdict, recorded: Sequence[Verdict]) -> list[Match]:
    """Those on the same claim or, failing that, on the same claim about other data."""
    same = [other for other in recorded if other.claim == verdict.claim]
    same = same or [one for one in recorded if _split(one.claim)[1] == _split(verdict.claim)[1]]
    return [Match(verdict, other) for other in same]


def _split(claim: str) -> tuple[str, str]:
    """A claim about one data set begins with its name, as in "rossmann: MixSeq beats Macro"."""
    place, colon, rest = claim.partition(": ")
    return (place, rest) if colon else ("", claim)


def beside_recorded(verdicts: list[Verdict], recorded: Sequence[Verdict]) -> Table:
    """The table of verdicts, with a column for the recorded ones if there are any."""
    table = verdict_table(verdicts)
    cells = [
        "; ".join(
            " ".join(filter(None, [m.place and f"{m.place}:", m.recorded.outcome, _bracketed(m)]))
            for m in matches_of(verdict, recorded)
        )
        for verdict in verdicts
    ]
    if any(cells):
        table.frame.insert(2, "recorded (this run's figure)", pd.Series(cells))
    return table


def _bracketed(match: Match) -> str:
    return match.agreement and f"({match.agreement})"


def dump_verdicts(verdicts: Sequence[Verdict]) -> str:
    """JSON. Figures are rounded, so that the last bits of another machine change nothing."""

    def rounded(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: rounded(inner) for key, inner in value.items()}
        value = value.item() if hasattr(value, "item") else value
        return float(f"{round(value, 9):.5g}") + 0.0 if isinstance(value, float) else value

    lines = [json.dumps(rounded(asdict(verdict)), ensure_ascii=False) for verdict in verdicts]
    return "[\n" + ",\n".join(lines) + "\n]\n"


def load_verdicts(text: str) -> list[Verdict]:
    return [
        Verdict(**fields | {"estimate": fields["estimate"] and Estimate(**fields["estimate"])})
        for fields in json.loads(text)
    ]
