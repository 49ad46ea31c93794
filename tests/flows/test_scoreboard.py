import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

import cohortcast as cc
from cohortcast.base import Forecaster
from cohortcast.datasets import CATALOGUE
from flows.scoreboard import exhibits
from flows.scoreboard.measure import Scoreboard
from flows.scoreboard.published import NAIVE, published
from flows.scoreboard.tasks import Task, evaluate, listed_tasks
from tests.flows.tiny import run_untracked
from tests.samples import long_frame

pytestmark = pytest.mark.filterwarnings("ignore::cohortcast.DataWarning")
FEV = published()["fev-bench"].scores


def task(**fields):
    return Task(name="t", benchmark="b", dataset="d", **fields)


class FittedLength(Forecaster):
    """Forecasts the length of the data that it was fitted on, and 1 more for each decile."""

    name = "fitted-length"

    def _fit(self, panel, h):
        self.length_ = float(panel.lengths.max())

    def _forecast(self, panel, hidden, h):
        return np.full((len(panel), len(hidden), h), self.length_)

    def _quantiles(self, panel, hidden, points, probabilities):
        return points + 10 * (probabilities - 0.5).reshape(-1, 1, 1, 1)


def test_seasonal_naive_reproduces_the_published_scores(tmp_path):
    names = [own.dataset for own in listed_tasks().values() if own.benchmark == "chronos-zeroshot"]
    rows = run_untracked("scoreboard-bundled", tmp_path, datasets=names, models=["seasonal-naive"])
    theirs = published()["chronos-zeroshot"].scores["mase"][NAIVE]
    assert rows.set_index("task")["mase"].to_dict() == pytest.approx(theirs.to_dict(), rel=3e-4)


def test_each_window_has_its_own_scale_and_its_points_count_alike():
    series = {"a": [0.0, 1, 3, np.nan, 9, 12], "b": [0.0, 4, 2, 6, 6, 6], "flat": [5.0] * 5 + [7]}
    scores = evaluate(
        "seasonal-naive", cc.as_panel(long_frame(series)), task(h=2, n_windows=2, season=1)
    )
    first, second = (2 / 1 + 2 / 4 + 2 / 4) / 3, (6 / 1.5 + 9 / 1.5 + 0 + 0) / 4
    assert scores["mase"] == pytest.approx((first + second) / 2)
    assert scores["unscaled"] == 1


def test_the_quantile_losses_are_scikit_learns():
    from sklearn.metrics import mean_pinball_loss

    values = np.array([[0.0, 2, 4, 6, 8, 10, 3, 9]])
    scores = evaluate(FittedLength(), cc.as_panel(values), task(h=2, season=1))
    losses = [mean_pinball_loss([3, 9], [1 + k] * 2, alpha=k / 10) for k in range(1, 10)]
    assert scores["sql"] == pytest.approx(2 * np.mean(losses) / 2)
    assert scores["wql"] == pytest.approx(2 * np.mean(losses) / 6)


@pytest.mark.parametrize(
    ("options", "misses"),
    [
        ({}, [0, 1, 2, 3]),
        ({"fits": 2}, [0, 1, 0, 1]),
        ({"fits": 9}, [0]),
        ({"last_windows": 2}, [0, 1]),
    ],
)
def test_each_fit_knows_all_before_its_first_window_and_no_more(options, misses):
    panel = cc.as_panel(np.arange(10.0)[None])
    scores = evaluate(FittedLength(), panel, task(h=1, n_windows=4, season=1), **options)
    assert scores["mase"] == np.mean(misses)


def test_a_task_chooses_its_series_dates_and_covariates():
    frame = long_frame({"long": np.arange(12.0), "short": np.arange(4.0)})
    panel = cc.as_panel(frame.assign(a=1, b=frame["y"], c=3), known="a", past=["b", "c"])
    chosen = {"first_cutoff": "2024-01-05", "fewest_values": 5, "without": ["a"], "as_known": ["b"]}
    prepared = task(h=2, n_windows=2, season=1, **chosen).prepare(panel)
    assert prepared.to_frame()["ds"].max() == pd.Timestamp("2024-01-09")
    assert list(prepared.ids) == ["long"]
    ahead = prepared.drop_last(2).covariates.at(np.array([0]), prepared.last_steps)
    np.testing.assert_array_equal(ahead, [[8, np.nan]])


def test_the_tasks_agree_with_the_catalogue_and_the_published_scores():
    for own in listed_tasks().values():
        entry = CATALOGUE[own.dataset]
        assert (own.h, own.n_windows) == (entry.protocol.h, entry.protocol.n_windows)
        assert set(own.as_known) <= set(entry.roles.names("past"))
    for benchmark, theirs in published().items():
        tasks = [name for name, own in listed_tasks().items() if own.benchmark == benchmark]
        assert sorted(theirs.scores["mase"].dropna().index) == sorted(tasks)


def rows_at(factors):
    """Rows of a model whose scores are these multiples of Chronos-2's."""
    rows = pd.DataFrame({key: factors * FEV[key]["Chronos-2"] for key in FEV})
    return rows.reset_index(names="task").assign(method="auto", status="finished", complete=True)


@pytest.mark.parametrize(
    ("factors", "outcome"),
    [(0.9, "holds"), (1.1, "does not hold"), (np.resize([0.7, 1.4], 12), "inconclusive")],
)
def test_a_verdict_needs_the_whole_interval(factors, outcome):
    verdicts = [shown for shown in exhibits.present(rows_at(factors)) if hasattr(shown, "outcome")]
    assert [verdict.outcome for verdict in verdicts] == [outcome] * 2


def test_the_headline_is_in_the_ranking_and_partial_data_is_not():
    rows = rows_at(np.r_[100, np.full(11, 0.5)]).assign(complete=np.arange(12) > 0)
    tables = {shown.name: shown for shown in exhibits.present(rows) if hasattr(shown, "frame")}
    ranking = tables["fev-bench-ranking"].frame.set_index("model")
    assert str(ranking.loc["Chronos-2", "auto over it, MASE"]) == "0.500 (0.500 to 0.500)"
    assert list(exhibits.headline(rows).values()) == list(
        ranking.loc["auto (ours)", ["MASE", "SQL"]]
    )
    assert tables["runs"].frame["task"][0] == "ETT_1H (partial data)"


@pytest.mark.parametrize("changes", [{"datasets": ["m5"]}, {"fits_by_task": {"walmrt": 2}}])
def test_unknown_names_are_refused_before_any_work(changes):
    with pytest.raises(ValidationError, match="Unknown"):
        Scoreboard(**{"datasets": ["ett"], "models": ["auto"]} | changes)
