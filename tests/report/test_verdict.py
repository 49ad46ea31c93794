import pytest

from cohortcast import InputError
from cohortcast.evaluate.significance import DATA_SETS, PERIODS_AND_SEEDS, TRIALS, Estimate
from cohortcast.report.experiment.verdict import Verdict, weakest


@pytest.mark.parametrize(
    "low, high, outcome",
    [
        (-0.05, -0.002, "holds"),
        (-0.009, -0.002, "no practical difference"),
        (-0.009, 0.009, "no practical difference"),
        (-0.013, 0.007, "inconclusive"),
        (0.002, 0.05, "does not hold"),
    ],
)
def test_only_an_interval_inside_the_margin_is_no_practical_difference(low, high, outcome):
    assert Verdict.on_change("A", Estimate((low + high) / 2, low, high, 5)).outcome == outcome


@pytest.mark.parametrize(
    "unit, seed_share, lacking",
    [
        (TRIALS, 0, "budget"),
        (DATA_SETS, 0, "data"),
        (PERIODS_AND_SEEDS, 0.2, "data"),
        (PERIODS_AND_SEEDS, 0.8, "budget"),
    ],
)
def test_an_inconclusive_verdict_says_what_it_lacks(unit, seed_share, lacking):
    verdict = Verdict.on_change("A", Estimate(0, -0.1, 0.1, 5, unit, 3, seed_share))
    assert (verdict.label, verdict.unit) == (f"inconclusive: lacks {lacking}", unit)


def test_a_decided_verdict_lacks_nothing():
    assert Verdict("A", "holds", "", lacking="data").label == "holds"
    with pytest.raises(InputError, match="lacking"):
        Verdict("A", "inconclusive", "", lacking="time")


def test_a_claim_on_several_comparisons_is_as_weak_as_the_weakest():
    assert weakest(["holds", "no practical difference"]) == "no practical difference"
    assert weakest(["inconclusive", "does not hold", "holds"]) == "does not hold"
    assert weakest([]) == "not testable on this data"
