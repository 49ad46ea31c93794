"""`check_estimator` catches each way to break the contract, and the hooks stay as promised."""

import numpy as np
import pytest

import cohortcast as cc
from cohortcast.testing import check_estimator, estimator_checks
from tests.contract.surface import public_surface
from tests.samples import daily_frame


@cc.parameters
class Last(cc.Forecaster):
    extra: float = 0.0

    def _fit(self, panel, h):
        pass

    def _forecast(self, panel, hidden, h):
        last = panel.values[panel.offsets[1:, None] - 1 - hidden]
        return np.repeat(last[:, :, None], h, axis=2) + self.extra


class Above(cc.Clusterer):
    def _fit(self, panel, h):
        self.limit_ = np.median(panel.values[panel.offsets[:-1]])
        return self._assign(panel)

    def _assign(self, panel):
        return panel.values[panel.offsets[:-1]] > self.limit_


def changed(parent, **members):
    return type("Broken", (parent,), members)


def plus(term, **members):
    return changed(
        Last, _forecast=lambda m, *given: Last._forecast(m, *given) + term(m, given[0]), **members
    )


def remember(name, value):
    return lambda model, panel, h: setattr(model, name, value(panel))


def refit(model, panel):
    model.limit_ -= 1e9 * (len(panel) == 3)
    return Above._assign(model, panel)


def test_sound_outside_classes_pass():
    check_estimator(Last)
    check_estimator(Above())


@pytest.mark.parametrize(
    ("kind", "message"),
    [
        (
            changed(Last, _forecast=lambda m, p, hidden, h: Last._forecast(m, p, 0 * hidden, h)),
            "must not read the last hidden",
        ),
        (plus(lambda m, panel: 1e-3 * panel.values.mean()), "must not read the last hidden"),
        (plus(lambda m, panel: np.nan), "must be finite on ordinary series"),
        (plus(lambda m, panel: np.random.default_rng().random()), "Seed every draw"),
        (
            changed(Last, _forecast=lambda m, panel, hidden, h: np.zeros((len(panel), h))),
            r"returned the shape \(6, 4\)",
        ),
        (changed(Last, _fit=remember("extra", len)), "must not change a parameter"),
        (changed(Last, _fit=remember("size", len)), "must end in _, unlike 'size'"),
        (changed(Last, _fit=remember("x_", lambda p: p.series(0)[9])), "one_tiny.*IndexError"),
        (
            plus(lambda m, panel: m.x_, _fit=remember("x_", lambda p: np.zeros((len(p), 1, 1)))),
            "history_may_be_newer.*ValueError",
        ),
        (
            plus(
                lambda m, panel: m.mean_,
                _fit=remember("mean_", lambda panel: panel.values.mean()),
                tags=cc.Tags(cross_series=False),
            ),
            "must not change another's",
        ),
        (
            changed(Last, _draw=lambda m, p, w, h, n, rng: rng.random((len(p), len(w), n, h))),
            r"Tags\(draws_paths=True\)",
        ),
        (changed(Last, __init__=lambda self: setattr(self, "cache", {})), "unlike 'cache'"),
        (changed(Above, _fit=lambda m, panel, h: None), "_fit must return a whole number"),
        (changed(Above, _fit=lambda m, panel, h: np.full(len(panel), -1)), "at least 0"),
        (changed(Above, _assign=cc.Clusterer._assign), "lacks _assign"),
        (
            changed(Above, _fit=lambda m, panel, h: ~Above._fit(m, panel, h)),
            "the label that _fit gave it",
        ),
        (
            changed(Above, _assign=refit),
            "_assign must learn nothing",
        ),
    ],
)
def test_a_broken_class_is_told_its_fault(kind, message):
    with pytest.raises(AssertionError, match=message):
        check_estimator(kind)


def test_state_that_saving_loses_is_caught(monkeypatch):
    def fit(model, panel, h):
        model.season_, model._season = 7, 7

    def forecast(model, panel, hidden, h):
        return repeat(model, panel, hidden, h) + hasattr(model, "_season")

    repeat = cc.forecast.SeasonalNaive._forecast
    monkeypatch.setattr(cc.forecast.SeasonalNaive, "_fit", fit)
    monkeypatch.setattr(cc.forecast.SeasonalNaive, "_forecast", forecast)
    with pytest.raises(AssertionError, match="Only attributes that end in _ are saved"):
        estimator_checks("seasonal-naive")["a_loaded_model_forecasts_the_same"]()


def test_a_declared_draw_serves_each_cohort():
    def draw(model, panel, hidden, h, count, rng):
        return np.full((len(panel), len(hidden), count, h), 7.0)

    drawing = changed(Last, _draw=draw, tags=cc.Tags(draws_paths=True))
    assert (cc.forecast.PerCohort(Above(), drawing()).fit(daily_frame()).sample(2) == 7).all()


def test_the_hooks_keep_their_arguments():
    """We call them, so even a new optional argument would break the classes that users wrote."""
    surface = public_surface()
    for hook, arguments in {
        "Forecaster._fit": "self panel h",
        "Forecaster._forecast": "self panel hidden h",
        "Forecaster._draw": "self panel hidden h count rng",
        "Clusterer._fit": "self panel h",
        "Clusterer._assign": "self panel",
        "parameters": "estimator",
        "testing.check_estimator": "estimator",
    }.items():
        assert [name for name, *_ in surface[f"cohortcast.{hook}"]] == arguments.split()
