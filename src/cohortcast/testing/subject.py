"""The estimator under test, and what the checks of both kinds share."""

import inspect
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from cohortcast._runtime.errors import InputError, name_some
from cohortcast._runtime.files import scratch_folder
from cohortcast.base import Estimator, Forecaster
from cohortcast.panel.io.archive import check_savable
from cohortcast.registry import describe, load
from cohortcast.testing.samples import daily_frame

_MOST_COHORTS = 2


class Subject:
    """An estimator with a fixed seed and few cohorts, and one fit that the checks share."""

    def __init__(self, estimator: Estimator) -> None:
        self.given = estimator
        self.name = estimator.name
        self.is_forecaster = isinstance(estimator, Forecaster)
        self.frame = daily_frame(count=6 if self.is_forecaster else 8, ragged=True)

    def fresh(self) -> Any:
        model = clone(self.given)
        for key, value in model.get_params().items():
            if key.endswith("random_state") and value is None:
                model.set_params(**{key: 0})
            elif key.endswith("n_clusters") and isinstance(value, int):
                model.set_params(**{key: min(value, _MOST_COHORTS)})
        return model

    def with_default_cohorts(self, series: int) -> Any:
        """Each part has its class's own number of cohorts, or fewer if that is a fixed one."""
        model = self.fresh()
        for key in [key for key in model.get_params() if key.endswith("n_clusters")]:
            owner = model.get_params().get(key.rpartition("__")[0], model)
            own = inspect.signature(type(owner)).parameters[key.rpartition("__")[2]]
            default = 1 if own.default is own.empty else own.default
            model.set_params(**{key: min(default, series) if isinstance(default, int) else default})
        return model

    def fit(self, model: Any, frame: pd.DataFrame) -> Any:
        return model.fit(frame, h=3) if self.is_forecaster else model.fit(frame)

    @cached_property
    def fitted(self) -> Any:
        return self.fit(self.fresh(), self.frame)

    def answer(self, model: Any) -> Any:
        return model.predict(4) if self.is_forecaster else model.labels_

    def reloaded(self) -> Any:
        """The fitted model after `save` and `load`. None if its class is not registered."""
        try:
            check_savable(self.fresh())
        except InputError:
            return None
        with scratch_folder() as folder:
            self.fitted.save(Path(folder, "model"))
            return load(Path(folder, "model"))


def expect(holds: Any, rule: str) -> None:
    if not holds:
        raise AssertionError(rule)


def expect_equal(one: Any, other: Any, rule: str) -> None:
    expect(one.equals(other) if isinstance(one, pd.DataFrame) else np.array_equal(one, other), rule)


def keeps_only_parameters_until_fitted(subject: Subject) -> None:
    model = subject.fresh()
    odd = vars(model).keys() ^ model.get_params(deep=False).keys()
    expect(not odd, f"The constructor must store just its parameters, unlike {name_some(odd)}.")
    try:
        model.predict(3 if subject.is_forecaster else subject.frame)
    except NotFittedError:
        return
    raise AssertionError("Before fit, predict must raise NotFittedError.")


def fit_repeats_and_leaves_input_and_parameters_alone(subject: Subject) -> None:
    shuffled = subject.frame.sample(frac=1, random_state=0)
    before, model = shuffled.copy(), clone(subject.fitted)
    expect(not hasattr(model, "ids_"), "A clone must be unfitted.")
    expect(subject.fit(model, shuffled) is model, "fit must return the estimator.")
    expect_equal(shuffled, before, "fit must not change its input.")
    same = repr(describe(model)) == repr(describe(subject.fresh()))
    expect(same, "fit must not change a parameter. Store what it learns under a name ending in _.")
    added = vars(model).keys() - model.get_params(deep=False).keys()
    odd = [key for key in added if not key.endswith("_") and not key.startswith("_")]
    expect(not odd, f"The names of learned state must end in _, unlike {name_some(odd)}.")
    expect_equal(
        subject.answer(model),
        subject.answer(subject.fitted),
        "A second fit must give the same answer. Seed every draw with random_state.",
    )


SHARED = (keeps_only_parameters_until_fitted, fit_repeats_and_leaves_input_and_parameters_alone)
