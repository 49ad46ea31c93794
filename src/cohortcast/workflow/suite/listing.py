"""What `cohortcast experiment list` and `settings` print."""

import yaml

from cohortcast._runtime.errors import InputError
from cohortcast._runtime.imports import how_to_install
from cohortcast.workflow.suite.discovery import all_experiments, find_experiment
from cohortcast.workflow.suite.extras import extras_of, missing
from cohortcast.workflow.suite.params import read_params


def listing() -> str:
    """A line for each experiment, with the extras that its present settings need."""
    params, lines, needed = read_params(), [], set()
    for name, experiment in all_experiments().items():
        try:
            extras = extras_of(params.job(experiment, {}))
        except InputError:  # It has a setting with no default.
            extras = []
        needed.update(extras)
        note = f"  [needs {', '.join(extras)}]" if extras else ""
        lines.append(f"{name:24} {experiment.title}{note}")
    if lacking := missing(sorted(needed)):
        lines += ["", f"Not installed: {', '.join(lacking)}. {how_to_install(*lacking)}"]
    return "\n".join(lines)


def settings_text(name: str, profile: str | None) -> str:
    job = read_params().changed(profile=profile).job(find_experiment(name), {})
    values = job.settings.model_dump(mode="json")
    return yaml.safe_dump(values, default_flow_style=None, sort_keys=False, width=100)
