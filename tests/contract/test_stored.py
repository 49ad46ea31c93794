"""Files that a release wrote keep their meaning. Never write the fixtures again: add new ones."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cohortcast as cc
from tests.samples import daily_frame

FIXTURES = Path(__file__).parent / "fixtures"
# Every estimator, fitted small on `daily_frame(count=4, length=36)`, and what it then answered.
MODELS = zipfile.Path(FIXTURES / "models-version-1.zip")
ANSWERS = json.loads((MODELS / "answers.json").read_text())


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


def test_a_version_1_data_set_loads_whole(monkeypatch):
    monkeypatch.setenv("COHORTCAST_DATA", str(FIXTURES))
    data = cc.datasets.load("m5_version1")
    days = pd.to_datetime(["2024-01-01", "2024-01-02", "2024-01-04", "2024-01-02", "2024-01-03"])
    expected = [*zip(["007"] * 3 + ["b"] * 2, days, [1.0, 2.5, 4.0, -1.0, 0.0], strict=True)]
    assert list(data.panel.to_frame().itertuples(index=False, name=None)) == expected
    assert not data.complete
