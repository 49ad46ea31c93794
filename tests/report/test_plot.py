import re
from pathlib import Path

import numpy as np
import pytest

import cohortcast as cc
from tests.samples import long_frame


def lines(axes):
    return {line.get_label(): line.get_ydata() for line in axes.lines}


def test_forecast_draws_the_series_asked_for(sales):
    name = "Pizza · shop 2"
    [axes] = cc.plot.forecast(sales["panel"], sales["forecasts"], name).axes
    wanted = sales["forecasts"].query("unique_id == @name")["local-ar"]
    np.testing.assert_array_equal(lines(axes)["Forecast"][-14:], wanted)
    assert [band.get_label() for band in axes.collections] == ["95% interval", "80% interval"]
    with pytest.raises(cc.InputError, match="no series 'Pasta'"):
        cc.plot.forecast(sales["panel"], sales["forecasts"], "Pasta")


def test_backtest_and_worst_draw_the_backtest(sales):
    panel, cv = sales["panel"], sales["backtest"]
    first_days = cv[(cv["ds"] - cv["cutoff"]).dt.days == 1]
    error = (first_days["y"] - first_days["local-ar"]).abs().mean() / cv["y"].mean()
    assert lines(cc.plot.backtest(panel, cv).axes[0])["local-ar"][0] == pytest.approx(error)
    axes, _ = cc.plot.worst(panel, cv, 2, model="seasonal-naive").axes
    wanted = cv.loc[cv["unique_id"] == axes.get_title("left"), "seasonal-naive"]
    np.testing.assert_array_equal(lines(axes)["Backtest"][-28:], wanted)
    with pytest.raises(cc.InputError, match="Did you mean 'local-ar'"):
        cc.plot.worst(panel, cv, model="localar")


def test_cohorts_has_a_row_for_each(sales):
    figure = cc.plot.cohorts(sales["panel"], sales["labels"])
    titles = [axes.get_title("left").split("\n")[0] for axes in figure.axes[::3]]
    assert titles == ["Cohort 0 (15 series)", "Cohort 1 (12 series)", "Cohort 2 (9 series)"]


def test_a_notebook_can_show_a_series_named_like_a_formula():
    frame = long_frame({r"$\5 to $10": np.arange(20.0)})
    forecasts = cc.make_forecaster("seasonal-naive").fit(frame).predict()
    assert cc.plot.forecast(frame, forecasts)._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize("page", ["report.md", "data.md"])
def test_the_examples_in_the_docs_run(page, tmp_path, monkeypatch):
    text = (Path(__file__).parents[2] / "docs" / page).read_text("utf-8")
    [example] = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    monkeypatch.chdir(tmp_path)
    exec(example, {})
    assert (tmp_path / "worst.png").exists() == (page == "report.md")
