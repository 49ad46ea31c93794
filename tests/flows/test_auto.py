import numpy as np
import pandas as pd
import pytest

from cohortcast import as_panel, backtest, score
from cohortcast.forecast import Tiny
from flows.auto import ablation_tables, comparison_tables, mishaps
from flows.auto.peers import LightGBM, Statistical
from tests.flows.tiny import run_untracked
from tests.samples import long_frame


def test_the_comparison_gives_a_known_error_and_runs_the_controls(tmp_path):
    rows = run_untracked("auto-peers-bundled", tmp_path, datasets=["m1-quarterly"])
    scores = rows.set_index("method")["score"]
    assert scores["naive"] == pytest.approx(2.078, abs=1e-3)
    assert scores["auto"] < 0.8 * scores["naive"]
    # The controls are other fits, though cohorts make no practical difference to auto.
    assert scores[["auto", "one-cohort", "random-cohorts"]].nunique() == 3


@pytest.mark.parametrize(("tasks", "outcome"), [(4, "inconclusive"), (5, "holds")])
def test_a_slow_peer_is_compared_on_its_own_series(tasks, outcome):
    common = {"status": "finished", "metric": "mase", "trial": 0, "cpu_seconds": 1, "n_series": 9}
    own = {"coverage_80": 0.8, "coverage_95": 0.95, "sql": 1.0, "cohorts": 2, "sample_score": 1.0}
    pair = [
        {"method": "auto", "score": 3.0, **own},
        {"method": "ets", "score": 2, "sample_score": 2},
    ]
    rows = [common | row | {"dataset": f"set{i}"} for i in range(tasks) for row in pair]
    table, *_, verdict = comparison_tables.present(pd.DataFrame(rows))
    assert table.frame["AutoETS or MSTL"].tolist() == [0.5] * (tasks + 1)
    assert verdict.outcome == outcome


@pytest.mark.parametrize(
    ("mishap", "changed", "unit"),
    [(mishaps.TYPO, 1, 1), ("level tripled", 21 + 7, 3), ("item stopped", 21 + 7, 1)],
)
def test_a_mishap_hits_a_tenth_of_the_series_at_the_end_of_their_history(mishap, changed, unit):
    panel = as_panel(long_frame({f"s{i}": np.ones(60) for i in range(20)}))
    spoiled, units = mishaps.spoil(panel, 7, mishap, np.random.default_rng(0))
    hit = spoiled.to_matrix() != 1
    assert sorted(hit.sum(axis=1)) == [0] * 18 + [changed] * 2
    assert not hit[:, : 60 - 7 - max(changed - 7, 5)].any()
    assert hit[:, -7:].any() == (changed > 1)
    assert units.max() == unit


@pytest.mark.parametrize("peer", [LightGBM(n_trees=60), Statistical(model="theta")], ids=repr)
def test_a_peer_forecasts_the_right_series_window_and_weekday(peer):
    pytest.importorskip(peer.name)
    rng, week = np.random.default_rng(0), np.resize([1.0, 2, 3, 4, 5, 6, 7], 200)
    frame = long_frame({f"s{i}": 10**i * (week + rng.normal(0, 0.02, 200)) for i in range(3)})
    assert score(backtest([peer], frame, h=3, n_windows=2), ["mape"]).iloc[0, 0] < 0.05


def test_the_ablation_shows_what_a_check_does_and_judges_it(tmp_path):
    rows = run_untracked("auto-ablation", tmp_path, datasets=["m1-yearly"], hit_series=40)
    typo = rows.set_index("mishap").loc[mishaps.TYPO]
    assert typo["without_check:wild value"] > 3 * typo["error"]
    assert typo["without_check:special dates"] == typo["error"]
    assert typo["without_member:tiny"] != typo["error"]

    def outcome(clean_ratio):
        sets = pd.concat([rows.assign(dataset=f"set{i}") for i in range(5)], ignore_index=True)
        sets.loc[0, "without_check:wild value"] = sets.loc[0, "error"] / clean_ratio
        shown = ablation_tables.present(sets)
        return next(own.outcome for own in shown if "wild value" in getattr(own, "claim", ""))

    assert [outcome(0.9), outcome(1.04)] == ["holds", "does not hold"]


def test_pretraining_writes_weights_that_tiny_takes(tmp_path):
    pytest.importorskip("torch")
    settings = {"rounds": 2, "steps": 2, "series": 5, "batch": 8, "weights": str(tmp_path / "w")}
    [row] = run_untracked("tiny-pretraining", tmp_path / "run", **settings).to_dict("records")
    assert len(row["details"]["loss_curves"]["error"]) == 2
    model = Tiny(weights=settings["weights"]).fit(np.arange(30.0)[None], 2)
    assert model.provenance_ | {"rounds": 2, "seed": 0, "code": row["code"]} == model.provenance_
    assert np.isfinite(model.predict()["tiny"]).all()
