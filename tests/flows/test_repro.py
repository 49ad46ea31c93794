"""What `make repro` prints, and its page, without DVC and the servers."""

import json
from dataclasses import replace

import pytest

from cohortcast.report.experiment.exhibits import Verdict
from cohortcast.report.experiment.results_page import Group, Section, write_results_page
from cohortcast.report.experiment.terminal import print_summary
from flows.overview import PAGE, write_page
from flows.params import read_params
from flows.stage_lines import stage_lines
from tests.flows.tiny import run_untracked
from tests.servers import ROOT

DVC = """\
Running stage 'stages':
> python -m flows stages
Stage 'data/dvc.yaml:data@m1-yearly' didn't change, skipping
Stage 'experiment@idle' didn't change, skipping
Stage 'experiment@old' is cached - skipping run, checking out outputs
Running stage 'experiment@broken':
> python -m flows broken --quiet
broken: var: FAILED: lags must be a number
WARNING: failed to run: python -m flows broken --quiet, exited with 1
Running stage 'experiment@sound':
> python -m flows sound --quiet
WARNING: Process 'dvc' with (Pid 7), in RWLock-file 'data/m5.parquet' had been killed.
Warning: Filled 3 gaps.
sound: var: 0.1 s
WARNING: 'results/sound/figures' is empty.
Updating lock file 'dvc.lock'
ERROR: failed to reproduce 'experiment@broken'
"""


def test_each_stage_gets_a_line_and_a_failed_one_its_cause():
    lines = [" ".join(line.split()) for line in stage_lines(DVC.splitlines(), print)]
    assert lines[:4] == [
        "idle unchanged",
        "old restored from DVC's cache",
        "broken FAILED",
        "broken: var: FAILED: lags must be a number",
    ]
    assert lines[4].startswith("sound ran in ")
    assert lines[4].endswith("warnings in the log: 1")
    assert lines[5:] == ["ERROR: failed to reproduce 'experiment@broken'"]


@pytest.mark.parametrize("damage", ["another's rows", "cut short"])
def test_one_experiments_fault_leaves_the_page_standing(tmp_path, monkeypatch, damage):
    monkeypatch.chdir(tmp_path)
    sound, broken = tmp_path / "results/benchmark", tmp_path / "results/mixseq-cohort-count"
    run_untracked("benchmark", sound, datasets=["m1-yearly"], models=["seasonal-naive"])
    broken.mkdir()
    for name in ("rows.jsonl", "run.json"):
        text = (sound / name).read_text()
        (broken / name).write_text(text[:50] if damage == "cut short" else text)
    assert [bool(section.fault) for section in write_page()] == [False, True]
    page = PAGE.read_text()
    assert "4.893" in page
    assert "cannot be shown" in page
    assert json.loads((sound / "metrics.json").read_text())["best_mase"] == pytest.approx(
        4.893, 1e-3
    )


def test_the_page_names_the_winner_as_text_and_marks_a_doubtful_verdict(tmp_path):
    group = Group("<i>sales", "wape", False, [("<b>best", 0.125), ("next", 0.5)], "http://a/?b&c")
    verdict = Verdict("It helps", "inconclusive", "")
    section = Section("Paper", "toy", "A toy", tmp_path, exhibits=[verdict], groups=[group])
    write_results_page(tmp_path / "page.html", [section])
    page = (tmp_path / "page.html").read_text()
    assert '<a href="http://a/?b&amp;c">wape, &lt;i&gt;sales</a>' in page
    assert "<td>&lt;b&gt;best</td><td>0.125</td>" in page
    assert 'class="verdict inconclusive"' in page
    assert ".inconclusive {" in page


def test_the_summary_of_all_stages_fits_two_screens(tmp_path, capsys):
    headline = {f"a_rather_long_name_{n}": 0.123456 for n in range(4)}
    verdicts = [Verdict("", "holds", ""), Verdict("", "inconclusive", "")] * 2
    section = Section("Paper", "", "", tmp_path, headline=headline, exhibits=verdicts)
    names = read_params(ROOT / "params.yaml").run
    print_summary([replace(section, name=name) for name in names])
    lines = capsys.readouterr().out.splitlines()
    assert "a_rather_long_name_0 0.1235" in lines[2]
    assert "holds: 2, inconclusive: 2" in lines[4]
    assert len(lines) + 2 * len(names) <= 120
