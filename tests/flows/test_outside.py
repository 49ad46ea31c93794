"""The suite outside a checkout: its default settings, and the experiments that packages add."""

import ast
import json
import re
import sys

import pytest
import yaml

from cohortcast._runtime import plugins
from cohortcast.workflow import run_experiment
from cohortcast.workflow.suite import extras, publish
from cohortcast.workflow.suite.discovery import all_experiments, find_experiment
from cohortcast.workflow.suite.params import Params, read_params
from cohortcast.workflow.suite.stages import write_inputs
from flows.__main__ import main
from tests.servers import ROOT, finish, python

SUITE = """
from cohortcast.workflow import Case, Experiment, Settings, Table, Verdict, paired_change

class Sweep(Settings):
    trials: int = 5
    gain: float

def errors(trial, gain):
    return {"ours": (1 + trial) * (1 - gain), "theirs": 1 + trial}

def run(study, settings):
    trials = range(settings.trials)
    study.measure([Case(errors, "both", {"trial": t, "gain": settings.gain}) for t in trials])

def present(rows):
    yield Table("errors", "Errors", rows[["ours", "theirs"]])
    yield Verdict.on_change("Ours is better", paired_change(rows["ours"], rows["theirs"]))

EXPERIMENTS = [Experiment(name, "A sweep", Sweep, run, present) for name in ("sweep", "cpagm-m1")]
"""


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COHORTCAST_STATE", str(tmp_path / "state"))


@pytest.fixture
def installed(tmp_path, monkeypatch):
    site = tmp_path / "site"
    for name, text in {
        "sweeplab/__init__.py": SUITE,
        "sweeplab/params.yaml": "experiments: {sweep: {quick: {gain: 0.25}, paper: {trials: 7}}}",
        "sweeplab-1.0.dist-info/METADATA": "Name: sweeplab\nVersion: 1.0\n",
        "sweeplab-1.0.dist-info/entry_points.txt": (
            f"[{plugins.EXPERIMENTS}]\nlab = sweeplab\nbroken = json\n"
        ),
    }.items():
        (site / name).parent.mkdir(parents=True, exist_ok=True)
        (site / name).write_text(text)
    monkeypatch.syspath_prepend(site)
    yield
    sys.modules.pop("sweeplab", None)


def test_a_package_adds_an_experiment_with_its_own_defaults(installed, tmp_path, capsys):
    assert main(["sweep", "--untracked", "--profile", "paper"]) == 0
    record = json.loads((tmp_path / "results/sweep/run.json").read_text())
    assert record["settings"] == {"trials": 7, "gain": 0.25}
    assert "-25.0%" in (tmp_path / "results/sweep/tables/verdicts.csv").read_text()
    (tmp_path / "params.yaml").write_text("experiments: {sweep: {quick: {gain: 0.5}}}")
    capsys.readouterr()
    assert main(["settings", "sweep"]) == 0
    assert yaml.safe_load(capsys.readouterr().out) == {"trials": 5, "gain": 0.5}


def test_the_manuals_experiment_runs():
    manual = (ROOT / "docs/experiments.md").read_text().partition("## Add an experiment")[2]
    exec(re.findall(r"(?s)```python\n(.*?)```", manual)[0], names := {})
    [duel] = names["EXPERIMENTS"]
    settings = duel.settings(datasets=["m1-yearly"], ours="seasonal-naive")
    table, verdict = duel.exhibits(run_experiment(duel, settings, track=False))
    assert table.frame["ours"].tolist() == pytest.approx([4.893], abs=1e-3)
    assert verdict.outcome == "inconclusive"


def test_a_broken_or_clashing_plug_in_spoils_nothing_else(installed):
    with pytest.warns(UserWarning) as caught:
        experiments = all_experiments()
    said = " ".join(str(warning.message) for warning in caught)
    assert "'broken' (json) cannot be used: it must be a module whose EXPERIMENTS" in said
    assert "There is an experiment 'cpagm-m1' already" in said
    assert experiments["sweep"].title == "A sweep" != experiments["cpagm-m1"].title


def test_a_folders_parameters_change_only_what_they_list(tmp_path):
    usual = read_params(ROOT / "params.yaml").settings_of("benchmark", "paper")
    assert read_params().settings_of("benchmark", "paper") == usual
    (tmp_path / "params.yaml").write_text("experiments: {benchmark: {quick: {models: [var]}}}")
    assert read_params().settings_of("benchmark", "paper") == usual | {"models": ["var"]}


