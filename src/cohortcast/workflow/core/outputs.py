"""A run's folder: rows.jsonl, run.json, metrics.json, metrics/, tables/ and figures/."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import pandas as pd

from cohortcast._runtime.errors import InputError
from cohortcast._runtime.files import atomic_path, write_text
from cohortcast.panel.io.files import write_table
from cohortcast.report.experiment.exhibits import Exhibit, Figure, Table, Verdict, verdict_table
from cohortcast.workflow.core.cells import Row, to_json
from cohortcast.workflow.core.experiment import Job


def write_outputs(job: Job, rows: list[Row], folder: Path) -> list[Exhibit]:
    """The rows go first: whatever happens to a figure, they are safe."""
    write_rows(folder / "rows.jsonl", rows)
    write_text(folder / "run.json", json.dumps(job.record, indent=2) + "\n")
    write_metrics(job.experiment.figures(rows), folder)
    exhibits = job.experiment.exhibits(pd.DataFrame(rows))
    tables = {folder / "tables" / f"{table.name}.csv": table for table in tables_of(exhibits)}
    for path, table in tables.items():
        write_table(table.frame.rename(columns=str), path)
    remove_others(folder / "tables", tables)
    write_figures(exhibits, folder / "figures")
    return exhibits


def write_metrics(figures: Mapping[str, float], folder: Path) -> None:
    """All in metrics.json, and each in a file for DVC, whose table has a column for every key."""
    write_text(folder / "metrics.json", json.dumps(figures, indent=2) + "\n")
    names = {re.sub(r"[^\w+=-]+", "-", name)[:80]: value for name, value in figures.items()}
    files = {folder / "metrics" / f"{name}.json": value for name, value in names.items()}
    for path, value in files.items():
        write_text(path, json.dumps({"value": value}) + "\n")
    remove_others(folder / "metrics", files, "*.json")


def write_figures(exhibits: Sequence[Exhibit], folder: Path) -> None:
    figures = {folder / f"{item.name}.png": item for item in exhibits if isinstance(item, Figure)}
    for path, figure in figures.items():
        with atomic_path(path) as draft:
            figure.draw().savefig(draft, metadata={"Software": None})
    remove_others(folder, figures, "*.png")


def remove_others(folder: Path, kept: Iterable[Path], pattern: str = "*.csv") -> None:
    """Remove what an earlier run showed and this one does not."""
    folder.mkdir(parents=True, exist_ok=True)
    for stale in set(folder.glob(pattern)) - set(kept):
        stale.unlink()


def tables_of(exhibits: Sequence[Exhibit]) -> list[Table]:
    """The tables, and the verdicts as one more."""
    verdicts = [item for item in exhibits if isinstance(item, Verdict)]
    tables = [item for item in exhibits if isinstance(item, Table)]
    return [*tables, verdict_table(verdicts)] if verdicts else tables


def write_rows(path: Path, rows: Iterable[Row]) -> None:
    write_text(path, "".join(to_json(row) + "\n" for row in rows))


def read_rows(folder: Path) -> list[Row]:
    path = folder / "rows.jsonl"
    if not path.is_file():
        raise InputError(f"There is no {path}. Run the experiment first.")
    with path.open(encoding="utf-8") as lines:
        return [json.loads(line) for line in lines]


def read_run(folder: Path) -> Row:
    """The profile, seed, command and settings that gave the rows."""
    return json.loads((folder / "run.json").read_text(encoding="utf-8"))
