import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from scipy.stats import ttest_rel

import cohortcast as cc
from cohortcast import datasets
from cohortcast.datasets import Dataset, Protocol
from flows.cpagm import m1, m1_exhibits, scenario_exhibits, scenario_summary
from flows.cpagm.methods import PUBLISHED
from tests.flows.tiny import run_untracked

RECIPE = {"loss": "squared", "scale": None, "intercept": True, "penalty": 0}


def test_m1_scores_the_default_model_and_sweeps_the_pairs(tmp_path):
    rows = run_untracked("cpagm-m1", tmp_path, trials=2, lags={"m1-yearly": [2, 7]})
    panel = datasets.load("m1-yearly").panel

    def smape(**settings):
        cv = cc.backtest(
            cc.make_forecaster("cpagm", random_state=1, **settings), panel, h=5, by_date=False
        )
        return pytest.approx(cc.score(cv, [m1.SMAPE]).iloc[0, 0])

    second = rows[(rows["trial"] == 1) & (rows["method"] == "cpagm")].set_index("recipe")
    assert second.loc[m1.UNTUNED, m1.SMAPE] == smape()
    assert second.loc["paper", "at_papers_pair"] == smape(n_clusters=7, lags=7, **RECIPE)
    for _, row in rows[rows["recipe"] == "paper"].iterrows():
        grid = pd.DataFrame(row["details"]["grid"])
        assert len(grid) == (2 if row["method"] == "global" else 4)
        assert row[m1.SMAPE] == grid["test"][grid["validation"].idxmin()]
        assert row[f"hindsight_{m1.SMAPE}"] == grid["test"].min()
    assert {verdict.outcome for verdict in m1_exhibits.verdicts(rows)} == {"inconclusive"}
    assert len(list(tmp_path.rglob("m1-yearly.png"))) == 1


def test_the_test_period_has_no_say_in_the_validated_pair():
    panel, sweep = datasets.load("m1-yearly").panel, m1.Sweep(recipe=RECIPE, rivals=["gmfbc"])
    values = panel.values.copy()
    values[panel.offsets[1:, None] - np.arange(1, 6)] *= 3
    runs = (
        m1.over_pairs(Dataset("m1", data), Protocol(5, by_date=False), sweep, [2], [2], 1, 0)
        for data in (panel, panel.with_values(values))
    )
    for before, after in zip(*runs, strict=True):
        assert before["details"]["grid"]["validation"] == after["details"]["grid"]["validation"]
        assert before["details"]["grid"]["test"] != after["details"]["grid"]["test"]


def test_an_earlier_period_is_the_papers_on_data_that_end_earlier():
    data, sweep = datasets.load("m1-yearly"), m1.Sweep(recipe=RECIPE, rivals=[])
    data = Dataset("m1", data.panel.take(data.panel.lengths >= 25))
    common = Protocol(5, by_date=False), sweep, [2], [2], 1, 0
    both = pd.DataFrame(m1.over_pairs(data, *common, backs=[0, 1, 40]))
    cut = pd.DataFrame(m1.over_pairs(Dataset("m1", data.panel.drop_last(5)), *common))
    assert set(both["periods_back"]) == {0, 1}
    assert list(both.loc[both["periods_back"] == 1, m1.SMAPE]) == list(cut[m1.SMAPE])


def test_m1_needs_lags_for_each_data_set():
    common = {"horizon": 5, "trials": 1, "lm_datasets": [], "sweeps": {}, "random_partitions": 1}
    with pytest.raises(ValidationError, match="lags has no list for m3-yearly"):
        m1.M1(datasets=["m3-yearly"], cohorts=[2], lags={}, **common)


@pytest.mark.parametrize(("factor", "outcome"), [(1, "holds"), (5, "does not hold")])
def test_table_5_passes_every_rule_and_worse_figures_fail_them(factor, outcome):
    rows = []
    for dataset, figures in PUBLISHED["m1"].items():
        common = {"dataset": dataset, "complete": True, "protocol": "h=5 ", "recipe": "paper"}
        smape = {method: own[0] / 100 for method, own in figures.items()}
        smape["cpagm"] *= factor
        split = {"worst_ratio": smape["cpagm"] / smape["global"], "pairs": 1, "pairs_won": 1}
        rows.append(common | {"method": "lm", m1.SMAPE: smape.pop("lm")})
        rows += [
            common
            | split
            | {"method": method, "trial": trial, m1.SMAPE: own, m1_exhibits.ON_TEST: own}
            for method, own in smape.items()
            for trial in range(5)
        ]
    rows = pd.DataFrame(rows)
    assert [verdict.outcome for verdict in m1_exhibits.verdicts(rows)] == [outcome] * 8


def test_scenarios_pair_each_rival_with_the_same_trials(tmp_path):
    rivals = {name: {"trials": 1} for name in ("shuffled", "global", "gmap", "ks", "dtw")}
    rivals |= {"gmfbc": {"trials": 5}, "lm": {"trials": 1, "per_process": [1]}}
    sizes = {"lengths": {1: [20], 2: []}, "per_process": [1, 20]}
    rows = run_untracked("cpagm-scenarios", tmp_path, trials=6, rivals=rivals, **sizes)
    cells = rows[rows["part"] == "cell"].set_index(["per_process", "method"])
    assert list(cells.xs("lm", level="method").index) == [1]
    assert cells.loc[(20, "cpagm"), "ari"] > 0.4 > 0.1 > cells.loc[(20, "shuffled"), "ari"]
    assert cells.loc[(20, "global"), "ari"] == 0
    ours, theirs = (
        np.array([cells.loc[(size, method), "details"]["mae"][:5] for size in (1, 20)])
        for method in ("cpagm", "gmfbc")
    )
    assert cells.loc[(20, "cpagm"), "shared_mae"] == ours[1, 0]
    in_cell = ttest_rel(theirs[1], ours[1]).confidence_interval()
    assert cells.loc[(20, "gmfbc"), ["mae_lead_low", "mae_lead_high"]].tolist() == (
        pytest.approx(list(in_cell))
    )
    [(_, lead)] = rows.query("part == 'lead' and method == 'gmfbc' and metric == 'mae'").iterrows()
    overall = ttest_rel(theirs.mean(axis=0), ours.mean(axis=0)).confidence_interval()
    assert [lead["effect_low"], lead["effect_high"]] == pytest.approx(list(overall))
    assert lead["cpagm_mean"] == pytest.approx(ours.mean())


@pytest.mark.parametrize(
    ("trials", "worse", "outcome"),
    [(5, {}, "holds"), (5, {"ari": 0, "mae": 9}, "does not hold"), (4, {}, "inconclusive")],
)
def test_tables_1_to_4_pass_every_rule_and_worse_figures_fail_them(trials, worse, outcome):
    rows = []
    for scenario in (1, 2):
        tables = {m: scenario_summary.published(scenario, m).stack() for m in ("ari", "mae")}
        cells = pd.DataFrame(tables).rename_axis(["length", "per_process", "method"]).reset_index()
        scores = [
            cell | {"trial": trial} | (worse if cell["method"] == "cpagm" else {})
            for cell in cells.to_dict("records")
            for trial in range(trials)
        ]
        rows += [r | {"scenario": scenario} for r in scenario_summary.summarise(scenario, scores)]
    outcomes = [verdict.outcome for verdict in scenario_exhibits.verdicts(pd.DataFrame(rows))]
    # The paper has neither shuffled cohorts nor logarithmic sizes.
    assert sorted(outcomes) == [outcome] * 10 + ["not testable on this data"] * 3
