"""Files that a release wrote keep their meaning. Never write the fixtures again: add new ones."""

import io
import json
import zipfile
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest

import cohortcast as cc
from tests.contract.requests import answers_of, fitting_data
from tests.samples import daily_frame

FIXTURES = Path(__file__).parent / "fixtures"
# Every estimator, fitted small on `daily_frame(count=4, length=36)`, and what it then answered.
MODELS = zipfile.Path(FIXTURES / "models-version-1.zip")
ANSWERS = json.loads((MODELS / "answers.json").read_text())
BOUNDS = json.loads((FIXTURES / "bounds-7e44875.json").read_text())
# What record.py wrote of each later release: saved models and pickles, as CASE/LABEL.KIND.
RECORDED = [
    (archive.name, name)
    for archive in sorted(FIXTURES.glob("models-???????.zip"))
    for name in zipfile.ZipFile(archive).namelist()
    if name != "answers.json"
]


def answer_of(model):
    newer = daily_frame(count=4, length=40)
    if isinstance(model, cc.Clusterer):
        return model.predict(newer).tolist()
    return model.predict(2, history=newer)[model.name].tolist()


@pytest.mark.parametrize("name", ANSWERS)
def test_a_version_1_model_answers_as_it_did(name, tmp_path):
    (tmp_path / "model").write_bytes((MODELS / name).read_bytes())
    # The networks work in single precision, which rounds differently between processors.
    np.testing.assert_allclose(answer_of(cc.load(tmp_path / "model")), ANSWERS[name], rtol=1e-2)


@pytest.mark.parametrize("name", BOUNDS)
def test_a_version_1_model_has_the_bounds_that_it_had(name, tmp_path):
    (tmp_path / "model").write_bytes((MODELS / name).read_bytes())
    forecast = cc.load(tmp_path / "model").predict(2, daily_frame(count=4, length=40), level=[80])
    for column, expected in BOUNDS[name].items():
        # The bounds need a second fit, by today's solvers.
        np.testing.assert_allclose(forecast[column], expected, rtol=1e-2)


@pytest.mark.parametrize(("archive", "name"), RECORDED)
def test_a_recorded_model_answers_as_it_did(archive, name, tmp_path):
    files, (label, kind) = zipfile.Path(FIXTURES / archive), name.split(".")
    stored = (files / name).read_bytes()
    (tmp_path / "model").write_bytes(stored)
    model = cc.load(tmp_path / "model") if kind == "model" else joblib.load(io.BytesIO(stored))
    expected = json.loads((files / "answers.json").read_text())[label]
    answers = answers_of(model, label.partition("/")[0])
    assert answers.keys() == expected.keys()
    for column, values in expected.items():
        np.testing.assert_allclose(answers[column], values, rtol=2e-3, atol=1e-6, err_msg=column)


def test_a_version_2_data_set_loads_whole(monkeypatch):
    monkeypatch.setenv("COHORTCAST_DATA", str(FIXTURES))
    panel, expected = cc.datasets.load("walmart_version2").panel, fitting_data("shops")
    pd.testing.assert_frame_equal(panel.to_frame(), expected.to_frame())
    assert (panel.covariates.columns, panel.covariates.holidays) == (
        expected.covariates.columns,
        "DE",
    )
    np.testing.assert_allclose(panel.covariates.table, expected.covariates.table, rtol=1e-7)
    np.testing.assert_array_equal(panel.covariates.constants, expected.covariates.constants)


def test_a_version_1_data_set_loads_whole(monkeypatch):
    monkeypatch.setenv("COHORTCAST_DATA", str(FIXTURES))
    data = cc.datasets.load("m5_version1")
    days = pd.to_datetime(["2024-01-01", "2024-01-02", "2024-01-04", "2024-01-02", "2024-01-03"])
    expected = [*zip(["007"] * 3 + ["b"] * 2, days, [1.0, 2.5, 4.0, -1.0, 0.0], strict=True)]
    assert list(data.panel.to_frame().itertuples(index=False, name=None)) == expected
    assert not data.complete
