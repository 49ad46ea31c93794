import pandas as pd
import pytest

from cohortcast.datasets import Dataset
from cohortcast.datasets.protocol import PaperProtocol
from cohortcast.panel.convert import as_panel
from cohortcast.report.exhibits import Verdict
from flows.deepglo import defaults, tables
from flows.deepglo.rolling import within
from tests.flows.tiny import run_untracked
from tests.samples import daily_frame

TINY = {"width": 4, "depth": 1, "rank": 2, "n_cycles": 1, "max_epochs": 1, "max_batches": 1}
MODELS = {"deepglo": "deepglo", "tcn": "tcn"}


@pytest.fixture
def any_data(monkeypatch):
    protocol = PaperProtocol(3, 2, split="the last 6 days", metrics=("wape",))
    protocols = dict.fromkeys(["deepglo", "cluster-and-conquer"], protocol)
    panel = as_panel(daily_frame(length=40))
    monkeypatch.setattr(
        "cohortcast.datasets.load", lambda name: Dataset(name, panel, False, protocol, protocols)
    )


def test_the_simulated_table_runs_each_model_in_both_settings(tmp_path):
    panel = {"n_series": 6, "length": 60}
    settings = {"panel": panel, "budget": TINY, "models": MODELS, "others": {}}
    rows = run_untracked("deepglo-simulated", tmp_path, **settings)
    assert list(rows["setting"]) == ["normalised"] * 2 + ["unnormalised"] * 2
    assert rows["wape"].nunique() == 4
    assert len(list(tmp_path.rglob("*.png"))) == 2


def test_a_real_set_is_prepared_sampled_and_marked_with_its_budget(tmp_path, any_data):
    sampled = {"sampled": {"seasonal-naive": "seasonal-naive"}, "sample_series": 2}
    rows = run_untracked("deepglo-wiki", tmp_path, budget=TINY, models=MODELS, others={}, **sampled)
    assert list(rows["n_series"]) == [6] * 4 + [2]
    assert "max_epochs=1" in rows["budget"].iloc[0]


def test_ecg_is_scored_in_scaled_units(tmp_path, any_data):
    rows = run_untracked("deepglo-dense", tmp_path, models={"naive": "seasonal-naive"})
    mae = rows.set_index("dataset")["mae"]
    assert mae["ecg"] < 1 < mae["pems07"]


def test_the_budget_spares_linear_models_and_explicit_settings():
    models = within(TINY, {"trmf": "trmf", "tcn": {"name": "tcn", "width": 9}}, scale=None)
    assert (models["trmf"].rank, models["tcn"].width, models["tcn"].max_epochs) == (None, 9, 1)


def test_verdicts_follow_the_rows():
    wape = {"normalised": [0.1, 0.1, 0.1], "unnormalised": [0.3, 0.11, 0.9]}
    found = tables._scale_verdicts("electricity", pd.DataFrame(wape, index=["dln", "tcn", "lstm"]))
    assert [verdict.outcome for verdict in found] == ["does not hold", "does not hold", "holds"]

    scores = {
        "wape": [0.4, 0.5],
        "mape": 1,
        "smape_nonzero": 1,
        "global_wape": 1,
        "local_wape": 0.39,
    }
    rows = pd.DataFrame({"dataset": "wiki", "method": ["deepglo", "seasonal-naive"], **scores})
    outcomes = [shown.outcome for shown in defaults.present(rows) if isinstance(shown, Verdict)]
    assert outcomes == ["holds", "does not hold"]
