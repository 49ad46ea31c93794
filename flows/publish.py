"""Copies a run's rows and figures into docs/, and builds the pages' tables from those rows."""

import json
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import pandas as pd

from cohortcast._runtime.errors import InputError, unknown
from cohortcast._runtime.files import write_text
from cohortcast.report.markdown import fill_blocks, to_markdown
from cohortcast.workflow import Experiment
from cohortcast.workflow.outputs import read_rows, read_run, tables_of, write_figures, write_rows
from flows import find_experiment

DOCS = Path("docs")


def publish(experiment: Experiment, runs: Sequence[Path], docs: Path = DOCS) -> None:
    rows = [row for run in runs for row in read_rows(run)]
    if others := {row["experiment"] for row in rows} - {experiment.name}:
        raise InputError(f"Those rows are of {others.pop()}. Give a folder of {experiment.name}.")
    folder = docs / "results" / experiment.name
    write_figures(experiment.exhibits(pd.DataFrame(rows)), folder)
    # The details can hold values of the data, which is not ours to pass on.
    kept = [{key: value for key, value in row.items() if key != "details"} for row in rows]
    write_rows(folder / "rows.jsonl", kept)
    records = [read_run(run) for run in runs]
    write_text(folder / "runs.json", json.dumps(records, indent=2) + "\n")
    for page, text in rebuilt_pages(docs, only=experiment.name).items():
        if text != page.read_text(encoding="utf-8"):
            write_text(page, text)


def rebuilt_pages(docs: Path = DOCS, only: str | None = None) -> dict[Path, str]:
    """Each page, with its generated blocks built again from the published rows."""

    @cache
    def tables(name: str) -> dict[str, str]:
        rows = pd.DataFrame(read_rows(docs / "results" / name))
        return {t.name: to_markdown(t) for t in tables_of(find_experiment(name).exhibits(rows))}

    def content(kind: str, reference: str) -> str | None:
        name, _, table = reference.partition("/")
        if kind not in ("table", "verdicts", "command") or only not in (None, name):
            return None
        if kind == "command":
            runs = json.loads((docs / "results" / name / "runs.json").read_text(encoding="utf-8"))
            return "\n".join(["```sh", *(run["command"] for run in runs), "```"])
        if (table or kind) not in tables(name):
            raise unknown(f"table of {name}", table or kind, tables(name))
        return "\n" + tables(name)[table or kind]

    pages = sorted(docs.rglob("*.md"))
    return {page: fill_blocks(page.read_text(encoding="utf-8"), content) for page in pages}
