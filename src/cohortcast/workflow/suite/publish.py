"""Copies runs' rows and figures into docs/, and builds the pages' tables from those rows."""

import hashlib
import json
import shutil
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from itertools import islice
from pathlib import Path

import pandas as pd

from cohortcast._runtime.errors import InputError, unknown
from cohortcast._runtime.files import write_text
from cohortcast.report.experiment.exhibits import Exhibit, Verdict
from cohortcast.report.experiment.markdown import fill_blocks, to_markdown
from cohortcast.report.experiment.recorded import dump_verdicts
from cohortcast.workflow import Experiment
from cohortcast.workflow.core.cells import Row, to_json
from cohortcast.workflow.core.outputs import (
    read_rows,
    read_run,
    tables_of,
    write_figures,
    write_rows,
)
from cohortcast.workflow.suite.discovery import find_experiment
from cohortcast.workflow.suite.recorded import RECORDED
from cohortcast.workflow.suite.seeds import changes, pooled, seeds_table

DOCS = Path("docs")
SECOND_SEED = "second-seed"

Run = tuple[Row, list[Row]]  # Its record, and its rows.


def publish(
    experiment: Experiment, runs: Sequence[Path], docs: Path = DOCS, keep: Sequence[int] = ()
) -> None:
    """Replace the published runs by these, after those whose numbers, from 1, are in `keep`."""
    folder = docs / "results" / experiment.name
    kept, new = _kept(folder, keep), [_checked(experiment, run) for run in runs]
    write_figures(experiment.exhibits(pooled(_rows_of([*kept, *new]))), folder)
    _write(folder, [*kept, *map(_sealed, new)])
    if not keep:  # It repeated the runs that are now gone, and must not be pooled with others.
        shutil.rmtree(folder / SECOND_SEED, ignore_errors=True)
    _rebuild(docs, experiment)


def publish_second_seed(experiment: Experiment, runs: Sequence[Path], docs: Path = DOCS) -> None:
    """Keep the published runs, and beside them these, which repeat them with another seed."""
    folder, new = docs / "results" / experiment.name, [_checked(experiment, run) for run in runs]
    first, second = pd.DataFrame(read_rows(folder)), pd.DataFrame(_rows_of(new))
    if shared := set(first["seed"]) & set(second["seed"]):
        raise InputError(f"The published rows have the seed {min(shared)} too. Use another --seed.")
    changes(experiment.exhibits(first), experiment.exhibits(second))
    _write(folder / SECOND_SEED, list(map(_sealed, new)))
    with suppress(KeyError):  # A figure that needs the rows' details stays the first seed's.
        write_figures(experiment.exhibits(recorded_rows(folder)), folder)
    _rebuild(docs, experiment)


def recorded_rows(folder: Path) -> pd.DataFrame:
    """What the pages are built from: the published rows, pooled with those of a second seed."""
    second = folder / SECOND_SEED
    return pooled(read_rows(folder) + (read_rows(second) if second.is_dir() else []))


def is_as_published(folder: Path) -> bool:
    """Whether the rows are those of the recorded runs, with none changed, added or left out."""
    runs = _published(folder)
    return len(_rows_of(runs)) == len(read_rows(folder)) and all(
        record == record | _seal(rows) for record, rows in runs
    )


