"""Runs the checks, with or without a test framework."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

from cohortcast._runtime.errors import DataWarning, FallbackWarning, InputError
from cohortcast._runtime.progress import progress
from cohortcast.base import Estimator
from cohortcast.registry import Description, make_estimator
from cohortcast.testing import clusterers, forecasters
from cohortcast.testing.subject import Subject


def check_estimator(estimator: Estimator | type[Estimator] | Description) -> None:
    """Raise an `AssertionError` that lists each rule of the contract that an estimator breaks.

    It fits some twenty copies on a few short series, so give a slow model small settings. Saving is
    checked only for a class that is registered as an entry point.

    Parameters
    ----------
    estimator : Forecaster or Clusterer, its class, or its name
        It is left as it is.

    Examples
    --------
    >>> from cohortcast.forecast import SeasonalNaive
    >>> check_estimator(SeasonalNaive)
    """
    checks, failures = estimator_checks(estimator), {}
    for name, check in progress(checks.items(), "check"):
        try:
            check()
        except Exception as error:
            failures[name] = error
    if failures:
        lines = [f"The estimator fails {len(failures)} of {len(checks)} checks:"]
        lines += [f"- {name}: {_spelled(error)}" for name, error in failures.items()]
        raise AssertionError("\n".join(lines)) from next(iter(failures.values()))


def estimator_checks(
    estimator: Estimator | type[Estimator] | Description,
) -> dict[str, Callable[[], None]]:
    """The checks of `check_estimator` by name, to run one by one. Each raises if it fails.

    Examples
    --------
    >>> estimator_checks("seasonal-naive")["no_window_sees_its_future"]()
    """
    given: Any = estimator() if isinstance(estimator, type) else estimator
    subject = Subject(given if isinstance(given, Estimator) else make_estimator(given))
    if subject.given.tags.total:
        raise InputError(f"{subject.name} forecasts only a total. Check its parts instead.")
    checks = forecasters.CHECKS if subject.is_forecaster else clusterers.CHECKS
    return {check.__name__: partial(_quietly, check, subject) for check in checks}


def _quietly(check: Callable[[Subject], None], subject: Subject) -> None:
    """The samples have gaps and short series on purpose."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        warnings.simplefilter("ignore", FallbackWarning)
        check(subject)


def _spelled(error: Exception) -> str:
    return str(error) if type(error) is AssertionError else f"{type(error).__name__}: {error}"
