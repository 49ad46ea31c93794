"""Clusterers."""

from cohortcast._runtime.imports import lazy_exports

_MODULES = {
    "ar_coefficients": ["ARGraph", "ARSpectral"],
    "cpagm": ["CPAGM"],
    "random": ["RandomPartition"],
}
__all__ = [name for names in _MODULES.values() for name in names]
__getattr__ = lazy_exports(__name__, _MODULES)
