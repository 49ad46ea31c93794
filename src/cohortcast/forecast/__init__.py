"""Forecasters, and the combinators that join them to clusterers."""

from cohortcast._runtime.imports import lazy_exports

_MODULES = {
    "naive": ["SeasonalNaive"],
    "local_ar": ["LocalAR"],
    "pooled_ar": ["PooledAR"],
    "var": ["VAR"],
    "per_cohort": ["PerCohort"],
}
__all__ = [name for names in _MODULES.values() for name in names]
__getattr__ = lazy_exports(__name__, _MODULES)
