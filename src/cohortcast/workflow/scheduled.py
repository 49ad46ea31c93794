"""The flow for forecasts on a schedule: read a file, forecast, write the output, log the run."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

import pandas as pd

from cohortcast.datasets.dataset import Dataset
from cohortcast.panel.io.files import read_panel, write_table
from cohortcast.registry import Description, describe, make_forecaster
from cohortcast.report.exhibits import Table
from cohortcast.workflow.flow import Tracking, run_flow
from cohortcast.workflow.servers import prefect_server
from cohortcast.workflow.tracking import flatten

_ROWS_SHOWN = 30


def forecast_file(
    data: Path,
    output: Path,
    horizon: int,
    model: Description,
    level: Sequence[float],
    reading: Mapping[str, Any],
    scheduler: str | None,
) -> None:
    """`reading` holds the options of `read_panel`."""
    forecaster = make_forecaster(model)

    def body(tracking: Tracking) -> None:
        runner, parent = tracking.runner, tracking.parent
        asked = {"data": str(data), "output": str(output), "h": horizon, "level": list(level)}
        parent.log(flatten(describe(forecaster), "model") | flatten(asked))
        dataset = runner.prepare(data.name, lambda: Dataset(data.name, read_panel(data, **reading)))
        panel, began = dataset.panel, perf_counter()

        def predict() -> pd.DataFrame:
            forecasts = forecaster.fit(panel, horizon).predict(horizon, level=level)
            write_table(forecasts, output)
            return forecasts

        forecasts = runner.compute(f"{forecaster.name} on {data.name}", dataset, predict)
        parent.log({}, {"n_series": len(panel), "seconds": perf_counter() - began})
        parent.note_data(data.name, panel.fingerprint())
        parent.client.log_artifact(parent.run_id, str(output))
        with TemporaryDirectory() as scratch:
            forecaster.save(Path(scratch, "model"))
            parent.log_model(Path(scratch, "model"))
        tracking.show([Table("first-rows", f"The start of {output}", forecasts.head(_ROWS_SHOWN))])

    with prefect_server() as server:
        run_flow("forecast", f"{forecaster.name} on {data.name}", body, server, scheduler)
