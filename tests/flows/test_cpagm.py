import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from scipy.stats import ttest_rel

import cohortcast as cc
from cohortcast import datasets
from cohortcast.datasets import Dataset, Protocol
from cohortcast.report.exhibits import Table, Verdict
from flows.cpagm import m1, scenario_exhibits
from flows.cpagm.methods import PUBLISHED
from tests.flows.tiny import run_untracked


def test_m1_scores_the_default_model_and_sweeps_the_pairs(tmp_path):
    settings = {"datasets": ["m1-yearly"], "cohorts": [1, 3], "lags": {"m1-yearly": [2, 4]}}
    rows = run_untracked("cpagm-m1", tmp_path, seeds=2, **settings)
    cv = cc.backtest("cpagm", datasets.load("m1-yearly").panel, h=5)
    expected = cc.score(cv, [m1.SMAPE]).iloc[0, 0]
    assert rows[m1.SMAPE].iloc[0] == pytest.approx(expected)
    seeds = rows[rows["part"] == "seeds"].iloc[0]
    assert seeds["lowest"] - 1e-9 <= expected <= seeds["highest"] + 1e-9
    for _, row in rows[rows["part"] == "sweep"].iterrows():
        grid = pd.DataFrame(row["details"]["grid"])
        assert len(grid) == 4
        assert row[m1.SMAPE] == grid["test"][grid["validation"].idxmin()]
        assert row[f"hindsight_{m1.SMAPE}"] == grid["test"].min()
    assert len(list(tmp_path.rglob("m1-yearly.png"))) == 1


def test_the_test_period_has_no_say_in_the_validated_pair():
    panel = datasets.load("m1-yearly").panel
    values = panel.values.copy()
    values[panel.offsets[1:, None] - np.arange(1, 6)] *= 3
    before, after = (
        m1.over_pairs(Dataset("m1", data), Protocol(5), "gmap", {}, [1, 2], [2], [0])["details"]
        for data in (panel, panel.with_values(values))
    )
    assert before["grid"]["validation"] == after["grid"]["validation"]
    assert before["grid"]["test"] != after["grid"]["test"]


def test_m1_needs_lags_for_each_data_set():
    common = {"horizon": 5, "seeds": 1, "lm_datasets": [], "sweeps": {}, "random_partitions": 1}
    with pytest.raises(ValidationError, match="lags has no list for m3-yearly"):
        m1.M1(datasets=["m3-yearly"], cohorts=[1, 2], lags={}, **common)


def test_scenarios_pair_each_baseline_with_the_same_trials(tmp_path):
    counts = {"global": 4, "gmap": 4, "gmfbc": 3, "ks": 2, "dtw": 2, "lm": 1}
    sizes = {"lengths": {1: [100], 2: []}, "per_process": [1, 5], "lm_per_process": [1]}
    rows = run_untracked(
        "cpagm-scenarios", tmp_path, trials=2, recipe_trials=4, baseline_trials=counts, **sizes
    )
    assert rows.loc[rows["method"] == "lm", "per_process"].tolist() == [1]
    cell = rows[(rows["per_process"] == 5) & (rows["recipe"] == "paper")].set_index("method")
    assert cell.loc["cpagm", "ari"] > 0.9
    assert cell.loc["global", "ari"] == 0
    ours, theirs = (cell.loc[method, "details"]["mae"][:3] for method in ("cpagm", "gmfbc"))
    expected = ttest_rel(ours, theirs, alternative="less").pvalue
    assert cell.loc["gmfbc", "mae_p"] == pytest.approx(expected)


@pytest.mark.parametrize(
    "ari, behind, outcome", [(1.0, 0.1, "holds"), (0.9, -0.1, "does not hold")]
)
def test_scenario_verdicts_follow_the_rows(ari, behind, outcome):
    common = {"status": "finished", "scenario": 1, "trials": 5, "ari": ari, "mae": 1.0}
    tested = {"ari_behind": behind, "ari_p": 0.001 if behind > 0 else 0.999}
    methods = [("cpagm", "defaults", {}), ("cpagm", "paper", {}), ("ks", "paper", tested)]
    rows = [
        common | more | {"method": method, "recipe": recipe, "length": length, "per_process": size}
        for length, size, *_ in PUBLISHED["ari"][1]
        for method, recipe, more in methods
    ]
    exhibits = list(scenario_exhibits.present(pd.DataFrame(rows)))
    verdicts = {one.claim: one.outcome for one in exhibits if isinstance(one, Verdict)}
    assert next(iter(verdicts.values())) == outcome
    assert verdicts["CPAGM finds the processes better than KS"] == outcome
    assert verdicts["CPAGM finds the processes better than LM"] == "not testable on this data"
    table = next(one.frame for one in exhibits if isinstance(one, Table))
    assert table["KS"][0] == f"{ari:.3f}{'*' if behind > 0 else '†'} (0.308)"
