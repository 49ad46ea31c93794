"""Clusterers."""

from typing import TYPE_CHECKING

from cohortcast._runtime.imports import lazy_exports

if TYPE_CHECKING:
    from cohortcast.cluster.ar_coefficients import ARGraph, ARSpectral
    from cohortcast.cluster.ar_gmm import ARGaussianMixture
    from cohortcast.cluster.arima_coefficients import ARIMAKMeans
    from cohortcast.cluster.cpagm import CPAGM
    from cohortcast.cluster.dtcr import DTCR
    from cohortcast.cluster.hierarchical import ACFHierarchy, PACFHierarchy, PiccoloHierarchy
    from cohortcast.cluster.mixarma import MixARMA
    from cohortcast.cluster.mixseq import MixSeq
    from cohortcast.cluster.random import RandomPartition
    from cohortcast.cluster.shapes import DTWKMeans, KShape
    from cohortcast.cluster.spectral_merger import SpectralMerger
    from cohortcast.cluster.summary_features import FeatureKMeans
    from cohortcast.cluster.wishart import WishartMixture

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
    "SpectralMerger",
    "WishartMixture",
]

__getattr__ = lazy_exports(__name__)
