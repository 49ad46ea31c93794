"""Comparable groups, run names and headlines, from rows alone."""

import json

import pandas as pd
import pytest

from cohortcast.workflow import Case, Experiment, Ranking, Settings, Study
from cohortcast.workflow.core.benchmark import best_scores
from cohortcast.workflow.core.outputs import write_metrics
from cohortcast.workflow.core.rankings import (
    UniqueNames,
    comparisons,
    distinct_titles,
    label_columns,
    measurements,
    title_of,
)


def rows_of(*results, **labels):
    study = Study("toy")
    study.measure([Case(lambda: results, "both", labels=labels)])
    return study.rows


def standings(rows, *rankings):
    return {
        group.title: [(one.name, one.score) for one in group.contestants]
        for group in comparisons(rows, rankings)
    }


def test_only_rows_of_one_group_are_ranked_together():
    scores = [("a", 1, 0.5), ("b", 1, 0.75), ("a", 2, 0.25), ("b", 2, 0.125)]
    rows = rows_of(*({"method": m, "case": case, "ari": x} for m, case, x in scores))
    assert standings(rows, Ranking("ari", ("case",), higher_is_better=True)) == {
        "ari, case=1": [("b", 0.75), ("a", 0.5)],
        "ari, case=2": [("a", 0.25), ("b", 0.125)],
    }


def test_the_mean_of_the_trials_wins_and_not_the_luckiest_one():
    scores = {2: [0.0, 1.0], 3: [0.25, 0.5]}
    rows = rows_of(*({"k": k, "trial": t, "mae": scores[k][t]} for k in scores for t in (0, 1)))
    assert standings(rows, Ranking("mae", labels=("k",))) == {
        "mae": [("both, k=3", 0.375), ("both, k=2", 0.5)]
    }


def test_a_sweep_that_the_ranking_does_not_name_is_not_averaged():
    rows = rows_of({"k": 2, "mae": 0.5}, {"k": 3, "mae": 0.25})
    assert standings(rows, Ranking("mae")) == {"mae": [("both", 0.25), ("both", 0.5)]}


def test_rows_without_the_score_take_no_part():
    rows = rows_of({"method": "a", "mae": float("nan")}, {"method": "b", "mae": 2}, {"bic": 1})
    assert standings(rows, Ranking("mae")) == {"mae": [("b", 2)]}


def test_without_a_ranking_that_applies_the_first_known_score_ranks_each_setting():
    rows = [row for n in (1, 2) for row in rows_of({"seconds": 1, "ari": n / 4}, length=n)]
    expected = {"ari, length=1": [("both", 0.25)], "ari, length=2": [("both", 0.5)]}
    assert standings(rows) == standings(rows, Ranking("wape")) == expected


def test_labels_name_a_row_and_are_not_measurements():
    result = {"method": "em", "k": 3, "trial": 0, "trials": 9, "gap": 0.5, "ari": 0.9}
    [row] = rows_of(result, case=6, budget="max_epochs=10 batch_size=32 window=40")
    rankings = [Ranking("ari", ("case",), ("gap",))]
    assert title_of(row, label_columns(row, rankings)) == "em (gap=0.5, case=6, k=3, trial=0)"
    assert measurements(row, rankings) == {"ari": 0.9}


def test_names_never_repeat():
    assert list(map(UniqueNames(), ["a", "a #2", "a", "a"])) == ["a", "a #2", "a #2 #2", "a #3"]


@pytest.mark.parametrize("headline", [None, lambda rows: {}, lambda rows: rows["absent"]])
def test_the_winners_stand_in_for_a_headline_that_has_no_rows(headline):
    experiment = Experiment("toy", "", Settings, print, list, headline=headline)
    assert experiment.figures(rows_of({"mae": 0.5}, {"mae": 0.25})) == {"mae": 0.25}


def test_each_headline_figure_has_a_file_and_old_ones_go(tmp_path):
    write_metrics({"old": 1.0}, tmp_path)
    write_metrics({"ari": 0.5, "../wape, k=2": 0.25}, tmp_path)
    files = {path.name: json.loads(path.read_text()) for path in (tmp_path / "metrics").iterdir()}
    assert files == {"ari.json": {"value": 0.5}, "-wape-k=2.json": {"value": 0.25}}


def test_only_the_trials_that_all_ran_are_ranked():
    scores = {"all": [1.0, 1.0, 9.0], "some": [2.0, 2.0]}
    trials = [{"method": m, "trial": t, "mae": x} for m in scores for t, x in enumerate(scores[m])]
    rows = rows_of(*trials, {"method": "once", "mae": 3.0})
    assert standings(rows, Ranking("mae")) == {"mae": [("all", 1), ("some", 2), ("once", 3)]}


@pytest.mark.parametrize(("data_hash", "mean"), [("", 1.0), ("abc", 2.0)])
def test_one_trial_limits_the_others_only_if_the_data_differs_by_trial(data_hash, mean):
    trials = [("many", 0, 1.0), ("many", 1, 3.0), ("one", 0, 5.0)]
    rows = rows_of(*({"method": m, "trial": t, "mae": x} for m, t, x in trials))
    rows = [row | {"data_hash": data_hash} for row in rows]
    assert standings(rows, Ranking("mae")) == {"mae": [("many", mean), ("one", 5)]}


def test_equal_titles_are_told_apart_by_what_differs():
    budgets = ["max_epochs=10 batch_size=32", "max_epochs=20 batch_size=32"]
    rows = [row for b in budgets for row in rows_of({"gap": 0.1}, {"gap": 0.2}, budget=b)]
    assert distinct_titles(["a"] * 3 + ["b", "c", "c"], [*rows, rows[0], rows[0]]) == [
        "a, budget=max_epochs=10, gap=0.1",
        "a, budget=max_epochs=10, gap=0.2",
        "a, budget=max_epochs=20",
        "b",
        "c",
        "c #2",
    ]


def test_the_best_score_is_over_all_data_sets():
    scores = {"a": [1.0, 4.0], "b": [9.0, 1.0], "partial": [0.1, None]}
    rows = [{"method": m, "dataset": d, "wape": x} for m in scores for d, x in enumerate(scores[m])]
    assert best_scores(pd.DataFrame(rows)) == {"best_wape": 2.0}
