"""Small panels and small models that many tests share."""

from cohortcast import make_clusterer, make_forecaster
from cohortcast.registry import parameter_names
from cohortcast.testing.samples import daily_frame, long_frame, odd_frame
from tests.pretrained import tiny_chronos

__all__ = ["daily_frame", "long_frame", "odd_frame", "small_clusterer", "small_forecaster"]

# Settings that make any model quick. Each goes to the models that have it.
SMALL = {"n_clusters": 2, "n_init": 1, "max_epochs": 2, "width": 4, "rank": 2}
# A given order spares a search per series.
ORDERS = {"ARIMA": (1, 0, 0), "ARIMAKMeans": (1, 0, 0), "ARMA": (1, 0)}


def small_clusterer(name, **params):
    return make_clusterer(name, **_small_settings(make_clusterer(name)) | params)


def small_forecaster(name, **params):
    return make_forecaster(name, **_small_settings(make_forecaster(name)) | params)


def _small_settings(model):
    settings = {key: value for key, value in SMALL.items() if key in parameter_names(model)}
    parts = {"": model} | {f"{key}.": part for key, part in model.get_params(deep=False).items()}
    kinds = {path: type(part).__name__ for path, part in parts.items()}
    settings |= {f"{path}model": tiny_chronos() for path, k in kinds.items() if k == "Chronos"}
    return settings | {f"{path}order": ORDERS[k] for path, k in kinds.items() if k in ORDERS}