def rebuilt_pages(docs: Path = DOCS, only: str | None = None) -> dict[Path, str]:
    """Each page, with its generated blocks built again from the published rows."""

    @cache
    def exhibits(name: str) -> list[Exhibit]:
        return find_experiment(name).exhibits(recorded_rows(docs / "results" / name))

    def seeds(prefix: str) -> str:
        seconds = sorted(docs.glob(f"results/{prefix}*/{SECOND_SEED}"))
        counts = {second.parent.name: _changes_by_seed(second) for second in seconds}
        return "\n" + to_markdown(seeds_table(counts), captioned=True)

    def tables(name: str) -> dict[str, str]:
        return {
            table.name: to_markdown(table, captioned=table.name != "verdicts")
            for table in tables_of(exhibits(name))
        }

    def content(kind: str, reference: str) -> str | None:
        name, _, table = reference.partition("/")
        if kind == "seeds" and (only or name).startswith(name):
            return seeds(name)
        if kind not in ("table", "verdicts", "command") or only not in (None, name):
            return None
        if kind == "command":
            commands = map(_command_line, _records(docs / "results" / name))
            return "\n".join(["```sh", *commands, "```"])
        if (table or kind) not in tables(name):
            raise unknown(f"table of {name}", table or kind, tables(name))
        return "\n" + tables(name)[table or kind]

    pages = sorted(docs.rglob("*.md"))
    texts = {page: fill_blocks(page.read_text(encoding="utf-8"), content) for page in pages}
    # An installed package has no docs, so the suites carry a copy of the verdicts.
    if (carried := docs.parent / "flows" / RECORDED).is_dir():
        for name in (rows.parent.name for rows in docs.glob(f"results/{only or '*'}/rows.jsonl")):
            verdicts = [item for item in exhibits(name) if isinstance(item, Verdict)]
            texts[carried / f"{name}.json"] = dump_verdicts(verdicts)
    return texts


def _changes_by_seed(second: Path) -> Counter[str]:
    """Of the claims that both have. Runs that were added under a third seed are left out."""
    experiment, rows = find_experiment(second.parent.name), pd.DataFrame(read_rows(second.parent))
    before = experiment.exhibits(rows[rows["seed"] == rows["seed"].iloc[0]])
    after = experiment.exhibits(pd.DataFrame(read_rows(second)))
    claims = {item.claim for item in after if isinstance(item, Verdict)}
    return changes([x for x in before if isinstance(x, Verdict) and x.claim in claims], after)


def _rebuild(docs: Path, experiment: Experiment) -> None:
    for page, text in rebuilt_pages(docs, only=experiment.name).items():
        if not page.exists() or text != page.read_text(encoding="utf-8"):
            write_text(page, text)


def _checked(experiment: Experiment, run: Path) -> Run:
    rows = read_rows(run)
    if others := {row["experiment"] for row in rows} - {experiment.name}:
        raise InputError(f"Those rows are of {others.pop()}. Give a folder of {experiment.name}.")
    if any("code" not in row or row["code"].endswith("-dirty") for row in rows):
        raise InputError(
            "Those rows come from code that was not committed, so nobody could run it again. "
            "Commit it, and run the experiment again."
        )
    return read_run(run), rows


def _kept(folder: Path, numbers: Sequence[int]) -> list[Run]:
    if not numbers:
        return []
    if not is_as_published(folder):
        raise InputError(f"The rows in {folder} were edited. Restore them, or keep none.")
    runs = _published(folder)
    if not set(numbers) <= set(range(1, len(runs) + 1)):
        raise InputError(f"--keep takes a number from 1 to {len(runs)}: a run in {folder}.")
    return [runs[number - 1] for number in sorted(set(numbers))]


def _published(folder: Path) -> list[Run]:
    rows = iter(read_rows(folder))
    return [(record, list(islice(rows, record.get("rows", 0)))) for record in _records(folder)]


def _rows_of(runs: Sequence[Run]) -> list[Row]:
    return [row for _, rows in runs for row in rows]


def _write(folder: Path, runs: Sequence[Run]) -> None:
    write_rows(folder / "rows.jsonl", _rows_of(runs))
    write_text(folder / "runs.json", json.dumps([record for record, _ in runs], indent=2) + "\n")


def _sealed(run: Run) -> Run:
    """Without the details, which can hold values of the data. That is not ours to pass on."""
    rows = [{key: value for key, value in row.items() if key != "details"} for row in run[1]]
    return run[0] | _seal(rows), rows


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
