"""What the experiments with networks record about their training."""

from typing import Any

from cohortcast.registry import parameter_names


def steps_of(model: Any) -> int:
    """The optimiser steps of a fitted model, over all its stages."""
    curves = getattr(model, "loss_curves_", {})
    return int(sum(sum(curve) for name, curve in curves.items() if name.endswith("steps")))


def seeded(model: Any, seed: int) -> Any:
    takes_seed = "random_state" in parameter_names(model)
    return model.set_params(random_state=seed) if takes_seed else model
