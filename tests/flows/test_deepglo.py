import numpy as np
import pandas as pd
import pytest

import cohortcast as cc
from cohortcast.datasets import Dataset
from cohortcast.datasets.protocol import PaperProtocol
from cohortcast.report.experiment.exhibits import Verdict
from flows.deepglo import defaults
from flows.deepglo.cells import PRINTED, within
from flows.deepglo.rolling import METRICS, SCALES
from flows.deepglo.tables import PUBLISHED
from flows.deepglo.verdicts import verdicts_on
from tests.flows.tiny import run_untracked, use_data
from tests.samples import daily_frame

TINY = {"width": 4, "depth": 1, "rank": 2, "n_cycles": 1, "max_epochs": 1, "max_batches": 1}
MODELS = {"deepglo": "deepglo", "tcn": "tcn"}
PANEL = cc.as_panel(daily_frame(length=40))
# Figure 4c has no numbers: these are "more local" and "almost equal".
LOCAL_WEIGHTS = {"electricity": 0.7, "traffic": 0.5, "wiki": 0.5}


@pytest.fixture
def any_data(monkeypatch):
    protocol = PaperProtocol(3, 2, split="the last 6 days", metrics=("wape",))
    protocols = dict.fromkeys(["deepglo", "cluster-and-conquer"], protocol)
    use_data(monkeypatch, lambda name: Dataset(name, PANEL, False, protocol, protocols))


def published_rows(name, trials=5):
    """Table 2, as if every trial had repeated it exactly. TRMF runs once."""
    weights = {"local_weight": LOCAL_WEIGHTS[name], "global_weight": 1 - LOCAL_WEIGHTS[name]}
    return pd.DataFrame(
        {"method": PRINTED if method == "deepglo" else method, "setting": setting, "trial": trial}
        | {"complete": True, "steps": int(method != "trmf"), **weights}
        | dict(zip(METRICS, map(float, cell.split("/")), strict=True))
        for method, cells in PUBLISHED[name].items()
        for setting, cell in zip(SCALES, cells, strict=True)
        for trial in range(1 if method == "trmf" else trials)
    )


def outcomes(name, rows):
    return [verdict.outcome for verdict in verdicts_on(name, name, rows)]


@pytest.mark.parametrize(("name", "count"), [("electricity", 7), ("traffic", 3), ("wiki", 7)])
def test_the_papers_own_table_passes_every_rule_but_not_in_one_trial(name, count):
    expected = ["holds"] * count
    if name == "wiki":  # The hybrid's own 0.233 against 0.235 is inside the margin.
        expected[5] = "no practical difference"
    assert outcomes(name, published_rows(name)) == expected
    assert outcomes(name, published_rows(name, trials=1)) == ["inconclusive"] * count


@pytest.mark.parametrize("name", PUBLISHED)
def test_every_rule_can_fail(name):
    rows = published_rows(name).assign(local_weight=0.1, global_weight=0.9)
    raw_dln = (rows["method"] == "dln") & (rows["setting"] == "unnormalised")
    rows.loc[raw_dln, list(METRICS)] *= 10
    rows.loc[rows["method"] == PRINTED, list(METRICS)] *= 20
    assert set(outcomes(name, rows)) == {"does not hold"}


def test_a_place_in_the_top_two_is_not_granted_against_absent_rivals():
    rows = published_rows("traffic")
    assert outcomes("traffic", rows[rows["method"].isin([PRINTED, "dln"])])[0] == "inconclusive"


def test_the_simulated_table_runs_each_model_in_both_settings(tmp_path):
    panel = {"n_series": 6, "length": 60}
    settings = {"panel": panel, "budget": TINY, "models": MODELS, "others": {}}
    rows = run_untracked("deepglo-simulated", tmp_path, **settings)
    assert list(rows["setting"]) == ["normalised"] * 5 + ["unnormalised"] * 5
    assert list(rows["method"][:5]) == ["deepglo", PRINTED, "dln", "dln-mf", "tcn"]
    assert set(rows.loc[rows["method"].isin(["dln", "tcn"]), "steps"]) == {1}
    assert len(list(tmp_path.rglob("*.png"))) == 2


def test_deepglos_local_part_is_scored_like_a_leveled_network_of_its_own(tmp_path, any_data):
    models = {"deepglo": "deepglo", "alone": "dln"}
    settings = {"datasets": ["pems07"], "trials": 1, "window_step": 1}
    rows = run_untracked("deepglo-dense", tmp_path, budget=TINY, models=models, **settings)
    mae = rows.set_index("method")["mae"]
    assert mae["dln"] == mae["alone"]


def test_each_period_is_tested_on_its_own_days_and_only_networks_repeat(tmp_path, any_data):
    rows = run_untracked(
        "deepglo-traffic",
        tmp_path,
        trials=2,
        periods={"earlier": 8, "last": 0},
        budget=TINY,
        models={"tcn": "tcn"},
        others={"naive": "seasonal-naive"},
        sampled={"sampled": "seasonal-naive"},
        sample_series=2,
    )
    counts = rows.groupby(["method", "n_series"])["wape"].nunique().to_dict()
    assert counts == {("tcn", 6): 4, ("naive", 6): 2, ("sampled", 2): 2}
    expected = [
        cc.score(cc.backtest("seasonal-naive", PANEL.drop_last(days), 3, 2))["wape"].item()
        for days in (8, 0)
    ]
    np.testing.assert_allclose(rows.loc[rows["method"] == "naive", "wape"], expected)


def test_ecg_is_scored_in_scaled_units(tmp_path, any_data):
    rows = run_untracked("deepglo-dense", tmp_path, models={"naive": "seasonal-naive"})
    mae = rows.set_index("dataset")["mae"]
    assert mae["ecg"] < 1 < mae["pems07"]


def test_the_budget_spares_linear_models_and_explicit_settings():
    models = within(TINY, {"trmf": "trmf", "tcn": {"name": "tcn", "width": 9}}, scale=None)
    assert models["trmf"] == {"name": "trmf", "scale": None}
    assert (models["tcn"]["width"], models["tcn"]["max_epochs"]) == (9, 1)


def test_the_verdicts_on_the_defaults_follow_the_rows():
    common = {"dataset": "wiki", "status": "finished", "steps": 1, "mape": 1, "smape_nonzero": 1}
    common["n_series"] = 100
    wape = {"deepglo": 0.4, "dln": 0.39, "dln-mf": 1, "seasonal-naive": 0.5}
    rows = pd.DataFrame(
        common | {"method": method, "wape": value, "trial": trial}
        for method, value in wape.items()
        for trial in range(5)
    )
    found = [shown.outcome for shown in defaults.present(rows) if isinstance(shown, Verdict)]
    assert found == ["holds", "does not hold"]
