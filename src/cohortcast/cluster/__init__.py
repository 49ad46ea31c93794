"""Clusterers."""

from cohortcast._runtime.imports import lazy_exports

_MODULES = {
    "ar_coefficients": ["ARGraph", "ARSpectral"],
    "cpagm": ["CPAGM"],
    "wishart": ["WishartMixture"],
    "mixseq": ["MixSeq"],
    "random": ["RandomPartition"],
    "arima_coefficients": ["ARIMAKMeans"],
    "summary_features": ["FeatureKMeans"],
    "shapes": ["DTWKMeans", "KShape"],
    "hierarchical": ["ACFHierarchy", "PACFHierarchy", "PiccoloHierarchy"],
    "ar_gmm": ["ARGaussianMixture"],
    "spectral_merger": ["SpectralMerger"],
    "mixarma": ["MixARMA"],
    "dtcr": ["DTCR"],
}
__all__ = [name for names in _MODULES.values() for name in names]
__getattr__ = lazy_exports(__name__, _MODULES)
