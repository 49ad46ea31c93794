"""What a process finds on a machine that is busy, new or locked down."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from numba.core import event

import cohortcast
from cohortcast.datasets import shop_sales
from cohortcast.forecast import Auto

SCALE = (
    "import numpy as np; from cohortcast.linear.scaling import rescale;"
    "print(rescale(np.array([3.0, 5.0]), np.array([0, 2]), np.ones(1), np.full(1, 2.0)))"
)


def run(script, **variables):
    own = ("OMP_WAIT_POLICY", "GOMP_SPINCOUNT", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME")
    environment = {key: value for key, value in os.environ.items() if key not in own}
    command = [sys.executable, "-c", script]
    return subprocess.run(
        command, env=environment | variables, capture_output=True, text=True, check=True
    )


@pytest.mark.parametrize(("given", "used"), [(None, "PASSIVE 500"), ("ACTIVE", "ACTIVE None")])
def test_waiting_threads_sleep_unless_the_user_says_otherwise(given, used):
    script = "import cohortcast, os; print(*map(os.getenv, ['OMP_WAIT_POLICY', 'GOMP_SPINCOUNT']))"
    assert run(script, **({"OMP_WAIT_POLICY": given} if given else {})).stdout.strip() == used


def test_compiling_is_announced_in_one_line_and_happens_once(tmp_path):
    first, second = (run(SCALE, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert first.stderr == "Compiling the numerical code takes some seconds. This happens once.\n"
    assert (second.stdout, second.stderr) == ("[1. 2.]\n", "")


def test_it_runs_uncached_where_nothing_can_be_written(tmp_path):
    """A file where each cache folder would go stops root too, which permissions would not."""
    package, home = tmp_path / "cohortcast", tmp_path / "home"
    source = Path(cohortcast.__file__).parent
    shutil.copytree(source, package, ignore=shutil.ignore_patterns("__pycache__"))
    for path in (home, *(file.parent / "__pycache__" for file in package.rglob("__init__.py"))):
        path.touch()
    done = run(SCALE, PYTHONPATH=str(tmp_path), HOME=str(home))
    assert done.stdout == "[1. 2.]\n"
    assert "Set NUMBA_CACHE_DIR" in done.stderr


def test_after_warming_a_forecast_and_the_helpers_compile_nothing():
    from cohortcast.forecast.auto import warming

    assert any(warming.compile_all().glob("*.nbc"))
    with event.install_recorder("numba:compile") as compiled:
        Auto().fit(shop_sales(n_shops=1, n_days=120)[0], 7).predict(level=[80])
        for task in warming._tasks(warming._sample()):
            task()
    assert not compiled.buffer
    with warming._helper(0, 20) as helper:
        assert helper.wait() == 0
