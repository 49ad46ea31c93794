"""A verdict on a claim, and the rules that turn intervals into one."""

from collections.abc import Iterable
from dataclasses import dataclass

from cohortcast._runtime.errors import check_choice
from cohortcast.evaluate.significance import MARGIN, SEEDS, TRIALS, Estimate

HOLDS = "holds"
FAILS = "does not hold"
NO_DIFFERENCE = "no practical difference"
UNTESTABLE = "not testable on this data"
INCONCLUSIVE = "inconclusive"
OUTCOMES = (HOLDS, FAILS, NO_DIFFERENCE, UNTESTABLE, INCONCLUSIVE)

# A claim about several comparisons gets the first of these that any of them has.
_WEAKEST_FIRST = (FAILS, INCONCLUSIVE, NO_DIFFERENCE, HOLDS)
# More of these take only computing time.
_REPEATABLE = (TRIALS, SEEDS, "trials", "seeds")


@dataclass(frozen=True)
class Verdict:
    """What the result rows say about one claim.

    Parameters
    ----------
    claim : str
        One sentence. It identifies the verdict between runs, so it holds no count of trials.
    outcome : str
        "holds", "does not hold", "no practical difference", "not testable on this data" or
        "inconclusive".
    evidence : str
        The figures behind the outcome.
    estimate : Estimate, optional
        The figure that decides.
    spec : str, default="+.1%"
        Its format.
    unit : str, optional
        What the interval is over, such as "data sets". By default it is that of `estimate`.
    lacking : {"data", "budget"}, optional
        What an inconclusive verdict needs more of. By default it is "budget" where more trials,
        seeds or unused test periods would narrow the interval, and else "data".
    threshold : float, optional
        The value of `estimate` at which the claim turns from true to false.

    Examples
    --------
    >>> from cohortcast.evaluate.significance import paired_change
    >>> change = paired_change([9, 11, 8, 12, 10], [10, 10, 10, 10, 10], "seeds")
    >>> verdict = Verdict.on_change("Ours beats theirs", change)
    >>> verdict.label, verdict.unit
    ('inconclusive: lacks budget', 'seeds')
    """

    claim: str
    outcome: str
    evidence: str
    estimate: Estimate | None = None
    spec: str = "+.1%"
    unit: str = ""
    lacking: str = ""
    threshold: float | None = None

    def __post_init__(self) -> None:
        check_choice("outcome", self.outcome, OUTCOMES)
        if self.lacking:
            check_choice("lacking", self.lacking, ("data", "budget"))
        if self.estimate and not self.unit:
            object.__setattr__(self, "unit", self.estimate.unit)
        object.__setattr__(self, "lacking", self._lacking())

    @classmethod
    def on_change(cls, claim: str, change: Estimate, evidence: str = "") -> "Verdict":
        """For a claim that an error is lower. `change` is relative, as `paired_change` gives it."""
        evidence = evidence or f"The error changes by {change:+.1%}."
        return cls(claim, outcome_of_change(change), evidence, change, threshold=0.0)

    @property
    def label(self) -> str:
        """The outcome, with what an inconclusive one lacks."""
        return f"{self.outcome}: lacks {self.lacking}" if self.lacking else self.outcome

    def _lacking(self) -> str:
        if self.outcome != INCONCLUSIVE:
            return ""
        if self.lacking or not self.unit:
            return self.lacking
        return "budget" if self.unit in _REPEATABLE or _has_room(self.estimate) else "data"


def _has_room(estimate: Estimate | None) -> bool:
    """Whether seeds cause most of the variance, or half the test periods are still unused."""
    return estimate is not None and (
        estimate.seed_share > 0.5 or estimate.available >= 2 * max(estimate.count, 1)
    )


def outcome_of(holds: object) -> str:
    """None, the answer of an interval that spans its threshold, is "inconclusive"."""
    return INCONCLUSIVE if holds is None else HOLDS if holds else FAILS


def outcome_of_change(change: Estimate, margin: float = MARGIN) -> str:
    """For a claim that `change` is negative. Inside the margin, its sign does not matter."""
    return NO_DIFFERENCE if change.within(-margin, margin) else outcome_of(change.below(0))


def weakest(outcomes: Iterable[str]) -> str:
    """The outcome of a claim that needs all of these. With none, nothing was tested."""
    given = set(outcomes)
    return next((outcome for outcome in _WEAKEST_FIRST if outcome in given), UNTESTABLE)
