"""Whatever a public function returns for a polars frame or Arrow table, the next one accepts."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import cohortcast as cc
from tests.samples import daily_frame

pl = pytest.importorskip("polars")

FRAME = daily_frame(count=2, length=50).assign(promo=np.tile([0.0, 0, 1, 0, 0], 20))
POLARS = pl.from_pandas(FRAME)
NUMBERED = POLARS.with_columns(pl.col("unique_id").str.slice(1))
PLAN = pl.DataFrame(
    {"ds": pd.date_range("2024-02-20", periods=3).date.tolist(), "promo": [0, 1, 0]}
)


def arrow(id, time):
    table = pa.Table.from_pandas(FRAME, preserve_index=False).replace_schema_metadata()
    return table.cast(pa.schema({"unique_id": id, "ds": time, "y": "f8", "promo": "f4"}))


KINDS = {
    "categories": POLARS.cast({"unique_id": pl.Categorical, "ds": pl.Date}),
    "enum": POLARS.cast({"unique_id": pl.Enum(["s1", "unused", "s0"]), "ds": pl.Datetime("ms")}),
    "int16": NUMBERED.cast({"unique_id": pl.Int16}),
    "int128": NUMBERED.cast({"unique_id": pl.Int128, "promo": pl.Int128}),
    "zone": POLARS.with_columns(pl.col("ds").dt.replace_time_zone("Asia/Tokyo")),
    "large_string": arrow(pa.large_string(), pa.date32()),
    "dictionary": arrow(pa.dictionary(pa.int8(), pa.string()), pa.timestamp("s")),
}


def key_type(frame, name):
    return frame.schema.field(name).type if isinstance(frame, pa.Table) else frame.schema[name]


def assert_keys_match(answer, asked, id="unique_id", time="ds"):
    assert type(answer) is type(asked)
    assert key_type(answer, "unique_id") == key_type(asked, id)
    assert key_type(answer, "ds") == key_type(asked, time)


@pytest.mark.parametrize("known", [None, "promo"])
@pytest.mark.parametrize("kind", KINDS)
def test_answers_keep_the_kind_of_frame_and_its_keys(kind, known, tmp_path):
    frame, plan = KINDS[kind], PLAN if known else None
    data, plain = (cc.as_panel(f, known=known) if known else f for f in (frame, FRAME))
    model = cc.make_forecaster("pooled-ar").fit(data, 3)
    model.save(tmp_path / "m")
    expected = cc.make_forecaster("pooled-ar").fit(plain, 3).predict(future=plan)
    for forecast in (
        cc.load(tmp_path / "m").predict(future=plan),
        model.predict(history=frame, future=plan),
    ):
        assert_keys_match(forecast, frame)
        np.testing.assert_allclose(forecast["pooled-ar"].to_numpy(), expected["pooled-ar"])
    cv = cc.backtest("pooled-ar", data, 3, 2)
    assert_keys_match(cv, frame)
    assert key_type(cv, "cutoff") == key_type(frame, "ds")
    scores = cc.score(cv, history=frame)
    wanted = cc.score(cc.backtest("pooled-ar", plain, 3, 2), history=plain)
    assert type(scores) is type(frame)
    np.testing.assert_allclose([scores[name].to_numpy() for name in wanted], wanted.T)


@pytest.mark.parametrize("kind", ["enum", "int128", "large_string"])
def test_figures_and_reports_take_those_answers(kind, tmp_path):
    def shown(frame):
        data = cc.as_panel(frame, known="promo")
        model = cc.make_forecaster("pooled-ar").fit(data, 3)
        forecast, cv = model.predict(level=[80], future=PLAN), cc.backtest(model, data, 3, 2)
        cc.write_report(tmp_path / "r.html", model, data, forecasts=forecast, backtest=cv)
        figures = [cc.plot.forecast(frame, forecast), cc.plot.backtest(frame, cv)]
        figures += [cc.plot.cohorts(frame, np.arange(2))]
        return np.hstack([line.get_ydata() for f in figures for line in f.axes[0].lines])

    np.testing.assert_allclose(shown(KINDS[kind]), shown(FRAME))


def test_named_wide_and_lazy_frames_keep_their_keys():
    model, frame = cc.make_forecaster("seasonal-naive"), KINDS["categories"]
    named = frame.rename({"unique_id": "shop", "ds": "day"})
    forecast = model.fit(cc.as_panel(named, id="shop", time="day", value="y")).predict()
    assert_keys_match(forecast, named, "shop", "day")
    assert_keys_match(model.fit(frame.lazy()).predict(), frame)
    assert model.fit(named.pivot("shop", index="day", values="y")).predict().schema["ds"] == pl.Date


def test_a_key_that_its_type_cannot_hold_stays_right():
    total = cc.make_forecaster("total", forecaster="seasonal-naive").fit(KINDS["enum"]).predict(1)
    assert total["unique_id"].to_list() == ["total"]
    ids = pl.Series([10**30] * 8, dtype=pl.Int128)
    frame = pl.DataFrame({"unique_id": ids, "ds": range(120, 128), "y": ids}).cast({"ds": pl.Int8})
    forecast = cc.make_forecaster("seasonal-naive").fit(frame).predict(1)
    assert forecast.rows() == [(10**30, 128, 1e30)]
    texts = POLARS.with_columns(pl.col("ds").dt.to_string("%Y-%m-%d"))
    assert cc.backtest("seasonal-naive", texts, 1).schema["ds"] == pl.Datetime
