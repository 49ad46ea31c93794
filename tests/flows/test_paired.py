import numpy as np
import pandas as pd
import pytest
from scipy.stats import ttest_1samp

from cohortcast import as_panel
from cohortcast.datasets import Dataset, Protocol
from cohortcast.evaluate.significance import Estimate
from flows.paired import change, judge
from flows.periods import in_papers_period, periods_of

RATIOS = [0.938, 0.875, 1.011]


def rows_of(available=3):
    """Ours has six seeds in the paper's period and two in the others. Theirs has nothing random."""
    ours = [
        {"method": "ours", "periods_back": back, "trial": trial, "mae": (back + 1) * ratio}
        for back, ratio in enumerate(RATIOS)
        for trial in range(2 if back else 6)
    ]
    theirs = [{"method": "theirs", "periods_back": back, "mae": back + 1} for back in range(3)]
    return pd.DataFrame(ours + theirs).assign(periods_available=available)


def test_a_lead_in_the_papers_period_need_not_survive_the_others():
    rows = rows_of()
    there = judge("A", {"MAE": change(in_papers_period(rows), "mae", "ours", "theirs")})
    assert (there.outcome, there.unit) == ("holds", "seeds in one test period")
    over = judge("A", {"MAE": change(rows, "mae", "ours", "theirs")})
    assert (over.label, over.unit) == ("inconclusive: lacks data", "test periods and seeds")
    expected = np.expm1(ttest_1samp(np.log(RATIOS), 0).confidence_interval())
    assert (over.estimate.low, over.estimate.high) == pytest.approx(tuple(expected))


def test_unused_test_periods_are_a_lack_of_budget():
    effect = change(rows_of(available=20), "mae", "ours", "theirs")
    assert judge("A", {"MAE": effect}).lacking == "budget"


def test_the_weakest_comparison_decides_and_is_quoted():
    effects = {name: Estimate(-0.2, -0.3, -0.1, 5) for name in "abcd"}
    verdict = judge("A", effects | {"last": Estimate(0.001, -0.002, 0.004, 5)})
    assert verdict.outcome == "no practical difference"
    assert "holds in 4, no practical difference in 1. last: +0.1%" in verdict.evidence
    assert judge("A", {}).outcome == "not testable on this data"


def test_a_period_keeps_the_series_that_can_still_be_trained_on():
    values = np.where(np.arange(13) < np.array([[7], [12], [13]]), np.arange(13), np.nan)
    data = Dataset("toy", as_panel(values))
    found = list(periods_of(data, Protocol(3), [0, 1, 2, 3]))
    assert [list(then.panel.lengths) for then, _ in found] == [[7, 12, 13], [9, 10], [6, 7]]
    assert found[-1][1] == {"periods_back": 2, "periods_available": 3}
