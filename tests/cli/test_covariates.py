"""Covariates, plans and quantiles on the command line."""

import numpy as np
import pandas as pd
import pytest

import cohortcast as cc
from tests.cli.running import run

DAYS = pd.date_range("2024-01-01", periods=124)
PROMO = np.random.default_rng(0).random((4, 124)) < 0.3
PROMO[:, -4:] = [False, True, False, True]
SHEET = pd.DataFrame(
    {
        "Store": np.repeat([1, 2, 3, 4], 124),
        "Date": np.tile(DAYS, 4),
        "Sales": (100 + 50 * PROMO + np.random.default_rng(1).normal(size=PROMO.shape)).ravel(),
        "Promo": PROMO.ravel().astype(int),
        "Type": np.repeat([*"aabb"], 124),
    }
)
AHEAD = SHEET["Date"] >= DAYS[-4]
FORECAST = "forecast sales.csv --horizon 4 --known Promo"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    SHEET[~AHEAD].to_csv("sales.csv", index=False)
    SHEET.assign(Sales=SHEET["Sales"].mask(AHEAD)).to_csv("sheet.csv", index=False)
    SHEET.loc[AHEAD, ["Store", "Date", "Promo"]].to_csv("plan.csv", index=False)


def test_a_plan_in_the_sheet_in_a_file_or_for_a_saved_model_gives_one_forecast():
    outcome = run(f"{FORECAST} --future plan.csv --save m")
    np.testing.assert_allclose(outcome.table["auto"], [100, 150, 100, 150] * 4, atol=5)
    assert outcome.err.splitlines()[:2] == [
        "Read sales.csv as long (id 'Store'; time 'Date'; value 'Sales'; known 'Promo'; not using "
        "'Type', which --known, --past or --static would add): 4 series, daily, 2024-01-01 to "
        "2024-04-29.",
        "Read the plan plan.csv: 'Promo' for 4 series, 2024-04-30 to 2024-05-03.",
    ]
    assert run("predict m sheet.csv").out == outcome.out
    assert run("predict m sales.csv --future plan.csv").out == outcome.out
    pd.DataFrame({"Day": DAYS[-4:], "Promo": 0}).to_csv("none.csv", index=False)
    np.testing.assert_allclose(
        run("predict m sheet.csv --future none.csv").table["auto"], 100, atol=5
    )


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (FORECAST, "lacks 'Promo' for series '1' at 2024-04-30 to 2024-05-03"),
        (f"{FORECAST} --future plan.csv --horizon 5", "for series '1' at 2024-05-04"),
        (f"{FORECAST} --future nothing.csv", "There is no file nothing.csv"),
        (f"{FORECAST} --future plan.csv --output plan.csv", "would replace another file"),
        ("forecast sales.csv --value Sales --future plan.csv", "Name them with --known"),
        ("forecast sales.csv --known Prom", "Did you mean 'Promo'"),
        ("forecast sales.csv --static Promo", "'Promo' is both"),
        (f"{FORECAST} --holidays Atlantis", "No holidays are known"),
        (f"{FORECAST} --quantile 90", "between 0 and 1"),
    ],
)
def test_a_bad_plan_or_column_exits_2(command, message):
    outcome = run(command)
    assert (outcome.code, message in outcome.err.splitlines()[-1]) == (2, True), outcome.err


def test_quantiles_are_columns_of_a_forecast_and_a_score_of_a_backtest():
    asked = "sales.csv --value Sales --horizon 4 -m seasonal-naive --quantile 0.9 --quantile 0.1"
    table = run(f"forecast {asked} --save m").table
    panel = cc.read_panel("sales.csv", value="Sales")
    expected = cc.make_forecaster("seasonal-naive").fit(panel, 4).predict(quantiles=[0.1, 0.9])
    assert list(table)[3:] == ["seasonal-naive-q-10", "seasonal-naive-q-90"]
    np.testing.assert_array_equal(table.iloc[:, 2:], expected.iloc[:, 2:])
    assert run("predict m sales.csv --value Sales --quantile 0.1 --quantile 0.9").table.equals(
        table
    )
    cv = cc.backtest("seasonal-naive", panel, h=4, quantiles=[0.1, 0.9])
    scored = run(f"backtest {asked}").table["wql"].item()
    assert scored == pytest.approx(cc.score(cv, ["wql"])["wql"].item())


def test_a_folder_takes_a_plan_intervals_and_quantiles(tmp_path):
    (tmp_path / "parts").mkdir()
    for kind, part in SHEET[~AHEAD].groupby("Type"):
        part.to_parquet(f"parts/{kind}.parquet", index=False)
    outcome = run(
        "forecast parts --horizon 4 --known Promo --future plan.csv --level 80 --quantile 0.9 "
        "--output out"
    )
    assert outcome.code == 0, outcome.err
    table = pd.read_parquet("out")
    np.testing.assert_allclose(table["auto"], [100, 150, 100, 150] * 4, atol=5)
    assert (table["auto-lo-80"] < table["auto-q-90"]).all()
