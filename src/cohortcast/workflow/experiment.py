"""An experiment: how its result rows are made, and what is shown of them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from pydantic import BaseModel, ConfigDict

from cohortcast.report.exhibits import Exhibit, Table

if TYPE_CHECKING:
    from cohortcast.workflow.study import Study


class Settings(BaseModel):
    """The base of an experiment's settings. A key that it does not declare is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True)


@dataclass(frozen=True)
class Ranking:
    """Which rows may be compared, and by what.

    Rows that have `score` and agree in the columns `within` form one group. In it, `method` and
    the columns `labels` name a contestant. Rows that differ only in `trial` are its repeats.
    """

    score: str
    within: tuple[str, ...] = ("dataset",)
    labels: tuple[str, ...] = ()
    higher_is_better: bool = False


@dataclass(frozen=True)
class Experiment:
    """`run` measures, through a `Study`. `present` builds the exhibits from the rows alone.

    `rankings` say how the rows compare; the first has the main score. `headline` picks a few
    figures of the tables, by short names, for `dvc metrics` and the experiment's MLflow run.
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
        except (LookupError, ValueError, TypeError, AttributeError):
            # It needed a row that failed. The rows that finished are still shown.
            columns = [column for column in rows if column not in ("parameters", "details")]
            shown.append(Table("rows", "All rows", rows[columns]))
        columns = ["dataset", "method", "status", "error"]
        return [*shown, Table("failures", "Methods that failed", failed[columns])]


@dataclass(frozen=True)
class Job:
    """One run of an experiment. Its files go to `output`, if there is one."""

    experiment: Experiment
    settings: Settings
    seed: int = 0
    output: Path | None = None
    profile: str = ""
    command: str = ""
