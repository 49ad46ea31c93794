"""Writes data/dvc.yaml: a stage per data set, and one per experiment that lists its data's hashes.

DVC cannot take a stage's dependencies from a list of parameters. So each experiment depends on
its own small list of hashes, and DVC prepares only the data sets that some list needs.
"""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path

import yaml

from cohortcast._runtime.files import write_text
from flows.params import Params

STAGES = Path("data/dvc.yaml")
# As in dvc.yaml: the environment need not be activated.
_PYTHON = "PATH=.venv/bin:$PATH python"
_HEADER = "# Generated from the catalogue and params.yaml by `make repro`. Do not edit.\n"


def stages_text(params: Params, catalogue: Iterable[str]) -> str:
    needs = {name: params.settings_of(name).get("datasets", []) for name in params.experiments}
    names = dict.fromkeys([*catalogue, *(name for own in needs.values() for name in own)])
    # `persist` keeps a file that `cohortcast data add` wrote, and DVC then records its new hash.
    prepare = {"wdir": "..", "cmd": f"{_PYTHON} -m cohortcast data fetch ${{item}}"}
    outputs = {"outs": [{"data/${item}.parquet": {"persist": True}}]}
    code = {"deps": ["src/cohortcast/datasets"]}
    stages: dict[str, object] = {"data": {"foreach": list(names), "do": prepare | code | outputs}}
    for name, datasets in needs.items():
        stages[f"inputs-{name}"] = {
            "wdir": "..",
            "cmd": f"{_PYTHON} -m flows inputs {name}",
            **({"deps": [f"data/{dataset}.parquet" for dataset in datasets]} if datasets else {}),
            "params": ["profile", f"experiments.{name}"],
            "outs": [{f"data/inputs/{name}.json": {"cache": False}}],
        }
    return _HEADER + yaml.safe_dump({"stages": stages}, sort_keys=False, width=100)


def write_stages(params: Params) -> None:
    from cohortcast.datasets import CATALOGUE

    text = stages_text(params, CATALOGUE)
    if not STAGES.is_file() or STAGES.read_text(encoding="utf-8") != text:
        write_text(STAGES, text)


def write_inputs(params: Params, experiment: str) -> None:
    """The hashes of the data sets that the experiment reads now, whatever the stage declares."""
    names = params.settings_of(experiment).get("datasets", [])
    files = {name: Path("data", f"{name}.parquet") for name in names}
    stage = yaml.safe_load(STAGES.read_text(encoding="utf-8"))["stages"][f"inputs-{experiment}"]
    if stage.get("deps", []) != [file.as_posix() for file in files.values()]:
        from cohortcast.datasets import fetch

        write_stages(params)
        for name in (name for name, file in files.items() if not file.is_file()):
            fetch(name)
    hashes = {name: _sha256(file) for name, file in files.items()}
    write_text(f"data/inputs/{experiment}.json", json.dumps(hashes, indent=2) + "\n")


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
