import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cohortcast as cc
from cohortcast.cli.inputs import build_models, parse_settings
from cohortcast.registry import CLUSTERERS, FORECASTERS, PRESETS
from tests.cli.running import run
from tests.samples import daily_frame, long_frame, odd_frame

SALES = daily_frame()
NAIVE = "--model seasonal-naive"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    SALES.set_axis(["Shop", "Day", "Units"], axis=1).to_csv("sales.csv", index=False)


def assert_printed(outcome, expected):
    expected = expected.assign(ds=expected["ds"].astype(str))
    pd.testing.assert_frame_equal(outcome.table, expected, check_exact=True, check_dtype=False)


@pytest.mark.parametrize("command", ["", "forecast", "predict", "backtest", "cluster", "models"])
def test_help_has_an_example(command):
    outcome = run(f"{command} --help")
    assert outcome.code == 0
    assert f"cohortcast {command}" in outcome.out.partition("Example:")[2]


def loaded_by(*arguments):
    """The modules that a real process has imported when its command ends."""
    script = (
        "import atexit, runpy, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr));"
        "runpy.run_module('cohortcast', run_name='__main__')"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=True
    )
    return set(done.stderr.splitlines()[-1].split())


def test_commands_import_only_what_they_use():
    heavy = {"torch", "prefect", "mlflow", "matplotlib", "statsforecast"}
    assert not loaded_by("forecast", "--help") & {"numpy", "pandas", "sklearn", *heavy}
    modules = loaded_by("forecast", "sales.csv", *NAIVE.split())
    assert "pandas" in modules
    assert not modules & heavy


def test_forecast_prints_what_the_library_gives_and_says_what_it_read():
    outcome = run("forecast sales.csv --horizon 3 --level 80")
    assert_printed(outcome, cc.make_forecaster("auto").fit(SALES, 3).predict(level=[80]))
    assert outcome.err == (
        "Read sales.csv as long (id 'Shop'; time 'Day'; value 'Units'): "
        "6 series, daily, 2024-01-01 to 2024-03-10.\n"
    )


def test_standard_input_with_every_kind_of_hint(monkeypatch):
    text = "a;b;c;d\nŁ;01/02/2024;1.000;9\nŁ;01/02/2024;500;9\nŁ;01/03/2024;;9\nŁ;01/04/2024;7;9\n"
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode("cp1250"))))
    outcome = run(
        f"forecast - {NAIVE} --set season=3 --horizon 3 --id a --time b --value c --day-first "
        "--decimal , --encoding cp1250 --duplicates sum --missing zero"
    )
    assert outcome.out.splitlines() == [
        "unique_id,ds,seasonal-naive",
        *("Ł,2024-05-01,1500", "Ł,2024-06-01,0", "Ł,2024-07-01,7"),
    ]
    assert outcome.err.count("Warning: Filled 1 gap") == 1


def test_odd_series_get_finite_forecasts_and_a_finite_mase():
    odd_frame().to_csv("odd.csv", index=False)
    forecasts = run("forecast odd.csv --horizon 5 --level 90").table
    assert forecasts["unique_id"].nunique() == 13
    assert np.isfinite(forecasts.iloc[:, 2:]).all(axis=None)
    scores = run(f"backtest odd.csv --horizon 5 --model auto {NAIVE}").table
    assert np.isfinite(scores["mase"]).all()


@pytest.mark.parametrize("extension", [".csv", ".xlsx", ".parquet"])
def test_output_can_be_forecast_again_with_its_ids_unchanged(extension):
    ids = ["007", "<script>", "=1+1", "NA"]
    long_frame({name: [n] * 8 for n, name in enumerate(ids)}).to_csv("in.csv", index=False)
    assert run(f"forecast in.csv {NAIVE} --horizon 3 --level 80 -o out{extension}").out == ""
    run(f"forecast out{extension} {NAIVE} --horizon 1 -o again.parquet")
    again = pd.read_parquet("again.parquet")
    assert again.to_numpy().tolist() == [
        [name, pd.Timestamp("2024-01-12"), n] for n, name in enumerate(ids)
    ]


def test_predict_takes_newer_history_and_new_series_without_fitting():
    first = run("forecast sales.csv --horizon 3 --model cpagm --set n_clusters=2 --save m")
    assert run("predict m sales.csv").out == first.out
    newer = pd.concat([daily_frame(length=80), daily_frame(count=1, prefix="new")])
    newer.to_csv("newer.csv", index=False)
    outcome = run("predict m newer.csv --horizon 2 --level 80")
    model = cc.make_forecaster("cpagm", n_clusters=2).fit(SALES, 3)
    assert_printed(outcome, model.predict(2, history=newer, level=[80]))
    assert "1 of 7 series are new to the model: 'new0'" in outcome.err


