from .auto.boosted import BoostedTrees
from .auto.courses import Course
from .auto.direct import DirectLinear
from .auto.model import Auto
from .auto.soft_cohort_ar import SoftCohortAR
from .autoregressive.armm import ARMM
from .autoregressive.local_ar import LocalAR
from .autoregressive.pooled_ar import PooledAR
from .autoregressive.var import VAR
from .baselines.arima import ARIMA, ARMA
from .baselines.chronos import Chronos
from .baselines.convtrans import ConvTrans
from .baselines.naive import SeasonalNaive
from .baselines.networks import LSTM, TCN, DeepAR
from .baselines.prophet import Prophet
from .baselines.seasonal_median import SeasonalMedian
from .baselines.theta import Theta
from .compose.per_cohort import PerCohort
from .compose.total import Total
from .deepglo.leveled import LeveledNetwork
from .deepglo.leveled_factors import LeveledFactors
from .deepglo.model import DeepGLO
from .deepglo.svd_factors import SVDFactors
from .deepglo.trmf import TRMF
from .tiny import Tiny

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
    "Chronos",
    "ConvTrans",
    "Course",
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
    "Tiny",
    "Total",
]
