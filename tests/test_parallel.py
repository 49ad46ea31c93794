"""Sharing out work."""

import subprocess
import sys
import warnings

from cohortcast._runtime.fallbacks import note_fallback, reported_fallbacks
from cohortcast._runtime.parallel import spread

BLAS_THREADS_IN_LASTING_POOLS = """
from concurrent.futures import ThreadPoolExecutor
import scipy.linalg
from threadpoolctl import threadpool_info, threadpool_limits
from cohortcast._runtime.parallel import spread, use_executor

def blas_threads(_=None):
    return max(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")

threadpool_limits(2)
for pool in [ThreadPoolExecutor(2), ThreadPoolExecutor(2)]:
    with use_executor(lambda step, work, items: list(pool.map(work, items))):
        print(*spread("step", blas_threads, range(2)), blas_threads())
"""


def test_pieces_get_one_blas_thread_under_any_executor_and_the_caller_gets_its_own_back():
    # In a new process, since the first thread to set a limit keeps the right to.
    printed = subprocess.check_output([sys.executable, "-c", BLAS_THREADS_IN_LASTING_POOLS])
    assert printed.split() == [b"1", b"1", b"2"] * 2


def test_results_keep_their_order_and_fallbacks_end_in_one_warning():
    def square(number):
        note_fallback("were odd", [number] * (number % 2))
        return number**2

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        with reported_fallbacks():
            assert spread("square", square, range(6)) == [0, 1, 4, 9, 16, 25]
    assert [str(warning.message) for warning in caught] == ["3 series were odd: '1', '3', '5'."]
