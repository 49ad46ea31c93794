import numba
import numpy as np

from cohortcast._runtime import clocks
from cohortcast.datasets import Protocol, load
from cohortcast.evaluate.backtest import run_backtest
from cohortcast.forecast import LocalAR


def test_a_fit_is_timed_without_compiling(monkeypatch):
    now = np.zeros(2)

    class Compiling(LocalAR):
        def _fit(self, panel, h):
            super()._fit(panel, h)
            now[:] += 2
            with numba.core.compiler_lock.global_compiler_lock:
                numba.njit(lambda: 1)()
                now[:] += 30

    monkeypatch.setattr(clocks, "_now", now.copy)
    monkeypatch.setattr(clocks.working_clocks, "_lost", np.zeros(2))
    backtest = run_backtest(Compiling(), load("m1-yearly").panel, Protocol(2, by_date=False))
    assert (backtest.fit_seconds, backtest.fit_cpu_seconds) == (2, 2)
