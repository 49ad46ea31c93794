"""Modules that a release had elsewhere. Programs and pickles that name them still work."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

# Old name -> new name, within the package. The modules of a moved folder move with it.
MOVED = {
    "cluster.ar_coefficients": "cluster.conquer.ar_coefficients",
    "cluster.ar_gmm": "cluster.baselines.ar_gmm",
    "cluster.arima_coefficients": "cluster.baselines.arima_coefficients",
    "cluster.dtcr": "cluster.baselines.dtcr",
    "cluster.features": "cluster.feature_base",
    "cluster.graph": "cluster.conquer.graph",
    "cluster.hierarchical": "cluster.baselines.hierarchical",
    "cluster.mixarma": "cluster.baselines.mixarma",
    "cluster.mixed_regression": "cluster.conquer.mixed_regression",
    "cluster.mixture": "cluster.em",
    "cluster.random": "cluster.baselines.random",
    "cluster.residuals": "cluster.conquer.residuals",
    "cluster.shapes": "cluster.baselines.shapes",
    "cluster.spectral_merger": "cluster.baselines.spectral_merger",
    "cluster.summary_features": "cluster.baselines.summary_features",
    "cluster.wishart": "cluster.wishart.model",
    "cluster.wishart_criteria": "cluster.wishart.criteria",
    "cluster.wishart_starts": "cluster.wishart.starts",
    "forecast.adjusted": "forecast.compose.adjusted",
    "forecast.arima": "forecast.baselines.arima",
    "forecast.armm": "forecast.autoregressive.armm",
    "forecast.auto": "forecast.auto.model",
    "forecast.auto.rules": "forecast.auto.checks",
    "forecast.auto_explanation": "forecast.auto.explanation",
    "forecast.auto_members": "forecast.auto.members",
    "forecast.auto_validation": "forecast.auto.validation",
    "forecast.boosted": "forecast.auto.boosted",
    "forecast.bounds": "forecast.guards",
    "forecast.convtrans": "forecast.baselines.convtrans",
    "forecast.deepglo": "forecast.deepglo.model",
    "forecast.direct": "forecast.auto.direct",
    "forecast.factor_base": "forecast.deepglo.factor_base",
    "forecast.gaussian_process": "forecast.baselines.gaussian_process",
    "forecast.leveled": "forecast.deepglo.leveled",
    "forecast.leveled_factors": "forecast.deepglo.leveled_factors",
    "forecast.local_ar": "forecast.autoregressive.local_ar",
    "forecast.naive": "forecast.baselines.naive",
    "forecast.networks": "forecast.baselines.networks",
    "forecast.per_cohort": "forecast.compose.per_cohort",
    "forecast.pooled_ar": "forecast.autoregressive.pooled_ar",
    "forecast.prophet": "forecast.baselines.prophet",
    "forecast.seasonal_median": "forecast.baselines.seasonal_median",
    "forecast.soft_cohort_ar": "forecast.auto.soft_cohort_ar",
    "forecast.svd_factors": "forecast.deepglo.svd_factors",
    "forecast.theta": "forecast.baselines.theta",
    "forecast.total": "forecast.compose.total",
    "forecast.trmf": "forecast.deepglo.trmf",
    "forecast.var": "forecast.autoregressive.var",
    "linear.alignment": "linear.ar.alignment",
    "linear.arima": "linear.classical.arima",
    "linear.arma": "linear.classical.arma",
    "linear.autocovariance": "linear.moments.autocovariance",
    "linear.autoregression": "linear.ar.autoregression",
    "linear.direct": "linear.direct.regression",
    "linear.direct.unrest": "linear.direct.volatility",
    "linear.features": "linear.direct.features",
    "linear.gram": "linear.ar.gram",
    "linear.low_rank": "linear.factors.low_rank",
    "linear.mishaps": "forecast.auto.checks",
    "linear.mishaps.dates": "forecast.auto.checks.special_dates",
    "linear.mishaps.loops": "linear.loops",
    "linear.mishaps.spells": "forecast.auto.checks.ended_spells",
    "linear.mishaps.steps": "forecast.auto.checks.new_levels",
    "linear.mishaps.support": "forecast.auto.checks.runaways",
    "linear.mishaps.wild": "forecast.auto.checks.outliers",
    "linear.recipe": "linear.ar.recipe",
    "linear.recursion": "linear.ar.recursion",
    "linear.regressor": "linear.ar.regressor",
    "linear.seasonality": "linear.classical.seasonality",
    "linear.smoothing": "linear.classical.smoothing",
    "linear.spectra": "linear.moments.spectra",
    "linear.svr": "linear.ar.svr",
    "linear.trmf": "linear.factors.trmf",
    "linear.tuning": "linear.ar.tuning",
    "linear.vector": "linear.ar.vector",
    "linear.wishart": "linear.moments.wishart",
    "linear.yule_walker": "linear.moments.yule_walker",
    "linear.zeros": "linear.direct.zeros",
    "panel.archive": "panel.io.archive",
    "panel.calendar": "panel.time.calendar",
    "panel.cycles": "panel.time.cycles",
    "panel.dates": "panel.time.dates",
    "panel.files": "panel.io.files",
    "panel.frequency": "panel.time.frequency",
    "panel.io.reading.doubts": "panel.io.reading.plausibility",
    "panel.io.reading.header": "panel.io.reading.header_search",
    "panel.io.reading.headings": "panel.io.reading.group_labels",
    "panel.io.reading.table": "panel.io.reading.raw_table",
    "panel.io.reading.tables": "panel.io.reading.table_detection",
    "panel.io.reading.time_columns": "panel.io.reading.time_search",
    "panel.io.reading.time_parts": "panel.io.reading.time_components",
    "panel.io.reading.times": "panel.io.reading.time_parsing",
    "panel.parts": "panel.io.parts",
    "panel.reading": "panel.io.reading",
    "panel.spellings": "panel.time.spellings",
    "panel.writing": "panel.io.writing",
    "panel.zones": "panel.time.zones",
    "report.accuracy": "report.forecast.accuracy",
    "report.adjustments": "report.forecast.adjustments",
    "report.charts": "report.forecast.charts",
    "report.cohorts": "report.forecast.cohorts",
    "report.drawing": "report.forecast.drawing",
    "report.exhibits": "report.experiment.exhibits",
    "report.facts": "report.forecast.facts",
    "report.gather": "report.forecast.gather",
    "report.html": "report.forecast.html",
    "report.markdown": "report.experiment.markdown",
    "report.packing": "report.forecast.packing",
    "report.results_page": "report.experiment.results_page",
    "report.summary": "report.forecast.summary",
    "report.svg": "report.forecast.svg",
    "report.terminal": "report.experiment.terminal",
    "report.timeline": "report.forecast.timeline",
    "report.traits": "report.forecast.traits",
    "report.wording": "report.forecast.wording",
    "workflow.benchmark": "workflow.core.benchmark",
    "workflow.cells": "workflow.core.cells",
    "workflow.checkpoints": "workflow.core.checkpoints",
    "workflow.dask_cluster": "workflow.servers.dask_cluster",
    "workflow.experiment": "workflow.core.experiment",
    "workflow.experiment_log": "workflow.mlflow.experiment_log",
    "workflow.flow": "workflow.prefect.flow",
    "workflow.guard": "workflow.servers.guard",
    "workflow.interrupts": "workflow.prefect.interrupts",
    "workflow.launch": "workflow.core.launch",
    "workflow.locations": "workflow.core.locations",
    "workflow.mlflow_data": "workflow.mlflow.data",
    "workflow.mlflow_store": "workflow.mlflow.store",
    "workflow.mlflow_views": "workflow.mlflow.views",
    "workflow.monitoring": "workflow.operations.monitoring",
    "workflow.outputs": "workflow.core.outputs",
    "workflow.partitioned": "workflow.operations.partitioned",
    "workflow.provenance": "workflow.core.provenance",
    "workflow.rankings": "workflow.core.rankings",
    "workflow.relocation": "workflow.mlflow.relocation",
    "workflow.scheduled": "workflow.operations.scheduled",
    "workflow.servers": "workflow.servers.lifecycle",
    "workflow.sources": "workflow.core.sources",
    "workflow.study": "workflow.core.study",
    "workflow.tasks": "workflow.prefect.tasks",
    "workflow.tracking": "workflow.mlflow.tracking",
}
_PREFIX = "cohortcast."
# Modules of the checkout's flows/ that are now in workflow/suite/.
_LAUNCHERS = "forms overview params publish repro seeds serve stage_lines stages"


def new_name(module: str) -> str | None:
    package, _, launcher = module.partition(".")
    # Other projects have a package called flows too.
    if package == "flows" and hasattr(sys.modules.get(package), "SUITES"):
        return f"{_PREFIX}workflow.suite.{launcher}" if launcher in _LAUNCHERS.split() else None
    if not module.startswith(_PREFIX):
        return None
    name = module.removeprefix(_PREFIX)
    if name.startswith("panel.reading."):
        return _PREFIX + name.replace("panel.reading", MOVED["panel.reading"], 1)
    return _PREFIX + MOVED[name] if name in MOVED else None


class MovedModules:
    """A finder and loader that answers an old name with the new module itself."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> Any:
        new = new_name(name)
        if new is None or new.startswith(f"{name}."):
            return None
        return ModuleSpec(name, self, loader_state=new)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        sys.modules[module.__name__] = import_module(module.__spec__.loader_state)


def names_of_old_module(package: str) -> Callable[[str], Any]:
    """The `__getattr__` of a folder that took a module's name: it still has that module's names."""

    def find(name: str) -> Any:
        # `from package import submodule` asks here first, and must not import anything else.
        if name.startswith("__") or find_spec(f"{package}.{name}") is not None:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(str(new_name(package))), name)

    return find
