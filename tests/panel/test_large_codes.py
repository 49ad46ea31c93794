"""Whole-number covariates that single precision would merge."""

import numpy as np
import pandas as pd
import pytest

import cohortcast as cc
from cohortcast.datasets.prepared import Converted, read_prepared, write_prepared
from cohortcast.panel.covariates import Covariate, recoded
from cohortcast.panel.plan import with_plan
from tests.samples import long_frame

LOW, HIGH = 20_000_000, 20_000_001
RNG = np.random.default_rng(0)
ON = RNG.random((4, 120)) < 0.3
FRAME = long_frame(dict(enumerate(50 + 30 * ON + RNG.normal(size=ON.shape)))).assign(
    code=LOW + ON.ravel(), price=1.99
)
PLAN = pd.DataFrame({"ds": pd.date_range("2024-04-30", periods=2), "code": [LOW, HIGH]})


def test_only_a_table_with_such_codes_takes_double_precision(tmp_path):
    FRAME.to_csv(tmp_path / "data.csv", index=False)
    known, file = ["code", "price"], tmp_path / "data.csv"
    for panel in (
        cc.as_panel(FRAME, known=known),
        cc.read_panel(file, known=known),
    ):
        assert panel.covariates.table[:, 0].tolist() == FRAME["code"].tolist()
        assert set(panel.covariates.table[:, 1]) == {float(np.float32(1.99))}
    plain = cc.as_panel(FRAME.assign(code=FRAME["code"] + 0.5), known=known)
    assert plain.covariates.table.dtype == np.float32
    planned = with_plan(cc.as_panel(FRAME.assign(code=1), known="code"), PLAN)
    assert planned.covariates.table[-2:, 0].tolist() == [LOW, HIGH]


def test_a_prepared_data_set_keeps_them(tmp_path):
    panel = cc.as_panel(FRAME, known=["code", "price"])
    write_prepared(tmp_path / "set.parquet", Converted(panel), True)
    read, _ = read_prepared(tmp_path / "set.parquet", "last")
    assert read.panel.fingerprint() == panel.fingerprint()


def test_a_number_finds_its_own_category():
    fitted = Covariate("code", "known", ("0.1", str(LOW), str(HIGH), "none"))
    values = np.array([HIGH, LOW, np.float32(0.1)])
    assert recoded(values, Covariate("code", "known"), fitted).tolist() == [2, 1, 0]


@pytest.mark.parametrize("name", ["pooled-ar", "auto"])
def test_their_effect_is_learned_and_saved(name, tmp_path):
    cc.make_forecaster(name).fit(cc.as_panel(FRAME, known="code"), 2).save(tmp_path / "m")
    forecast = cc.load(tmp_path / "m").predict(future=PLAN)[name]
    np.testing.assert_allclose(forecast, [50, 80] * 4, atol=3)


def test_trees_see_static_codes_apart():
    panel = cc.as_panel(FRAME.assign(shop=LOW + FRAME["unique_id"] % 2), static="shop")
    context = cc.make_forecaster("boosted", n_trees=1).fit(panel, 2)._context(panel, 0, 2)
    assert np.diff(context.covariates.constants.astype(np.float32)[:, 0]).tolist() == [1, -1, 1]
