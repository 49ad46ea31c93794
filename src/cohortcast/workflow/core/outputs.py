"""A run's folder: rows.jsonl, run.json, metrics.json, metrics/, tables/, figures/ and latex/."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from cohortcast._runtime.errors import InputError
from cohortcast._runtime.files import atomic_path, write_text
from cohortcast.panel.io.files import write_table
from cohortcast.report.experiment.exhibits import (
    Exhibit,
    Figure,
    Table,
    Verdict,
    verdict_numbers,
    verdict_table,
)
from cohortcast.report.experiment.latex import to_latex
from cohortcast.workflow.core.cells import Row, to_json
from cohortcast.workflow.core.experiment import Job

if TYPE_CHECKING:
    import matplotlib.figure


def write_outputs(job: Job, rows: list[Row], folder: Path) -> list[Exhibit]:
    """The rows go first: whatever happens to a figure, they are safe."""
    write_rows(folder / "rows.jsonl", rows)
    write_text(folder / "run.json", json.dumps(job.record, indent=2) + "\n")
    write_metrics(job.experiment.figures(rows), folder)
    exhibits = job.experiment.exhibits(pd.DataFrame(rows))
    tables = tables_of(exhibits)
    verdicts = [item for item in exhibits if isinstance(item, Verdict)]
    for table in tables:
        numbers = verdict_numbers(verdicts) if verdicts and table is tables[-1] else table.numbers()
        write_table(numbers, folder / "tables" / f"{table.name}.csv")
        write_text(folder / "latex" / f"{table.name}.tex", to_latex(table))
    remove_others(folder / "tables", [table.name for table in tables], ".csv")
    remove_others(folder / "latex", [table.name for table in tables], ".tex")
    # Not beside the PNG files, since `dvc plots` reads that folder and refuses a PDF.
    write_figures(exhibits, folder / "figures", pdf_folder=folder / "latex")
    return exhibits


def write_metrics(figures: Mapping[str, float], folder: Path) -> None:
    """All in metrics.json, and each in a file for DVC, whose table has a column for every key."""
    write_text(folder / "metrics.json", json.dumps(figures, indent=2) + "\n")
    names = {re.sub(r"[^\w+=-]+", "-", name)[:80]: value for name, value in figures.items()}
    for name, value in names.items():
        write_text(folder / "metrics" / f"{name}.json", json.dumps({"value": value}) + "\n")
    remove_others(folder / "metrics", names, ".json")


def write_figures(
    exhibits: Sequence[Exhibit], folder: Path, pdf_folder: Path | None = None
) -> None:
    figures = [item for item in exhibits if isinstance(item, Figure)]
    for figure in figures:
        drawn = figure.draw()
        with atomic_path(folder / f"{figure.name}.png") as draft:
            drawn.savefig(draft, metadata={"Software": None})
        if pdf_folder:
            _write_pdf(drawn, pdf_folder / f"{figure.name}.pdf")
    remove_others(folder, [figure.name for figure in figures], ".png")
    if pdf_folder:
        remove_others(pdf_folder, [figure.name for figure in figures], ".pdf")


def _write_pdf(drawn: "matplotlib.figure.Figure", path: Path) -> None:
    """With TrueType fonts, as publishers ask, and no date, so that equal rows give equal bytes."""
    import matplotlib

    drawn.set_layout_engine("none")  # The PNG has settled the layout.
    with matplotlib.rc_context({"pdf.fonttype": 42}), atomic_path(path) as draft:
        drawn.savefig(draft, metadata={"CreationDate": None, "Creator": None, "Producer": None})


def remove_others(folder: Path, kept: Iterable[str], suffix: str) -> None:
    """Remove what an earlier run showed and this one does not."""
    folder.mkdir(parents=True, exist_ok=True)
    for stale in set(folder.glob(f"*{suffix}")) - {folder / (name + suffix) for name in kept}:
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


def output_paths(folder: Path) -> tuple[list[Path], list[Path]]:
    """The files, and the folders, that a run replaces. It leaves the rest of `folder` alone."""
    files = ("rows.jsonl", "run.json", "metrics.json")
    folders = ("metrics", "tables", "figures", "latex")
    return [folder / name for name in files], [folder / name for name in folders]
