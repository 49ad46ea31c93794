"""Forecasters, and the combinators that join them to clusterers."""

from cohortcast._runtime.imports import lazy_exports

_MODULES = {
    "auto": ["Auto"],
    "local_ar": ["LocalAR"],
    "pooled_ar": ["PooledAR"],
    "var": ["VAR"],
    "armm": ["ARMM"],
    "deepglo": ["DeepGLO"],
    "leveled": ["LeveledNetwork"],
    "leveled_factors": ["LeveledFactors"],
    "svd_factors": ["SVDFactors"],
    "trmf": ["TRMF"],
    "networks": ["TCN", "LSTM", "DeepAR"],
    "convtrans": ["ConvTrans"],
    "prophet": ["Prophet"],
    "arima": ["ARIMA", "ARMA"],
    "soft_cohort_ar": ["SoftCohortAR"],
    "theta": ["Theta"],
    "direct": ["DirectLinear"],
    "boosted": ["BoostedTrees"],
    "naive": ["SeasonalNaive"],
    "seasonal_median": ["SeasonalMedian"],
    "per_cohort": ["PerCohort"],
    "total": ["Total"],
}
__all__ = [name for names in _MODULES.values() for name in names]
__getattr__ = lazy_exports(__name__, _MODULES)
