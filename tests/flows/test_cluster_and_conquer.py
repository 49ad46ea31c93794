import numpy as np
import pandas as pd
import pytest

import cohortcast as cc
from cohortcast.datasets import CATALOGUE, Dataset, Protocol
from cohortcast.datasets.min_max import min_max_scaled
from cohortcast.datasets.simulate.cohort_var import simulate_cohort_var
from cohortcast.evaluate.backtest import run_backtest
from cohortcast.evaluate.scoring import score_backtest
from cohortcast.forecast import VAR
from cohortcast.report.experiment.exhibits import Table, Verdict
from flows import find_experiment
from flows.cluster_and_conquer import recipe, scoring
from flows.cluster_and_conquer.comparison import PUBLISHED
from tests.flows.tiny import run_untracked, use_data

UNTESTABLE = "not testable on this data"


def shown(name, rows):
    exhibits = find_experiment(name).exhibits(rows)
    tables = {table.name: table.frame for table in exhibits if isinstance(table, Table)}
    return tables, [verdict.outcome for verdict in exhibits if isinstance(verdict, Verdict)]


def test_the_theory_needs_enough_trials_and_its_verdicts_can_fail(tmp_path):
    sizes = {"separations": [0.05, 4.0], "recovery_samples": [100], "error_samples": [25, 1600]}
    rows = run_untracked("conquer-theory", tmp_path, trials=8, recovery_trials=2, **sizes)
    tables, verdicts = shown("conquer-theory", rows)
    assert list(tables["recovery"]["T = 100"]) == [0, 1]
    assert verdicts == ["inconclusive", "holds", "inconclusive"]
    certain = rows.assign(recovered_low=0.99, within_bound_low=0.99)
    assert shown("conquer-theory", certain)[1] == ["holds"] * 3
    ends = {"_low": 0.4, "_high": 0.6}
    broken = {
        name + end: ends[end] for name in ("recovered", "slope", "within_bound") for end in ends
    }
    assert shown("conquer-theory", rows.assign(**broken))[1] == ["does not hold"] * 3


def test_learned_cohorts_beat_both_controls_in_the_simulation(tmp_path):
    sizes = {"n_series": 30, "length": 700, "true_clusters": [3], "lags": [6], "sweep": [6]}
    rows = run_untracked("conquer-simulation", tmp_path, stable_radius=0.99, block=10, **sizes)
    tables, verdicts = shown("conquer-simulation", rows)
    clipped, stable = (row for _, row in tables["gain"].iterrows())
    assert clipped["learned cohorts"] < 0.9 * min(clipped[["shuffled cohorts", "scalar AR"]])
    assert str(stable["values at ±1"]) in ("0%", "1%")
    means = rows.query("k == 3 and variant == 'clipped'").groupby("method")[["ari", "wape"]].mean()
    assert means.loc["learned cohorts", "ari"] > 0.7 > 0.1 > means.loc["shuffled cohorts", "ari"]
    assert means.loc["block sampling", "wape"] > means.loc["learned cohorts", "wape"]
    assert verdicts[:2] == ["holds"] * 2
    assert set(shown("conquer-simulation", rows[rows["trial"] == 0])[1]) == {"inconclusive"}
    swapped = {"learned cohorts": "shuffled cohorts", "shuffled cohorts": "learned cohorts"}
    assert shown("conquer-simulation", rows.replace({"method": swapped}))[1][0] == "does not hold"


def published_rows(factor=1.0, **changes):
    """The paper's own two lines of each table, as five equal trials of its recipe."""
    common = {"status": "finished", "split": "test", "complete": True, "shortened": False}
    common |= {"scaling": "", "n_series": 200, "n_points": 200, "k": 20, "windows": 7, "n_lags": 9}
    methods = {recipe.RECIPE: "Cluster-and-Conquer", recipe.RECIPE_SCALAR: "Scalar AR"}
    return pd.DataFrame(
        common
        | {"dataset": name, "method": method, "trial": trial, **changes}
        | {
            metric: score / (100 if metric.endswith("ape") else 1) * (factor if "-" in line else 1)
            for metric, score in zip(paper["metrics"], paper["measured"][line], strict=True)
        }
        for name, paper in PUBLISHED.items()
        for method, line in methods.items()
        for trial in range(5)
    )


