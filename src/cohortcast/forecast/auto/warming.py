"""Compiles `Auto`'s kernels on all cores.

numba compiles one kernel at a time in a process. So other processes run small tasks that need the
kernels which a fit comes to last, and the fit then finds those in the cache.
"""

import gc
import os
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from numba.core import event

import cohortcast
from cohortcast._runtime.errors import CohortcastError
from cohortcast._runtime.parallel import free_cores
from cohortcast.base import Forecaster
from cohortcast.forecast.auto.checks import CHECKS, RETIRED
from cohortcast.forecast.auto.direct import DirectLinear
from cohortcast.forecast.auto.sheet import Sheet
from cohortcast.forecast.auto.soft_cohort_ar import SoftCohortAR
from cohortcast.forecast.baselines.theta import Theta
from cohortcast.linear.direct.volatility import volatility_features
from cohortcast.linear.jit_cache import cache_folders, can_keep
from cohortcast.panel.convert import as_panel
from cohortcast.panel.panel import Panel
from cohortcast.panel.windows import NOTHING_HIDDEN

_MOST_HELPERS = 5
_H = 7


@contextmanager
def compiling_on_all_cores() -> Iterator[None]:
    """If the block has to compile a kernel, helpers take the others until it ends."""
    if _Starter.used or free_cores() == 1:
        yield
        return
    with ExitStack() as stack:
        stack.enter_context(event.install_listener("numba:compile", _Starter(stack)))
        yield


def compile_all() -> Path:
    """Everything that the linear models and `Auto` need. Returns a folder that now has it."""
    if not can_keep():
        raise CohortcastError(
            "No folder for compiled code can be written. Set NUMBA_CACHE_DIR to one that can."
        )
    models = cohortcast.forecast
    with warnings.catch_warnings(action="ignore"):
        # Few series of a long history have no trees, and with covariates they do.
        for panel in (_sample(), _sample(known=["price"])):
            for target in ("median", "mean"):
                models.Auto(target=target).fit(panel, _H).predict(level=[80], future=_plan(panel))
        for model in (models.PooledAR(), models.LocalAR(), models.VAR()):
            model.fit(_sample(), _H).predict(level=[80])
    return next(folder for folder in cache_folders() if any(folder.glob("*.nbc")))


class _Starter(event.Listener):
    used = False

    def __init__(self, stack: ExitStack) -> None:
        self._stack, self._count = stack, min(free_cores() - 1, _MOST_HELPERS)

    def on_start(self, compilation: event.Event) -> None:
        if _Starter.used or getattr(sys, "frozen", False):
            return
        _Starter.used = True
        with suppress(OSError):
            for number in range(self._count if can_keep() else 0):
                helper = self._stack.enter_context(_helper(number, self._count))
                self._stack.callback(helper.terminate)

    def on_end(self, compilation: event.Event) -> None:
        pass


def _helper(number: int, count: int) -> subprocess.Popen[bytes]:
    command = [sys.executable, "-P", "-m", __name__, str(number), str(count)]
    places = [str(Path(cohortcast.__file__).parents[1]), os.environ.get("PYTHONPATH", "")]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, places))}
    quiet = subprocess.DEVNULL
    return subprocess.Popen(command, env=environment, stdin=quiet, stdout=quiet, stderr=quiet)


def _sample(known: list[str] | None = None) -> Panel:
    """Daily series with a closed day and a gap."""
    rng, days = np.random.default_rng(0), pd.date_range("2024-01-01", periods=420)
    frame = pd.DataFrame({"unique_id": np.repeat(range(8), len(days)), "ds": np.tile(days, 8)})
    frame["y"] = rng.poisson(50, len(frame)) * (frame["ds"].dt.day_of_week < 6)
    frame["price"] = rng.uniform(1, 2, len(frame))
    return as_panel(
        frame.drop(index=100)[["unique_id", "ds", "y", *(known or [])]], known=known or ()
    )


def _plan(panel: Panel) -> pd.DataFrame | None:
    days = panel.take(np.array([0])).times_at(panel.lengths[:1, None] + np.arange(_H))
    return pd.DataFrame({"ds": days, "price": 1.5}) if panel.covariates else None


def _tasks(panel: Panel) -> list[Callable[[], object]]:
    """In the order in which a fit needs their kernels."""

    def check(name: str) -> None:
        sheet = Sheet(panel, NOTHING_HIDDEN, _H, (7,), median=True)
        CHECKS[name].apply(sheet, CHECKS[name].original)
        sheet.finished(np.ones_like(sheet.factors))

    def member(model: Forecaster) -> None:
        model._learn(panel, _H)._forecast(panel, NOTHING_HIDDEN, _H)

    points = np.ones((len(panel), 1, _H))
    return [
        *(partial(check, name) for name in CHECKS if name not in RETIRED),
        *(
            partial(member, model)
            for model in (Theta(), SoftCohortAR(n_clusters=2), DirectLinear())
        ),
        partial(volatility_features, panel.values, panel.offsets, NOTHING_HIDDEN, points, (7,)),
    ]


if __name__ == "__main__":
    gc.disable()
    own, helpers = map(int, sys.argv[1:])
    for task in _tasks(_sample())[::-1][own::helpers]:
        task()
