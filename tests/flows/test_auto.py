import numpy as np
import pandas as pd
import pytest

from cohortcast import backtest, score
from flows.auto import comparison_tables
from flows.auto.peers import LightGBM, Statistical
from tests.flows.tiny import run_untracked
from tests.samples import long_frame


def test_the_comparison_reproduces_a_reference_and_runs_the_controls(tmp_path):
    rows = run_untracked("auto-peers-bundled", tmp_path, datasets=["m1-quarterly"])
    scores = rows.set_index("method")["score"]
    assert scores["naive"] == pytest.approx(2.078, abs=1e-3)
    assert scores["auto"] < min(scores["naive"], scores["one-cohort"], scores["random-cohorts"])


def test_the_cross_pairs_each_clusterer_with_both_forecasters(tmp_path):
    settings = {"datasets": ["m1-yearly"], "clusterers": ["cpagm", "random"], "alone": []}
    rows = run_untracked("auto-cross-bundled", tmp_path, **settings)
    pairs = {f"{a}+{b}" for a in ("cpagm", "random") for b in ("pooled-ar", "var")}
    assert set(rows["method"]) == {"pooled-ar", *pairs}


def test_references_are_marked_and_a_better_measurement_raises_the_bar():
    common = {"dataset": "m1-yearly", "status": "finished", "metric": "mase"}
    common |= {"fit_seconds": 1.0, "predict_seconds": 0.1}
    own = {"coverage_80": 0.9, "cohorts": 2, "frequency": "yearly", "daily_or_finer": False}
    rows = [{"method": "auto", "score": 3.3, **own}, {"method": "theta", "score": 3.0}]
    table, _, _, by_reference, by_lowest, coverage, *_ = comparison_tables.present(
        pd.DataFrame([common | row for row in rows])
    )
    [shown] = table.frame.to_dict("records")
    assert (shown["AutoTheta"], shown["LightGBM"], shown["over lowest"]) == ("3", "(3.596)", 1.1)
    assert by_reference.outcome == "holds"
    assert by_lowest.outcome == coverage.outcome == "does not hold"


def test_a_peer_that_works_in_other_processes_is_charged_for_it():
    common = {"dataset": "m1-monthly", "status": "finished", "metric": "mase", "score": 1.0}
    common |= {"coverage_80": 0.8, "cohorts": 1, "frequency": "monthly", "daily_or_finer": False}
    rows = [
        {"method": "auto", "fit_seconds": 1.5, "predict_seconds": 0.5, "cpu_seconds": 3.0},
        {"method": "ets", "fit_seconds": 0.0, "predict_seconds": 30.0, "cpu_seconds": 0.3},
    ]
    *_, against_ets, _ = comparison_tables.present(pd.DataFrame([common | row for row in rows]))
    assert (against_ets.outcome, against_ets.evidence) == ("holds", "m1-monthly 15.0×")


@pytest.mark.parametrize("peer", [LightGBM(n_trees=60), Statistical(model="theta")], ids=repr)
def test_a_peer_forecasts_the_right_series_window_and_weekday(peer):
    pytest.importorskip(peer.name)
    rng, week = np.random.default_rng(0), np.resize([1.0, 2, 3, 4, 5, 6, 7], 200)
    frame = long_frame({f"s{i}": 10**i * (week + rng.normal(0, 0.02, 200)) for i in range(3)})
    assert score(backtest([peer], frame, h=3, n_windows=2), ["mape"]).iloc[0, 0] < 0.05
