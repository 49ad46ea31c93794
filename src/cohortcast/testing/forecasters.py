"""What holds for every forecaster."""

import numpy as np
import pandas as pd

from cohortcast._runtime.fallbacks import held_fallbacks
from cohortcast.panel.convert import as_panel
from cohortcast.registry import backtest
from cohortcast.testing.samples import daily_frame, long_frame, odd_frame
from cohortcast.testing.subject import SHARED, Subject, expect, expect_equal


def hooks_answer_for_each_series_and_window(subject: Subject) -> None:
    """Asked directly, since `predict` would put seasonal naive in place of what is not finite."""
    model, panel, hidden = subject.fitted, as_panel(subject.frame), np.array([4, 0])
    with held_fallbacks():
        points = np.asarray(model._forecast(panel, hidden, 3))
        paths = model._draw(panel, hidden, 3, 5, np.random.default_rng(0))
    expect(points.shape == (6, 2, 3), "_forecast must return (series, windows, h).")
    expect(np.isfinite(points).all(), "_forecast must be finite on ordinary series.")
    if paths is not None:
        expect(model.tags.draws_paths, "A class with _draw must set Tags(draws_paths=True).")
        expect(np.shape(paths) == (6, 2, 5, 3), "_draw must return (series, windows, count, h).")


def forecasts_continue_each_series_beyond_the_fitted_horizon(subject: Subject) -> None:
    forecast, name = subject.fitted.predict(5), subject.name
    expect(list(forecast.columns) == ["unique_id", "ds", name], "The column must be its name.")
    expect(np.isfinite(forecast[name]).all(), "The forecasts must be finite.")
    for series, last in subject.frame.groupby("unique_id")["ds"].max().items():
        dates = list(forecast.loc[forecast["unique_id"] == series, "ds"])
        expect(dates == list(pd.date_range(last, periods=6)[1:]), "Dates must follow the data.")
    expect(len(subject.fitted.predict()) == 6 * 3, "The default horizon must be the fitted one.")


def intervals_nest_and_paths_are_finite(subject: Subject) -> None:
    forecast = subject.fitted.predict(3, level=[95, 50])
    order = [subject.name + suffix for suffix in ("-lo-95", "-lo-50", "", "-hi-50", "-hi-95")]
    expect((np.diff(forecast[order].to_numpy(), axis=1) >= 0).all(), "The intervals must nest.")
    expect((forecast[order[-1]] > forecast[order[0]]).all(), "An interval must have a width.")
    paths = subject.fitted.sample(3, n_paths=20)
    expect(paths.shape == (6, 20, 3), "sample must return (series, paths, h).")
    expect(np.isfinite(paths).all(), "The sample paths must be finite.")
    expect((paths.std(axis=1) > 0).all(), "The sample paths must differ.")


def a_loaded_model_forecasts_the_same(subject: Subject) -> None:
    expected = subject.fitted.predict(3, level=[80])
    if (loaded := subject.reloaded()) is not None:
        rule = "A loaded model must forecast the same. Only attributes that end in _ are saved."
        expect_equal(loaded.predict(3, level=[80]), expected, rule)


def history_may_be_newer_fewer_or_new_series(subject: Subject) -> None:
    model, newer = subject.fitted, daily_frame(length=80)
    before, first = model.predict(2), model.predict(2, history=newer)["ds"].min()
    expect(first == pd.Timestamp("2024-03-21"), "Forecasts must follow the history given.")
    mixed = pd.concat([newer[newer["unique_id"] == "s3"], daily_frame(count=1, prefix="new")])
    forecast = model.predict(2, history=mixed)
    expect(list(forecast["unique_id"]) == ["new0", "new0", "s3", "s3"], "Each series needs rows.")
    expect(np.isfinite(forecast[subject.name]).all(), "New series must get finite forecasts.")
    expect_equal(model.predict(2), before, "_forecast must learn nothing, and repeat its answer.")


def no_window_sees_its_future(subject: Subject) -> None:
    def windows(frame: pd.DataFrame, changed: int) -> np.ndarray:
        late = frame.groupby("unique_id").cumcount(ascending=False) < changed
        other = frame.assign(y=frame["y"].mask(late, 1000 - 7 * frame["y"]))
        cv = backtest([subject.fresh()], other, h=3, n_windows=2, by_date=False)
        return cv[subject.name].to_numpy().reshape(6, 2, 3)

    rule = "Window w of _forecast must not read the last hidden[w] points of any series."
    for frame in (daily_frame(), daily_frame(ragged=True)):
        original = windows(frame, 0)
        expect_equal(windows(frame, 6)[:, 0], original[:, 0], rule)
        expect_equal(windows(frame, 3), original, rule)


def a_local_model_reads_no_other_series(subject: Subject) -> None:
    if not subject.fitted.tags.cross_series:
        frame = subject.frame
        changed = frame.assign(y=frame["y"].where(frame["unique_id"] == "s0", 5 - 3 * frame["y"]))
        expect_equal(
            subject.fit(subject.fresh(), changed).predict()[:3],
            subject.fitted.predict()[:3],
            "With Tags(cross_series=False), one series must not change another's forecast.",
        )


def odd_series_get_a_finite_forecast(subject: Subject) -> None:
    forecast = subject.fit(subject.fresh(), odd_frame()).predict(40)
    finite = len(forecast) == 13 * 40 and np.isfinite(forecast[subject.name]).all()
    expect(finite, "Constant, short, gapped and huge series must get finite forecasts.")


def one_tiny_series_gets_a_finite_forecast(subject: Subject) -> None:
    for values in ([4.0], [1.0, 2.0, 4.0], [0.0] * 30):
        model = subject.with_default_cohorts(1).fit(long_frame({"only": values}), h=2)
        numbers = model.predict(level=[80]).iloc[:, 2:].to_numpy()
        finite = len(numbers) == 2 and np.isfinite(numbers).all()
        expect(finite, f"A series of {len(values)} points must get a finite forecast and interval.")


CHECKS = (
    *SHARED,
    hooks_answer_for_each_series_and_window,
    forecasts_continue_each_series_beyond_the_fitted_horizon,
    intervals_nest_and_paths_are_finite,
    a_loaded_model_forecasts_the_same,
    history_may_be_newer_fewer_or_new_series,
    no_window_sees_its_future,
    a_local_model_reads_no_other_series,
    odd_series_get_a_finite_forecast,
    one_tiny_series_gets_a_finite_forecast,
)
