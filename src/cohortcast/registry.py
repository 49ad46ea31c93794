"""Names to classes: builds a model from its description, and loads a saved one.

A description is a name, or a mapping of `name` and parameters. `a+b` is the forecaster `b` per
cohort of the clusterer `a`. In a model with parts, a bare parameter goes to every part that has it,
and `clusterer.lags` to that part alone.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from sklearn.base import BaseEstimator, clone

from cohortcast import cluster, forecast
from cohortcast._runtime.errors import InputError, unknown
from cohortcast._runtime.files import PathLike
from cohortcast._runtime.progress import progress
from cohortcast.base import Clusterer, Estimator, Forecaster
from cohortcast.datasets.protocol import Protocol
from cohortcast.evaluate.backtest import KEY_COLUMNS, run_backtest, to_frame
from cohortcast.intervals import check_levels, check_quantiles
from cohortcast.panel.convert import PanelLike, as_panel
from cohortcast.panel.frames import as_kind, kind_of
from cohortcast.panel.io.archive import read_model

Description = str | Mapping[str, Any]

CLUSTERERS = {
    "ar-graph": "ARGraph",
    "ar-spectral": "ARSpectral",
    "cpagm": "CPAGM",
    "wishart": "WishartMixture",
    "mixseq": "MixSeq",
    "random": "RandomPartition",
    "shuffled": "ShuffledCohorts",
    "arima-kmeans": "ARIMAKMeans",
    "feature-kmeans": "FeatureKMeans",
    "dtw-kmeans": "DTWKMeans",
    "k-shape": "KShape",
    "acf": "ACFHierarchy",
    "pacf": "PACFHierarchy",
    "piccolo": "PiccoloHierarchy",
    "ar-gmm": "ARGaussianMixture",
    "hsm": "SpectralMerger",
    "mixarma": "MixARMA",
    "dtcr": "DTCR",
}
FORECASTERS = {
    "auto": "Auto",
    "local-ar": "LocalAR",
    "pooled-ar": "PooledAR",
    "var": "VAR",
    "armm": "ARMM",
    "deepglo": "DeepGLO",
    "dln": "LeveledNetwork",
    "dln-mf": "LeveledFactors",
    "svd-dln": "SVDFactors",
    "trmf": "TRMF",
    "tcn": "TCN",
    "lstm": "LSTM",
    "deepar": "DeepAR",
    "convtrans": "ConvTrans",
    "prophet": "Prophet",
    "arima": "ARIMA",
    "arma": "ARMA",
    "soft-cohort-ar": "SoftCohortAR",
    "theta": "Theta",
    "direct": "DirectLinear",
    "boosted": "BoostedTrees",
    "seasonal-naive": "SeasonalNaive",
    "seasonal-median": "SeasonalMedian",
    "chronos": "Chronos",
}
COMBINATORS = {
    "per-cohort": "PerCohort",
    "total": "Total",
}
PRESETS = {"cluster-and-conquer": "ar-graph+var", "cpagm": "cpagm+pooled-ar"}

_PARTS = ("clusterer", "forecaster")


def make_clusterer(description: Description | Clusterer, **params: Any) -> Clusterer:
    """An unfitted clusterer from a name or mapping, with further parameters."""
    if isinstance(description, Clusterer):
        return _configure(clone(description), params)
    name, given = _split(description)
    if name not in CLUSTERERS:
        raise unknown("clusterer", name, CLUSTERERS)
    return _configure(class_at(CLUSTERERS[name])(), given | params)


def make_forecaster(description: Description | Forecaster, **params: Any) -> Forecaster:
    """An unfitted forecaster from a name or mapping, with further parameters."""
    if isinstance(description, Forecaster):
        return _configure(clone(description), params)
    name, given = _split(description)
    given |= params
    if name in PRESETS:
        return make_forecaster(PRESETS[name], **{"alias": name, **given})
    if "+" in name:
        parts = dict(zip(_PARTS, name.split("+", 1), strict=True))
        return make_forecaster("per-cohort", **(parts | given))
    if name in COMBINATORS:
        clusterer, forecaster = (given.pop(part, None) for part in _PARTS)
        if forecaster is None or (clusterer is None and name == "per-cohort"):
            raise InputError(f"{name} needs its parts. Set clusterer and forecaster.")
        first = None if clusterer is None else make_clusterer(clusterer)
        return _configure(class_at(COMBINATORS[name])(first, make_forecaster(forecaster)), given)
    if name not in FORECASTERS:
        if name in CLUSTERERS:
            raise InputError(f"{name} only clusters. Join it to a forecaster: {name}+pooled-ar.")
        raise unknown("model", name, [*FORECASTERS, *PRESETS])
    return _configure(class_at(FORECASTERS[name])(), given)


def describe(model: BaseEstimator) -> dict[str, Any]:
    """The description that builds this model again, with every parameter."""
    names = {kind: name for name, kind in _table()}
    params = {
        key: describe(value) if isinstance(value, Estimator) else value
        for key, value in model.get_params(deep=False).items()
    }
    return {"name": names.get(type(model).__name__, type(model).__name__), **params}


def parameter_names(model: BaseEstimator) -> set[str]:
    """The bare parameters of a model and of its parts."""
    return {key.rpartition("__")[2] for key in model.get_params()}


def load(path: PathLike) -> Any:
    """Read an estimator that `save` wrote. The file can name only cohortcast's own classes."""

    def find_class(name: str) -> type:
        if name not in [kind for _, kind in _table()]:
            raise InputError(f"{path} names {name!r}, which this cohortcast lacks. Upgrade it.")
        return class_at(name)

    return read_model(path, find_class)


