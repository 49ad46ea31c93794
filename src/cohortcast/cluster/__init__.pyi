from .baselines.ar_gmm import ARGaussianMixture
from .baselines.arima_coefficients import ARIMAKMeans
from .baselines.dtcr import DTCR
from .baselines.hierarchical import ACFHierarchy, PACFHierarchy, PiccoloHierarchy
from .baselines.mixarma import MixARMA
from .baselines.random import RandomPartition
from .baselines.shapes import DTWKMeans, KShape
from .baselines.shuffled import ShuffledCohorts
from .baselines.spectral_merger import SpectralMerger
from .baselines.summary_features import FeatureKMeans
from .conquer.ar_coefficients import ARGraph, ARSpectral
from .cpagm import CPAGM
from .mixseq import MixSeq
from .wishart.model import WishartMixture

__all__ = [
    "CPAGM",
    "DTCR",
    "ACFHierarchy",
    "ARGaussianMixture",
    "ARGraph",
    "ARIMAKMeans",
    "ARSpectral",
    "DTWKMeans",
    "FeatureKMeans",
    "KShape",
    "MixARMA",
    "MixSeq",
    "PACFHierarchy",
    "PiccoloHierarchy",
    "RandomPartition",
    "ShuffledCohorts",
    "SpectralMerger",
    "WishartMixture",
]
