"""Sets a folder up for DVC and Prefect, as the checkout is, from the checkout's own files."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from cohortcast._runtime.errors import InputError
from cohortcast._runtime.files import write_text
from cohortcast.workflow.suite.discovery import find_experiment, in_checkout, own_file, suites
from cohortcast.workflow.suite.params import PARAMS, Params, has_own_params, read_params
from cohortcast.workflow.suite.stages import STAGES, stage_command, write_stages

PIPELINE = Path("dvc.yaml")
DEPLOYMENTS = Path("prefect.yaml")
_IGNORED = {
    ".gitignore": "__pycache__/ /.cohortcast/ /data/*.parquet /data/inputs/ /data/raw/ /results/ "
    "/runs/ /mlflow.db* /mlartifacts/",
    ".dvcignore": "__pycache__/",
}


def set_up(experiments: Sequence[str]) -> list[Path]:
    """Returns the files that it wrote. It replaces none."""
    if taken := [file for file in (PARAMS, PIPELINE, STAGES, DEPLOYMENTS) if file.exists()]:
        raise InputError(f"There is a {taken[0]} here already. Move it, or use another folder.")
    usual = Params()
    for name in experiments:
        find_experiment(name)
    settings = {name: _profiles(usual, name) for name in experiments}
    chosen = {"profile": usual.profile, "seed": usual.seed, "run": list(settings)}
    _write_yaml(
        PARAMS, chosen | {"experiments": settings}, "Settings left out have their defaults."
    )
    _write_yaml(PIPELINE, pipeline(), "A stage for each experiment under `run` in params.yaml.")
    _write_yaml(DEPLOYMENTS, _deployments(), "`cohortcast experiment serve` registers these.")
    write_stages(read_params())
    for name, patterns in _IGNORED.items():
        lines = Path(name).read_text(encoding="utf-8").splitlines() if Path(name).exists() else []
        lines += [pattern for pattern in patterns.split() if pattern not in lines]
        write_text(Path(name), "\n".join([*lines, ""]))
    return [PARAMS, PIPELINE, STAGES, DEPLOYMENTS, *map(Path, _IGNORED)]


def require_project(*files: Path) -> None:
    if not has_own_params() or not all(file.is_file() for file in files):
        needed = " and ".join(map(str, (PARAMS, *files)))
        raise InputError(
            f"This needs cohortcast's {needed} here. Run `cohortcast experiment init`."
        )


def pipeline() -> dict[str, Any]:
    """The checkout's dvc.yaml. Elsewhere it lacks the dependencies on the checkout's files."""
    text = own_file(PIPELINE.name).read_text(encoding="utf-8")
    stages = yaml.safe_load(text.replace("${python} -m flows", stage_command()))["stages"]
    experiment = stages["experiment"]["do"]
    if not in_checkout():
        experiment["deps"] = [path for path in experiment["deps"] if path.startswith("data/")]
    return {"stages": stages}


def _profiles(params: Params, name: str) -> dict[str, Any]:
    quick, paper = (params.settings_of(name, profile) for profile in ("quick", "paper"))
    changed = {key: value for key, value in paper.items() if quick.get(key, ...) != value}
    return {"quick": quick, "paper": changed}


def _deployments() -> dict[str, Any]:
    """The checkout's, by module and not by file, and one for each suite of a package."""
    module = "cohortcast.workflow.suite.deployments."
    text = own_file(DEPLOYMENTS.name).read_text(encoding="utf-8")
    usual = yaml.safe_load(text.replace("flows/deployments.py:", module))
    listed, reproduce = usual["deployments"], usual["definitions"]["reproduce"]
    entries = {deployment["entrypoint"] for deployment in listed}
    added = [module + suite for suite in suites() if module + suite not in entries]
    listed += [reproduce | {"entrypoint": entry} for entry in added]
    return {"name": usual["name"], "deployments": listed}


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def _write_yaml(file: Path, content: dict[str, Any], comment: str) -> None:
    text = yaml.dump(content, Dumper=_Dumper, default_flow_style=None, sort_keys=False, width=100)
    write_text(file, f"# {comment}\n{text}")
