"""Section 4: the three M1 sets, over the number of cohorts K and of lags l.

The paper picks (K, l) on the test period. We also pick it on the points just before that period.
"""

from functools import partial
from itertools import product
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, PositiveInt, model_validator

from cohortcast import make_clusterer
from cohortcast._runtime.fallbacks import held_fallbacks
from cohortcast._runtime.parallel import spread
from cohortcast.cluster import ShuffledCohorts
from cohortcast.cluster.known import KnownCohorts
from cohortcast.datasets.dataset import Dataset
from cohortcast.datasets.protocol import Protocol
from cohortcast.evaluate.backtest import run_backtest
from cohortcast.evaluate.scoring import score_backtest
from cohortcast.forecast import PerCohort, PooledAR
from cohortcast.panel.panel import Panel
from cohortcast.workflow import Case, Settings, Study

from .methods import CPAGM, GLOBAL, PUBLISHED, SHUFFLED, clusterer_of, global_model

SMAPE = "smape_series"
UNTUNED = "nothing chosen"
Row = dict[str, Any]


class Sweep(Settings):
    """The global model's settings, and the partitions to try beside CPAGM's and its shuffle."""

    recipe: dict[str, Any]
    rivals: list[Literal["gmfbc", "gmfbc-log", "gmap"]]


class M1(Settings):
    """One cohort is always tried too. `lm_datasets` also get local ARIMA models, which are slow."""

    datasets: list[str] = Field(min_length=1)
    horizon: PositiveInt
    trials: PositiveInt
    lm_datasets: list[str]
    cohorts: list[Annotated[int, Field(ge=2)]] = Field(min_length=1)
    lags: dict[str, list[PositiveInt]]
    sweeps: dict[str, Sweep]
    random_partitions: PositiveInt

    @model_validator(mode="after")
    def _complete(self) -> "M1":
        if lacking := [name for name in self.datasets if not self.lags.get(name)]:
            raise ValueError(f"lags has no list for {lacking[0]}. Add one.")
        return self


def run(study: Study, settings: M1) -> None:
    protocol = Protocol(settings.horizon)
    for data in [study.data(name) for name in settings.datasets]:
        for (name, sweep), trial in product(settings.sweeps.items(), range(settings.trials)):
            arguments = {"data": data, "protocol": protocol, "sweep": sweep}
            arguments |= {"cohorts": settings.cohorts, "lags": settings.lags[data.name]}
            arguments |= {"draws": settings.random_partitions, "seed": study.seeds(trial + 1)[-1]}
            labels = {"recipe": name, "trial": trial}
            study.measure([Case(over_pairs, CPAGM, arguments, labels, data)])
        untuned = partial(study.backtest, data, protocol=protocol, metrics=[SMAPE], recipe=UNTUNED)
        for trial in range(settings.trials):
            shuffled = PerCohort(ShuffledCohorts(clusterer=make_clusterer("cpagm")), PooledAR())
            untuned({CPAGM: "cpagm", SHUFFLED: shuffled}, trial=trial)
        untuned(
            {GLOBAL: "pooled-ar"} | ({"lm": "arima"} if data.name in settings.lm_datasets else {})
        )


def over_pairs(
    data: Dataset,
    protocol: Protocol,
    sweep: Sweep,
    cohorts: list[int],
    lags: list[int],
    draws: int,
    seed: int,
) -> list[Row]:
    """A row per method: the test scores of the pair that validation picks, and of the best pair."""
    periods = {"validation": data.panel.drop_last(protocol.held_out), "test": data.panel}
    work = partial(_scores, protocol, sweep, lags, draws, seed)
    scores = {
        period: pd.concat(spread("pairs", partial(work, panel), sorted({1, *cohorts})))
        for period, panel in periods.items()
    }
    grid = pd.DataFrame(scores).reset_index()
    single = grid[grid["method"] == GLOBAL]
    _, *pair = PUBLISHED["m1"].get(data.name, {}).get(CPAGM, [None])
    return [
        {"method": method} | _chosen(own if method == GLOBAL else pd.concat([single, own]), pair)
        for method, own in grid.groupby("method", sort=False)
    ]


def _chosen(grid: pd.DataFrame, papers_pair: list[int]) -> Row:
    row: Row = {"details": {"grid": grid.drop(columns="method").to_dict("list")}}
    for way, period in (("", "validation"), ("hindsight_", "test")):
        best = grid.iloc[grid[period].argmin()]
        chosen = {SMAPE: best["test"], "cohorts": best["cohorts"], "lags": best["lags"]}
        row |= {way + key: value for key, value in chosen.items()}
    test = grid.pivot(index="cohorts", columns="lags", values="test")
    if len(ratios := (test / test.loc[1]).iloc[1:].to_numpy().ravel()):
        row |= {"pairs": len(ratios), "pairs_won": (ratios < 1).sum(), "worst_ratio": ratios.max()}
    return row | {"at_papers_pair": test.stack().get(tuple(papers_pair)) if papers_pair else None}


def _scores(
    protocol: Protocol,
    sweep: Sweep,
    lags: list[int],
    draws: int,
    seed: int,
    panel: Panel,
    cohorts: int,
) -> pd.Series:
    """sMAPE by method, K and l, for one K on one period."""
    training, scores = panel.drop_last(protocol.held_out), {}

    def found(method: str, count: int, draw: int = 0) -> KnownCohorts:
        clusterer = clusterer_of(method, sweep.recipe, cohorts, count, seed * draws + draw)
        return KnownCohorts(ids=training.ids, labels=clusterer.fit(training).labels_)

    with held_fallbacks():
        blind = {  # These partitions do not depend on the lags.
            method: [found(method, 1, draw) for draw in range(draws if method == "gmap" else 1)]
            for method in (sweep.rivals if cohorts > 1 else [GLOBAL])
        }
        for count in lags:
            partitions: dict[str, list[Any]] = {}
            if cohorts > 1:
                own = found(CPAGM, count)
                shuffled = ShuffledCohorts(clusterer=own, random_state=seed)
                partitions = {CPAGM: [own], SHUFFLED: [shuffled]}
            model = global_model(sweep.recipe, count)
            for method, several in (partitions | blind).items():
                runs = [run_backtest(PerCohort(one, model), panel, protocol) for one in several]
                smapes = [score_backtest(backtest, [SMAPE])[SMAPE] for backtest in runs]
                scores[method, cohorts, count] = np.mean(smapes)
    return pd.Series(scores).rename_axis(["method", "cohorts", "lags"])
