"""Forecast thousands of related time series by grouping them into cohorts."""

import os
import sys

import lazy_loader

from cohortcast._runtime.import_times import ImportRecorder
from cohortcast._runtime.moved import MovedModules

__version__ = "0.1.0"

# The names are listed in __init__.pyi, and load on first use, so that `--help` answers at once.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

sys.meta_path[:0] = [ImportRecorder(), MovedModules()]

# OpenMP's idle threads spin by default, which on a busy machine slows LightGBM and torch manyfold.
# Sleeping at once halves LightGBM's speed on an idle one, so they first spin for some microseconds.
if "OMP_WAIT_POLICY" not in os.environ:
    os.environ["OMP_WAIT_POLICY"] = "PASSIVE"
    os.environ.setdefault("GOMP_SPINCOUNT", "500")
