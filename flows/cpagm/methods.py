"""The paper's methods, under its own abbreviations, and its published figures."""

from pathlib import Path
from typing import Any

import yaml

from cohortcast import make_clusterer, make_forecaster
from cohortcast.base import Clusterer, Forecaster
from cohortcast.cluster import ShuffledCohorts

PUBLISHED = yaml.safe_load(Path(__file__).with_name("published.yaml").read_text(encoding="utf-8"))

CPAGM, DEFAULTS, GLOBAL, SHUFFLED = "cpagm", "defaults", "global", "shuffled"
TITLES = {
    DEFAULTS: "CPAGM, defaults",
    CPAGM: "CPAGM",
    SHUFFLED: "CPAGM shuffled",
    GLOBAL: "K = 1",
    "lm": "LM",
    "gmfbc": "GMFBC",
    "gmfbc-log": "GMFBC, log sizes",
    "gmap": "GMAP",
    "dtw": "DTW",
    "ks": "KS",
}
# The names that `rivals` takes besides those of any model.
PAPERS_RIVALS = set(TITLES) - {CPAGM}
_BASELINES: dict[str, dict[str, Any]] = {
    "gmfbc": {"name": "feature-kmeans", "log_sizes": False},
    "gmfbc-log": {"name": "feature-kmeans"},
    "gmap": {"name": "random"},
    "dtw": {"name": "dtw-kmeans"},
    "ks": {"name": "k-shape"},
}


def title_of(method: object) -> str:
    return TITLES.get(str(method), str(method))


def clusterer_of(
    method: str, recipe: dict[str, Any], cohorts: int, lags: int, seed: int
) -> Clusterer:
    """Of the global model's `recipe`, CPAGM takes all but the penalty."""
    if method == GLOBAL:
        return make_clusterer("random", n_clusters=1)
    if method in _BASELINES:
        return make_clusterer(_BASELINES[method], n_clusters=cohorts, random_state=seed)
    shared = {key: value for key, value in recipe.items() if key != "penalty"}
    own = make_clusterer("cpagm", n_clusters=cohorts, lags=lags, random_state=seed, **shared)
    return ShuffledCohorts(clusterer=own, random_state=seed) if method == SHUFFLED else own


def global_model(recipe: dict[str, Any], lags: int) -> Forecaster:
    return make_forecaster("pooled-ar", lags=lags, **recipe)