def test_predict_refuses_another_frequency():
    run(f"forecast sales.csv {NAIVE} --save m")
    long_frame({"a": range(9)}, freq="W").to_csv("weekly.csv", index=False)
    outcome = run("predict m weekly.csv")
    assert (outcome.code, "is weekly, but daily" in outcome.err) == (2, True)


def test_total_forecasts_the_sum():
    table = run(f"forecast sales.csv --total --horizon 7 {NAIVE}").table
    assert set(table["unique_id"]) == {"total"}
    np.testing.assert_allclose(table["seasonal-naive"], SALES.groupby("ds")["y"].sum()[-7:])


def test_forecasts_that_are_summed_aim_at_the_mean_unless_told_otherwise():
    [preset, joined] = build_models(["cpagm", "random+auto"], {}, total=True)
    assert (preset.name, preset.clusterer.name, preset.forecaster.loss) == (
        "cpagm",
        "cpagm",
        "squared",
    )
    assert joined.forecaster.target == "mean"
    assert build_models(["auto"], {"strategy": "bottom-up"}, True)[0].forecaster.target == "mean"
    assert build_models(["cpagm"], {"loss": "absolute"}, True)[0].forecaster.loss == "absolute"


def test_settings_are_typed():
    pairs = ["a=7", "b=1e-3", "c=1,7", "d=[1, 7]", "e=None", "f=True", "g=mean", "h=.5", "i=-1"]
    assert [*parse_settings(pairs).values()] == [
        7,
        1e-3,
        [1, 7],
        [1, 7],
        None,
        True,
        "mean",
        0.5,
        -1,
    ]


def test_cluster_finds_the_two_kinds_of_series_and_places_new_ones():
    table = run("cluster sales.csv --method wishart --clusters 2 --save m").table
    assert list(table.columns) == ["unique_id", "cohort"]
    weekly, other = table["cohort"][:2]
    assert table["cohort"].tolist() == [weekly, other] * 3 and weekly != other
    daily_frame(count=2, seed=1, prefix="new").to_csv("new.csv", index=False)
    assert run("predict m new.csv").table["cohort"].tolist() == [weekly, other]
    assert len(run("cluster sales.csv --clusters auto").table) == 6


def test_backtest_scores_each_model_with_the_settings_that_it_has():
    command = f"backtest sales.csv --horizon 7 --windows 2 {NAIVE} -m pooled-ar --set lags=3"
    table = run(f"{command} --level 80").table.set_index("model")
    assert list(table.columns) == ["wape", "mape", "smape", "mase", "coverage_80"]
    y = SALES["y"].to_numpy().reshape(6, 70)
    wape = np.abs(y[:, -14:] - y[:, -21:-7]).sum() / y[:, -14:].sum()
    assert table.loc["seasonal-naive", "wape"] == pytest.approx(wape)
    cv = cc.backtest({"name": "pooled-ar", "lags": 3}, SALES, 7, 2)
    assert table.loc["pooled-ar", "mase"] == pytest.approx(
        cc.score(cv, history=SALES)["mase"].item()
    )


def test_a_benchmark_brings_its_horizon():
    outcome = run(
        "backtest m1-yearly -m pooled-ar --set lags=2 --set loss=squared --set penalty=0 "
        "--metric smape_series"
    )
    assert "horizon of 6" in outcome.err
    assert outcome.table["smape_series"].item() == pytest.approx(0.1879, abs=2e-4)  # Monash archive


def test_an_extract_of_a_benchmark_says_that_it_is_partial():
    assert run("data add m5_small sales.csv").code == 0
    outcome = run(f"backtest m5_small --horizon 7 {NAIVE}")
    assert (outcome.code, "cannot be compared with published" in outcome.err) == (0, True)


def test_a_failed_row_of_a_tracked_backtest_exits_1(monkeypatch):
    asked = []

    def tracked(dataset, models, protocol, metrics, level, scheduler, **others):
        asked.append((dataset.name, list(models), protocol.h, scheduler))
        rows = {"method": [*models], "status": ["ok", "failed"], "wape": [0.5, None]}
        return pd.DataFrame(rows), {}

    monkeypatch.setattr("cohortcast.workflow.core.benchmark.track_backtests", tracked)
    outcome = run(
        "backtest sales.csv --horizon 2 -m var -m local-ar --metric wape --scheduler here"
    )
    assert asked == [("sales.csv", ["var", "local-ar"], 2, "here")]
    assert (outcome.code, outcome.out) == (1, "model,wape\nvar,0.5\nlocal-ar,\n")
    assert "local-ar failed" in outcome.err


