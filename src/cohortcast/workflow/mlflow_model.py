"""A saved forecaster as an MLflow model, with no pickle."""

import shutil
import sys
import warnings
from importlib.metadata import version
from pathlib import Path
from typing import Any

import mlflow
import pandas as pd
import yaml
from mlflow.entities import LoggedModel, LoggedModelOutput, RunInfo
from mlflow.exceptions import MlflowException
from mlflow.models import ModelSignature
from mlflow.types import ParamSchema, ParamSpec

import cohortcast
from cohortcast._runtime.files import scratch_folder
from cohortcast.base import Forecaster
from cohortcast.registry import load
from cohortcast.workflow.mlflow.data import forecast_schema, history_schema

# Listing them spares MLflow a slow search.
_REQUIREMENTS = ("lightgbm", "numba", "numpy", "pandas", "safetensors", "scikit-learn", "scipy")
# Module -> package. A model that needs one has imported it.
_EXTRAS = {"torch": "torch", "prophet": "prophet", "chronos": "chronos-forecasting"}


class ServedForecaster:
    """`predict(frame, params={"h": 12, "level": [80.0], "quantiles": [0.9]})`.

    The frame is newer history, or a plan of the known covariates, which has no `y`. Without
    history, the fitted data is forecast.
    """

    def __init__(self, forecaster: Forecaster) -> None:
        self.forecaster = forecaster

    def predict(self, model_input: Any, params: dict[str, Any] | None = None) -> pd.DataFrame:
        params = params or {}
        if isinstance(model_input, list) and all(isinstance(row, dict) for row in model_input):
            model_input = pd.DataFrame(model_input)  # As MLflow's scoring server passes it.
        frame = model_input if model_input is not None and len(model_input) else None
        given = {"future" if self._is_plan(frame) else "history": frame}
        for name in ("level", "quantiles"):
            given[name] = [float(number) for number in params.get(name, [])]
        return self.forecaster.predict(int(params.get("h", 0)) or None, **given)

    def get_raw_model(self) -> Forecaster:
        return self.forecaster

    def _is_plan(self, frame: Any) -> bool:
        columns = set(getattr(frame, "columns", ()))
        known = {column.name for column in self.forecaster.covariates_ if column.kind == "known"}
        return bool(known & columns) and "y" not in columns


def _load_pyfunc(path: str) -> ServedForecaster:
    """MLflow calls this by name. Logged models name this module too, so neither may move."""
    return ServedForecaster(load(path))


def log_model(client: mlflow.MlflowClient, run: RunInfo, file: Path) -> LoggedModel:
    """Log the model so that `runs:/<run_id>/model` loads it."""
    names = [*_REQUIREMENTS, *(name for module, name in _EXTRAS.items() if module in sys.modules)]
    pins = {"cohortcast": cohortcast.__version__} | {name: version(name) for name in names}
    with scratch_folder() as scratch, warnings.catch_warnings():
        # An example would copy the data, and would tie the model to one layout.
        warnings.filterwarnings("ignore", ".*input example")
        folder = Path(scratch, "model")
        mlflow.pyfunc.save_model(
            folder,
            loader_module=__name__,
            data_path=str(shutil.copy(file, Path(scratch, "forecaster.cohortcast"))),
            signature=_signature(load(file)),
            pip_requirements=[f"{name}=={pin.partition('+')[0]}" for name, pin in pins.items()],
        )
        _leave_checks_to_the_model(folder / "MLmodel")
        model = client.create_logged_model(run.experiment_id, "model", source_run_id=run.run_id)
        client.log_model_artifacts(model.model_id, str(folder))
    client.finalize_logged_model(model.model_id, "READY")
    client.log_outputs(run.run_id, [LoggedModelOutput(model.model_id, 0)])
    return model


def register_model(client: mlflow.MlflowClient, model: LoggedModel, name: str) -> str:
    """Add the model to the registry under this name. Returns its version."""
    try:
        client.create_registered_model(name)
    except MlflowException as error:
        if error.error_code != "RESOURCE_ALREADY_EXISTS":
            raise
    source, run_id = model.artifact_location, model.source_run_id
    return str(client.create_model_version(name, source, run_id, model_id=model.model_id).version)


def _signature(model: Forecaster) -> ModelSignature:
    lists = [ParamSpec(name, "double", [], (-1,)) for name in ("level", "quantiles")]
    return ModelSignature(
        inputs=history_schema(model.history_),
        outputs=forecast_schema(model._targets(model.history_), [model.name]),
        params=ParamSchema([ParamSpec("h", "long", 0), *lists]),
    )


def _leave_checks_to_the_model(file: Path) -> None:
    """MLflow would hold the input to the signature, and refuse None, a plan or a wide frame."""
    entries = yaml.safe_load(file.read_text(encoding="utf-8"))
    file.write_text(yaml.safe_dump(entries | {"is_signature_from_type_hint": True}), "utf-8")
