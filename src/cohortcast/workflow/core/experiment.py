"""An experiment: how its result rows are made, and what is shown of them."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from pydantic import BaseModel, ConfigDict

from cohortcast.report.experiment.exhibits import Exhibit, Table
from cohortcast.workflow.core.cells import Row
from cohortcast.workflow.core.rankings import Ranking, comparisons

if TYPE_CHECKING:
    from cohortcast.workflow.core.study import Study

__all__ = ["Experiment", "Job", "Ranking", "Settings"]

_MOST_FIGURES = 4
# What code that picks rows raises when they are not there.
_LACKING_ROWS = (LookupError, ValueError, TypeError, AttributeError)


class Settings(BaseModel):
    """The base of an experiment's settings: a frozen pydantic model that refuses unknown keys.

    Examples
    --------
    >>> class Sweep(Settings):
    ...     counts: list[int] = [2, 3]
    >>> Sweep(counts=[5]).counts
    [5]
    """

    model_config = ConfigDict(extra="forbid", frozen=True)


@dataclass(frozen=True)
class Experiment:
    """How result rows are made, and what is shown of them.

    Parameters
    ----------
    name : str
        Names the Prefect flow, the MLflow experiment and the results' folder.
    title : str
        A heading for the results.
    settings : type
        A subclass of `Settings`.
    run : callable
        `run(study, settings)` measures, through a `Study`.
    present : callable
        `present(rows)` yields tables, figures and verdicts, from the rows alone.
    rankings : tuple of Ranking, default=()
        How the rows compare. The first has the main score.
    headline : callable, optional
        `headline(rows)` picks a few figures of the tables, by short names, for `dvc metrics` and
        the experiment's MLflow run. By default they are the winners' scores.

    Examples
    --------
    >>> from cohortcast.workflow import Case, run_experiment
    >>> def run(study, settings):
    ...     study.measure([Case(lambda: {"mae": 0.5}, "guess")])
    >>> toy = Experiment("toy", "A toy", Settings, run, present=lambda rows: [])
    >>> run_experiment(toy, Settings(), track=False)["mae"].tolist()
    [0.5]
    """

    name: str
    title: str
    settings: type[Settings]
    run: Callable[["Study", Any], object]
    present: Callable[[pd.DataFrame], Iterable[Exhibit]]
    rankings: tuple[Ranking, ...] = ()
    headline: Callable[[pd.DataFrame], Mapping[str, float]] | None = None

    def exhibits(self, rows: pd.DataFrame) -> list[Exhibit]:
        """What `present` yields, and a table of the methods that failed."""
        failed = rows[rows["status"] == "failed"]
        if failed.empty:
            return list(self.present(rows))
        shown: list[Exhibit] = []
        try:
            for exhibit in self.present(rows):
                shown.append(exhibit)
        except _LACKING_ROWS:
            # It needed a row that failed. The rows that finished are still shown.
            columns = [column for column in rows if column not in ("parameters", "details")]
            shown.append(Table("rows", "All rows", rows[columns]))
        columns = ["dataset", "method", "status", "error"]
        return [*shown, Table("failures", "Methods that failed", failed[columns])]

    def figures(self, rows: Sequence[Row]) -> dict[str, float]:
        """The headline. If the rows that it needs are lacking, the first groups' best scores."""
        chosen: Mapping[str, float] = {}
        if self.headline:
            with suppress(*_LACKING_ROWS):
                chosen = {key: float(x) for key, x in self.headline(pd.DataFrame(rows)).items()}
        finite = {key: value for key, value in chosen.items() if math.isfinite(value)}
        return finite or {
            group.title.replace(", ", "_"): group.contestants[0].score
            for group in comparisons(rows, self.rankings)[:_MOST_FIGURES]
        }


@dataclass(frozen=True)
class Job:
    """One run of an experiment. Its files go to `output`, if there is one.

    `data_file` is what its data was read from, if that is not in the catalogue.
    """

    experiment: Experiment
    settings: Settings
    seed: int = 0
    output: Path | None = None
    profile: str = ""
    command: str = ""
    data_file: Path | None = None

    @property
    def record(self) -> Row:
        """What run.json holds."""
        origin = {"profile": self.profile, "seed": self.seed, "command": self.command}
        return origin | {"settings": self.settings.model_dump(mode="json")}
