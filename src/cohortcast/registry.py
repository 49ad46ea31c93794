"""Names to classes: builds a model from its description, and loads a saved one.

A description is a name, or a mapping of `name` and parameters. A name is one of the tables below,
one that an installed package adds, or `module:Class`. `a+b` is the forecaster `b` per cohort of the
clusterer `a`. In a model with parts, a bare parameter goes to every part that has it, and
`clusterer.lags` to that part alone.
"""

import inspect
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, get_args, get_type_hints

import pandas as pd
from sklearn.base import BaseEstimator, clone

from cohortcast import cluster, forecast
from cohortcast._runtime import plugins
from cohortcast._runtime.errors import InputError, unknown
from cohortcast._runtime.files import PathLike
from cohortcast._runtime.progress import progress
from cohortcast.base import Clusterer, Estimator, Forecaster
from cohortcast.datasets.protocol import Protocol
from cohortcast.evaluate.backtest import KEY_COLUMNS, run_backtest, to_frame
from cohortcast.intervals import check_levels, check_quantiles
from cohortcast.panel.convert import PanelLike, as_panel
from cohortcast.panel.frames import answer_for
from cohortcast.panel.io.archive import PLUGIN_PREFIX, read_model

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
    "tiny": "Tiny",
    "course": "Course",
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
    if name in CLUSTERERS:
        return _build(class_at(CLUSTERERS[name]), given | params)
    if (kind := _outside_class(name)) is None:
        raise unknown("clusterer", name, [*CLUSTERERS, *plugins.plugin_names(plugins.MODELS)])
    if not issubclass(kind, Clusterer):
        raise InputError(f"{name} is a forecaster. Give a clusterer here, such as cpagm.")
    return _build(kind, given | params)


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
        if clusterer is not None:
            clusterer = make_clusterer(clusterer, **needed_to_build(clusterer, given))
        forecaster = make_forecaster(forecaster, **needed_to_build(forecaster, given))
        return _configure(class_at(COMBINATORS[name])(clusterer, forecaster), given)
    if name in FORECASTERS:
        return _build(class_at(FORECASTERS[name]), given)
    if (kind := _outside_class(name)) is None and name not in CLUSTERERS:
        added = plugins.plugin_names(plugins.MODELS)
        raise unknown("model", name, [*FORECASTERS, *PRESETS, *added])
    if kind is None or not issubclass(kind, Forecaster):
        raise InputError(f"{name} only clusters. Join it to a forecaster: {name}+pooled-ar.")
    return _build(kind, given)


def make_estimator(
    description: Description | Estimator, *, prefer: type[Estimator] = Forecaster, **params: Any
) -> Clusterer | Forecaster:
    """An unfitted clusterer or forecaster, whichever the description names.

    `prefer` is the kind to build where a name stands for both, as "cpagm" does.
    """
    if isinstance(description, Estimator):
        return _configure(clone(description), params)
    name, given = _split(description)
    if name in CLUSTERERS and (name not in PRESETS or prefer is Clusterer):
        return make_clusterer(description, **params)
    if _is_built_in(name) or "+" in name:
        return make_forecaster(description, **params)
    if (kind := _outside_class(name)) is None:
        added = plugins.plugin_names(plugins.MODELS)
        raise unknown("model", name, dict.fromkeys([*FORECASTERS, *PRESETS, *CLUSTERERS, *added]))
    return _build(kind, given | params)


def describe(model: BaseEstimator) -> dict[str, Any]:
    """The description that builds this model again, with every parameter."""
    params = {
        key: describe(value) if isinstance(value, Estimator) else value
        for key, value in model.get_params(deep=False).items()
    }
    return {"name": _name_of(type(model)), **params}


def parameter_names(model: BaseEstimator) -> set[str]:
    """The bare parameters of a model and of its parts."""
    return {key.rpartition("__")[2] for key in model.get_params()}


def needed_to_build(description: Any, params: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the parameters that have no default, as only an outside class's can."""
    names = description.split("+") if isinstance(description, str) else []
    kinds = filter(None, map(_outside_class, names))
    return {key: params[key] for kind in kinds for key in _without_default(kind) if key in params}


def load(path: PathLike) -> Any:
    """Read an estimator that `save` wrote.

    The file can name only cohortcast's own classes and those that installed packages register as
    entry points. No path in it is ever imported.
    """

    def find_class(name: str) -> type:
        if name.startswith(PLUGIN_PREFIX):
            added = name.removeprefix(PLUGIN_PREFIX)
            if added not in plugins.plugin_names(plugins.MODELS):
                raise InputError(
                    f"{path} needs the model {added!r}. Install the package that adds it."
                )
            return plugins.load_plugin(plugins.MODELS, added, _check_class)
        if name not in [kind for _, kind in _table()]:
            raise InputError(
                f"{path} has the class {name!r}, which this cohortcast lacks. It comes from a "
                "newer release: upgrade cohortcast."
            )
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
    by_date: bool | None = None,
    cutoff: Any = None,
) -> pd.DataFrame:
    """Forecast each series' last windows: `unique_id`, `ds`, `cutoff`, `y`, a column per model.

    The windows end at each series' last point and are `step_size` apart, by default `h`. Each model
    is copied and fitted once, before the first window, unless `refit` is set. Gaps have no rows.

    Where series end on different dates, a model may so learn what others did after a series'
    cutoff, of which it warns unless `by_date` is False. With `by_date=True`, all series are cut at
    the same dates, counted back from the last of all, or on from `cutoff`: the last time that the
    first window knows. Series that end before the first cutoff are then only learned from.
    """
    labelled = label_models([models] if isinstance(models, str | Mapping | Forecaster) else models)
    panel, wanted = as_panel(data), (check_levels(level), check_quantiles(quantiles))
    h = panel.calendar.horizon if h is None else h
    protocol = Protocol(h, n_windows, step_size, refit, by_date=by_date, cutoff=cutoff)
    pending = progress(labelled.items(), "backtest")
    runs = {label: run_backtest(model, panel, protocol, *wanted) for label, model in pending}
    return answer_for(panel, to_frame(runs))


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


