"""Trains `tiny` on simulated series, and writes its weights with a record of what made them."""

from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np
import pandas as pd
from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt

from cohortcast._runtime.imports import require
from cohortcast.datasets.simulate.prior import mixture
from cohortcast.neural import tiny
from cohortcast.neural.tiny.storage import write_weights
from cohortcast.workflow import Case, Figure, Ranking, Settings, Study, Table, new_figure
from cohortcast.workflow.core.locations import state_folder
from cohortcast.workflow.core.provenance import code_version
from cohortcast.workflow.core.sources import hash_of

RANKINGS = (Ranking("error"),)


class Pretraining(Settings):
    """A round simulates `series` series, takes `steps` steps on them, and leaves a checkpoint.

    `weights` is the file to write. `device` is "auto" for CUDA where there is one.
    """

    rounds: PositiveInt
    steps: PositiveInt = 100
    series: PositiveInt = 3_000
    batch: PositiveInt = 1_024
    learning_rate: PositiveFloat = 0.004
    weight_decay: NonNegativeFloat = 0.03
    weights: str = "data/tiny.safetensors"
    device: str = "auto"


def run(study: Study, settings: Pretraining) -> None:
    require("torch", "neural")
    fields = settings.model_dump(exclude={"weights", "device"}) | {"seed": study.seed}
    arguments = {"fields": fields, "device": settings.device}
    [row] = study.measure([Case(_measure, "tiny", arguments)]).to_dict("records")
    if row["status"] == "finished":
        weights, _, recipe = _train(fields, settings.device)  # The last checkpoint has them.
        halved = {name: own.astype(np.float16) for name, own in weights.items()}
        write_weights(settings.weights, halved, {"code": code_version(), **recipe})


def _measure(fields: dict[str, Any], device: str) -> dict[str, Any]:
    began = process_time()
    weights, curve, recipe = _train(fields, device)
    return {
        "error": curve[-1],
        "weights": sum(own.size for own in weights.values()),
        "examples": recipe["rounds"] * recipe["steps"] * recipe["batch"],
        "cpu_seconds": process_time() - began,
        "details": {"loss_curves": {"error": curve}},
    }


def _train(
    fields: dict[str, Any], device: str
) -> tuple[dict[str, np.ndarray], list[float], dict[str, Any]]:
    from cohortcast.neural.tiny.pretraining import Recipe, pretrain

    code = hash_of(Path(str(module.__file__)).parent for module in (mixture, tiny))
    recipe = Recipe(**fields)
    checkpoint = state_folder() / "pretraining" / f"{code[:12]}-{recipe.rounds}-{recipe.seed}"
    return *pretrain(_source, recipe, checkpoint, device), asdict(recipe)


def _source(rng: np.random.Generator) -> tuple[np.ndarray, int, int, int]:
    values, frequency, horizon = mixture.simulate_series(rng)
    return values, frequency.short, frequency.long, horizon


def present(rows: pd.DataFrame) -> Iterator[Table | Figure]:
    caption = "The run. The error is the last round's typical miss, in units of noise"
    yield Table("run", caption, rows[["weights", "examples", "cpu_seconds", "error"]])
    yield Figure("curve", "The error on each round's new series", partial(_draw, rows))


def headline(rows: pd.DataFrame) -> dict[str, float]:
    return {"error": float(rows["error"].iloc[0])}


def _draw(rows: pd.DataFrame) -> Any:
    curve = rows["details"].iloc[0]["loss_curves"]["error"]
    figure, axes = new_figure(size=(6, 3))
    axes.plot(np.arange(1, len(curve) + 1), curve)
    axes.set_xlabel("Round")
    axes.set_ylabel("Typical error, in units of noise")
    return figure
