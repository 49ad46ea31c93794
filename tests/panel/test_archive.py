"""The saved-model file. tests/contract saves and loads every estimator."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from safetensors import safe_open
from safetensors.numpy import save_file
from sklearn.linear_model import Ridge

import cohortcast as cc
from cohortcast.panel.io import archive
from tests.samples import long_frame

# Written once from `fit_waves()`. Never write it again: users' files are like it.
VERSION_1 = Path(__file__).parent / "fixtures" / "version-1.model"


def waves(steps):
    """A sine obeys an AR(2) exactly, so the right forecasts are known."""
    angles = 2 * np.pi * np.arange(steps) / 7
    return long_frame({name: n * np.sin(angles + n) for n, name in enumerate(["007", "=a"], 1)})


def fit_waves():
    settings = {"n_clusters": 2, "lags": 2, "loss": "squared", "penalty": 0}
    model = cc.make_forecaster("random+pooled-ar", **settings).fit(waves(21), h=3)
    model.predict(level=[80])
    return model


def rewritten(target, change_tree=lambda tree: tree, **header):
    """A copy of the fixture with a valid checksum, as another program might write it."""
    with safe_open(VERSION_1, framework="numpy") as file:
        arrays, old = {key: file.get_tensor(key) for key in list(file.keys())}, file.metadata()
    tree = json.dumps(change_tree(json.loads(old["model"])))
    save_file(
        arrays, target, old | {"model": tree, "sha256": archive._checksum(tree, arrays)} | header
    )
    return target


def test_a_version_1_file_still_forecasts():
    model = cc.load(VERSION_1)
    for history, steps in ((None, 21), (waves(30), 30)):
        forecast = model.predict(history=history, level=[80])
        expected = waves(steps + 3).groupby("unique_id").tail(3).reset_index(drop=True)
        expected["ds"] = expected["ds"].dt.as_unit("ns")  # As the model was fitted.
        pd.testing.assert_frame_equal(forecast.iloc[:, :2], expected.iloc[:, :2])
        np.testing.assert_allclose(forecast["random+pooled-ar"], expected["y"], atol=1e-5)
        assert np.isfinite(forecast["random+pooled-ar-hi-80"]).all()


def test_loaded_forecasts_are_identical(tmp_path):
    model = fit_waves()
    model.save(tmp_path / "m")
    loaded = cc.load(tmp_path / "m")
    pd.testing.assert_frame_equal(
        loaded.predict(9, level=[80]), model.predict(9, level=[80]), check_exact=True
    )
    assert loaded.history_.fingerprint() == model.history_.fingerprint()


def test_any_changed_or_lost_part_is_noticed(tmp_path):
    whole = VERSION_1.read_bytes()
    copies = [b"", whole[:100], whole[:-1], pickle.dumps({"a": 1}), b"unique_id,ds,y\n"]
    for at in range(0, len(whole), 97):
        copies.append(whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :])
    for copy in copies:
        (tmp_path / "m").write_bytes(copy)
        with pytest.raises(cc.InputError, match="damaged or is not a saved model"):
            cc.load(tmp_path / "m")


def test_a_newer_file_asks_for_an_upgrade(tmp_path):
    with pytest.raises(cc.InputError, match=r"format version 3.*Upgrade"):
        cc.load(rewritten(tmp_path / "m", cohortcast="3"))


@pytest.mark.parametrize(
    ("part", "added", "named"),
    [
        ("params", {"damping": 0.9}, "parameter 'damping' of PerCohort"),
        ("state", {"a_": {"estimator": "Later", "params": {}, "state": {}}}, "class 'Later'"),
        ("state", {"a_": {"record": "Later", "fields": {}}}, "class 'Later'"),
        ("state", {"a_": {"record": "Calendar", "fields": {"era": 1}}}, "'era' of Calendar"),
        ("state", {"a_": {"set": [1]}}, "kind 'set'"),
    ],
)
def test_an_intact_file_with_unknown_parts_is_newer_and_not_damaged(part, added, named, tmp_path):
    path = rewritten(tmp_path / "m", lambda tree: tree | {part: tree[part] | added})
    with pytest.raises(cc.InputError, match=f"{named}.*newer release"):
        cc.load(path)


@pytest.mark.parametrize("tree", [None, [], {"tuple": []}, {"array": "0"}])
def test_a_file_that_holds_no_estimator_is_no_model(tree, tmp_path):
    with pytest.raises(cc.InputError, match="not a saved model"):
        cc.load(rewritten(tmp_path / "m", lambda _: tree))


@pytest.mark.parametrize("name", ["Ridge", "pathlib.Path", "cohortcast.base:Estimator"])
def test_a_file_can_name_only_classes_in_the_table(name, tmp_path):
    assert cc.load(rewritten(tmp_path / "m")).name == "random+pooled-ar"
    with pytest.raises(cc.InputError, match="which this cohortcast lacks"):
        cc.load(rewritten(tmp_path / "m", lambda tree: tree | {"estimator": name}))


def test_a_foreign_estimator_is_refused_and_the_earlier_file_kept(tmp_path):
    (tmp_path / "m").write_bytes(b"earlier")
    model = cc.make_forecaster("pooled-ar", regressor=Ridge(), lags=2).fit(waves(21))
    with pytest.raises(cc.InputError, match="Cannot save a Ridge"):
        model.save(tmp_path / "m")
    assert (tmp_path / "m").read_bytes() == b"earlier"
