"""An experiment in MLflow: a parent run, a child run per row, and a view per comparable group."""

import hashlib
import json
import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from statistics import fmean, stdev

from mlflow import MlflowClient
from mlflow.entities import RunInfo

from cohortcast import datasets
from cohortcast._runtime.errors import InputError
from cohortcast.datasets.dataset import Dataset
from cohortcast.evaluate.metrics import METRICS
from cohortcast.report.experiment.cells import format_cell
from cohortcast.report.experiment.markdown import escape
from cohortcast.workflow.core.cells import Cell, Row
from cohortcast.workflow.core.experiment import Experiment
from cohortcast.workflow.core.outputs import read_rows, read_run
from cohortcast.workflow.core.rankings import (
    TRIAL,
    Comparison,
    comparisons,
    distinct_titles,
    label_columns,
    measurements,
    title_of,
)
from cohortcast.workflow.mlflow.store import reaching_mlflow
from cohortcast.workflow.mlflow.tracking import LONGEST_TEXT, ParentRun, flatten, key_of, parent_run
from cohortcast.workflow.mlflow.views import store_view, view_link

_TAGS = ("data_hash", "error", "run", "code")
_LONGEST_NAME = 240
_MOST_COLUMNS = 4


class ExperimentLog:
    """Fills a parent run. `record` is what run.json holds, and `file` the data's source."""

    def __init__(
        self, parent: ParentRun, experiment: Experiment, record: Row, file: Path | None = None
    ) -> None:
        self._parent, self._experiment, self._file = parent, experiment, file
        self._rankings = experiment.rankings
        self._rows: list[Row] = []
        self._runs: dict[tuple[int, ...], RunInfo] = {}
        tags = {"mlflow.note.content": f"{escape(experiment.title)}."}
        tags |= {key: record[key] for key in ("profile", "command") if record[key]}
        parent.log(flatten(record["settings"]) | {"seed": record["seed"]}, tags=tags)

    def add(self, cell: Cell) -> None:
        with reaching_mlflow():
            for row in cell.rows:
                name = title_of(row, label_columns(row, self._rankings))
                self._runs[len(self._rows),] = self._log_row(row, name, cell)
                self._rows.append(row)

    def finish(self, folder: Path) -> None:
        """Log the headline, the comparisons and the files that `write_outputs` put in `folder`."""
        parent, client = self._parent, self._parent.client
        groups = comparisons(self._rows, self._rankings)
        for one in (one for group in groups for one in group.contestants):
            self._run_of(one.rows)
        self._tell_names_apart()
        for number, group in enumerate(groups):
            runs = [self._run_of(one.rows) for one in group.contestants]
            store_view(client, parent.info, number, group, runs, self._columns(group))
        for name in ("tables", "figures", "latex"):
            if (folder / name).is_dir():
                client.log_artifacts(parent.info.run_id, str(folder / name), name)
        client.log_artifact(parent.info.run_id, str(folder / "rows.jsonl"))
        tags = {"mlflow.note.content": self._description(groups), "rows_hash": _rows_hash(folder)}
        parent.log(metrics=self._experiment.figures(self._rows), tags=tags)

    def _tell_names_apart(self) -> None:
        """Which labels a name needs is known only once all the runs are there."""
        client, runs = self._parent.client, dict(self._runs)
        rows = [_shared([self._rows[at] for at in positions]) for positions in runs]
        names = distinct_titles([run.run_name or "" for run in runs.values()], rows)
        for (positions, run), name in zip(runs.items(), names, strict=True):
            if name != run.run_name:
                client.update_run(run.run_id, name=name[:_LONGEST_NAME])
                self._runs[positions] = client.get_run(run.run_id).info

    def _log_row(self, row: Row, name: str, cell: Cell) -> RunInfo:
        parent, metrics = self._parent, measurements(row, self._rankings)
        details = row.get("details") or {}
        tags = {key: row[key] for key in ("dataset", "method", *_TAGS) if key in row}
        seconds = metrics.get("fit_seconds", 0) + metrics.get("predict_seconds", 0)
        with parent.child(
            name[:_LONGEST_NAME],
            tags | {"reused": cell.reused},
            seconds if math.isfinite(seconds) else 0,
            "FAILED" if row["status"] == "failed" else "FINISHED",
        ) as run:
            parent.log(self._params(row), metrics, curves=details.get("loss_curves"), child=run)
            panel = cell.data.panel if cell.data else None
            file = self._file or (cell.data.file if cell.data else None)
            parent.note_data(row["dataset"], row["data_hash"], panel, file, run)
            if "traceback" in details:
                parent.client.log_text(run.run_id, details["traceback"], "traceback.txt")
            if cell.model_file:
                from cohortcast.workflow.mlflow_model import log_model

                log_model(parent.client, run, cell.model_file)
        return run

    def _params(self, row: Row) -> Row:
        others = {*measurements(row, self._rankings), *_TAGS, "details", "status", "parameters"}
        labels = {key: value for key, value in row.items() if key not in others}
        return flatten(json.loads(row["parameters"]), "model") | flatten(labels)

    def _run_of(self, positions: tuple[int, ...]) -> RunInfo:
        """A row's run, or one more that holds the means of several trials."""
        if positions not in self._runs:
            rows = [self._rows[at] for at in positions]
            shared = _shared(rows)
            first = rows[0]
            labels = [name for name in label_columns(first, self._rankings) if name in shared]
            name = title_of(first, labels, f"mean of {len(rows)} trials")
            tags = {key: first[key] for key in ("dataset", "method")} | {"summary_of": TRIAL}
            params = _shared([self._params(row) for row in rows]) | {"trials": len(rows)}
            with self._parent.child(name[:_LONGEST_NAME], tags) as run:
                self._parent.log(params, self._means(rows), child=run)
            self._runs[positions] = run
        return self._runs[positions]

    def _means(self, rows: Sequence[Row]) -> dict[str, float]:
        """Of what all the rows measured, with the standard errors of the scores."""
        measured = [measurements(row, self._rankings) for row in rows]
        scores = {ranking.score for ranking in self._rankings} or METRICS.keys()
        means = {}
        for name in measured[0]:
            values = [own.get(name, math.nan) for own in measured]
            if all(map(math.isfinite, values)):
                means[name] = fmean(values)
                if name in scores:
                    means[f"{name}_standard_error"] = stdev(values) / math.sqrt(len(values))
        return means

    def _columns(self, group: Comparison) -> list[str]:
        """The score, its standard error, and the scores that the winner has besides."""
        score, best = group.ranking.score, self._rows[group.contestants[0].rows[0]]
        repeated = any(len(one.rows) > 1 for one in group.contestants)
        names = [score, f"{score}_standard_error"] if repeated else [score]
        names += [ranking.score for ranking in self._rankings if ranking.score in best]
        names += [name for name in measurements(best, self._rankings) if name in METRICS]
        return [key_of(name) for name in dict.fromkeys(names)][:_MOST_COLUMNS]

    def _description(self, groups: Sequence[Comparison]) -> str:
        text = f"{escape(self._experiment.title)}. Tables and figures are under Artifacts."
        text += " Compare the methods:\n" if groups else ""
        more = "\n- The results page links to the other groups."
        for number, group in enumerate(groups):
            best = group.contestants[0]
            title = escape(group.title).replace("]", r"\]")
            line = f"\n- [{title}]({view_link(self._parent.info, number)}): "
            line += f"{escape(best.name)}, {format_cell(best.score)}"
            if len(text + line + more) > LONGEST_TEXT:
                return text + more
            text += line
        return text