def test_another_projects_parameters_are_left_alone(tmp_path):
    (tmp_path / "params.yaml").write_text("seed: 7\ntrain: {epochs: 3}")
    with pytest.warns(UserWarning, match="It is not used"):
        assert read_params().seed == 0


def test_an_experiment_says_which_extra_it_needs(monkeypatch, capsys):
    monkeypatch.setattr(extras, "find_spec", lambda module: module != "torch")
    assert main(["list"]) == 0
    lines = {line.partition(" ")[0]: line for line in capsys.readouterr().out.splitlines()}
    assert lines["deepglo-simulated"].endswith("[needs neural]")
    assert lines["mixseq-cohort-count"].endswith("[needs neural, baselines]")
    assert "needs" not in lines["benchmark"]
    assert 'pip install ".[neural]"' in lines["Not"]
    job = read_params().job(find_experiment("benchmark"), {"models": ["mixseq+var"]})
    with pytest.warns(UserWarning, match="benchmark needs the extra neural"):
        extras.warn_of_missing_extras(job)


def test_the_released_spellings_of_the_flags_still_work(monkeypatch):
    calls = []
    monkeypatch.setattr(publish, "publish", lambda _, runs, keep: calls.append((runs, keep)))
    assert main(["publish", "benchmark", "--keep", "1", "2", "3", "--out=a", "--output", "b"]) == 0
    [(runs, keep)] = calls
    assert ([run.name for run in runs], keep) == (["a", "b"], [1, 2, 3])
    assert main(["publish", "benchmark", "--keep", "1", "--second-seed"]) == 2


def test_the_suites_load_under_the_wheels_name_beside_a_users_own_flows(tmp_path):
    (tmp_path / "flows").mkdir()
    (tmp_path / "flows/__init__.py").write_text("raise SystemExit('not ours')")
    script = (
        "from cohortcast.workflow.suite.discovery import *; from cohortcast.workflow.suite.params "
        "import *; print(read_params().job(found := find_experiment('cpagm-m1'), {}).command, "
        "found.run.__module__)"
    )
    with python(tmp_path, "-c", script, PYTHONPATH=str(ROOT / "src")) as process:
        assert finish(process) == "cohortcast experiment cpagm-m1 cohortcast_flows.cpagm.m1\n"


def test_no_suite_imports_another_by_the_checkouts_name():
    for file in (ROOT / "flows").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            names += [node.module] if isinstance(node, ast.ImportFrom) and not node.level else []
            assert "flows" not in [name.partition(".")[0] for name in names], file


def test_a_record_of_the_inputs_follows_the_users_data_and_code(tmp_path):
    files = {
        "mine.csv": "ds,y\n2020-01-01,1\n",
        "sets/tasks.csv": "name,h\nshops,2\n",
        "sets/shops.csv": "ds,y\n2020-01-01,1\n",
        "recordlab.py": "import recordhelper\n",
        "recordhelper.py": "",
    }
    (tmp_path / "sets").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    given = {"datasets": [{"path": "mine.csv", "h": 2}, "sets"], "models": ["recordlab:Part+var"]}
    params = Params(run=["benchmark"], experiments={"benchmark": {"quick": given}})
    records = []
    for name in [None, *files]:
        if name:
            (tmp_path / name).write_text(files[name] + "\n")
        write_inputs(params, "benchmark")
        records.append((tmp_path / "data/inputs/benchmark.json").read_text())
    assert len(set(records)) == len(files) + 1
    [stage] = yaml.safe_load((tmp_path / "data/dvc.yaml").read_text())["stages"].values()
    assert set(stage["deps"]) == set(files)
    # The experiment's own code is outside this folder.
    assert stage["always_changed"]


def test_a_folder_is_set_up_once_and_names_no_file_of_the_checkout(tmp_path, capsys):
    assert main(["repro"]) == 2
    assert "cohortcast experiment init" in capsys.readouterr().err
    (tmp_path / ".gitignore").write_text("notes.txt")
    words = ["-m", "cohortcast", "experiment", "init", "cpagm-scenarios"]
    with python(tmp_path, *words, PYTHONPATH=str(ROOT / "src")) as process:
        finish(process)
    for name in ("dvc.yaml", "data/dvc.yaml", "prefect.yaml"):
        assert not re.search("flows|src|lock", (tmp_path / name).read_text())
    assert (tmp_path / ".gitignore").read_text().startswith("notes.txt\n")
    usual, written = read_params(ROOT / "params.yaml"), read_params()
    assert written.run == ["cpagm-scenarios"]
    assert written.experiments["cpagm-scenarios"] == usual.experiments["cpagm-scenarios"]
    assert main(["init"]) == 2
