"""Section 4: the three M1 sets, over the number of cohorts K and of lags l.

The paper picks (K, l) on the test period. We also pick it on the points just before that period.
"""

from functools import partial
from itertools import product
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import PositiveInt, model_validator

from cohortcast._runtime.fallbacks import held_fallbacks
from cohortcast._runtime.parallel import spread
from cohortcast.base import Forecaster
from cohortcast.datasets.dataset import Dataset
from cohortcast.datasets.protocol import Protocol
from cohortcast.evaluate.backtest import run_backtest
from cohortcast.evaluate.scoring import score_backtest
from cohortcast.panel.panel import Panel
from cohortcast.registry import make_forecaster
from cohortcast.workflow import Case, Settings, Study
from flows.cpagm.methods import global_models

SMAPE = "smape_series"


class Sweep(Settings):
    """The global model's settings, and the partitions to try it with."""

    recipe: dict[str, Any]
    methods: list[Literal["cpagm", "gmfbc", "gmap"]]


class M1(Settings):
    """`lm_datasets` also get local ARIMA models, which are slow."""

    datasets: list[str]
    horizon: PositiveInt
    seeds: PositiveInt
    lm_datasets: list[str]
    cohorts: list[PositiveInt]
    lags: dict[str, list[PositiveInt]]
    sweeps: dict[str, Sweep]
    random_partitions: PositiveInt

    @model_validator(mode="after")
    def _complete(self) -> "M1":
        if lacking := [name for name in self.datasets if not self.lags.get(name)]:
            raise ValueError(f"lags has no list for {lacking[0]}. Add one.")
        if 1 not in self.cohorts or max(self.cohorts) == 1:
            raise ValueError("cohorts needs 1, the control, and a larger number.")
        return self


def run(study: Study, settings: M1) -> None:
    protocol = Protocol(settings.horizon)
    for data in [study.data(name) for name in settings.datasets]:
        names = ["cpagm", "pooled-ar", *(["arima"] if data.name in settings.lm_datasets else [])]
        metrics = ["wape", "mape", "smape", SMAPE]
        study.backtest(data, {name: name for name in names}, protocol, metrics, part="fixed")
        common = {"data": data, "protocol": protocol}
        if settings.seeds > 1:
            seeds = {"seeds": [study.seed + offset for offset in range(settings.seeds)]}
            study.measure([Case(over_seeds, "cpagm", common | seeds, {"part": "seeds"}, data)])
        for name, sweep in settings.sweeps.items():
            for method in sweep.methods:
                draws = settings.random_partitions if method == "gmap" else 1
                arguments = common | {
                    "method": method,
                    "recipe": sweep.recipe,
                    "cohorts": settings.cohorts,
                    "lags": settings.lags[data.name],
                    "seeds": [study.seed + offset for offset in range(draws)],
                }
                labels = {"part": "sweep", "recipe": name}
                study.measure([Case(over_pairs, method, arguments, labels, data)])


def over_seeds(data: Dataset, protocol: Protocol, seeds: list[int]) -> dict[str, Any]:
    """How much the default model's score depends on its random starts."""
    models = [make_forecaster("cpagm", random_state=seed) for seed in seeds]
    scores = spread("seeds", partial(_smape, data.panel, protocol), models)
    ends = {"lowest": min(scores), "highest": max(scores)}
    return {SMAPE: np.mean(scores), "seeds": len(seeds), **ends}


def over_pairs(
    data: Dataset,
    protocol: Protocol,
    method: str,
    recipe: dict[str, Any],
    cohorts: list[int],
    lags: list[int],
    seeds: list[int],
) -> dict[str, Any]:
    """The test scores of the pair that validation picks, and of the best pair in hindsight."""
    work = partial(_score_pair, data.panel, protocol, method, recipe, seeds)
    grid = pd.DataFrame(spread("pairs", work, list(product(lags, cohorts))))
    single = grid[grid["cohorts"] == 1]
    row: dict[str, Any] = {"details": {"grid": grid.to_dict("list")}}
    for model, candidates in (("", grid), ("global_", single)):
        for way, period in (("", "validation"), ("hindsight_", "test")):
            best = candidates.loc[candidates[period].idxmin()]
            chosen = {SMAPE: best["test"], "cohorts": best["cohorts"], "lags": best["lags"]}
            row |= {model + way + key: value for key, value in chosen.items()}
    split = grid[grid["cohorts"] > 1]
    wins = split["test"] < split["lags"].map(single.set_index("lags")["test"])
    return row | {"split_pairs": len(split), "split_wins": wins.sum()}


def _score_pair(
    panel: Panel,
    protocol: Protocol,
    method: str,
    recipe: dict[str, Any],
    seeds: list[int],
    pair: tuple[int, int],
) -> dict[str, Any]:
    lags, cohorts = pair
    models = [global_models(method, recipe, cohorts, lags, seed) for seed in seeds]
    periods = {"validation": panel.drop_last(protocol.held_out), "test": panel}
    return {"cohorts": cohorts, "lags": lags} | {
        period: np.mean([_smape(known, protocol, model) for model in models])
        for period, known in periods.items()
    }


def _smape(panel: Panel, protocol: Protocol, model: Forecaster) -> float:
    with held_fallbacks():
        return score_backtest(run_backtest(model, panel, protocol), [SMAPE])[SMAPE]
