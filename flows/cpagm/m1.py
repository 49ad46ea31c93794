"""Section 4: the three M1 sets, over the number of cohorts K and of lags l.

The paper picks (K, l) on the test period. We also pick it on the points just before that period.
Both are repeated on earlier test periods.
"""

from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field, PositiveInt, model_validator

from cohortcast import InputError, make_clusterer
from cohortcast._runtime.fallbacks import held_fallbacks
from cohortcast._runtime.parallel import spread
from cohortcast.base import Clusterer
from cohortcast.cluster import ShuffledCohorts
from cohortcast.cluster.known import KnownCohorts
from cohortcast.datasets import CATALOGUE, DataList
from cohortcast.datasets.dataset import Dataset
from cohortcast.datasets.protocol import Protocol
from cohortcast.evaluate.backtest import run_backtest
from cohortcast.evaluate.scoring import score_backtest
from cohortcast.forecast import PerCohort, PooledAR
from cohortcast.panel.panel import Panel
from cohortcast.workflow import Case, Settings, Study

from ..periods import BACK, PeriodsBack, earlier, periods_of
from ..rivals import AS_RIVAL, Rival, Rivals, build_rivals
from .methods import CPAGM, GLOBAL, PUBLISHED, SHUFFLED, TITLES, clusterer_of, global_model

SMAPE = "smape_series"
UNTUNED = "nothing chosen"
_PARTITIONS = ("gmfbc", "gmfbc-log", "gmap")
Row = dict[str, Any]


class Sweep(Settings):
    """The global model's settings, and the partitions to try beside CPAGM's and its shuffle.

    Those are the paper's gmfbc, gmfbc-log and gmap, or any clusterers.
    """

    recipe: dict[str, Any]
    rivals: Rivals


class M1(Settings):
    """One cohort is always tried too. `lm_datasets` also get local ARIMA models, which are slow.

    `rivals` meet CPAGM with its defaults. A set that is named from the catalogue is tested at
    `horizon`, and needs `lags`. Any other keeps its own backtest, and its lags default to one and
    two horizons.
    """

    datasets: DataList
    horizon: PositiveInt
    trials: PositiveInt
    periods_back: PeriodsBack = Field(default=[0])
    lm_datasets: list[str]
    cohorts: list[Annotated[int, Field(ge=2)]] = Field(min_length=1)
    lags: dict[str, list[PositiveInt]]
    sweeps: dict[str, Sweep]
    random_partitions: PositiveInt
    rivals: Rivals = Field(default=[])

    @model_validator(mode="after")
    def _complete(self) -> "M1":
        named = [name for name in self.datasets if isinstance(name, str) and name in CATALOGUE]
        if lacking := [name for name in named if not self.lags.get(name)]:
            raise ValueError(f"lags has no list for {lacking[0]}. Add one.")
        return self


def run(study: Study, settings: M1) -> None:
    rivals = build_rivals(settings.rivals, TITLES)
    further = {
        name: build_rivals([x for x in sweep.rivals if x not in _PARTITIONS], TITLES, Clusterer)
        for name, sweep in settings.sweeps.items()
    }
    for data in study.datasets(settings.datasets):
        named = data.name in CATALOGUE and data.name in settings.lags
        protocol = Protocol(settings.horizon, by_date=False) if named else data.protocol_for(CPAGM)
        lags = settings.lags.get(data.name) or [protocol.h, 2 * protocol.h]
        for (name, sweep), trial in product(settings.sweeps.items(), range(settings.trials)):
            arguments = {"data": data, "protocol": protocol, "sweep": sweep}
            arguments |= {"cohorts": settings.cohorts, "lags": lags}
            arguments |= {"draws": settings.random_partitions, "seed": study.seeds(trial + 1)[-1]}
            arguments |= {"backs": settings.periods_back, "rivals": further[name]}
            labels = {"recipe": name, "trial": trial}
            study.measure([Case(over_pairs, CPAGM, arguments, labels, data)])
        for then, period in periods_of(
            data, protocol, settings.periods_back, max(settings.cohorts)
        ):
            _with_defaults(study, settings, then, protocol, rivals, period)


