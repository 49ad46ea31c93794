"""A run's folder: rows.jsonl, metrics.json, run.json, tables/ and figures/."""

import json
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from cohortcast._runtime.errors import InputError
from cohortcast._runtime.files import atomic_path, write_text
from cohortcast.evaluate.metrics import METRICS
from cohortcast.panel.io.files import write_table
from cohortcast.report.exhibits import Exhibit, Figure, Table, Verdict, verdict_table
from cohortcast.workflow.cells import Row, to_json
from cohortcast.workflow.experiment import Job

_SCORES = {*METRICS, "ari", "rand", "accuracy"}


def write_outputs(job: Job, rows: list[Row], folder: Path) -> list[Exhibit]:
    """The rows go first: whatever happens to a figure, they are safe."""
    write_rows(folder / "rows.jsonl", rows)
    run = {"profile": job.profile, "seed": job.seed, "command": job.command}
    run_text = json.dumps(run | {"settings": job.settings.model_dump(mode="json")}, indent=2)
    write_text(folder / "run.json", run_text + "\n")
    write_text(folder / "metrics.json", json.dumps(mean_scores(rows), indent=2) + "\n")
    exhibits = job.experiment.exhibits(pd.DataFrame(rows))
    tables = {folder / "tables" / f"{table.name}.csv": table for table in tables_of(exhibits)}
    for path, table in tables.items():
        write_table(table.frame.rename(columns=str), path)
    remove_others(folder / "tables", tables)
    write_figures(exhibits, folder / "figures")
    return exhibits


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


def mean_scores(rows: Sequence[Row]) -> dict[str, dict[str, dict[str, float]]]:
    """Data set -> method -> score, averaged over the method's rows: what `dvc metrics` compares."""
    totals: dict[tuple[str, str, str], float] = {}
    counts: Counter[tuple[str, str, str]] = Counter()
    for row in rows:
        for name, value in row.items():
            if name in _SCORES and isinstance(value, int | float) and math.isfinite(value):
                key = row["dataset"], row["method"], name
                totals[key] = totals.get(key, 0.0) + value
                counts[key] += 1
    scores: dict[str, dict[str, dict[str, float]]] = {}
    for key, total in totals.items():
        scores.setdefault(key[0], {}).setdefault(key[1], {})[key[2]] = total / counts[key]
    return scores
