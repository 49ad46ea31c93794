"""Writes data/dvc.yaml: a stage per data set, and one per experiment that hashes its inputs.

DVC cannot take a stage's dependencies from a list of parameters. So each experiment depends on its
own small record of its settings, data and code. Only what `run` needs gets a stage, since
`dvc status` lists every stage that has not run.
"""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import yaml

from cohortcast._runtime.files import write_text
from cohortcast.workflow.suite.discovery import in_checkout, launcher
from cohortcast.workflow.suite.inputs import Inputs, inputs_of
from cohortcast.workflow.suite.params import PARAMS, Params

STAGES = Path("data/dvc.yaml")
INPUTS = Path("data/inputs")
# As in dvc.yaml.
_IN_CHECKOUT = 'PATH="$DVC_ROOT/.venv/bin:$PATH" PYTHONPATH="src:$PYTHONPATH" python'


def python() -> str:
    return _IN_CHECKOUT if in_checkout() else "python"


def stage_command() -> str:
    return f"{python()} -m {'flows' if in_checkout() else 'cohortcast experiment'}"


def stages_text(params: Params, more: Iterable[str] = ()) -> str:
    """`more` are data sets that get a stage though no experiment needs them."""
    needs = {name: inputs_of(name, params.settings_of(name)) for name in params.run}
    names = sorted({*more, *(name for own in needs.values() for name in own.datasets)})
    # `persist` keeps a file that `cohortcast data add` wrote, and DVC then records its new hash.
    prepare = {"wdir": "..", "cmd": f"{python()} -m cohortcast data fetch ${{item}}"}
    outputs = {"outs": [{"data/${item}.parquet": {"persist": True}}]}
    code = {"deps": ["src/cohortcast/datasets"]} if in_checkout() else {}
    stages = {"data": {"foreach": names, "do": prepare | code | outputs}} if names else {}
    stages |= {f"inputs-{name}": _inputs_stage(params, name, own) for name, own in needs.items()}
    return as_generated(stages, "stages")


def as_generated(stages: Mapping[str, Any], command: str) -> str:
    header = f"# Generated from params.yaml by `{launcher()} {command}`. Do not edit.\n"
    return header + yaml.safe_dump({"stages": stages}, sort_keys=False, width=200)


def literal(text: str) -> str:
    """DVC would read `${...}` as a variable."""
    return text.replace("${", r"\${")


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
    from cohortcast.datasets import prepared_path

    for name in more:
        prepared_path(name)
    before = _stages_in(STAGES)
    write_stages(params, more)
    for name in (name for name in params.run if f"inputs-{name}" not in before):
        write_inputs(params, name)
    write_text(INPUTS / "ready", "The experiments wait for this file.\n")


def write_inputs(params: Params, experiment: str) -> None:
    """The record of what the experiment reads now, whatever its stage declares."""
    declared = _stages_in(STAGES).get(f"inputs-{experiment}", {})
    known = [path for path in declared.get("deps", []) if path.startswith("flows/")]
    inputs = inputs_of(experiment, params.settings_of(experiment), known if in_checkout() else [])
    if declared != _inputs_stage(params, experiment, inputs):
        write_stages(params)
    for name, file in zip(inputs.datasets, inputs.data, strict=False):
        if not Path(file).is_file():
            from cohortcast.datasets import fetch

            fetch(name)
    inputs.write(INPUTS / f"{experiment}.json")


def _inputs_stage(params: Params, name: str, inputs: Inputs) -> dict[str, Any]:
    # DVC fails on a parameter that is not in the file, so then the whole file is watched.
    listed = name in params.experiments
    stage: dict[str, Any] = {
        "wdir": "..",
        "cmd": f"{stage_command()} inputs {name}",
        "deps": [*map(literal, [*inputs.data, *inputs.code]), *([] if listed else [PARAMS.name])],
        "params": ["profile", *([f"experiments.{name}"] if listed else [])],
        "outs": [{f"{INPUTS.as_posix()}/{name}.json": {"cache": False}}],
    }
    # Paths outside the project differ between machines, so that code is hashed at every run.
    return stage | ({"always_changed": True} if inputs.outside or inputs.untraced else {})


def _stages_in(file: Path) -> dict[str, Any]:
    if not file.is_file():
        return {}
    return (yaml.safe_load(file.read_text(encoding="utf-8")) or {}).get("stages") or {}
