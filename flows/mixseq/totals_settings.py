"""The settings of the forecasts of the total."""

from typing import Any, Self

from pydantic import Field, NonNegativeInt, PositiveInt

from cohortcast.datasets import DataList
from cohortcast.workflow import Settings

from ..rivals import Rivals
from .common import Description


class Grid(Settings):
    trials: PositiveInt
    counts: list[PositiveInt] = Field(min_length=1)
    # Further numbers of cohorts for Figure 1, which are run in the first `sweep_trials` trials.
    sweep: list[PositiveInt]
    sweep_trials: NonNegativeInt
    strategy: str
    clusterers: dict[str, Description]
    forecasters: dict[str, Description] = Field(min_length=1)
    # Parameters to choose on validation data, by clusterer or forecaster.
    search: dict[str, dict[str, list[Any]]]
    # Prophet is fitted anew for each window, so it may be given every nth alone.
    window_step: dict[str, PositiveInt]
    # R0.9 needs sample paths, so it may be scored on every nth window alone.
    quantile_step: PositiveInt
    # Further clusterers, each joined to every forecaster and compared with MixSeq.
    rivals: Rivals = Field(default=[])


class Changes(Settings):
    """What differs on one data set. `models` has parameters by clusterer or forecaster."""

    counts: list[PositiveInt] | None = Field(default=None, min_length=1)
    sweep: list[PositiveInt] | None = None
    models: dict[str, dict[str, Any]] = Field(default_factory=dict)


class Totals(Grid):
    datasets: DataList
    changes: dict[str, Changes]

    def on(self, dataset: str) -> Self:
        """The settings with this data set's changes."""
        changes = self.changes.get(dataset, Changes())
        update = changes.model_dump(exclude={"models"}, exclude_none=True)
        for kind in ("clusterers", "forecasters"):
            update[kind] = {
                label: ({"name": given} if isinstance(given, str) else given)
                | changes.models.get(label, {})
                for label, given in getattr(self, kind).items()
            }
        return self.model_copy(update=update)


class SimulatedTotals(Grid):
    """Each of the `shops` has twelve series."""

    shops: PositiveInt
    days: PositiveInt
