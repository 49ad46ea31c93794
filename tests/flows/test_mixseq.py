import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cohortcast import InputError, as_panel
from cohortcast.datasets.dataset import Dataset
from cohortcast.datasets.protocol import PaperProtocol
from cohortcast.datasets.simulate.sales import shop_sales
from cohortcast.report.experiment.exhibits import Verdict
from flows import find_experiment
from flows.mixseq import cohort_count, recovery, totals, totals_exhibits, toys
from flows.mixseq.common import PUBLISHED
from flows.mixseq.totals_settings import Grid
from flows.params import read_params
from tests.flows.tiny import run_untracked, use_data
from tests.servers import ROOT

PARAMS = read_params(ROOT / "params.yaml")
TINY = {"max_epochs": 1, "max_batches": 2, "width": 4, "max_restarts": 0}
PROTOCOL = PaperProtocol(7, 4, 1, split="", metrics=(), validation=10)
GRID = Grid(
    trials=1,
    counts=[2, 3],
    sweep=[],
    sweep_trials=0,
    strategy="separate",
    clusterers={"mixarma": {"name": "mixarma", "n_init": 1, "ma_order": 0}},
    forecasters={"local-ar": "local-ar"},
    search={"local-ar": {"lags": [1, 14]}},
    window_step={},
    quantile_step=1,
)


def outcomes(present, lines, trials=5):
    """The verdicts on figures that every trial repeats exactly."""
    rows = pd.DataFrame(line | {"trial": trial} for line in lines for trial in range(trials))
    return {x.claim: x.outcome for x in present(rows) if isinstance(x, Verdict)}


def published_totals(name):
    figures = PUBLISHED["totals"][name]
    common = {"dataset": name, "complete": True, "steps": 0, "k": 3}
    return [
        common
        | {"method": method, "forecaster": forecaster}
        | {metric: own[forecaster][at] for metric, own in figures.items() if forecaster in own}
        for forecaster in figures["smape_half"]
        for at, method in enumerate(PUBLISHED["clusterers"])
    ]


def published_recovery(process):
    rand = PUBLISHED["rand"][process]
    common = {"process": process, "variance": 0.01}
    return [
        common | {"k": k, "method": m, "rand": rand[m][k], "rand_new": rand["mixseq-infer"][k]}
        for k in (2, 3)
        for m in ("mixseq", "mixarma")
    ]


# The paper has no shuffled control, so Macro's figures stand in for it.
PUBLISHED_TOYS = [
    {"process": process, "k": k, "method": method, "smape_half": figures[column]}
    for process, by_count in PUBLISHED["toys"].items()
    for k, figures in by_count.items()
    for method, column in [("macro", "macro"), ("shuffled", "macro"), ("true cohorts", "clustered")]
]
PUBLISHED_COUNTS = [
    {"method": "mixseq" if k > 1 else "macro", "k": k, "smape_half": error}
    for k, error in PUBLISHED["cohort_count"].items()
] + [{"method": "shuffled", "k": k, "smape_half": PUBLISHED["cohort_count"][1]} for k in (2, 3, 5)]
PAPER = {
    "toys": (toys.present, PUBLISHED_TOYS, 4),
    "counts": (cohort_count.present, PUBLISHED_COUNTS, 3),
    **{name: (recovery.present, published_recovery(name), 2) for name in PUBLISHED["rand"]},
    **{name: (totals_exhibits.present, published_totals(name), 3) for name in PUBLISHED["totals"]},
}


@pytest.mark.parametrize("table", PAPER)
def test_the_papers_own_figures_pass_every_rule_but_not_in_one_trial(table):
    present, lines, count = PAPER[table]
    assert list(outcomes(present, lines).values()) == ["holds"] * count
    assert list(outcomes(present, lines, trials=1).values()) == ["inconclusive"] * count


@pytest.mark.parametrize("table", PAPER)
def test_the_first_claim_fails_if_the_method_is_far_worse(table):
    present, lines, _ = PAPER[table]
    factors = {"smape_half": 2, "rand": 0.5}
    worse = [
        line | {key: line[key] * factor for key, factor in factors.items() if key in line}
        if line["method"] in ("mixseq", "true cohorts")
        else line
        for line in lines
    ]
    assert next(iter(outcomes(present, worse).values())) == "does not hold"


def test_toys_gain_from_the_true_cohorts_and_not_from_shuffled_ones(tmp_path):
    arma = {"name": "local-ar", "lags": 2}
    rows = run_untracked("mixseq-toys", tmp_path, step_size=45, arma=arma)
    cycles = rows[rows["process"] == "arma"].set_index("method")["smape_half"]
    assert cycles["true cohorts"] < cycles[["macro", "shuffled"]].min()


def test_toys_refuse_more_cohorts_than_processes():
    with pytest.raises(InputError, match="periods need 3 items"):
        PARAMS.job(toys.EXPERIMENT, {"periods": [7]})


def test_recovery_scores_fitted_and_new_series(tmp_path):
    sizes = {"series_per_cohort": 20, "new_per_cohort": 10}
    rows = run_untracked("mixseq-arma", tmp_path, mixseq=TINY, **sizes)
    assert set(rows["method"]) == {"mixseq", "mixarma", "cpagm", "wishart"}
    assert (rows.loc[rows["method"] == "mixarma", ["rand", "rand_new"]] > 0.9).all(axis=None)


