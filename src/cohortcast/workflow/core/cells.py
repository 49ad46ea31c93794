"""The unit of an experiment: one method on one data set or setting, and the rows it gives."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from cohortcast.base import Forecaster
from cohortcast.datasets.dataset import Dataset
from cohortcast.datasets.protocol import Protocol
from cohortcast.evaluate.backtest import Backtest, run_backtest
from cohortcast.evaluate.metrics import quantiles_for
from cohortcast.evaluate.scoring import score_backtest

Row = dict[str, Any]
Inspector = Callable[[Backtest], Mapping[str, Any]]


@dataclass(frozen=True)
class Case:
    """One piece of an experiment, which `Study.measure` runs and keeps.

    Parameters
    ----------
    work : callable
        `work(**arguments)` returns a dict of measurements, or a list of them: one per row. Under
        "details" it may add JSON-like material for figures.
    method : str
        The rows' `method`.
    arguments : mapping, optional
        With the code, they decide whether an earlier result is reused.
    labels : mapping, optional
        Further columns that say what was run. `trial` marks repeats.
    data : Dataset, optional
        The data set that the rows are about.

    Examples
    --------
    >>> Case(dict, "guess", {"mae": 0.5}, {"trial": 0}).method
    'guess'
    """

    work: Callable[..., Any]
    method: str
    arguments: Mapping[str, Any] = field(default_factory=dict)
    labels: Mapping[str, Any] = field(default_factory=dict)
    data: Dataset | None = None


@dataclass(frozen=True)
class Cell:
    """A finished case. `heading` holds the columns that say what was run, `results` the others."""

    heading: Row
    results: list[Row]
    reused: bool = False
    model_file: Path | None = None
    data: Dataset | None = None

    @property
    def rows(self) -> list[Row]:
        return [self.heading | result for result in self.results]


def backtest_case(
    model: Forecaster,
    data: Dataset,
    protocol: Protocol,
    metrics: Sequence[str],
    levels: Sequence[float],
    inspect: Inspector | None,
    model_file: Path | None = None,
    quantiles: Sequence[float] = (),
) -> Row:
    quantiles = quantiles or quantiles_for(metrics)
    backtest = run_backtest(model, data.panel, protocol, levels, quantiles)
    row = score_backtest(backtest, metrics)
    seconds = {"fit_seconds": backtest.fit_seconds, "predict_seconds": backtest.predict_seconds}
    extra = dict(inspect(backtest)) if inspect else {}
    if curves := getattr(backtest.model, "loss_curves_", None):
        extra["details"] = {"loss_curves": curves, **extra.get("details", {})}
    if model_file:
        backtest.model.save(model_file)
    return row | seconds | extra


def to_json(value: Any) -> str:
    """JSON for rows and parameters. What JSON lacks is given by its name."""

    def plain(item: Any) -> Any:
        if isinstance(item, np.ndarray | np.generic):
            return item.tolist()
        if isinstance(item, Mapping):
            return dict(item)
        if isinstance(item, range):
            return list(item)
        if hasattr(item, "model_dump"):
            return item.model_dump()
        if isinstance(item, Dataset):
            return item.name
        return getattr(item, "__name__", None) or " ".join(str(item).split())

    return json.dumps(value, default=plain, ensure_ascii=False)