def test_a_folder_is_forecast_in_parts_or_in_memory():
    Path("parts").mkdir()
    for name, part in SALES.groupby(SALES["unique_id"] < "s3"):
        part.to_parquet(f"parts/{name}.parquet", index=False)
    assert run("forecast parts --model armm --horizon 2 --output out").code == 0
    parted = pd.read_parquet("out").sort_values(["unique_id", "ds"])
    whole = run("forecast parts --model armm --horizon 2").table
    np.testing.assert_allclose(parted["armm"], whole["armm"], rtol=1e-6)


@pytest.mark.parametrize(
    ("command", "shown"),
    [
        ("forecast sales.csv --horizon 3", "Forecast of sales.csv"),
        ("forecast sales.csv --horizon 3 --total -m random+pooled-ar", "Forecast of sales.csv"),
        ("forecast tiny.csv --horizon 3 -m pooled-ar", "Forecast of tiny.csv"),
        ("backtest odd.csv --horizon 7 -m cpagm", "Backtest on odd.csv"),
        ("cluster sales.csv --clusters 2", "Cohorts of sales.csv"),
    ],
)
def test_a_report_is_written_and_leaves_the_result_as_it_is(command, shown):
    odd_frame().to_csv("odd.csv", index=False)
    SALES[:2].to_csv("tiny.csv", index=False)
    outcome = run(f"{command} --report report.html")
    assert (outcome.code, outcome.out) == (0, run(command).out), outcome.err
    assert shown in Path("report.html").read_text(encoding="utf-8")


def test_a_model_without_cohorts_gets_some_in_its_report_and_the_page_says_so():
    daily_frame(count=20).to_csv("many.csv", index=False)
    assert run("forecast many.csv --model local-ar --report report.html").code == 0
    page = Path("report.html").read_text(encoding="utf-8")
    assert page.count('class="card cohort"') == 2
    assert "only to describe the data" in page


def test_models_lists_every_name_and_describes_one():
    listed = {line.split()[0] for line in run("models").out.splitlines() if line.startswith("  ")}
    assert listed == {*FORECASTERS, *CLUSTERERS, *PRESETS}
    assert "--set forecaster.lags=None" in run("models wishart+var").out


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("forecast nothing.csv", "There is no file nothing.csv"),
        ("forecast m1-yerly", "Did you mean 'm1-yearly'"),
        ("forecast m1-yearly --id Shop", "Leave out '--id'"),
        ("forecast empty.csv", "empty.csv is empty"),
        ("forecast twice.csv", "'s0' at 2024-01-01 has more than one row"),
        ("forecast sales.csv --horizon 1000000000", "Shorten the horizon"),
        ("forecast sales.csv --horizon 0", "at least 1"),
        ("forecast sales.csv --level 100", "level"),
        ("forecast sales.csv --model atuo", "Did you mean 'auto'"),
        ("forecast sales.csv --model var --set lag=3", "Did you mean 'lags'"),
        ("forecast sales.csv --model var --set lags=many", "lags must be"),
        ("forecast sales.csv --set lags", "--set lags=7"),
        ("forecast sales.csv --missing zeros", "Did you mean 'zero'"),
        ("forecast sales.csv --save sales.csv", "would replace another file"),
        ("forecast sales.csv --report .", "not a file's path"),
        ("forecast sales.csv --scheduler here", "folder of Parquet files"),
        ("predict sales.csv twice.csv", "not a saved model"),
        ("cluster sales.csv --clusters 7", "Cannot form 7 cohorts from 6 series"),
        ("cluster sales.csv --clusters few", "whole number or auto"),
        ("backtest sales.csv --horizon 70", "shorter horizon"),
        ("backtest sales.csv --windows 1000000000", "limits"),
        ("backtest sales.csv --metric wap", "Did you mean 'wape'"),
    ],
)
def test_bad_input_exits_2_and_leaves_the_earlier_output(command, message):
    Path("empty.csv").touch()
    Path("out.csv").write_text("earlier")
    pd.concat([SALES, SALES[:1]]).to_csv("twice.csv", index=False)
    outcome = run(f"{command} --output out.csv")
    assert outcome.code == 2
    assert outcome.err.splitlines()[-1].startswith("Error: ")
    assert message in outcome.err.splitlines()[-1]
    assert Path("out.csv").read_text() == "earlier"