def test_deepar_cohorts_get_an_oracle_at_each_variance(tmp_path, monkeypatch):
    use_data(monkeypatch, lambda n: Dataset(n, shop_sales(1, 40)[0]))
    rows = run_untracked(
        "mixseq-deepar",
        tmp_path,
        trials=1,
        series_per_cohort=20,
        new_per_cohort=2,
        variance=0,
        sweep=[1],
        base={"name": "deepar", "width": 4, "context": 5, "covariates": False, "n_steps": 1},
        mixseq=TINY,
        variants={"taught": {"init": "truth"}},
        baselines={},
    )
    oracle = rows[(rows["method"] == "true networks") & (rows["k"] == 2)].set_index("variance")
    assert oracle["ari"].to_dict() == {0: 0, 1: 1}
    assert (rows["method"] == "taught").sum() == 1


def test_cohort_count_runs_without_the_true_count(tmp_path):
    settings = {"series_per_cohort": 10, "counts": [2], "forecaster": "seasonal-naive"}
    rows = run_untracked("mixseq-cohort-count", tmp_path, mixseq=TINY, **settings)
    assert list(rows["method"]) == ["macro", "true cohorts", "mixseq", "shuffled"]
    # Repeating the last value is linear, so no partition can change the total.
    np.testing.assert_allclose(rows["smape_half"], rows["smape_half"][0])


def test_totals_test_only_what_validation_chose():
    panel, _ = shop_sales(1, 90)
    rows = pd.DataFrame(totals.combinations(Dataset("", panel), PROTOCOL, "mixarma", GRID, 0))
    assert len(rows) == 4
    assert list(rows.index[rows["smape_half"].notna()]) == [rows["validation_smape"].idxmin()]

    values = panel.values.reshape(12, 90).copy()
    values[:, -PROTOCOL.held_out :] *= 3
    other = Dataset("", panel.with_values(values.ravel()))
    changed = pd.DataFrame(totals.combinations(other, PROTOCOL, "mixarma", GRID, 0))
    choices = ["k", "sizes", "searched", "validation_smape", "variance_share"]
    pd.testing.assert_frame_equal(changed[choices], rows[choices])
    assert changed["smape_half"][0] != rows["smape_half"][0]


def test_shops_give_every_rival_the_same_steps(tmp_path):
    rows = run_untracked(
        "mixseq-shops",
        tmp_path,
        shops=1,
        days=130,
        clusterers={"mixseq": {"name": "mixseq", **TINY}},
        forecasters={"convtrans": {"name": "convtrans", "n_steps": 3, "context": 7, "width": 4}},
    )
    assert rows["r90"].notna().all()
    assert list(tmp_path.glob("**/cohort-count.*"))
    pairs = rows[rows["method"] != "control"].set_index("method")
    assert pairs["steps"].to_dict() == dict.fromkeys(
        ["macro", "mixseq", "shuffled", "mixseq, fixed K"], 3
    )
    assert totals_exhibits.headline(rows)["macro_smape"] == round(pairs["smape_half"]["macro"], 4)


def test_the_variance_share_is_that_of_proposition_1():
    labels = np.array([0, 0, 2, 2, 2, 5])
    values = np.random.default_rng(0).normal(labels[:, None], size=(6, 9))
    within = sum(np.mean(labels == k) * values[labels == k].var(axis=0) for k in (0, 2, 5))
    expected = within.sum() / values.var(axis=0).sum()
    assert totals.within_variance_share(as_panel(values), labels) == pytest.approx(expected)


@given(st.lists(st.integers(0, 3), min_size=2, max_size=12), st.integers(0, 99))
def test_proposition_1_holds_for_any_labels(labels, seed):
    values = np.random.default_rng(seed).standard_cauchy((len(labels), 5))
    assert -1e-9 <= totals.within_variance_share(as_panel(values), np.array(labels)) <= 1 + 1e-9


def test_empty_cohorts_are_counted():
    sizes = [{"sizes": "10 0 0", "trial": 0}, {"sizes": "4 3 3", "trial": 1}]
    lines = [line | own for line in published_totals("m5") for own in sizes]
    shown = totals_exhibits.present(pd.DataFrame(lines).assign(variance_share=0.9))
    [cohorts] = [one.frame for one in shown if getattr(one, "name", "") == "cohorts"]
    assert list(cohorts.iloc[0][["trials", "trials with an empty cohort", "most empty"]]) == [
        2,
        1,
        2,
    ]


def test_the_paper_profile_has_the_papers_values_for_each_data_set():
    settings = PARAMS.changed(profile="paper").job(find_experiment("mixseq-totals"), {}).settings
    rossmann, wiki = settings.on("rossmann"), settings.on("wiki-radflow")
    assert [own.clusterers["mixseq"]["max_epochs"] for own in (rossmann, wiki)] == [300, 20]
    assert (rossmann.sweep, wiki.sweep) == ([3, 5, 7], [5, 10, 15])
    assert wiki.clusterers["mixseq"]["batch_size"] == 128
