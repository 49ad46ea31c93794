"""Writes data/dvc.yaml: a stage per data set, and one per experiment that hashes its inputs.

DVC cannot take a stage's dependencies from a list of parameters. So each experiment depends on its
own small list of hashes: of its data sets, and of its paper's code. Only what `run` needs gets a
stage, since `dvc status` lists every stage that has not run.
"""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml

from cohortcast._runtime.files import write_text
from cohortcast.workflow.suite.discovery import find_experiment
from cohortcast.workflow.suite.params import Params

STAGES = Path("data/dvc.yaml")
INPUTS = Path("data/inputs")
# As in dvc.yaml.
_PYTHON = 'PATH="$DVC_ROOT/.venv/bin:$PATH" PYTHONPATH="src:$PYTHONPATH" python'
_HEADER = "# Generated from params.yaml by `python -m flows stages`. Do not edit.\n"


def stages_text(params: Params, more: Iterable[str] = ()) -> str:
    """`more` are data sets that get a stage though no experiment needs them."""
    needs = {name: _datasets_of(params, name) for name in params.run}
    names = sorted({*more, *(name for own in needs.values() for name in own)})
    # `persist` keeps a file that `cohortcast data add` wrote, and DVC then records its new hash.
    prepare = {"wdir": "..", "cmd": f"{_PYTHON} -m cohortcast data fetch ${{item}}"}
    outputs = {"outs": [{"data/${item}.parquet": {"persist": True}}]}
    code = {"deps": ["src/cohortcast/datasets"]}
    stages: dict[str, object] = {"data": {"foreach": names, "do": prepare | code | outputs}}
    for name, datasets in needs.items():
        stages[f"inputs-{name}"] = {
            "wdir": "..",
            "cmd": f"{_PYTHON} -m flows inputs {name}",
            "deps": [*map(_file_of, datasets), *_code_of(name)],
            "params": ["profile", f"experiments.{name}"],
            "outs": [{f"{INPUTS.as_posix()}/{name}.json": {"cache": False}}],
        }
    return _HEADER + yaml.safe_dump({"stages": stages}, sort_keys=False, width=200)


def versioned_datasets(root: Path = Path()) -> list[str]:
    """The sets that DVC has recorded. They keep their stages, so that they can still be pulled."""
    stages = _stages_in(root / STAGES.with_suffix(".lock"))
    return [name.removeprefix("data@") for name in stages if name.startswith("data@")]


def write_stages(params: Params, more: Iterable[str] = ()) -> None:
    text = stages_text(params, [*versioned_datasets(), *more])
    if not STAGES.is_file() or STAGES.read_text(encoding="utf-8") != text:
        write_text(STAGES, text)


def follow_run(params: Params, more: Iterable[str] = ()) -> None:
    """DVC has read its stages by now, so an experiment that had none gets its inputs here."""
    from cohortcast.datasets.catalogue import entry_of

    for name in more:
        entry_of(name)
    before = _stages_in(STAGES)
    write_stages(params, more)
    for name in (name for name in params.run if f"inputs-{name}" not in before):
        write_inputs(params, name)
    write_text(INPUTS / "ready", "The experiments wait for this file.\n")


def write_inputs(params: Params, experiment: str) -> None:
    """The hashes of the data sets that the experiment reads now, whatever the stage declares."""
    names = _datasets_of(params, experiment)
    declared = _stages_in(STAGES).get(f"inputs-{experiment}", {}).get("deps", [])
    code = [path for path in declared if not path.startswith("data/")] or _code_of(experiment)
    if declared != [*map(_file_of, names), *code]:
        write_stages(params)
    for name in (name for name in names if not Path(_file_of(name)).is_file()):
        from cohortcast.datasets import fetch

        fetch(name)
    hashes = {path: _sha256(Path(path)) for path in [*map(_file_of, names), *code]}
    write_text(INPUTS / f"{experiment}.json", json.dumps(hashes, indent=2) + "\n")


def _datasets_of(params: Params, experiment: str) -> list[str]:
    return params.settings_of(experiment).get("datasets", [])


def _file_of(dataset: str) -> str:
    return f"data/{dataset}.parquet"


def _code_of(experiment: str) -> list[str]:
    """Its paper's package, and whatever else of flows/ that imports."""
    from cohortcast.workflow.core.sources import sources_of

    sources = sources_of(find_experiment(experiment).run.__module__)
    return [f"flows/{path.name}" for path in sources]


def _stages_in(file: Path) -> dict[str, Any]:
    if not file.is_file():
        return {}
    return (yaml.safe_load(file.read_text(encoding="utf-8")) or {}).get("stages") or {}


def _sha256(path: Path) -> str:
    digest = hashlib.sha256()
    for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
        if file.is_file() and "__pycache__" not in file.parts:
            with file.open("rb") as stream:
                hashlib.file_digest(stream, lambda: digest)
    return digest.hexdigest()
