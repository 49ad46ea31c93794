"""Copies runs' rows and figures into docs/, and builds the pages' tables from those rows."""

import hashlib
import json
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import pandas as pd

from cohortcast._runtime.errors import InputError, unknown
from cohortcast._runtime.files import write_text
from cohortcast.report.markdown import fill_blocks, to_markdown
from cohortcast.workflow import Experiment
from cohortcast.workflow.cells import Row, to_json
from cohortcast.workflow.outputs import read_rows, read_run, tables_of, write_figures, write_rows
from flows import find_experiment

DOCS = Path("docs")


def publish(experiment: Experiment, runs: Sequence[Path], docs: Path = DOCS) -> None:
    batches = [read_rows(run) for run in runs]
    rows = [row for batch in batches for row in batch]
    if others := {row["experiment"] for row in rows} - {experiment.name}:
        raise InputError(f"Those rows are of {others.pop()}. Give a folder of {experiment.name}.")
    if any("code" not in row or row["code"].endswith("-dirty") for row in rows):
        raise InputError(
            "Those rows come from code that was not committed, so nobody could run it again. "
            "Commit it, and run the experiment again."
        )
    folder = docs / "results" / experiment.name
    write_figures(experiment.exhibits(pd.DataFrame(rows)), folder)
    # The details can hold values of the data, which is not ours to pass on.
    batches = [[{k: v for k, v in row.items() if k != "details"} for row in b] for b in batches]
    write_rows(folder / "rows.jsonl", [row for batch in batches for row in batch])
    records = [read_run(run) | _seal(batch) for run, batch in zip(runs, batches, strict=True)]
    write_text(folder / "runs.json", json.dumps(records, indent=2) + "\n")
    for page, text in rebuilt_pages(docs, only=experiment.name).items():
        if text != page.read_text(encoding="utf-8"):
            write_text(page, text)


def is_as_published(folder: Path) -> bool:
    """Whether the rows are those of the recorded runs, with none changed, added or left out."""
    rows = read_rows(folder)
    for record in _records(folder):
        count = record.get("rows", 0)
        seal, rows = _seal(rows[:count]), rows[count:]
        if any(record.get(key) != value for key, value in seal.items()):
            return False
    return not rows


def rebuilt_pages(docs: Path = DOCS, only: str | None = None) -> dict[Path, str]:
    """Each page, with its generated blocks built again from the published rows."""

    @cache
    def tables(name: str) -> dict[str, str]:
        rows = pd.DataFrame(read_rows(docs / "results" / name))
        return {
            table.name: to_markdown(table, captioned=table.name != "verdicts")
            for table in tables_of(find_experiment(name).exhibits(rows))
        }

    def content(kind: str, reference: str) -> str | None:
        name, _, table = reference.partition("/")
        if kind not in ("table", "verdicts", "command") or only not in (None, name):
            return None
        if kind == "command":
            commands = map(_command_line, _records(docs / "results" / name))
            return "\n".join(["```sh", *commands, "```"])
        if (table or kind) not in tables(name):
            raise unknown(f"table of {name}", table or kind, tables(name))
        return "\n" + tables(name)[table or kind]

    pages = sorted(docs.rglob("*.md"))
    return {page: fill_blocks(page.read_text(encoding="utf-8"), content) for page in pages}


def _seal(rows: Sequence[Row]) -> Row:
    """A run that resumed another holds rows of both, so it can have several origins."""
    origins = dict.fromkeys((row.get("run"), row.get("code")) for row in rows)
    digest = hashlib.sha256("".join(to_json(row) + "\n" for row in rows).encode())
    return {
        "origins": [{"run": run, "code": code} for run, code in origins],
        "rows": len(rows),
        "sha256": digest.hexdigest(),
    }


def _records(folder: Path) -> list[Row]:
    return json.loads((folder / "runs.json").read_text(encoding="utf-8"))


def _command_line(record: Row) -> str:
    origins = [f"run {item['run']} at {item['code']}" for item in record.get("origins", [])]
    return f"{record['command']}  # {', '.join(origins)}" if origins else record["command"]
