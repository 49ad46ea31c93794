"""A saved forecaster as an MLflow model, with no pickle."""

import shutil
import warnings
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mlflow
import pandas as pd
from mlflow.models import ModelSignature
from mlflow.types import ParamSchema, ParamSpec

from cohortcast.base import Forecaster
from cohortcast.registry import load

# Listing them spares MLflow a slow search. cohortcast itself is installed from its checkout.
_REQUIREMENTS = ("lightgbm", "numba", "numpy", "pandas", "safetensors", "scikit-learn", "scipy")


class ServedForecaster:
    """`predict(history, params={"h": 12, "level": [80]})`. No history means the fitted data."""

    def __init__(self, forecaster: Forecaster) -> None:
        self.forecaster = forecaster

    def predict(
        self, model_input: pd.DataFrame | None, params: dict[str, Any] | None = None
    ) -> pd.DataFrame:
        params = params or {}
        history = model_input if model_input is not None and len(model_input) else None
        level = [float(percent) for percent in params.get("level", [])]
        return self.forecaster.predict(int(params.get("h", 0)) or None, history, level)

    def get_raw_model(self) -> Forecaster:
        return self.forecaster


def _load_pyfunc(path: str) -> ServedForecaster:
    """MLflow calls this by name. Logged models name this module too, so neither may move."""
    return ServedForecaster(load(path))


def log_model(client: mlflow.MlflowClient, experiment_id: str, run_id: str, file: Path) -> None:
    """Log the model so that `runs:/<run_id>/model` loads it."""
    params = ParamSchema([ParamSpec("h", "long", 0), ParamSpec("level", "double", [], (-1,))])
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        # An example would copy the data, and would tie the model to one layout.
        warnings.filterwarnings("ignore", ".*input example")
        mlflow.pyfunc.save_model(
            Path(folder, "model"),
            loader_module=__name__,
            data_path=str(shutil.copy(file, Path(folder, "forecaster.cohortcast"))),
            signature=ModelSignature(params=params),
            pip_requirements=[f"{name}=={version(name)}" for name in _REQUIREMENTS],
        )
        model = client.create_logged_model(experiment_id, "model", source_run_id=run_id)
        client.log_model_artifacts(model.model_id, str(Path(folder, "model")))
    client.finalize_logged_model(model.model_id, "READY")
    client.log_outputs(run_id, [mlflow.entities.LoggedModelOutput(model.model_id, 0)])