def run_title(name: str, record: Row, dvc_experiment: str = "") -> str:
    """As in "cpagm-m1 (quick, seed 1)"."""
    seed = f"seed {record['seed']}" if record["seed"] else ""
    details = ", ".join(filter(None, (record["profile"], seed, dvc_experiment)))
    return f"{name} ({details})" if details else name


def logged_run(client: MlflowClient, experiment: Experiment, folder: Path) -> RunInfo | None:
    """The latest parent run that has the rows in this folder."""
    with reaching_mlflow():
        found = client.get_experiment_by_name(experiment.name)
        if found is None or found.lifecycle_stage == "deleted":
            return None
        same = f"tags.rows_hash = '{_rows_hash(folder)}'"
        runs = client.search_runs([found.experiment_id], same, max_results=1)
    return runs[0].info if runs else None


def replay(client: MlflowClient, experiment: Experiment, folder: Path) -> RunInfo:
    """Log the results in a folder, such as one that `dvc pull` fetched, and run nothing."""

    @cache
    def data_of(name: str, fingerprint: str) -> Dataset | None:
        with suppress(InputError):
            data = datasets.load(name)
            return data if data.panel.fingerprint() == fingerprint else None
        return None

    record, rows = read_run(folder), read_rows(folder)
    title = run_title(experiment.name, record)
    with parent_run(client, experiment.name, title, {"replayed": "True"}) as parent:
        log = ExperimentLog(parent, experiment, record)
        for row in rows:
            log.add(Cell(row, [{}], reused=True, data=data_of(row["dataset"], row["data_hash"])))
        log.finish(folder)
    return parent.info


def _rows_hash(folder: Path) -> str:
    return hashlib.sha256((folder / "rows.jsonl").read_bytes()).hexdigest()[:32]


def _shared(rows: Sequence[Row]) -> Row:
    """The columns in which all agree."""
    return {key: x for key, x in rows[0].items() if all(row.get(key) == x for row in rows)}
