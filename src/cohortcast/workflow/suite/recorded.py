"""What the suites carry of the manual, which an installed package lacks.

`papers.yaml` introduces each suite, and `recorded/` has the published runs' verdicts. `publish`
writes those from the same rows as the manual's tables.
"""

from pathlib import Path
from typing import Any

import yaml

from cohortcast.report.experiment.recorded import load_verdicts
from cohortcast.report.experiment.results_page import Paper
from cohortcast.report.experiment.verdict import Verdict
from cohortcast.workflow.suite.discovery import experiments_of, own_package

RECORDED = "recorded"


def recorded_for(experiment: str) -> list[Verdict]:
    """The verdicts of its published run, or else of the run that it is a part of, or its suite."""
    for name in (experiment, experiment.removesuffix("-bundled")):
        if verdicts := _verdicts_of(name):
            return verdicts
    for suite in own_package().SUITES:
        if experiment in [one.name for one in experiments_of(suite)]:
            return [verdict for own in _of_suite(suite).values() for verdict in own]
    return []


def papers() -> dict[str, Paper]:
    """By heading. The terms of the entry `all` hold for every suite."""
    entries: dict[str, Any] = yaml.safe_load((_folder() / "papers.yaml").read_text("utf-8"))
    found = {}
    for suite, heading in own_package().SUITES.items():
        entry = entries.get(suite, {})
        terms = entries["all"]["terms"] | entry.get("terms", {})
        found[heading] = Paper(**entry | {"terms": terms, "recorded": _of_suite(suite)})
    return found


def _of_suite(suite: str) -> dict[str, list[Verdict]]:
    each = {one.title: _verdicts_of(one.name) for one in experiments_of(suite)}
    return {title: verdicts for title, verdicts in each.items() if verdicts}


def _verdicts_of(experiment: str) -> list[Verdict]:
    file = _folder() / RECORDED / f"{experiment}.json"
    return load_verdicts(file.read_text("utf-8")) if file.is_file() else []


def _folder() -> Path:
    return Path(own_package().__path__[0])
