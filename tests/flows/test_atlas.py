from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import spearmanr

from cohortcast import InputError, as_panel, backtest, score
from cohortcast.base import Clusterer, parameters
from cohortcast.datasets import Dataset, Protocol
from cohortcast.forecast import PooledAR
from cohortcast.report.experiment.exhibits import Table, Verdict
from flows.atlas import exhibits, measure, ranks
from flows.atlas.periods import prepare
from flows.atlas.settings import Design
from flows.atlas.traits import attribute_cohorts, heterogeneity
from tests.flows.tiny import run_untracked

pytestmark = pytest.mark.filterwarnings("ignore:.*too short for a validation period")
DESIGN = Design("main", {}, {}, {}, [2], origins=3)


def two_kinds(count=12, length=200, slopes=(0.9, -0.9)):
    """Series `i` is an autoregression with the slope `slopes[i % 2]`."""
    values = np.random.default_rng(0).normal(size=(count, length))
    for step in range(1, length):
        values[:, step] += np.resize(slopes, count) * values[:, step - 1]
    days = pd.date_range("2024-01-01", periods=length)
    ids = np.repeat([f"s{at:02}" for at in range(count)], length)
    return pd.DataFrame({"unique_id": ids, "ds": np.tile(days, count), "y": values.ravel()})


@parameters
class ByParity(Clusterer):
    def _fit(self, panel, h):
        return np.arange(len(panel)) % 2


def shown(rows):
    items = list(exhibits.present(rows))
    tables = {item.name: item.numbers() for item in items if isinstance(item, Table)}
    return tables, {item.claim: item for item in items if isinstance(item, Verdict)}


def test_the_cross_pairs_each_clusterer_with_both_forecasters_and_a_control(tmp_path):
    settings = {"datasets": ["m1-yearly"], "clusterers": ["cpagm", "random"], "alone": []}
    rows = run_untracked("auto-cross-bundled", tmp_path, **settings)
    pairs = {f"{a}+{b}" for a in ("cpagm", "random") for b in ("pooled-ar", "var")}
    controls = {"cpagm+pooled-ar, shuffled", "cpagm+var, shuffled"}
    assert set(rows["method"]) == {"pooled-ar", *pairs, *controls}


def test_rows_that_the_cross_stored_are_still_shown():
    scores = {"pooled-ar": 2.0, "cpagm+pooled-ar": 1.0, "cpagm+pooled-ar, shuffled": 4.0}
    common = {"status": "finished", "trial": 0, "n_series": 9, "cpu_seconds": 1.0}
    rows = [
        common | {"dataset": f"set{at}", "method": method, "score": value}
        for at in range(5)
        for method, value in scores.items()
    ]
    [pair] = shown(pd.DataFrame(rows))[0]["pairs"].to_dict("records")
    assert (pair["against one cohort"], pair["against shuffled"]) == pytest.approx((-0.5, -0.75))


def test_a_users_file_gets_a_plain_answer_and_a_rival_its_rows(tmp_path):
    two_kinds().to_csv(tmp_path / "mine.csv", index=False)
    data = [{"path": str(tmp_path / "mine.csv"), "h": 1, "windows": 10}]
    settings = {"clusterers": [], "rivals": [f"{__name__}:ByParity"], "origins": 4}
    rows = run_untracked("atlas-bundled", tmp_path / "out", datasets=data, **settings)
    tables, verdicts = shown(rows)
    assert tables["pairs"]["against shuffled"][0] < -0.2
    assert tables["stability"]["ARI"].tolist() == [1]
    alone = rows[rows["method"] != "local-ar"]
    answer = shown(alone)[1]["Cohorts help on mine.csv"]
    assert answer.evidence.startswith("Yes: use ByParity+pooled-ar with 2 cohorts.")
    assert verdicts["Cohorts help on mine.csv"].unit == "test periods"


def test_a_period_is_the_plain_backtest_of_the_data_up_to_its_end():
    frame = two_kinds()
    data, periods = prepare(Dataset("d", as_panel(frame), protocol=Protocol(7)), DESIGN, 0)
    row = measure.without_cohorts(PooledAR(), data.panel, periods)
    for days, found in zip(
        (21, 14, 7, 0), [row["validation_mase"], *row["mase_by_period"]], strict=True
    ):
        known = frame[frame["ds"] <= frame["ds"].max() - pd.Timedelta(days=days)]
        forecasts = backtest(PooledAR(), known, 7)
        assert found == pytest.approx(score(forecasts, history=known)["mase"].item(), rel=1e-5)


