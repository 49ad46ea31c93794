"""Forecasters, and the combinators that join them to clusterers."""

from typing import TYPE_CHECKING

from cohortcast._runtime.imports import lazy_exports

if TYPE_CHECKING:
    from cohortcast.forecast.arima import ARIMA, ARMA
    from cohortcast.forecast.armm import ARMM
    from cohortcast.forecast.auto import Auto
    from cohortcast.forecast.boosted import BoostedTrees
    from cohortcast.forecast.convtrans import ConvTrans
    from cohortcast.forecast.deepglo import DeepGLO
    from cohortcast.forecast.direct import DirectLinear
    from cohortcast.forecast.leveled import LeveledNetwork
    from cohortcast.forecast.leveled_factors import LeveledFactors
    from cohortcast.forecast.local_ar import LocalAR
    from cohortcast.forecast.naive import SeasonalNaive
    from cohortcast.forecast.networks import LSTM, TCN, DeepAR
    from cohortcast.forecast.per_cohort import PerCohort
    from cohortcast.forecast.pooled_ar import PooledAR
    from cohortcast.forecast.prophet import Prophet
    from cohortcast.forecast.seasonal_median import SeasonalMedian
    from cohortcast.forecast.soft_cohort_ar import SoftCohortAR
    from cohortcast.forecast.svd_factors import SVDFactors
    from cohortcast.forecast.theta import Theta
    from cohortcast.forecast.total import Total
    from cohortcast.forecast.trmf import TRMF
    from cohortcast.forecast.var import VAR

__all__ = [
    "ARIMA",
    "ARMA",
    "ARMM",
    "LSTM",
    "TCN",
    "TRMF",
    "VAR",
    "Auto",
    "BoostedTrees",
    "ConvTrans",
    "DeepAR",
    "DeepGLO",
    "DirectLinear",
    "LeveledFactors",
    "LeveledNetwork",
    "LocalAR",
    "PerCohort",
    "PooledAR",
    "Prophet",
    "SVDFactors",
    "SeasonalMedian",
    "SeasonalNaive",
    "SoftCohortAR",
    "Theta",
    "Total",
]

__getattr__ = lazy_exports(__name__)