def added_models() -> dict[str, type[Estimator]]:
    """The classes that installed packages add, by name. They cannot replace our own."""
    added = plugins.working_plugins(plugins.MODELS, _check_class)
    return {name: kind for name, kind in added.items() if not _is_built_in(name)}


def _is_built_in(name: str) -> bool:
    return any(name in table for table in (CLUSTERERS, FORECASTERS, COMBINATORS, PRESETS))


def _outside_class(name: str) -> type[Estimator] | None:
    """The class that a `module:Class` path or an entry point names. None for any other name."""
    if _is_built_in(name) or "+" in name:
        return None
    if ":" in name:
        return plugins.import_path(name, _check_class)
    if name in plugins.plugin_names(plugins.MODELS):
        return plugins.load_plugin(plugins.MODELS, name, _check_class)
    return None


def _check_class(item: Any) -> type[Estimator]:
    if not (isinstance(item, type) and issubclass(item, Forecaster | Clusterer)):
        raise InputError("it must be a subclass of cohortcast.Forecaster or cohortcast.Clusterer")
    return item


def _name_of(kind: type) -> str:
    if kind.__module__.startswith("cohortcast."):
        return {own: name for name, own in _table()}.get(kind.__name__, kind.__name__)
    added = plugins.plugin_name_of(plugins.MODELS, kind)
    return added if added and not _is_built_in(added) else f"{kind.__module__}:{kind.__qualname__}"


def _table() -> list[tuple[str, str]]:
    return [*CLUSTERERS.items(), *FORECASTERS.items(), *COMBINATORS.items()]


def _split(description: Any) -> tuple[str, dict[str, Any]]:
    if isinstance(description, str):
        return description, {}
    if not isinstance(description, Mapping) or not isinstance(description.get("name"), str):
        raise InputError(f"{description!r} does not describe this kind of model. Give its name.")
    return description["name"], {key: item for key, item in description.items() if key != "name"}


def _build(kind: type, params: Mapping[str, Any]) -> Any:
    """An instance with these parameters. An outside class may have some without a default."""
    required = _without_default(kind)
    if lacking := [key for key in required if key not in params]:
        raise InputError(f"{kind.__name__} has no default for {', '.join(lacking)}. Set it.")
    model = kind(**{key: _as_parameter(kind, key, params[key]) for key in required})
    return _configure(model, {key: item for key, item in params.items() if key not in required})


def _without_default(kind: type) -> list[str]:
    found = inspect.signature(kind).parameters.values()
    return [own.name for own in found if own.default is own.empty and "VAR" not in own.kind.name]


def _configure(model: Any, params: Mapping[str, Any]) -> Any:
    """Set bare parameters wherever they exist, and then those of one part or of a new part."""
    before = {key: [] if "." in key or "__" in key else _paths_to(model, key) for key in params}
    for key in sorted(params, key=lambda key: not before[key]):
        if not (paths := before[key] or _paths_to(model, key)):
            raise unknown(f"parameter of {model.name}", key, sorted(parameter_names(model)))
        for path in paths:
            part, _, parameter = path.rpartition("__")
            owner = model.get_params()[part] if part else model
            model.set_params(**{path: _as_parameter(type(owner), parameter, params[key])})
    return model


def _paths_to(model: BaseEstimator, key: str) -> list[str]:
    wanted = key.replace(".", "__")
    return [path for path in model.get_params() if wanted in (path, path.rpartition("__")[2])]


def _as_parameter(kind: type, parameter: str, value: Any) -> Any:
    """Where a parameter takes an estimator, a description of one is built."""
    if isinstance(value, Estimator):
        return clone(value)
    if not isinstance(value, str | Mapping):
        return value
    types = _types_of(kind, parameter)
    if isinstance(value, str) and str in types and not plugins.is_import_path(value):
        return value
    if Clusterer in types or parameter == "clusterer":
        return make_clusterer(value)
    if Forecaster in types or parameter == "forecaster":
        return make_forecaster(value)
    return value


def _types_of(kind: type, parameter: str) -> tuple[Any, ...]:
    with suppress(NameError, TypeError):  # An outside class's annotations may not resolve.
        annotation = get_type_hints(kind).get(parameter)
        return get_args(annotation) or (annotation,)
    return ()
