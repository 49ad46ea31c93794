import os
import shutil
from pathlib import Path

import huggingface_hub
import numpy as np
import pandas as pd
import pytest
import torch
from scipy.stats import norm

import cohortcast as cc
from cohortcast.forecast import Chronos
from cohortcast.forecast.baselines import chronos_network
from tests.pretrained import tiny_chronos
from tests.samples import daily_frame, long_frame

DECILES = [tenth / 10 for tenth in range(1, 10)]
FRAME = daily_frame(ragged=True)
ROLES = {"known": ["price", "kind"], "past": ["visits"]}


def tiny(bolt=False, **params):
    return Chronos(model=tiny_chronos(bolt), **params)


def pipeline_of(model, **options):
    from chronos import BaseChronosPipeline

    return BaseChronosPipeline.from_pretrained(model.model, **options)


def with_covariates(frame):
    rng = np.random.default_rng(0)
    price, visits = rng.normal(size=(2, len(frame))).astype(np.float32)
    return frame.assign(price=price, visits=visits, kind=rng.choice(["a", "b", "c"], len(frame)))


@pytest.fixture
def batches(monkeypatch):
    """The inputs of each run of a network."""
    seen, run = [], chronos_network.Network.forecast

    def forecast(self, inputs, *rest):
        seen.append(inputs)
        return run(self, inputs, *rest)

    monkeypatch.setattr(chronos_network.Network, "forecast", forecast)
    return seen


@pytest.fixture(autouse=True)
def single_precision(monkeypatch):
    monkeypatch.setattr(chronos_network, "has_bfloat16", lambda: False)


@pytest.mark.filterwarnings("ignore::cohortcast.DataWarning")
@pytest.mark.parametrize(("bolt", "together"), [(False, True), (False, False), (True, False)])
def test_its_quantiles_are_those_of_the_package(bolt, together):
    frame = FRAME.assign(y=FRAME["y"].mask(FRAME.index == 60) - 3000)
    model = tiny(bolt, context=66, cross_learning=together).fit(frame, h=5)
    ours = model.predict(quantiles=DECILES)
    series = [torch.tensor(own.to_numpy()[-66:]) for _, own in frame.groupby("unique_id")["y"]]
    options = {} if bolt else {"cross_learning": together}
    theirs = pipeline_of(model).predict(series, 5, **options)
    theirs = np.sort(theirs.numpy() if bolt else torch.cat(theirs).numpy(), axis=1)
    theirs = (theirs if bolt else theirs[:, 1:-1]).transpose(0, 2, 1).reshape(-1, 9)
    np.testing.assert_allclose(ours.filter(like="-q-"), theirs, atol=0.02)
    np.testing.assert_allclose(ours["chronos"], theirs[:, 4], atol=0.02)


def test_covariates_reach_the_package_as_its_own_frames_do():
    frame = with_covariates(daily_frame()).assign(y=lambda rows: -rows["y"])
    late = frame.groupby("unique_id").cumcount(ascending=False) < 4
    ours = cc.backtest([tiny()], cc.as_panel(frame, **ROLES), h=4)
    plan = frame[late].drop(columns=["y", "visits"])
    theirs = pipeline_of(tiny()).predict_df(
        frame[~late], plan, "unique_id", "ds", "y", 4, [0.01, *DECILES, 0.99]
    )
    medians = np.median(theirs.iloc[:, -11:], axis=1)
    np.testing.assert_allclose(ours["chronos"], medians, rtol=1e-4)
    assert not np.allclose(cc.backtest([tiny()], frame, h=4)["chronos"], medians, rtol=1e-3)


def test_a_window_reads_known_covariates_ahead_but_no_past_ones():
    frame = with_covariates(FRAME)
    late = frame.groupby("unique_id").cumcount(ascending=False) < 6

    def first_window(column=None):
        rows = frame.assign(**{column: frame[column].mask(late, 9)}) if column else frame
        cv = cc.backtest([tiny()], cc.as_panel(rows, **ROLES), h=3, n_windows=2)
        return cv["chronos"].to_numpy().reshape(6, 2, 3)[:, 0]

    np.testing.assert_array_equal(first_window("visits"), first_window())
    assert not np.allclose(first_window("price"), first_window())


def test_holidays_are_known_ahead_without_a_plan(batches):
    panel = cc.as_panel(long_frame({"a": np.arange(20.0)}, first="2024-12-03"), holidays="DE")
    tiny().fit(panel, h=5).predict()
    assert batches[0][0]["future_covariates"]["holidays"].tolist() == [0, 0, 1, 1, 0]


def test_bolt_says_that_it_uses_no_covariates_and_needs_no_plan():
    with pytest.warns(cc.DataWarning, match="Bolt cannot use 'price', 'kind', 'visits'"):
        model = tiny(bolt=True).fit(cc.as_panel(with_covariates(FRAME), **ROLES), h=2)
    pd.testing.assert_frame_equal(model.predict(), tiny(bolt=True).fit(FRAME, h=2).predict())


def test_one_run_serves_the_forecast_its_intervals_and_its_paths(batches):
    model = tiny().fit(FRAME, h=3)
    model.predict(level=[80], quantiles=[0.3])
    model.sample()
    assert len(batches) == 1
    model.predict(4)
    assert len(batches) == 2


