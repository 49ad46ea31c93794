"""The extras that an experiment needs, so that it says so before it starts."""

from importlib.util import find_spec

from cohortcast._runtime.errors import warn
from cohortcast._runtime.imports import how_to_install
from cohortcast.workflow.core.experiment import Job
from cohortcast.workflow.suite.params import names_in

# Extra -> a module that it installs, and the methods that need it.
_EXTRAS = {
    "neural": ("torch", "convtrans deepar deepglo dln dln-mf dtcr lstm mixseq svd-dln tcn"),
    "baselines": ("statsforecast", "arima arima-kmeans arma ets lm prophet"),
    "pretrained": ("chronos", "chronos pretrained"),
}


def extras_of(job: Job) -> list[str]:
    names = set(names_in(job.settings.model_dump()))
    return [extra for extra, (_, methods) in _EXTRAS.items() if names & set(methods.split())]


def missing(extras: list[str]) -> list[str]:
    return [extra for extra in extras if not find_spec(_EXTRAS[extra][0])]


def warn_of_missing_extras(job: Job) -> None:
    """No error, as the other methods can still run."""
    if lacking := missing(extras_of(job)):
        needs = f"{job.experiment.name} needs the extra {' and '.join(lacking)}"
        warn(f"{needs}, so some methods will fail. {how_to_install(*lacking)}", UserWarning)
