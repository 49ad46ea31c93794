import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import cohortcast as cc
from cohortcast.forecast import Tiny
from cohortcast.forecast.gaps import refill_gaps
from cohortcast.neural.tiny import storage
from tests.forecast.mishaps import SHAPES, draw
from tests.samples import daily_frame, long_frame


@pytest.mark.parametrize("frequency", SHAPES)
def test_it_follows_a_season_and_a_trend_at_every_frequency(frequency):
    drawn = draw(0, frequency)
    forecast = Tiny().fit(drawn.frame(), drawn.future.shape[1]).predict()["tiny"]
    assert np.abs(forecast / drawn.future.ravel() - 1).mean() < 0.04


def test_its_quantiles_hold_their_share_out_to_the_tails():
    values = np.random.default_rng(0).normal(100, 10, (600, 110))
    shares = [0.01, 0.1, 0.5, 0.9, 0.99]
    cv = cc.backtest(["tiny"], values, 10, quantiles=shares)
    below = cv.iloc[:, -5:].gt(cv["y"], axis=0).mean()
    np.testing.assert_allclose(below, shares, atol=0.025)
    # The tails allow for outliers, which normal noise lacks.
    assert 55 < cv["tiny-q-1"].mean() < 78 < 122 < cv["tiny-q-99"].mean() < 150


def test_the_mean_of_sparse_demand_adds_up():
    counts = np.random.default_rng(0).poisson(0.3, (100, 150)).astype(float)
    assert Tiny().fit(counts, 5).predict()["tiny"].mean() < 0.05
    assert Tiny(loss="squared").fit(counts, 5).predict()["tiny"].mean() == pytest.approx(0.3, 0.25)


def test_adapting_learns_a_habit_that_pretraining_lacks():
    """Each value is minus 0.9 of that three steps before."""
    values = np.random.default_rng(0).normal(size=(60, 160))
    for t in range(3, 160):
        values[:, t] -= 0.9 * values[:, t - 3]
    plain, adapted = cc.score(cc.backtest([Tiny(), Tiny(adapt_steps=50)], values, 2, 8))["wape"]
    assert adapted < 0.9 * plain


def test_a_saved_model_keeps_its_answers_when_other_weights_ship(tmp_path, monkeypatch):
    model = Tiny().fit(daily_frame(), 3)
    model.save(tmp_path / "model")
    weights, record = storage.shipped_weights()
    other = {name: own * np.float16(0.9) for name, own in weights.items()}
    monkeypatch.setattr("cohortcast.forecast.tiny.shipped_weights", lambda: (other, record))
    assert not Tiny().fit(daily_frame(), 3).predict().equals(model.predict())
    pd.testing.assert_frame_equal(cc.load(tmp_path / "model").predict(), model.predict())


def test_a_file_of_other_weights_is_refused(tmp_path):
    storage.write_weights(tmp_path / "other", {"origin.in": np.zeros((2, 2))}, {})
    for name in ("other", "absent"):
        with pytest.raises(cc.InputError, match="no weights of tiny"):
            Tiny(weights=str(tmp_path / name)).fit(daily_frame())


def test_it_needs_no_torch_and_compiles_nothing(tmp_path):
    script = (
        "import os, sys; os.environ['NUMBA_CACHE_DIR'] = sys.argv[1];"
        "import numpy as np, cohortcast as cc;"
        "cc.forecast.Tiny(adapt_steps=2).fit(np.arange(300.0)[None], 3).predict(level=[80]);"
        "assert 'torch' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path], check=True)
    assert not list(tmp_path.iterdir())


def test_a_gap_takes_the_season_of_a_seasonal_series_and_the_last_value_of_a_walk():
    rng = np.random.default_rng(0)
    week, walk = np.tile([1.0, 2, 3, 4, 5, 9, 0], 30), rng.normal(size=210).cumsum()
    gapped = {"week": week.copy(), "walk": walk.copy()}
    gapped["week"][100:125] = gapped["walk"][100:104] = np.nan
    panel = cc.as_panel(long_frame(gapped))
    filled = dict(zip(panel.ids, refill_gaps(panel, 0, (7,)).to_matrix(), strict=True))
    np.testing.assert_array_equal(filled["week"], week)
    np.testing.assert_array_equal(filled["walk"][100:104], walk[99])
    zeros = cc.as_panel(long_frame(gapped), missing="zero")
    assert refill_gaps(zeros, 0, (7,)) is zeros
