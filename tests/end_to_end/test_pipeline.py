"""DVC, Prefect and MLflow together: the researcher's tutorial, and what may follow it.

The tests share one checkout, in the order in which they stand here.
"""

import html
import json
import re
import shutil
from functools import partial
from types import SimpleNamespace

import pandas as pd
import pytest
import yaml

from tests.end_to_end.checkout import make_checkout, run
from tests.servers import ROOT, follow_link, mlflow_runs

pytestmark = [pytest.mark.servers, pytest.mark.xdist_group("pipeline")]

PAPER = "conquer-simulation"
# .ci/check-install follows the second part, with the wheel.
IN_CLONE, OUTSIDE = (ROOT / "docs/tutorials/researcher.md").read_text().split("## Add your own")
BLOCKS = re.findall(r"```(\w+)\n(.*?)```", IN_CLONE, re.DOTALL)
COMMANDS = [line for kind, text in BLOCKS if kind == "sh" for line in text.splitlines()]
# The environment is there already, and test_deployments.py serves MLflow.
NOT_RUN = ["make install", "source .venv/bin/activate", "make ui"]


@pytest.fixture(scope="module")
def project(tmp_path_factory, prefect_url):
    folder = tmp_path_factory.mktemp("checkout")
    commit, pending = make_checkout(folder), [line for line in COMMANDS if line not in NOT_RUN]
    shell = partial(run, folder, PREFECT_API_URL=prefect_url, COLUMNS="600")

    def follow(start):
        """Run the tutorial's next command."""
        assert pending[0].startswith(start), pending
        return shell(pending.pop(0))

    return SimpleNamespace(folder=folder, commit=commit, run=shell, follow=follow, pending=pending)


def links_of(project, experiment):
    page = (project.folder / "results" / "index.html").read_text()
    section = page.partition(f'id="{experiment}"')[2].partition("<h3")[0]
    return [html.unescape(link) for link in re.findall(r'href="([^"]*ShareKey[^"]*)"', section)]


def headline_of(project, experiment):
    return json.loads((project.folder / "results" / experiment / "metrics.json").read_text())


def stale(project):
    stages = json.loads(project.run("dvc status --json"))
    return {address.rpartition(":")[2] for address in stages}


def test_a_paper_is_reproduced_and_the_page_leads_to_its_winner(project):
    output = project.follow("make repro")
    assert re.search(rf"^{PAPER} +ran in \d+ s", output, re.MULTILINE)
    assert len(output.splitlines()) < 40
    for name, value in headline_of(project, PAPER).items():
        assert f"{name} {value:.4g}" in output
    winner, *others = follow_link(project.folder, links_of(project, PAPER)[0])
    assert winner.data.tags["git_commit"] == project.commit
    assert winner.data.metrics["wape"] <= min(run.data.metrics["wape"] for run in others)


def test_the_other_stages_run_and_then_nothing_is_stale(project):
    output = project.run("make repro")
    assert re.search(rf"^{PAPER} +unchanged", output, re.MULTILINE)
    # The naive forecast's MASE on M1 yearly, as statsforecast gives it.
    assert "4.893" in output
    [naive] = follow_link(project.folder, links_of(project, "benchmark")[1])
    assert naive.data.metrics["mase"] == pytest.approx(4.893, abs=1e-3)
    assert naive.inputs.dataset_inputs[0].dataset.source_type == "http"
    assert stale(project) == set()
    shown = project.run("dvc metrics show")
    assert max(map(len, shown.splitlines())) <= 160
    assert re.search(r"benchmark/metrics/best_mase.json +4.893", shown)
    project.follow("git add")
    project.follow("git commit")


def test_a_stage_depends_on_its_own_paper_and_on_the_lock_file(project):
    def comment(name):
        with (project.folder / name).open("a") as file:
            file.write("# A comment.\n")

    params = yaml.safe_load((project.folder / "params.yaml").read_text())
    params["experiments"]["mixseq-toys"]["quick"]["anything"] = 1
    params["scheduler"] = "tcp://127.0.0.1:1"
    (project.folder / "params.yaml").write_text(yaml.safe_dump(params))
    comment("flows/deepglo/__init__.py")
    comment("flows/benchmark.py")
    assert stale(project) == {"inputs-benchmark"}
    project.run("dvc repro data/dvc.yaml:inputs-benchmark")
    assert stale(project) == {"experiment@benchmark"}
    comment("requirements.lock")
    assert stale(project) == {"experiment@benchmark", f"experiment@{PAPER}"}
    project.run("git checkout -q .")
    project.run("dvc repro data/dvc.yaml:inputs-benchmark")


