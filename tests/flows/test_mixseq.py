import numpy as np
import pandas as pd
import pytest

from cohortcast.datasets.dataset import Dataset
from cohortcast.datasets.protocol import PaperProtocol
from cohortcast.datasets.simulate.sales import shop_sales
from cohortcast.report.exhibits import Table, Verdict
from flows.mixseq import recovery, totals, totals_exhibits
from tests.flows.tiny import run_untracked

TINY = {"max_epochs": 1, "max_batches": 2, "width": 4, "max_restarts": 0}
PROTOCOL = PaperProtocol(7, 4, 1, split="", metrics=(), validation=10)
GRID = totals.Grid(
    trials=1,
    counts=[2, 3],
    strategy="separate",
    clusterers={"mixarma": {"name": "mixarma", "n_init": 1, "ma_order": 0}},
    forecasters={"local-ar": "local-ar"},
    search={"local-ar": {"lags": [1, 14]}},
    window_step={},
)


def test_toys_gain_from_the_true_cohorts(tmp_path):
    arma = {"name": "local-ar", "lags": 2}
    rows = run_untracked("mixseq-toys", tmp_path, step_size=45, arma=arma)
    assert len(rows) == 4
    cycles = rows[rows["process"] == "arma"]
    assert cycles["clustered"].mean() < cycles["macro"].mean()


def test_recovery_scores_fitted_and_new_series(tmp_path):
    sizes = {"series_per_cohort": 20, "new_per_cohort": 10}
    rows = run_untracked("mixseq-arma", tmp_path, mixseq=TINY, **sizes)
    assert set(rows["method"]) == {"mixseq", "mixarma", "cpagm", "wishart"}
    assert (rows.loc[rows["method"] == "mixarma", ["rand", "rand_new"]] > 0.9).all(axis=None)


@pytest.mark.parametrize(("mixseq", "outcome"), [(0.95, "holds"), (0.8, "does not hold")])
def test_the_deepar_verdict_follows_the_rows(mixseq, outcome):
    rows = pd.DataFrame(
        {"process": "deepar", "k": k, "trial": 0, "method": method, "rand": rand, "rand_new": rand}
        for k in (2, 3)
        for method, rand in {"mixseq": mixseq, "mixarma": 0.8}.items()
    )
    assert next(x for x in recovery.present(rows) if isinstance(x, Verdict)).outcome == outcome


def test_cohort_count_has_macro_and_the_true_cohorts_as_controls(tmp_path):
    settings = {"series_per_cohort": 10, "counts": [3], "forecaster": "seasonal-naive"}
    rows = run_untracked("mixseq-cohort-count", tmp_path, mixseq=TINY, **settings)
    assert list(rows["method"]) == ["macro", "true cohorts", "mixseq"]
    # Repeating the last value is linear, so no partition can change the total.
    np.testing.assert_allclose(rows["smape_half"], rows["smape_half"][0])


def test_totals_test_only_what_validation_chose():
    panel, _ = simulate_shops(9, 90)
    rows = pd.DataFrame(totals.combinations(Dataset("", panel), PROTOCOL, "mixarma", GRID, 0))
    assert len(rows) == 4
    assert list(rows.index[rows["smape_half"].notna()]) == [rows["validation_smape"].idxmin()]

    values = panel.values.reshape(9, 90).copy()
    values[:, -PROTOCOL.held_out :] *= 3
    other = Dataset("", panel.with_values(values.ravel()))
    changed = pd.DataFrame(totals.combinations(other, PROTOCOL, "mixarma", GRID, 0))
    choices = ["k", "sizes", "searched", "validation_smape", "chosen"]
    pd.testing.assert_frame_equal(changed[choices], rows[choices])
    assert changed["smape_half"][0] != rows["smape_half"][0]


def test_shops_give_the_tables_and_the_figure(tmp_path):
    rows = run_untracked(
        "mixseq-shops",
        tmp_path,
        shops=6,
        days=130,
        clusterers={"mixseq": {"name": "mixseq", **TINY}},
        forecasters={"convtrans": {"name": "convtrans", "max_epochs": 1, "context": 7, "width": 4}},
    )
    assert rows["r90"].notna().all()
    assert list(tmp_path.glob("**/cohort-count.*"))
    pairs = rows[rows["method"] != "control"]
    summary = next(x for x in totals_exhibits.present(rows) if isinstance(x, Table)).frame
    assert summary["SMAPE"][0] == pairs.loc[pairs["validation_smape"].idxmin(), "smape_half"]
