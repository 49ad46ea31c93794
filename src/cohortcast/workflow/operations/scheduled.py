"""The flow for forecasts on a schedule: read a file, check it, forecast, and log the run."""

import inspect
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from time import perf_counter
from typing import Any
from zlib import crc32

import pandas as pd
from prefect import get_run_logger

from cohortcast._runtime.errors import (
    DataWarning,
    FallbackWarning,
    InputError,
    check_choice,
    check_count,
)
from cohortcast._runtime.files import check_outputs, scratch_folder
from cohortcast._runtime.messages import Option, message_of
from cohortcast.base import Forecaster
from cohortcast.datasets.dataset import Dataset
from cohortcast.intervals import check_levels, check_quantiles
from cohortcast.panel.io.archive import check_savable
from cohortcast.panel.io.files import read_panel, read_plan, write_table
from cohortcast.panel.io.writing import check_format
from cohortcast.panel.panel import Panel
from cohortcast.panel.plan import with_plan
from cohortcast.registry import Description, describe, make_forecaster
from cohortcast.report.experiment.exhibits import Table
from cohortcast.report.experiment.markdown import to_markdown
from cohortcast.workflow.core.cells import to_json
from cohortcast.workflow.core.locations import sqlite_file
from cohortcast.workflow.mlflow.tracking import ParentRun, flatten
from cohortcast.workflow.mlflow.views import run_link
from cohortcast.workflow.mlflow_model import log_model, register_model
from cohortcast.workflow.operations.monitoring import Checkup, Previous, check_up, series_of
from cohortcast.workflow.prefect.flow import Tracking, run_flow, show_tables
from cohortcast.workflow.servers.lifecycle import prefect_server

_ROWS_SHOWN, _SERIES_SHOWN = 30, 200
_FOR_NEXT_RUN = "for-next-run"
_READING = list(inspect.signature(read_panel).parameters)[1:]
# The options of reading that the flow has as parameters of their own.
_TOP_LEVEL = ("known", "past", "static", "holidays", "every", "aggregate")


@dataclass(frozen=True)
class Order:
    """What to forecast. `reading` holds the options of `read_panel`."""

    data: Path
    output: Path
    horizon: int
    model: Description = "auto"
    level: Sequence[float] = ()
    quantiles: Sequence[float] = ()
    reading: Mapping[str, Any] = field(default_factory=dict)
    future: Path | None = None
    register_as: str | None = None

    def check(self) -> None:
        check_count("horizon", self.horizon)
        check_levels(self.level)
        check_quantiles(self.quantiles)
        check_format(self.output)
        for key in self.reading:
            check_choice("key of reading", key, _READING)
        check_outputs([self.data, self.future], [self.output, sqlite_file()])


@dataclass(frozen=True)
class Outcome:
    """`link` leads to the MLflow run."""

    checkup: Checkup
    tables: list[Table]
    link: str

    @property
    def warning(self) -> str:
        return " ".join(self.checkup.warnings)

    def announce(self) -> None:
        """In the log and the artifacts of the current flow run."""
        for fact in self.checkup.facts:
            get_run_logger().info("%s", fact)
        for warning in self.checkup.warnings:
            get_run_logger().warning("%s", warning)
        show_tables(self.tables, self.link)


def forecast_file(order: Order, scheduler: str | None = None) -> Outcome:
    with _errors_naming_parameters():
        order.check()
        forecaster = make_forecaster(order.model)
        if order.register_as:
            check_savable(forecaster)

    def body(tracking: Tracking) -> Outcome:
        parent, began = tracking.parent, perf_counter()
        asked = {"data": str(order.data), "output": str(order.output), "h": order.horizon}
        lists = {"level": list(order.level), "quantiles": list(order.quantiles)}
        params = flatten(describe(forecaster), "model") | flatten(order.reading, "reading")
        parent.log(params | flatten(asked | lists), tags=_lineage_tags(order))
        with _errors_naming_parameters(), _captured_warnings() as notices:
            panel, forecasts = _forecast(order, forecaster, tracking)
        targets = forecaster._targets(forecaster.history_)
        checkup = check_up(panel, targets, order.horizon, _previous(parent, order, panel), notices)
        tables = [checkup.table()]
        if len(checkup.flagged):
            tables.append(Table("series", "Series to look at", checkup.flagged[:_SERIES_SHOWN]))
        tables.append(Table("first-rows", f"The start of {order.output}", forecasts[:_ROWS_SHOWN]))
        outcome = Outcome(checkup, tables, run_link(parent.info))
        outcome.announce()
        tracking.warning = outcome.warning
        _log_checkup(parent, checkup, perf_counter() - began)
        _log_files(parent, order, panel, forecasts)
        _log_model(parent, order, forecaster)
        return outcome

    with prefect_server() as server:
        title = f"{forecaster.name} on {order.data.name}"
        return run_flow("forecast", title, body, server, scheduler)