def test_pulled_results_are_replayed_into_mlflow_and_not_run_again(project, tmp_path):
    folder = project.folder
    prepared = (folder / "data" / "m1-yearly.parquet").read_bytes()
    project.run(f"dvc remote add --local --default store {tmp_path}")
    project.run("dvc push")
    for name in (".dvc/cache", "results", "mlartifacts", ".cohortcast", "data/inputs"):
        shutil.rmtree(folder / name)
    for name in ("data/m1-yearly.parquet", "mlflow.db"):
        (folder / name).unlink()
    project.run("dvc pull --allow-missing")
    assert (folder / "data" / "m1-yearly.parquet").read_bytes() == prepared
    output = project.run("make repro")
    assert "ran in" not in output
    assert output.count("replayed into MLflow") == 2
    [naive] = follow_link(folder, links_of(project, "benchmark")[1])
    assert naive.data.metrics["mase"] == pytest.approx(4.893, abs=1e-3)


def test_a_temporary_experiment_logs_to_the_project_even_if_it_was_not_under_run(project):
    before = headline_of(project, "benchmark")
    # Neither the experiment nor its data has a stage yet.
    changes = "-S run=[benchmark] -S experiments.benchmark.quick.datasets=[m1-quarterly]"
    params = yaml.safe_load((project.folder / "params.yaml").read_text()) | {"run": [PAPER]}
    (project.folder / "params.yaml").write_text(yaml.safe_dump(params))
    project.run("python -m flows stages")
    project.run(f"dvc exp run --temp --name aside {changes}")
    project.run("git checkout -q .")
    runs = [r for r in mlflow_runs(project.folder) if r.data.tags.get("dvc_experiment") == "aside"]
    names = {run.info.run_name for run in runs}
    assert names == {"benchmark (quick, aside)", "seasonal-naive on m1-quarterly"}
    assert runs[0].info.artifact_uri.startswith((project.folder / "mlartifacts").as_uri())
    assert headline_of(project, "benchmark") == before


def test_a_changed_setting_shows_in_dvc_and_in_mlflow(project):
    before = headline_of(project, PAPER)
    project.follow("dvc exp run")
    after, difference = headline_of(project, PAPER), project.follow("dvc metrics diff")
    name = next(name for name in before if before[name] != after[name])
    assert re.search(rf"{name}.json +value +{round(before[name], 5)} +", difference)
    assert max(map(len, difference.splitlines())) <= 160
    assert re.search(r"\[short\].* 600", project.follow("dvc exp show"))
    project.follow("python -m flows page")
    winner, *_ = follow_link(project.folder, links_of(project, PAPER)[0])
    assert winner.data.tags["dvc_experiment"] == "short"


def test_a_colleague_takes_over_an_experiment(project, tmp_path):
    # This one has a stage that never ran.
    project.run(f"dvc exp run --name wider -S run=[{PAPER},conquer-theory] experiment@{PAPER}")
    origin, clone = tmp_path / "origin", tmp_path / "clone"
    project.run(f"git clone -q --bare . {origin}")
    project.run(f"dvc exp push {origin.as_uri()} short wider")
    project.run(f"git clone -q {origin} {clone}")
    shutil.copy(project.folder / ".dvc/config.local", clone / ".dvc")
    run(clone, "dvc exp pull origin short wider")
    run(clone, "dvc exp apply short")
    colleague = SimpleNamespace(folder=clone)
    assert headline_of(colleague, PAPER) == headline_of(project, PAPER)
    assert "replayed into MLflow" in run(clone, "python -m flows apply wider")
    assert "conquer-theory" in yaml.safe_load((clone / "params.yaml").read_text())["run"]
    winner, *_ = follow_link(clone, links_of(colleague, PAPER)[0])
    assert winner.data.metrics["wape"] > 0


def test_an_added_method_joins_the_benchmark(project):
    (project.folder / "mylab.py").write_text(re.findall(r"(?s)```python\n(.*?)```", OUTSIDE)[0])
    params = yaml.safe_load((project.folder / "params.yaml").read_text()) | {"run": ["benchmark"]}
    params["experiments"]["benchmark"]["quick"]["models"] += ["mylab:Drift"]
    (project.folder / "params.yaml").write_text(yaml.safe_dump(params))
    assert re.search(r"^benchmark +ran in", project.run("make repro"), re.MULTILINE)
    scores = pd.read_csv(project.folder / "results/benchmark/tables/scores.csv", index_col="method")
    assert scores.loc["drift", "mase"] < scores.loc["seasonal-naive", "mase"]
    with (project.folder / "mylab.py").open("a") as file:
        file.write("# A comment.\n")
    assert stale(project) == {"inputs-benchmark"}
    assert project.pending == []
