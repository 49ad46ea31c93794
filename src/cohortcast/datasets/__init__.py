"""The catalogue of benchmarks, and simulators."""

from typing import TYPE_CHECKING

from cohortcast._runtime.imports import lazy_exports

if TYPE_CHECKING:
    from cohortcast.datasets.catalogue import CATALOGUE, is_benchmark
    from cohortcast.datasets.dataset import Dataset
    from cohortcast.datasets.prepare import add, fetch
    from cohortcast.datasets.protocol import PaperProtocol, Protocol
    from cohortcast.datasets.store import load, prepared_path

__all__ = [
    "CATALOGUE",
    "Dataset",
    "PaperProtocol",
    "Protocol",
    "add",
    "fetch",
    "is_benchmark",
    "load",
    "prepared_path",
]

__getattr__ = lazy_exports(__name__)