def _with_defaults(
    study: Study, settings: M1, data: Dataset, protocol: Protocol, rivals: list[Rival], period: Row
) -> None:
    score = partial(study.backtest, data, protocol=protocol, metrics=[SMAPE], recipe=UNTUNED)
    for trial in range(settings.trials):
        shuffled = PerCohort(ShuffledCohorts(clusterer=make_clusterer("cpagm")), PooledAR())
        score({CPAGM: "cpagm", SHUFFLED: shuffled}, **period, trial=trial)
    local = {"lm": "arima"} if data.name in settings.lm_datasets else {}
    score({GLOBAL: "pooled-ar"} | local, **period)
    if rivals:
        count = make_clusterer("cpagm").fit(data.panel.drop_last(protocol.held_out)).n_clusters_
        models = {rival.label: rival.forecaster(count, PooledAR(), 0) for rival in rivals}
        for trial in range(settings.trials):
            score(models, **period, **AS_RIVAL, trial=trial)


def over_pairs(
    data: Dataset,
    protocol: Protocol,
    sweep: Sweep,
    cohorts: list[int],
    lags: list[int],
    draws: int,
    seed: int,
    backs: Sequence[int] = (0,),
    rivals: Sequence[Rival] = (),
) -> list[Row]:
    """By period and method: the test scores of the pair that validation picks, and of the best.

    A test period's validation period is the test period before it, so the two share a grid.
    """
    work, scores = partial(_scores, protocol, sweep, rivals, lags, draws, seed), {}
    for back in {*backs, *(back + 1 for back in backs)}:
        if then := earlier(data, protocol, back, max(cohorts)):
            by_count = spread("pairs", partial(work, then.panel), sorted({1, *cohorts}))
            scores[back] = pd.concat(by_count)
    _, *pair = PUBLISHED["m1"].get(data.name, {}).get(CPAGM, [None])
    roles, rows = {rival.label: AS_RIVAL for rival in rivals}, []
    for _, period in periods_of(data, protocol, backs, max(cohorts)):
        if (back := period[BACK]) + 1 not in scores:
            continue
        grid = pd.DataFrame({"validation": scores[back + 1], "test": scores[back]}).reset_index()
        single = grid[grid["method"] == GLOBAL]
        for method, own in grid.groupby("method", sort=False):
            chosen = _chosen(own if method == GLOBAL else pd.concat([single, own]), pair)
            rows.append({"method": method, **period, **roles.get(str(method), {}), **chosen})
    if not rows:
        raise InputError(
            f"Fewer than {max(cohorts)} series of {data.name} are long enough for a validation and "
            f"a test period of {protocol.held_out} points. Use a shorter horizon or fewer cohorts."
        )
    return rows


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
    rivals: Sequence[Rival],
    lags: list[int],
    draws: int,
    seed: int,
    panel: Panel,
    cohorts: int,
) -> pd.Series:
    """sMAPE by method, K and l, for one K on one period."""
    training, scores = panel.drop_last(protocol.held_out), {}

    def known(clusterer: Clusterer) -> KnownCohorts:
        return KnownCohorts(ids=training.ids, labels=clusterer.fit(training).labels_)

    def found(method: str, count: int, draw: int = 0) -> KnownCohorts:
        return known(clusterer_of(method, sweep.recipe, cohorts, count, seed * draws + draw))

    with held_fallbacks():
        named = [str(method) for method in sweep.rivals if method in _PARTITIONS]
        blind = {  # These partitions do not depend on the lags.
            method: [found(method, 1, draw) for draw in range(draws if method == "gmap" else 1)]
            for method in (named if cohorts > 1 else [GLOBAL])
        }
        if cohorts > 1:
            blind |= {rival.label: [known(rival.clusterer(cohorts, seed))] for rival in rivals}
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