@pytest.mark.parametrize(("factor", "outcome"), [(1, "holds"), (3, "does not hold")])
def test_tables_1_to_4_pass_every_rule_and_worse_figures_fail_them(factor, outcome):
    verdicts = shown("conquer-tables", published_rows(factor))[1]
    assert verdicts == [outcome, *[UNTESTABLE] * 4, *[outcome] * 4]


def test_every_metric_counts_and_no_verdict_rests_on_a_shortened_extract():
    rows = published_rows()
    rows.loc[(rows["dataset"] == "ecg") & (rows["method"] == recipe.RECIPE), "rmse"] = 0.05
    assert shown("conquer-tables", rows)[1][0] == "does not hold"
    assert set(shown("conquer-tables", published_rows(shortened=True))[1]) == {UNTESTABLE}


def ten_series(length=300):
    values, _ = simulate_cohort_var(10, length, n_clusters=2, lags=3, noise=0.1, seed=0)
    return values * np.arange(1, 11)[:, None]


@pytest.fixture
def run_tables(monkeypatch, tmp_path):
    """Runs the tables on simulated series, filed as a part of a benchmark."""

    def run(name, values, **settings):
        protocols = CATALOGUE[name.partition("_")[0]].protocols
        data = Dataset(name, cc.as_panel(values), complete=False, protocols=protocols)
        use_data(monkeypatch, lambda _: data)
        return run_untracked("conquer-tables", tmp_path, datasets=[name], trials=1, **settings)

    return run


def test_a_small_extract_is_shortened_and_sizes_with_one_k_are_not_compared(run_tables):
    rows = run_tables("traffic_10", ten_series())
    tables, _ = shown("conquer-tables", rows)
    assert list(tables["protocols"].iloc[0][["windows", "lags", "shortened"]]) == [4, 24, True]
    ours = tables["traffic"].query("source == 'ours: traffic_10 (extract)'")
    assert {"shuffled cohorts", "seasonal-naive", "local-ar"} < set(ours["method"])
    assert set(rows["split"]) == {"test"}


def test_the_test_has_the_papers_k_and_validation_never_sees_it(run_tables):
    values = ten_series()
    rows = run_tables("traffic_10", values, other_sizes=[5])
    values[:, -96:] *= -3
    changed = run_tables("traffic_10", values, other_sizes=[5])
    tried = rows["split"] == "validation"
    assert (set(rows.loc[tried, "k"]), set(rows.loc[~tried, "k"])) == ({1, 2}, {1})
    assert list(np.isclose(changed["wape"], rows["wape"])) == list(tried)


def test_the_recipe_scores_every_method_on_the_same_sample_of_cohorts(run_tables):
    values = np.random.default_rng(0).normal(size=(30, 60))
    budget = {"pems07_30": {"cohorts": 2, "tuning_series": 1}}
    rows = run_tables("pems07_30", values, other_sizes=[], recipe_on=budget)
    sampled = rows[rows["split"] == "recipe"]
    assert len(set(sampled["method"])) == 4
    assert set(sampled["series_scored"]) <= {19, 20, 21}
    assert sampled["series_scored"].nunique() == 1


def test_ecgs_scores_are_those_of_a_fit_in_each_unit():
    panel, protocol = cc.as_panel(ten_series()), Protocol(3, 10)
    model = VAR(lags=3, loss="squared", penalty=0.1)
    rows = scoring.scored(Dataset("ecg", panel), "var", run_backtest(model, panel, protocol))
    for row, per_series in zip(rows, (False, True), strict=True):
        scaled = min_max_scaled(panel, protocol.held_out, per_series=per_series)
        expected = score_backtest(run_backtest(model, scaled, protocol), scoring.METRICS)
        assert {metric: row[metric] for metric in expected} == pytest.approx(expected)


def test_a_shortened_extract_gets_verdicts_of_its_own_over_the_periods_that_it_has(run_tables):
    values = np.random.default_rng(0).normal(5, size=(20, 300))
    rows = run_tables("traffic_20", values, other_sizes=[], periods_back=[0, 1, 2])
    assert set(rows["periods_back"]) == {0, 1}
    shown = find_experiment("conquer-tables").exhibits(rows)
    first, *_ = verdicts = [one for one in shown if isinstance(one, Verdict)]
    assert first.claim.startswith("traffic_20 (extract): it improves on scalar AR")
    assert (first.label, first.unit) == ("inconclusive: lacks data", "test periods")
    assert "only on extracts too short" in verdicts[3].evidence