def test_the_count_is_chosen_without_the_test_periods(tmp_path):
    frame, chosen = two_kinds(), []
    for noise in (0, 50):
        late = frame["ds"] > frame["ds"].max() - pd.Timedelta(days=21)
        spoilt = frame["y"] + noise * late * np.random.default_rng(1).normal(size=len(frame))
        frame.assign(y=spoilt).to_csv(tmp_path / "mine.csv", index=False)
        data = [{"path": str(tmp_path / "mine.csv"), "h": 7}]
        rows = run_untracked("atlas-bundled", tmp_path / "out", datasets=data)
        chosen.append(rows.set_index("method").loc["cpagm+pooled-ar"])
    assert chosen[0]["mase"] < chosen[1]["mase"]
    assert chosen[0][["choice", "validation_mase"]].equals(chosen[1][["choice", "validation_mase"]])


@pytest.mark.parametrize("shift", [0, 1])
def test_ragged_series_are_cut_at_one_date(shift):
    frame = two_kinds()
    ends = dict.fromkeys(frame["unique_id"], "2024-07-01") | {"s00": "2024-12-31"}
    ends |= {"s01": "2024-02-01"}
    frame = frame[frame["ds"] <= pd.to_datetime(frame["unique_id"].map(ends))]
    whole = Dataset("d", as_panel(frame), protocol=Protocol(7))
    kept = prepare(whole, replace(DESIGN, shift=shift), 0)[0].panel.to_frame()
    assert "s01" not in set(kept["unique_id"])
    assert set(kept.groupby("unique_id")["ds"].max()) == {
        pd.Timestamp("2024-07-01") - pd.Timedelta(days=7 * shift)
    }


def test_too_few_series_are_refused_with_a_remedy():
    with pytest.raises(InputError, match=r"d has 3 series .* Use more series"):
        prepare(Dataset("d", as_panel(two_kinds(3))), DESIGN, 0)


def test_attributes_follow_their_series_into_the_sample():
    panel = as_panel(two_kinds())
    attributes = pd.DataFrame({"kind": list("ab") * 6, "size": range(12), "name": panel.ids})
    found = attribute_cohorts(
        Dataset("d", panel, attributes=attributes), panel.take(np.arange(3, 11))
    )
    assert {name: own.labels.tolist() for name, own in found.items()} == {
        "kind": [0, 1] * 4,
        "size": [0, 0, 1, 1, 2, 2, 3, 3],
    }


def test_ids_with_parts_are_attributes():
    frame = two_kinds(4).replace({"s00": "a/x", "s01": "a/y", "s02": "b/x", "s03": "b/y"})
    found = attribute_cohorts(Dataset("d", as_panel(frame)), as_panel(frame))
    assert [own.labels.tolist() for own in found.values()] == [[0, 0, 1, 1], [0, 1, 0, 1]]


def test_heterogeneity_is_that_of_the_processes_and_not_their_noise():
    def of(slopes):
        return heterogeneity(as_panel(two_kinds(400, 60, slopes)))

    # The changes of an autoregression have the autocorrelation -(1 - a) a^(lag - 1) / 2.
    true = np.array([[-(1 - a) * a ** (lag - 1) / 2 for lag in (1, 2, 7)] for a in (0.5, -0.5)])
    assert of((0.5, -0.5)) == pytest.approx(np.sqrt(true.var(axis=0).mean()), abs=0.03)
    assert of((0.5, 0.5)) < 0.06


def test_validation_picks_the_cohorts_whatever_the_test_says():
    def row(method, validation, mase):
        clusterer, _, forecaster = method.removesuffix(", shuffled").rpartition("+")
        parts = {"clusterer": clusterer or None, "forecaster": forecaster}
        return parts | {"method": method, "validation_mase": validation, "mase": mase}

    own = [row("f", 1, 2), row("a+f", 2, 1), row("b+f", 3, 0.1)]
    own += [row("a+f, shuffled", None, 1.005), row("b+f, shuffled", None, 9)]
    common = {"status": "finished", "sample": "main", "trial": 0, "cpu_seconds": 1, "n_series": 9}
    rows = [common | one | {"dataset": f"set{at}"} for at in range(5) for one in own]
    tables, verdicts = shown(pd.DataFrame(rows))
    assert tables["summary"]["against one cohort"][0] == pytest.approx(-0.5)
    assert tables["summary"]["if one cohort may be picked"][0] == 0
    claim = "f on the cohorts that validation picks beats "
    assert verdicts[claim + "one f for all series"].outcome == "holds"
    assert verdicts[claim + "the same cohorts shuffled"].outcome == "no practical difference"


def test_the_critical_difference_is_that_of_demsars_example():
    assert ranks.critical_difference(4, 14) == pytest.approx(1.25, abs=0.005)
    assert ranks.cliques(np.array([1.0, 1.5, 2.0, 2.6, 5.0]), 1.25) == [(0, 2), (1, 3)]


def test_the_rank_correlation_allows_for_ties():
    first, second = np.random.default_rng(0).integers(6, size=(2, 30)).astype(float)
    assert exhibits._spearman(first, second) == pytest.approx(spearmanr(first, second)[0])
