from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cohortcast import as_panel
from cohortcast.cluster.em import expect
from cohortcast.datasets.dataset import Dataset
from cohortcast.datasets.protocol import PaperProtocol
from cohortcast.datasets.simulate.arma import simulate_arma
from cohortcast.evaluate.significance import Estimate
from cohortcast.linear.moments.wishart import Scatters, Wisharts
from cohortcast.report.experiment.exhibits import Verdict
from cohortcast.report.experiment.verdict import UNTESTABLE
from flows import find_experiment
from flows.wishart import backtest, covid_exhibits, simulation_exhibits
from flows.wishart.published import PUBLISHED
from flows.wishart.underflow import Underflowing
from tests.flows.tiny import run_untracked, use_data


def outcomes(exhibits):
    return [one.outcome for one in exhibits if isinstance(one, Verdict)]


def table_2(em1_accuracy=None, em1_deviation=None):
    rows = []
    for case, accuracy in PUBLISHED["accuracy"].items():
        accuracy = accuracy | dict.fromkeys(["em1"] if em1_accuracy else [], em1_accuracy)
        deviation = PUBLISHED["deviation"][case]
        for method in accuracy:
            figures = {
                "accuracy": accuracy[method],
                "em1_lead": accuracy["em1"] - accuracy[method],
                "em1_spread": (em1_deviation or deviation["em1"]) / deviation[method],
            }
            rows.append({"case": case, "method": method, "deviation": deviation[method]})
            for name, figure in figures.items():
                rows[-1] |= Estimate.exact(figure).columns(name)
    return pd.DataFrame(rows)


def test_table_2_passes_every_rule_and_worse_figures_fail_them():
    assert outcomes(simulation_exhibits.present(table_2())) == ["holds"] * 7
    assert outcomes(simulation_exhibits.present(table_2(0.55, 0.2))) == ["does not hold"] * 7


def test_no_claim_holds_for_a_case_or_a_baseline_that_never_ran():
    rows = table_2()
    assert set(outcomes(simulation_exhibits.present(rows[rows["case"] == "5"]))) == {UNTESTABLE}
    without_acf = outcomes(simulation_exhibits.present(rows[rows["method"] != "acf"]))
    assert without_acf == ["holds"] * 2 + [UNTESTABLE] * 5


def test_table_3_passes_every_rule_and_is_judged_from_the_papers_start_alone():
    figures = np.hstack([PUBLISHED["coefficients"], PUBLISHED["standard_errors"]])
    columns = covid_exhibits.LAG_COLUMNS + covid_exhibits.ERROR_COLUMNS
    theirs = pd.DataFrame(figures, columns=columns).assign(group=range(1, 6), gap=0.0)
    assert outcomes(covid_exhibits.table_verdicts(5, theirs.assign(method="hsm start"))) == (
        ["holds"] * 3
    )
    off = theirs.assign(method="hsm start", gap=0.07, **{"error 3": 0.03})
    both = pd.concat([off, theirs.assign(method="many starts")])
    assert outcomes(covid_exhibits.table_verdicts(4, both)) == ["does not hold"] * 3


def test_the_simulation_is_near_table_2_but_two_trials_decide_nothing(tmp_path):
    rows = run_untracked("wishart-simulation", tmp_path, trials=2)
    accuracy = rows.set_index(["case", "method"])["accuracy"]
    assert len(accuracy) == 7 * 9
    assert abs(accuracy["6", "em1"] - PUBLISHED["accuracy"]["6"]["em1"]) < 0.06
    assert accuracy["4", "em1"] < 0.55 < 0.7 < accuracy["4", "em1-normalised"]
    leads = rows.set_index(["case", "method"])["em1_lead"]
    assert leads["5", "acf"] == pytest.approx(accuracy["5", "em1"] - accuracy["5", "acf"])
    assert set(outcomes(simulation_exhibits.present(rows))) == {"inconclusive"}


@pytest.mark.parametrize("method", ["em1", "acf"])
def test_one_case_and_one_method_can_be_shown(method, tmp_path):
    methods = {method: {"name": "wishart" if method == "em1" else method, "lags": 2}}
    rows = run_untracked("wishart-simulation", tmp_path, trials=1, cases=[5], methods=methods)
    headline = find_experiment("wishart-simulation").headline(rows)
    assert set(headline.values()) == {round(rows["accuracy"].item(), 3)}


def test_inference_shows_the_bias_of_short_series(tmp_path):
    small = {"coverage_trials": 30, "count_trials": 1, "count_shapes": [[10, 300]]}
    rows = run_untracked("wishart-inference", tmp_path, **small)
    coverage = rows[rows["method"] == "coverage"].set_index("length")["coverage"]
    assert coverage[100] < 0.8 < coverage[2000]
    assert list(rows["mixture-bic"].dropna()) == [1, 1]
    assert outcomes(find_experiment("wishart-inference").exhibits(rows)) == ["inconclusive"] * 3


def test_only_a_series_whose_densities_all_underflow_gets_equal_memberships():
    scatters = Scatters.of(np.array([[1.0, 0.5], [1e3, 0.0]]), np.array([100, 100]), np.array([1]))
    groups, weights = Wisharts(np.array([[1.0, 0.5], [2.0, 0.0]]), np.ones(2)), np.array([0.9, 0.1])
    exact, _ = expect(scatters.log_densities(groups), weights)
    imitated, _ = expect(Underflowing(scatters).log_densities((groups, weights)), weights)
    np.testing.assert_allclose(exact[1], [0, 1], atol=1e-9)
    np.testing.assert_allclose(imitated, [exact[0], [0.5, 0.5]])


def test_a_backtests_interval_is_the_wider_of_those_over_counties_and_seeds():
    steady = np.ones((5, 20))
    by_county, by_seed = (
        steady * np.linspace(0.5, 1.3, 20),
        steady * np.linspace(0.5, 1.3, 5)[:, None],
    )
    change = backtest._change(by_county, steady)
    assert (change.unit, change.value) == ("counties", pytest.approx(-0.1))
    assert backtest._change(by_seed, steady).unit == "trials"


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
    use_data(monkeypatch, lambda name: data)
    small = {"starts": 5, "redraws": 1, "max_clusters": 5, "trials": 1, "population_errors": [0.1]}
    rows = run_untracked("wishart-covid", tmp_path, **small)
    groups = rows[(rows["part"] == "groups") & (rows["method"] == "many starts")]
    assert list(groups["counties"]) == sizes
    assert groups["gap"].max() < 0.06
    np.testing.assert_allclose(groups["error 1"], (4000 * np.array(sizes)) ** -0.5, rtol=0.06)
    assert len(list(tmp_path.rglob("*.png"))) == 2