def _forecast(
    order: Order, forecaster: Forecaster, tracking: Tracking
) -> tuple[Panel, pd.DataFrame]:
    def read() -> Dataset:
        with _errors_naming_parameters():
            panel = read_panel(order.data, **order.reading)
            # In the panel, so that the logged model has the plan too.
            if order.future:
                panel = with_plan(panel, read_plan(order.future, panel, **order.reading))
        return Dataset(order.data.name, panel)

    def predict() -> pd.DataFrame:
        with _errors_naming_parameters():
            forecaster.fit(data.panel, order.horizon)
            forecasts = forecaster.predict(level=order.level, quantiles=order.quantiles)
            write_table(forecasts, order.output)
        return forecasts

    data = tracking.runner.prepare(order.data.name, read)
    tracking.parent.note_data(data.name, data.panel.fingerprint(), data.panel, order.data)
    return data.panel, tracking.runner.compute(f"{forecaster.name} on {data.name}", data, predict)


def _lineage_tags(order: Order) -> dict[str, str]:
    """Either path may hold a date, so a run follows one with the same output or the same input."""
    source = to_json([str(order.data.resolve()), sorted(order.reading.items())])
    texts = {"output_key": str(order.output.resolve()), "input_key": source}
    return {key: f"{crc32(text.encode()):08x}" for key, text in texts.items()}


def _previous(parent: ParentRun, order: Order, panel: Panel) -> Previous | None:
    for key, value in _lineage_tags(order).items():
        same = f"tags.{key} = '{value}' and tags.frequency = '{panel.calendar.name}'"
        same += " and attributes.status = 'FINISHED'"
        for run in parent.client.search_runs([parent.info.experiment_id], same, max_results=1):
            if not parent.client.list_artifacts(run.info.run_id, _FOR_NEXT_RUN):
                continue
            with scratch_folder() as scratch:
                folder = parent.client.download_artifacts(
                    run.info.run_id, _FOR_NEXT_RUN, str(scratch)
                )
                files = [Path(folder, f"{name}.parquet") for name in ("forecasts", "series")]
                return Previous(*map(pd.read_parquet, files))
    return None


def _log_checkup(parent: ParentRun, checkup: Checkup, seconds: float) -> None:
    metrics = {"n_series": checkup.n_series, "seconds": seconds, "warnings": len(checkup.warnings)}
    metrics |= {f"{problem}_series": count for problem, count in checkup.counts.items()}
    metrics |= {f"previous_{name}": value for name, value in checkup.scores.items()}
    tags = {"last_date": checkup.last_date, "mlflow.note.content": to_markdown(checkup.table())}
    if checkup.warnings:
        tags["warnings"] = " ".join(checkup.warnings)
    parent.log(metrics=metrics, tags=tags)
    with scratch_folder() as scratch:
        write_table(checkup.table().frame.astype(str), Path(scratch, "checks.csv"))
        write_table(checkup.flagged, Path(scratch, "series.csv"))
        parent.client.log_artifacts(parent.info.run_id, str(scratch), "checks")


def _log_files(parent: ParentRun, order: Order, panel: Panel, forecasts: pd.DataFrame) -> None:
    client, run_id = parent.client, parent.info.run_id
    client.log_artifact(run_id, str(order.output))
    with scratch_folder() as scratch:
        write_table(forecasts, Path(scratch, "forecasts.parquet"))
        write_table(series_of(panel), Path(scratch, "series.parquet"))
        client.log_artifacts(run_id, str(scratch), _FOR_NEXT_RUN)
    parent.log(tags={"frequency": panel.calendar.name})


def _log_model(parent: ParentRun, order: Order, forecaster: Forecaster) -> None:
    with scratch_folder() as scratch:
        try:
            forecaster.save(scratch / "model")
        except InputError as error:
            if order.register_as:
                raise
            get_run_logger().info("The model is not logged. %s", error)
            return
        model = log_model(parent.client, parent.info, scratch / "model")
    if order.register_as:
        version = register_model(parent.client, model, order.register_as)
        get_run_logger().info("Registered models:/%s/%s.", order.register_as, version)


def as_parameter(option: Option) -> str:
    """An option as the flow's form has it."""
    is_nested = option.name in _READING and option.name not in _TOP_LEVEL
    value = {"True": "true", "False": "false"}.get(option.value, option.value)
    return f"`{'reading.' * is_nested}{option.name}` {value}".rstrip()


@contextmanager
def _errors_naming_parameters() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.args, error.__notes__ = (message_of(error).spelled(as_parameter),), []
        raise


@contextmanager
def _captured_warnings() -> Iterator[list[str]]:
    """The library's warnings. If the block fails they are still logged, as they may tell why."""
    notices: list[str] = []
    ours = (DataWarning, FallbackWarning)
    with warnings.catch_warnings():
        show_others = warnings.showwarning

        def note(message: Warning | str, category: type[Warning], *where: Any) -> None:
            if not issubclass(category, ours):
                show_others(message, category, *where)
            elif (text := message_of(message).spelled(as_parameter)) not in notices:
                notices.append(text)

        warnings.showwarning = note  # type: ignore[assignment]
        for category in ours:
            warnings.simplefilter("always", category)
        try:
            yield notices
        except Exception:
            for text in notices:
                get_run_logger().warning("%s", text)
            raise