def test_groups_have_about_a_hundred_series_and_follow_the_seed(batches):
    values = np.random.default_rng(0).normal(size=(290, 8))
    first, again, other = (tiny(random_state=s).fit(values, h=1).predict() for s in (0, 0, 1))
    assert [len(batch) for batch in batches[:3]] == [97, 97, 96]
    assert first.equals(again)
    assert not first.equals(other)


@pytest.mark.parametrize(("freq", "points"), [("D", 512), ("h", 1024)])
def test_the_context_follows_the_frequency(freq, points, batches):
    tiny().fit(long_frame({"a": np.arange(1100.0)}, freq=freq), h=1).predict()
    assert len(batches[0][0]["target"]) == points


def answer_with(monkeypatch, deviations):
    """Every series gets normal quantiles around its mean, in units of its largest distance."""

    def forecast(self, inputs, h, together):
        return np.tile(norm.ppf(self.probabilities)[:, None] * deviations, (len(inputs), 1, 1))

    monkeypatch.setattr(chronos_network.Network, "forecast", forecast)


def test_tails_go_on_as_a_normal_and_stop_at_zero_where_nothing_was_negative(monkeypatch):
    answer_with(monkeypatch, [1.0])
    model = tiny(bolt=True).fit(np.array([[0.0, 2.0], [-1.0, 1.0]]), h=1)
    bounds = model.predict(level=[95]).iloc[:, -2:]
    np.testing.assert_allclose(bounds, [[0, 2.96], [-1.96, 1.96]], atol=1e-3)


@pytest.mark.parametrize("persistence", [0.0, 0.6, 1.0])
def test_paths_have_the_covariance_of_an_ar_1_error(persistence, monkeypatch):
    weights = np.tril(persistence ** np.abs(np.subtract.outer(range(4), range(4))))
    covariance = weights @ weights.T
    answer_with(monkeypatch, np.sqrt(np.diag(covariance)))
    [paths] = tiny().fit(np.array([[-1.0, 1.0]]), h=4).sample(n_paths=40_000)
    np.testing.assert_allclose(np.cov(paths.T), covariance, atol=0.08)


def test_bfloat16_changes_little(monkeypatch):
    exact = tiny().fit(FRAME, h=3).predict()["chronos"]
    monkeypatch.setattr(chronos_network, "has_bfloat16", lambda: True)
    rounded = tiny().fit(FRAME, h=3).predict()["chronos"]
    assert not rounded.equals(exact)
    np.testing.assert_allclose(rounded, exact, rtol=0.05)


def test_a_saved_model_holds_the_revision_and_asks_for_it_again(monkeypatch, tmp_path):
    folder, asked = shutil.copytree(tiny_chronos(), tmp_path / "0123abcd"), []

    def snapshot(name, revision, allow_patterns, local_files_only=False):
        asked.append((name, revision))
        return folder

    monkeypatch.setattr(huggingface_hub, "snapshot_download", snapshot)
    Chronos().fit(np.ones((1, 3)), h=1).save(tmp_path / "model")
    assert asked[0] == ("amazon/chronos-2", None)
    assert (tmp_path / "model").stat().st_size < (folder / "model.safetensors").stat().st_size / 4
    asked.clear()
    assert cc.load(tmp_path / "model").predict()["chronos"].tolist() == [1]
    assert set(asked) == {("amazon/chronos-2", "0123abcd")}


def test_without_a_network_the_error_says_what_to_do(monkeypatch, tmp_path):
    monkeypatch.setattr(huggingface_hub.constants, "HF_HUB_OFFLINE", True)
    monkeypatch.setattr(huggingface_hub.constants, "HF_HUB_CACHE", str(tmp_path))
    with pytest.raises(cc.InputError, match=r"Cannot download amazon/chronos-2.*--local-dir"):
        Chronos().fit(FRAME)


def test_a_wrong_folder_is_explained(tmp_path):
    def refusal(model):
        with pytest.raises(cc.InputError) as error:
            Chronos(model=model).fit(FRAME)
        return str(error.value)

    assert "There is no folder" in refusal(str(tmp_path / "absent"))
    assert "as text" in refusal(tmp_path)
    assert "holds no Chronos-2 or Chronos-Bolt model" in refusal(str(tmp_path))
    shutil.copy(Path(tiny_chronos(), "config.json"), tmp_path)
    (tmp_path / "model.safetensors").write_bytes(b"cut short")
    assert "Get its files again" in refusal(str(tmp_path))


def test_a_model_from_the_hub_continues_a_weekly_cycle():
    week = np.array([10.0, 11, 12, 13, 14, 25, 30])
    frame = long_frame({"a": np.tile(week, 40) + np.random.default_rng(0).normal(0, 0.3, 280)})
    try:
        model = Chronos(model="amazon/chronos-bolt-tiny").fit(frame, h=7)
    except cc.InputError as error:
        if os.environ.get("COHORTCAST_REQUIRE_HUB") == "1":
            raise
        pytest.skip(f"The hub's model is out of reach: {error}")
    assert len(model.revision_) == 40
    ours = model.predict()["chronos"]
    _, theirs = pipeline_of(model, local_files_only=True).predict_quantiles(
        torch.tensor(frame["y"].to_numpy()), 7
    )
    np.testing.assert_allclose(ours, theirs[0], rtol=1e-4)
    assert np.abs(ours - week).mean() < np.abs(week - np.median(week)).mean() / 2
