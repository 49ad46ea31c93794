from dataclasses import replace

import numpy as np
import pandas as pd

from cohortcast import as_panel, datasets
from cohortcast.datasets.dataset import Dataset
from cohortcast.datasets.protocol import PaperProtocol
from cohortcast.datasets.simulate.arma import simulate_arma
from flows.wishart import simulation
from flows.wishart.published import PUBLISHED
from tests.flows.tiny import run_untracked


def test_the_simulation_is_near_table_2_but_a_short_run_is_not_ranked(tmp_path):
    rows = run_untracked("wishart-simulation", tmp_path, trials=2)
    accuracy = rows.set_index(["case", "method"])["accuracy"]
    assert len(accuracy) == 7 * 9
    assert abs(accuracy["6", "em1"] - PUBLISHED["accuracy"]["6"]["em1"]) < 0.06
    assert accuracy["4", "em1"] < 0.55 < 0.7 < accuracy["4", "em1-normalised"]
    assert list(simulation.present(rows))[1].outcome == "not testable on this data"
    assert list(simulation.present(rows.assign(trials=1000, accuracy=0.7)))[1].outcome == (
        "does not hold"
    )


def test_inference_shows_the_bias_of_short_series(tmp_path):
    small = {"coverage_trials": 30, "count_trials": 1, "count_shapes": [[10, 300]]}
    rows = run_untracked("wishart-inference", tmp_path, **small)
    coverage = rows[rows["method"] == "coverage"].set_index("length")["coverage"]
    assert coverage[100] < 0.8 < coverage[2000]
    assert list(rows["mixture-bic"].dropna()) == [1, 1]


def test_the_covid_study_finds_table_3_in_counties_simulated_from_it(tmp_path, monkeypatch):
    sizes, names = [4, 4, 4, 1, 2], [f"county {index}" for index in range(15)]
    ar, variance = (
        np.repeat(PUBLISHED["coefficients"], sizes, 0),
        np.repeat(9.0 ** np.arange(5), sizes),
    )
    people = np.linspace(1e4, 1e6, 15)
    cases = (1000 + simulate_arma(15, 4000, ar=ar, variance=variance)) * people[:, None]
    panel = as_panel(pd.DataFrame(cases.T, pd.date_range("2010", periods=4000), names))
    protocol = PaperProtocol(h=7, n_windows=2, split="", metrics=("wape", "mae", "rmse"))
    attributes = pd.DataFrame({"population": people}, index=names)
    data = replace(
        Dataset("covid-pa", panel), protocols={"wishart": protocol}, attributes=attributes
    )
    monkeypatch.setattr(datasets, "load", lambda name: data)
    rows = run_untracked("wishart-covid", tmp_path, starts=5, redraws=1, max_clusters=5)
    groups = rows[(rows["part"] == "groups") & (rows["method"] == "many starts")]
    assert list(groups["counties"]) == sizes
    assert groups["gap"].max() < 0.06
    assert len(list(tmp_path.rglob("*.png"))) == 2