def backtest(
    models: Sequence[Forecaster | Description] | Forecaster | Description,
    data: PanelLike,
    h: int | None = None,
    n_windows: int = 1,
    *,
    step_size: int | None = None,
    refit: bool = False,
    level: Sequence[float] | None = None,
    quantiles: Sequence[float] | None = None,
) -> pd.DataFrame:
    """Forecast each series' last windows: `unique_id`, `ds`, `cutoff`, `y`, a column per model.

    The windows end at each series' last point and are `step_size` apart, by default `h`. Each model
    is copied and fitted once, before the first window, unless `refit` is set. Gaps have no rows.
    """
    labelled = label_models([models] if isinstance(models, str | Mapping | Forecaster) else models)
    panel, wanted = as_panel(data), (check_levels(level), check_quantiles(quantiles))
    protocol = Protocol(panel.calendar.horizon if h is None else h, n_windows, step_size, refit)
    pending = progress(labelled.items(), "backtest")
    runs = {label: run_backtest(model, panel, protocol, *wanted) for label, model in pending}
    return as_kind(to_frame(runs), kind_of(data))


def label_models(models: Sequence[Forecaster | Description]) -> dict[str, Forecaster]:
    """Build the models, each under its name; the second of a name is `name-2`."""
    if not len(models):
        raise InputError("There is no model to backtest. Name at least one.")
    labelled: dict[str, Forecaster] = {}
    for model in map(make_forecaster, models):
        label, copy = model.name, 1
        while label in labelled or label in KEY_COLUMNS:
            copy += 1
            label = f"{model.name}-{copy}"
        labelled[label] = model
    return labelled


def class_at(name: str) -> type:
    """The class that the table names. Only its own module is imported."""
    return getattr(cluster if name in cluster.__all__ else forecast, name)


def _table() -> list[tuple[str, str]]:
    return [*CLUSTERERS.items(), *FORECASTERS.items(), *COMBINATORS.items()]


def _split(description: Any) -> tuple[str, dict[str, Any]]:
    if isinstance(description, str):
        return description, {}
    if not isinstance(description, Mapping) or not isinstance(description.get("name"), str):
        raise InputError(f"{description!r} does not describe this kind of model. Give its name.")
    return description["name"], {key: item for key, item in description.items() if key != "name"}


def _configure(model: Any, params: Mapping[str, Any]) -> Any:
    """Set bare parameters wherever they exist, and then those addressed to one part."""
    paths = list(model.get_params())
    for key in sorted(params, key=lambda key: "." in key or "__" in key):
        wanted = key.replace(".", "__")
        matches = [path for path in paths if wanted in (path, path.rpartition("__")[2])]
        if not matches:
            raise unknown(f"parameter of {model.name}", key, sorted(parameter_names(model)))
        model.set_params(**dict.fromkeys(matches, params[key]))
    return model
