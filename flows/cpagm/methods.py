"""The paper's methods, under its own abbreviations, and its published figures."""

from pathlib import Path
from typing import Any

import yaml

from cohortcast.base import Forecaster
from cohortcast.registry import make_forecaster

PUBLISHED = yaml.safe_load(Path(__file__).with_name("published.yaml").read_text(encoding="utf-8"))

TITLES = {
    "cpagm": "CPAGM",
    "global": "K = 1",
    "lm": "LM",
    "gmfbc": "GMFBC",
    "gmap": "GMAP",
    "dtw": "DTW",
    "ks": "KS",
}
_CLUSTERERS = {
    "cpagm": "cpagm",
    "global": "random",
    "gmfbc": "feature-kmeans",
    "gmap": "random",
    "dtw": "dtw-kmeans",
    "ks": "k-shape",
}


def global_models(
    method: str, recipe: dict[str, Any], cohorts: int, lags: int, seed: int
) -> Forecaster:
    """A pooled autoregression per cohort. The `recipe` goes to the parts that have its settings."""
    count = 1 if method == "global" else cohorts
    name = f"{_CLUSTERERS[method]}+pooled-ar"
    return make_forecaster(name, n_clusters=count, lags=lags, random_state=seed, **recipe)
