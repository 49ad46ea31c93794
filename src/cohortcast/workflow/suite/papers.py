"""`make papers`: the papers' experiments on the real benchmarks, through `dvc repro`."""

import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from cohortcast._runtime.errors import InputError
from cohortcast._runtime.files import write_text
from cohortcast.workflow.suite.benchmarks import Supply, obtain, plan
from cohortcast.workflow.suite.discovery import find_experiment, launcher
from cohortcast.workflow.suite.extras import warn_of_missing_extras
from cohortcast.workflow.suite.inputs import inputs_of
from cohortcast.workflow.suite.params import RESULTS, Params, read_params
from cohortcast.workflow.suite.project import pipeline
from cohortcast.workflow.suite.repro import check_project, reproduce
from cohortcast.workflow.suite.stages import (
    INPUTS,
    as_generated,
    literal,
    stage_command,
    write_stages,
)

PAPER_STAGES = Path("data/papers/dvc.yaml")
PAPER_RESULTS = RESULTS / "papers"


def run_papers(profile: str | None = None, offline: bool = False, dry: bool = False) -> int:
    """The exit code is 1 if a stage failed. A data set that cannot be had is no failure."""
    params = read_params().changed(profile=profile)
    papers = params.benchmarks()
    for name, sets in papers.items():
        warn_of_missing_extras(params.job(find_experiment(name), {"datasets": list(sets)}))
    if not dry:
        check_project()
    print(plan(papers, params.profile, offline), end="\n\n", flush=True)
    if dry:
        return 0
    names = dict.fromkeys(name for sets in papers.values() for name in sets)
    supplies = {name: obtain(name, offline) for name in names}
    used = {name: supply.used for name, supply in supplies.items()}
    ready = [name for name, sets in papers.items() if any(used[one] for one in sets)]
    code = 0
    if ready:
        stages = {
            f"paper-{name}": _stage(params, name, {one: used[one] for one in papers[name]})
            for name in ready
        }
        write_stages(params, filter(None, used.values()))
        write_text(PAPER_STAGES, as_generated(stages, "papers"))
        code = reproduce([PAPER_STAGES.as_posix()], ready, PAPER_RESULTS)
    _say_what_is_lacking(supplies, [name for name in papers if name not in ready])
    if not ready:
        raise InputError("There is no data for any of the papers. Get some as shown above.")
    return code


def changes_for(settings: Mapping[str, Any], used: Mapping[str, str | None]) -> dict[str, Any]:
    """`used` has the set that stands for each benchmark. Settings by data set follow suit."""
    changes: dict[str, Any] = {"datasets": list(filter(None, used.values()))}
    for key, value in settings.items():
        if isinstance(value, dict):
            new: Any = {own: value[name] for name in value if (own := used.get(name, name))}
        elif isinstance(value, list) and all(isinstance(item, str) for item in value):
            new = [own for name in value if (own := used.get(name, name))]
        else:
            continue
        if key not in changes and any(used.get(name, name) != name for name in value):
            changes[key] = new
    return changes


def _stage(params: Params, name: str, used: Mapping[str, str | None]) -> dict[str, Any]:
    """The experiment's stage in dvc.yaml, on these data sets and with a folder of its own."""
    settings = params.settings_of(name)
    changes, folder = changes_for(settings, used), (PAPER_RESULTS / name).as_posix()
    job = params.job(find_experiment(name), changes)
    inputs = inputs_of(name, settings | changes)
    record = INPUTS / f"paper-{name}.json"
    inputs.write(record)
    usual = yaml.safe_dump(pipeline()["stages"]["experiment"]["do"])
    stage = yaml.safe_load(usual.replace("results/${item}", folder))
    options = job.command.removeprefix(launcher())
    # The seed and the profile are in the command, even if params.yaml is changed later.
    options += "" if params.seed else " --seed 0"
    options += " --profile quick" if params.profile == "quick" else ""
    library = [path for path in stage["deps"] if not path.startswith("data/")]
    return {
        "wdir": "../..",
        "cmd": f"{stage_command()}{literal(options)} --output {shlex.quote(folder)} --quiet",
        "deps": [record.as_posix(), *map(literal, [*inputs.data, *inputs.code]), *library],
        **({"params": [f"experiments.{name}"]} if name in params.experiments else {}),
        **{key: stage[key] for key in ("outs", "metrics", "plots")},
    }


def _say_what_is_lacking(supplies: Mapping[str, Supply], left_out: list[str]) -> None:
    if lacking := [supply for supply in supplies.values() if supply.remedy]:
        print("\nFor the complete benchmarks, do this and run the command again:")
        for supply in lacking:
            print(f"  {supply.name} ({supply.outcome}): {supply.remedy}")
    if left_out:
        print(f"Not run, for lack of data: {', '.join(left_out)}")
