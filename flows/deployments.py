"""The entry points of prefect.yaml, which registered deployments name by this file."""

from typing import Any

from cohortcast.workflow.suite import deployments


def __getattr__(name: str) -> Any:
    if name.startswith("__"):
        raise AttributeError(name)
    return getattr(deployments, name)
