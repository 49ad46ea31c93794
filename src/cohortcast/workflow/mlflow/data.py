"""What MLflow is told about a data set: where it is from, and its columns."""

import json
from collections.abc import Sequence
from pathlib import Path

from mlflow import entities
from mlflow.types import ColSpec, Schema

from cohortcast.datasets.catalogue import entry_of, is_benchmark
from cohortcast.panel.panel import Panel
from cohortcast.panel.time.calendar import BARE_YEARS


def dataset_input(
    name: str, fingerprint: str, panel: Panel | None, file: Path | None, program: str
) -> entities.DatasetInput:
    """The source is the `file`, or a benchmark's page, or else the `program` that made the data."""
    source: dict[str, object]
    if file:
        kind, source = "local", {"uri": str(file.resolve())}
    elif is_benchmark(name):
        kind, source = "http", {"url": entry_of(name).page}
    else:
        kind, source = "code", {"tags": {"mlflow.source.name": program}}
    schema = profile = None
    if panel is not None:
        schema = json.dumps({"mlflow_colspec": history_schema(panel).to_dict()})
        rows = int(panel.observed.sum())
        profile = json.dumps({"num_rows": rows, "num_series": len(panel)})
    dataset = entities.Dataset(name, fingerprint, kind, json.dumps(source), schema, profile)
    return entities.DatasetInput(dataset)


def history_schema(panel: Panel) -> Schema:
    """Of the panel as a long frame."""
    given = panel.covariates.columns if panel.covariates else ()
    covariates = [
        ColSpec("string" if column.categories else "double", column.name)
        for column in given
        if not column.implied
    ]
    return Schema([*_keys(panel), ColSpec("double", "y"), *covariates])


def forecast_schema(panel: Panel, columns: Sequence[str]) -> Schema:
    return Schema([*_keys(panel), *(ColSpec("double", name) for name in columns)])


def _keys(panel: Panel) -> list[ColSpec]:
    counted = panel.calendar.unit == "integer" or panel.calendar.resolution == BARE_YEARS
    return [
        ColSpec("long" if panel.ids.dtype.kind in "iu" else "string", "unique_id"),
        ColSpec("long" if counted else "datetime", "ds"),
    ]
