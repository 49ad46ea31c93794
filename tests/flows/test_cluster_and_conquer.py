import numpy as np
import pandas as pd
import pytest

import cohortcast as cc
from cohortcast import datasets
from cohortcast.datasets import CATALOGUE, Dataset
from cohortcast.datasets.simulate.cohort_var import simulate_cohort_var
from cohortcast.report.exhibits import Table, Verdict
from flows import find_experiment
from tests.flows.tiny import run_untracked


def shown(name, rows):
    exhibits = find_experiment(name).exhibits(rows)
    tables = {table.name: table.frame for table in exhibits if isinstance(table, Table)}
    return tables, [verdict.outcome for verdict in exhibits if isinstance(verdict, Verdict)]


def test_the_theory_holds_and_its_verdicts_can_fail(tmp_path):
    sizes = {"separations": [0.05, 4.0], "recovery_samples": [100], "error_samples": [25, 400]}
    rows = run_untracked("conquer-theory", tmp_path, trials=6, **sizes)
    tables, verdicts = shown("conquer-theory", rows)
    assert list(tables["recovery"]["T = 100"]) == [0, 1]
    assert verdicts == ["holds"] * 3
    broken = rows.assign(recovered=0.5, mean_error=1.0, within_bound=0.5)
    assert shown("conquer-theory", broken)[1] == ["does not hold"] * 3


def test_learned_cohorts_beat_both_controls_in_the_simulation(tmp_path):
    sizes = {"n_series": 60, "length": 1000, "true_clusters": [5], "sweep": [15], "runs": 3}
    tables, verdicts = shown(
        "conquer-simulation", run_untracked("conquer-simulation", tmp_path, **sizes)
    )
    scores = tables["scores"].set_index("method")
    assert {"wape", "mape", "smape", "ari"} <= set(scores)
    learned, *controls = scores.loc[["cluster-and-conquer", "random+var", "local-ar"], "wape"]
    assert learned < 0.75 * min(controls)
    assert scores.loc["cluster-and-conquer", "ari"] > 0.7 > 0.1 > scores.loc["random+var", "ari"]
    assert verdicts[0] == "holds"


@pytest.fixture
def run_tables(monkeypatch, tmp_path):
    """Runs the tables on ten simulated series, filed as a part of a benchmark."""

    def run(name, ending=1.0):
        values, _ = simulate_cohort_var(10, 300, n_clusters=2, lags=3, noise=0.1, seed=0)
        values[:, -96:] *= ending
        protocols = CATALOGUE[name.partition("_")[0]].protocols
        data = Dataset(name, cc.as_panel(values), complete=False, protocols=protocols)
        monkeypatch.setattr(datasets, "load", lambda _: data, raising=False)
        return run_untracked("conquer-tables", tmp_path, datasets=[name], runs=1)

    return run


def test_a_small_extract_is_shortened_marked_and_never_ranked(run_tables):
    rows = run_tables("traffic_10")
    tables, verdicts = shown("conquer-tables", rows)
    protocol = tables["protocols"].iloc[0]
    assert list(protocol[["windows", "lags", "shortened"]]) == [4, 24, True]
    ours = tables["traffic"].query("source == 'ours: traffic_10 (partial)'")
    assert {"random+var", "seasonal-naive", "local-ar"} < set(ours["method"])
    assert verdicts[-1] == "not testable on this data"
    complete = rows.assign(complete=True, shortened=False)
    assert shown("conquer-tables", complete.assign(wape=0.13))[1][-1] == "holds"
    assert shown("conquer-tables", complete.assign(wape=0.15))[1][-1] == "does not hold"


def test_k_is_chosen_without_the_test_period(run_tables):
    rows, changed = run_tables("traffic_10"), run_tables("traffic_10", ending=-3.0)
    tried = rows.query("split == 'validation'").set_index("k")["wape"]
    assert list(tried.index) == [1, 2]
    assert set(rows.query("split == 'test'")["k"].dropna()) == {tried.idxmin()}
    pd.testing.assert_series_equal(
        changed.query("split == 'validation'").set_index("k")["wape"], tried
    )
    assert not np.allclose(changed["wape"], rows["wape"])


def test_ecg_is_scored_in_both_units_and_other_benchmarks_are_refused(run_tables):
    assert set(run_tables("ecg_10")["scaling"]) == {"one range", "range per series"}
    with pytest.raises(cc.InputError, match="no table for covid-pa"):
        run_tables("covid-pa")
