import json
import shutil

import pytest

from cohortcast import InputError
from cohortcast.report.experiment.exhibits import Verdict
from cohortcast.workflow.core import study
from cohortcast.workflow.suite.publish import recorded_rows
from cohortcast.workflow.suite.seeds import pooled
from flows import find_experiment
from flows.publish import is_as_published, publish, publish_second_seed
from flows.seeds import changes
from tests.flows.tiny import run_untracked
from tests.servers import ROOT

PUBLISHED = sorted(rows.parent for rows in (ROOT / "docs" / "results").rglob("rows.jsonl"))


@pytest.mark.parametrize("folder", PUBLISHED, ids=lambda folder: "/".join(folder.parts[-2:]))
def test_published_rows_are_those_of_the_recorded_runs(folder):
    assert is_as_published(folder), f"Run {folder} again, and publish it."


def run_benchmark(folder, code, monkeypatch, model="seasonal-naive"):
    monkeypatch.setattr(study, "code_version", lambda: code)
    return run_untracked("benchmark", folder, datasets=["m1-yearly"], models=[model])


@pytest.fixture
def two_runs(tmp_path, monkeypatch):
    first = run_benchmark(tmp_path / "a", "aaaaaaa", monkeypatch)
    second = run_benchmark(tmp_path / "b", "bbbbbbb", monkeypatch, "local-ar")
    docs = tmp_path / "docs"
    docs.mkdir()
    (docs / "page.md").write_text(
        "<!-- command: benchmark -->\n<!-- end -->\n<!-- table: benchmark/scores -->\n<!-- end -->"
    )
    publish(find_experiment("benchmark"), [tmp_path / "a", tmp_path / "b"], docs)
    return docs, first["run"][0], second["run"][0]


def test_the_page_lists_every_run_and_captions_its_table(two_runs):
    docs, first, second = two_runs
    page = (docs / "page.md").read_text()
    assert f"run {first} at aaaaaaa" in page
    assert f"run {second} at bbbbbbb" in page
    assert "*Scores on the test windows.*" in page


@pytest.mark.parametrize(
    "edit",
    [
        lambda rows: [rows[0] | {"wape": 0.01}, rows[1]],
        lambda rows: rows[:1],
        lambda rows: [*rows, rows[0]],
        lambda rows: rows[::-1],
    ],
    ids=["changed", "removed", "added", "swapped"],
)
def test_an_edited_file_is_noticed(two_runs, edit):
    folder = two_runs[0] / "results" / "benchmark"
    assert is_as_published(folder)
    rows = [json.loads(line) for line in (folder / "rows.jsonl").read_text().splitlines()]
    (folder / "rows.jsonl").write_text("".join(json.dumps(row) + "\n" for row in edit(rows)))
    assert not is_as_published(folder)
    with pytest.raises(InputError, match="were edited"):
        publish(find_experiment("benchmark"), [], two_runs[0], keep=[1])


def test_a_published_run_can_be_kept_beside_a_new_one(two_runs, tmp_path, monkeypatch):
    docs, first, second = two_runs
    third = run_benchmark(tmp_path / "c", "ccccccc", monkeypatch, "pooled-ar")["run"][0]
    with pytest.raises(InputError, match="from 1 to 2"):
        publish(find_experiment("benchmark"), [tmp_path / "c"], docs, keep=[3])
    publish(find_experiment("benchmark"), [tmp_path / "c"], docs, keep=[2])
    page = (docs / "page.md").read_text()
    assert [run in page for run in (first, second, third)] == [False, True, True]
    assert is_as_published(docs / "results" / "benchmark")


def test_a_second_seed_must_be_another(two_runs, tmp_path):
    with pytest.raises(InputError, match="have the seed 0 too"):
        publish_second_seed(find_experiment("benchmark"), [tmp_path / "a"], two_runs[0])


def test_a_second_seed_is_pooled_until_the_runs_that_it_repeats_are_replaced(two_runs, tmp_path):
    folder = two_runs[0] / "results" / "benchmark"
    (folder / "second-seed").mkdir()
    shutil.copy(tmp_path / "a" / "rows.jsonl", folder / "second-seed")
    assert len(recorded_rows(folder)) == 3
    publish(find_experiment("benchmark"), [tmp_path / "b"], two_runs[0])
    assert len(recorded_rows(folder)) == 1


def test_verdicts_are_compared_by_claim():
    def verdicts(**outcomes):
        return [Verdict(claim, outcome, "") for claim, outcome in outcomes.items()]

    first = verdicts(a="holds", b="holds", c="inconclusive", d="does not hold")
    second = verdicts(d="holds", c="does not hold", b="inconclusive", a="holds")
    assert changes(first, second) == {"the same": 1, "to or from inconclusive": 2, "reversed": 1}
    with pytest.raises(InputError, match="Only one seed has a verdict on 'd'"):
        changes(first, second[1:])


def test_two_base_seeds_are_pooled_as_one_sample_of_trials():
    rows = [{"seed": seed, "trial": trial} for seed in (0, 1) for trial in (0, 1, 2, None)]
    assert list(pooled(rows)["trial"].fillna(-1)) == [0, 1, 2, -1, 3, 4, 5, -1]
    assert list(pooled(rows[4:])["trial"].dropna()) == [0, 1, 2]


@pytest.mark.parametrize("paper", ["conquer", "cpagm", "deepglo", "mixseq", "wishart"])
def test_every_recorded_verdict_names_its_unit_and_what_it_lacks(paper):
    verdicts = [
        shown
        for folder in (ROOT / "docs" / "results").glob(f"{paper}-*")
        for shown in find_experiment(folder.name).exhibits(recorded_rows(folder))
        if isinstance(shown, Verdict) and shown.outcome != "not testable on this data"
    ]
    assert verdicts
    assert [one.claim for one in verdicts if not one.unit or one.label == "inconclusive"] == []


def test_rows_of_uncommitted_code_are_not_published(tmp_path, monkeypatch):
    run_benchmark(tmp_path / "a", "aaaaaaa-dirty", monkeypatch)
    with pytest.raises(InputError, match="not committed"):
        publish(find_experiment("benchmark"), [tmp_path / "a"], tmp_path / "docs")
    assert not (tmp_path / "docs").exists()
