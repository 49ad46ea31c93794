"""params.yaml, and the files that are generated from it."""

from inspect import signature

import pytest
import yaml

from cohortcast import InputError
from cohortcast.datasets import CATALOGUE
from flows import SUITES, all_experiments, find_experiment
from flows.__main__ import main
from flows.forms import changes_in, with_form
from flows.params import parse_changes, read_params
from flows.publish import rebuilt_pages
from flows.stages import STAGES, stages_text, versioned_datasets
from tests.servers import ROOT

PARAMS = read_params(ROOT / "params.yaml")


def test_every_experiment_has_valid_settings_in_both_profiles():
    PARAMS.check(all_experiments())
    assert PARAMS.experiments.keys() == all_experiments().keys()


def test_the_default_run_needs_no_download():
    needed = {name for run in PARAMS.run for name in PARAMS.settings_of(run).get("datasets", [])}
    assert "m1-monthly" in needed
    assert all(CATALOGUE[name].bundled for name in needed)


def test_the_committed_data_stages_are_current():
    current = stages_text(PARAMS, versioned_datasets(ROOT))
    assert (ROOT / STAGES).read_text() == current, "Run python -m flows stages."


def test_any_data_set_can_have_a_stage_and_keeps_it_once_it_has_run(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "dvc.lock").write_text("stages: {data@pems07: {}, inputs-benchmark: {}}")
    assert versioned_datasets(tmp_path) == ["pems07"]
    stages = yaml.safe_load(stages_text(PARAMS, CATALOGUE))["stages"]
    assert set(CATALOGUE) == set(stages["data"]["foreach"])


def test_a_form_changes_only_what_was_edited_in_it():
    experiment = find_experiment("benchmark")
    flow = with_form(lambda: None, {"benchmark": experiment}, ["benchmark"], PARAMS)
    form = signature(flow).parameters["benchmark_settings"].default
    sent = type(form).model_validate(form.model_dump() | {"metrics": ["mae"]})
    job = PARAMS.changed(profile="paper").job(experiment, changes_in(sent))
    assert (job.settings.metrics, job.settings.log_models) == (["mae"], True)


def test_every_suite_has_a_deployment():
    deployments = yaml.safe_load((ROOT / "prefect.yaml").read_text())["deployments"]
    flows = {deployment["entrypoint"].partition(":")[2] for deployment in deployments}
    assert flows == {*SUITES, "scheduled_forecast"}


def test_the_tables_in_the_docs_are_those_of_the_published_rows():
    pages = rebuilt_pages(ROOT / "docs")
    assert sum("<!-- verdicts:" in text for text in pages.values()) >= 5
    for page, text in pages.items():
        assert page.read_text(encoding="utf-8") == text, f"Run python -m flows publish for {page}."


def test_the_paper_profile_changes_only_what_it_lists():
    quick, paper = (PARAMS.settings_of("benchmark", profile) for profile in ("quick", "paper"))
    assert paper == quick | PARAMS.experiments["benchmark"].paper != quick


def test_a_job_records_the_command_that_repeats_it():
    changes = parse_changes(["models=[var, {name: cpagm, n_clusters: 2}]"])
    job = PARAMS.changed(seed=3).job(find_experiment("benchmark"), changes)
    assert job.settings.models == ["var", {"name": "cpagm", "n_clusters": 2}]
    assert job.command == (
        "python -m flows benchmark --seed 3 --set 'models=[var, {name: cpagm, n_clusters: 2}]'"
    )


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("seed: 0", "sead: 0", "'sead'. Did you mean 'seed'"),
        ("    paper:", "    papr:", "'papr'. Did you mean 'paper'"),
        ("      metrics:", "      metrix:", "'metrix'. Did you mean 'metrics'"),
        ("log_models: true", "log_model: true", "'log_model'. Did you mean 'log_models'"),
        ("  - benchmark", "  - benchmarc", "'benchmarc'. Did you mean 'benchmark'"),
        ("profile: quick", "profile: quack", "'quick' or 'paper'"),
        ("seed: 0", "seed: [0", "not valid YAML"),
        ("seed: 0", "seed: 0\nseed: 1", "'seed' twice"),
    ],
)
def test_a_slip_in_the_parameters_is_named(tmp_path, right, wrong, message):
    file = tmp_path / "params.yaml"
    file.write_text((ROOT / "params.yaml").read_text().replace(right, wrong, 1))
    with pytest.raises(InputError, match=message):
        read_params(file).check(all_experiments())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["benchmarc"], "Did you mean 'benchmark'"),
        (["benchmark", "--set", "model=[var]"], "Did you mean 'models'"),
        (["benchmark", "--set", "models"], "Write it as in"),
        (
            ["benchmark", "--untracked", "--set", "datasets=[pems07]"],
            "cohortcast data fetch pems07",
        ),
    ],
)
def test_a_bad_command_exits_2_with_the_remedy(tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    assert main([*arguments, "--params", str(ROOT / "params.yaml")]) == 2
    assert message in capsys.readouterr().err
