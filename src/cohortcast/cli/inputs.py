"""From the words of a command to its data and its models."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import pandas as pd

from cohortcast import InputError, datasets
from cohortcast._runtime.errors import name_some
from cohortcast.base import Estimator, Forecaster
from cohortcast.cli.console import tell
from cohortcast.cli.options import FileOptions
from cohortcast.datasets.dataset import Dataset
from cohortcast.panel.assemble import Rules
from cohortcast.panel.attach import with_holidays
from cohortcast.panel.io.files import describe_panel, read_file, read_plan, split_options
from cohortcast.panel.panel import Panel
from cohortcast.panel.roles import Roles
from cohortcast.panel.time.calendar import spell_time
from cohortcast.registry import PRESETS, make_forecaster, needed_to_build, parameter_names


def is_benchmark(data: str) -> bool:
    """A file of the same name comes first."""
    return not Path(data).is_file() and (datasets.is_known(data) or data in datasets.GROUPS)


def load_data(data: str, file: FileOptions, fitted: Estimator | None = None) -> Dataset:
    """Read a file or a benchmark, as a `fitted` model expects it, and say what was understood."""
    options = file.given()
    missing = options.pop("missing", fitted.missing_ if fitted else "last")
    if is_benchmark(data):
        holidays = options.pop("holidays", None)
        if options:
            flags = name_some([f"--{key.replace('_', '-')}" for key in options])
            raise InputError(f"{data} is a benchmark, not a file. Leave out {flags}.")
        dataset = datasets.load(data, missing=Rules(missing).missing)
        dataset = replace(dataset, panel=with_holidays(dataset.panel, holidays))
        tell(f"Read the benchmark {data}: {describe_panel(dataset.panel)}.")
        if not dataset.complete:
            tell(f"{dataset.note} Its scores cannot be compared with published ones.")
        return dataset
    if data != "-" and not Path(data).exists() and not Path(data).suffix:
        for close in get_close_matches(data, datasets.CATALOGUE, n=1):
            raise InputError(f"There is no file or benchmark {data}. Did you mean {close!r}?")
    hints, rules, roles = split_options(options | {"missing": missing})
    if fitted:
        rules = replace(rules, calendar=fitted.calendar_)
        own = Roles.of(getattr(fitted, "covariates_", ()), getattr(fitted, "holidays_", None))
        roles = replace(own, **{key: item for key, item in vars(roles).items() if item})
    panel, layout = read_file(data, hints, rules, roles)
    name = "standard input" if data == "-" else Path(data).resolve().name
    tell(f"Read {name} as {layout}: {describe_panel(panel)}.")
    return Dataset(name, panel)


def load_plan(future: str, panel: Panel, file: FileOptions) -> pd.DataFrame:
    """Read a plan as its data was read, and say what was understood."""
    plan = read_plan(future, panel, **file.given())
    columns = name_some([name for name in plan.columns if name not in ("unique_id", "ds")], 6)
    series = f"{plan['unique_id'].nunique():,}" if "unique_id" in plan.columns else "all"
    first, last = spell_time(plan["ds"].min()), spell_time(plan["ds"].max())
    tell(f"Read the plan {Path(future).name}: {columns} for {series} series, {first} to {last}.")
    return plan


def choose_horizon(horizon: int | None, dataset: Dataset) -> int:
    if horizon is None:
        horizon = dataset.protocol.h if dataset.protocol else dataset.panel.calendar.horizon
        tell(f"The horizon is {horizon} steps. Change it with --horizon.")
    return horizon


def parse_settings(pairs: Sequence[str] | None) -> dict[str, Any]:
    settings = {}
    for pair in pairs or []:
        key, equals, text = pair.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {pair} lacks a key or a value. Write it as in --set lags=7.")
        settings[key.strip()] = _parse_value(text.strip())
    return settings


def _parse_value(text: str) -> Any:
    """JSON, with Python's spelling of constants, lists without brackets, and bare text."""
    constants = {"none": None, "true": True, "false": False}
    if text.lower() in constants:
        return constants[text.lower()]
    for spelling in (text, f"[{text}]" if "," in text else f"0{text}"):
        try:
            return json.loads(spelling)
        except ValueError:
            continue
    return text


def build_models(
    names: Sequence[str], settings: Mapping[str, Any], total: bool = False
) -> list[Forecaster]:
    """Each setting goes to every model that has it, and at least one must."""
    build = _total_of if total else make_forecaster
    models = [build(name, **needed_to_build(name, settings)) for name in names]
    owners = {key: [_has(model, key) for model in models] for key in settings}
    configured = []
    for at, model in enumerate(models):
        own = {
            key: item for key, item in settings.items() if owners[key][at] or not any(owners[key])
        }
        if total and (model.get_params()["clusterer"] or own.get("strategy") == "bottom-up"):
            _aim_at_the_mean(model)
        configured.append(make_forecaster(model, **own))
    return configured


def _has(model: Forecaster, key: str) -> bool:
    return key in parameter_names(model) or key.replace(".", "__") in model.get_params()


def _total_of(name: str, **params: Any) -> Forecaster:
    """A model `a+b` forecasts the sum of each of `a`'s cohorts with `b`."""
    clusterer, _, forecaster = PRESETS.get(name, name).rpartition("+")
    parts = {"clusterer": clusterer or None, "forecaster": forecaster}
    return make_forecaster("total", **parts, alias=name, **params)


def _aim_at_the_mean(total: Forecaster) -> None:
    """Means add up; medians do not."""
    for key, median, mean in (("target", "median", "mean"), ("loss", "absolute", "squared")):
        if total.get_params().get(f"forecaster__{key}") == median:
            total.set_params(**{f"forecaster__{key}": mean})
