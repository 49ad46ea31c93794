"""What a backtest shows: scores, error by step ahead, and where the errors lie."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import InputError, name_some
from cohortcast.evaluate.backtest import KEY_COLUMNS
from cohortcast.evaluate.scoring import score
from cohortcast.panel.panel import Panel
from cohortcast.report.forecast.charts import COHORT_COLOURS, MUTED, Chart, Mark
from cohortcast.report.forecast.timeline import (
    BASELINE,
    MOST_STEPS,
    levels_of,
    locate,
    main_model,
    models_in,
    steps_of,
)
from cohortcast.report.forecast.traits import undefined_as_nan
from cohortcast.report.forecast.wording import step_name


@dataclass(frozen=True)
class Accuracy:
    """`scores` has a row per model. `misses` and `sizes` sum |error| and |actual| per series."""

    model: str
    horizon: int
    windows: int
    scores: pd.DataFrame
    coverage: dict[str, float]
    by_step: Chart
    misses: dict[str, np.ndarray]
    sizes: np.ndarray
    was_tested: np.ndarray

    @property
    def has_baseline(self) -> bool:
        return BASELINE in self.misses and self.model != BASELINE

    @undefined_as_nan()
    def series_wapes(self, model: str) -> np.ndarray:
        return np.where(self.sizes > 0, self.misses[model] / self.sizes, np.nan)

    def wape(self, model: str, chosen: np.ndarray | slice = slice(None)) -> float:
        size = self.sizes[chosen].sum()
        return float(self.misses[model][chosen].sum() / size) if size else np.nan

    @property
    def gain(self) -> float:
        """The share of the baseline's error that the model avoids."""
        baseline = self.misses[BASELINE].sum() if self.has_baseline else 0
        return float(1 - self.misses[self.model].sum() / baseline) if baseline else np.nan

    @property
    def wins(self) -> float:
        """The share of the tested series on which the model's error is below the baseline's."""
        return float((self.misses[self.model] < self.misses[BASELINE])[self.was_tested].mean())

    def worst(self, count: int) -> np.ndarray:
        """The series whose error most exceeds the overall WAPE times their size.

        Error alone would list the largest series, and relative error the smallest.
        """
        misses = self.misses[self.model]
        excess = misses - np.nan_to_num(self.wape(self.model)) * self.sizes
        order = np.argsort(-excess, kind="stable")[:count]
        return order[excess[order] > 1e-9 * misses[order]]


@undefined_as_nan()
def accuracy_of(panel: Panel, backtest: pd.DataFrame, model: str | None = None) -> Accuracy:
    """`panel` holds the series that were tested."""
    if absent := [column for column in KEY_COLUMNS if column not in backtest.columns]:
        raise InputError(f"The backtest lacks {name_some(absent)}. Pass what backtest returned.")
    backtest = backtest[backtest["y"].notna()]
    model, truth = main_model(backtest, model), backtest["y"].to_numpy(np.float64)
    series, steps = locate(panel, backtest)
    origins = steps_of(panel, backtest["cutoff"]) - panel.last_steps[series]
    ahead = steps - origins - 1
    errors = {name: backtest[name].to_numpy(np.float64) - truth for name in models_in(backtest)}
    scores = score(backtest, ["wape", "smape", "mase"], history=panel)
    size = np.abs(truth).sum() or np.nan
    scores["bias"] = [errors[name].sum() / size for name in scores.index]
    coverage = {
        level: backtest["y"].between(*(backtest[f"{model}-{x}-{level}"] for x in ("lo", "hi")))
        for level in levels_of(backtest, model)
    }
    return Accuracy(
        model=model,
        horizon=int(ahead.max()) + 1,
        windows=int(pd.Series(origins).groupby(series).nunique().max()),
        scores=scores,
        coverage={level: float(inside.mean()) for level, inside in coverage.items()},
        by_step=_by_step(ahead, truth, errors, step_name(panel.calendar)),
        misses={name: np.bincount(series, np.abs(e), len(panel)) for name, e in errors.items()},
        sizes=np.bincount(series, np.abs(truth), len(panel)),
        was_tested=np.bincount(series, minlength=len(panel)) > 0,
    )


def _by_step(
    ahead: np.ndarray, truth: np.ndarray, errors: dict[str, np.ndarray], step: str
) -> Chart:
    """Errors are set against the mean of all steps, so that a day of closed shops is no spike."""
    sizes = np.bincount(ahead) * np.abs(truth).mean()
    marks = []
    for index, (name, error) in enumerate(errors.items()):
        shares = (np.bincount(ahead, np.abs(error)) / sizes)[:MOST_STEPS]
        colour = COHORT_COLOURS[index % len(COHORT_COLOURS)]
        baseline = Mark("dashed", name, MUTED, shares)
        marks.append(baseline if name == BASELINE else Mark("line", name, colour, shares))
    steps = [str(number + 1) for number in range(len(marks[0].y))]
    title = f"Error by {step}s ahead, as a share of the mean value"
    return Chart(title, steps, marks, include=(0,), in_percent=True)
