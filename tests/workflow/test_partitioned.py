import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression

import cohortcast as cc
from cohortcast._runtime.parallel import use_executor
from cohortcast.datasets.simulate.arma import simulate_arma
from cohortcast.workflow.operations.partitioned import forecast_folder
from tests.forecast.test_covariates import shops, split
from tests.samples import daily_frame, odd_frame
from tests.servers import dask_cluster

PROCESSES = [(0.8,), (-0.5,), (0.2, 0.6)]


def write_parts(folder, frames):
    folder.mkdir(parents=True, exist_ok=True)
    for index, frame in enumerate(frames):
        frame.to_parquet(folder / f"part-{index}.parquet", use_dictionary=["unique_id", "ds"])
    return folder


def simulated_part(index, series, length):
    """Each part has one process, so no part can stand for the whole."""
    values = simulate_arma(series, length, ar=PROCESSES[index % 3], seed=index)
    ids = index * series + np.arange(series)
    columns = {"unique_id": np.repeat(ids, length), "ds": np.tile(np.arange(length), series)}
    return pd.DataFrame({**columns, "y": (values * (1 + ids[:, None] % 7)).ravel()})


def split_by_series(frame, count):
    return [
        frame[frame["unique_id"].isin(ids)] for ids in np.array_split(cc.as_panel(frame).ids, count)
    ]


def forecasts_of(result):
    return pd.concat(map(pd.read_parquet, result.parts), ignore_index=True)


def assert_equals_memory(frames, model, tmp_path):
    result = forecast_folder(
        write_parts(tmp_path / "in", frames), tmp_path / "out", model=model, h=4
    )
    fitted, found = cc.make_forecaster(model).fit(pd.concat(frames), h=4), forecasts_of(result)
    labels = fitted.clusterer_.labels_
    pd.testing.assert_frame_equal(found.drop(columns="cohort"), fitted.predict(), rtol=1e-6)
    np.testing.assert_array_equal(found["cohort"], np.repeat(labels, 4))
    assert result.cohort_sizes == pd.Series(labels).value_counts().to_dict()
    assert (result.n_series, result.n_points) == (len(labels), fitted.history_.values.size)


@pytest.mark.parametrize("model", ["cpagm", "armm"])
def test_equals_the_model_in_memory_when_that_samples(model, tmp_path):
    frames = [simulated_part(index, 550, 120 + 10 * index) for index in range(12)]
    assert_equals_memory(frames, {"name": model, "n_clusters": 3, "n_init": 2}, tmp_path)


@pytest.mark.filterwarnings("ignore::cohortcast.DataWarning")
@pytest.mark.parametrize(
    "model",
    [
        {"name": "cpagm", "n_clusters": 4},
        {"name": "cpagm", "n_clusters": "auto", "validation": 3},
        {
            "name": "cpagm",
            "loss": "squared",
            "penalty": 0.1,
            "scale": "standard",
            "intercept": True,
        },
        {"name": "cpagm", "lags": 80},
        {"name": "armm", "n_clusters": "auto", "lag_criterion": "bic", "algorithm": "em2"},
        {"name": "armm", "lags": 80},
    ],
)
def test_equals_the_model_in_memory_on_odd_series(model, tmp_path):
    assert_equals_memory(split_by_series(odd_frame(), 3), model, tmp_path)


def test_an_intermittent_cohort_gets_its_own_scale(tmp_path):
    sparse = simulated_part(1, 20, 100).assign(y=lambda frame: frame["y"].clip(lower=-1) + 1)
    frames = [simulated_part(0, 20, 100), sparse]
    model = {"name": "cpagm", "n_clusters": 2}
    fitted = cc.make_forecaster(model).fit(pd.concat(frames), h=4)
    assert {part.scale_ for part in fitted.forecasters_.values()} == {"mean", "median"}
    assert_equals_memory(frames, model, tmp_path)


def test_cohorts_of_other_lengths_get_other_default_lags(tmp_path):
    frames = [simulated_part(0, 20, 100), simulated_part(1, 20, 24)]
    assert_equals_memory(frames, {"name": "cpagm", "n_clusters": 2}, tmp_path)


@pytest.mark.parametrize("model", ["cpagm", "armm"])
def test_no_values_travel_and_any_task_may_run_twice(model, tmp_path):
    folder = write_parts(tmp_path / "in", [simulated_part(index, 10, 5000) for index in range(3)])
    messages = []

    def travelled(message):
        messages.append(pickle.dumps(message))
        return pickle.loads(messages[-1])

    def twice(step, work, items):
        return [[travelled(travelled(partial(work, item))()) for _ in "12"][1] for item in items]

    with use_executor(twice):
        found = forecast_folder(folder, tmp_path / "twice", model=model, h=2)
    assert 0 < max(map(len, messages)) < 5000 * 8 / 4  # A quarter of one series.
    expected = forecast_folder(folder, tmp_path / "once", model=model, h=2)
    pd.testing.assert_frame_equal(forecasts_of(found), forecasts_of(expected), check_exact=True)


def test_gaps_and_fallbacks_are_reported_once_and_by_name(tmp_path):
    with pytest.warns(cc.DataWarning):
        folder = write_parts(tmp_path / "in", split_by_series(odd_frame(), 3))
    with pytest.warns(UserWarning) as caught:
        forecast_folder(folder, tmp_path / "out", model="armm", h=2)
    messages = [str(warning.message) for warning in caught]
    assert sum("Filled 5 gaps" in message for message in messages) == 1
    assert sum("heaviest cohort: 'constant'" in message for message in messages) == 1


def test_only_an_earlier_output_is_replaced_and_only_by_a_whole_one(tmp_path):
    frames, output = split_by_series(daily_frame(), 3), tmp_path / "out"
    folder = write_parts(tmp_path / "in", frames[:2])
    write_parts(folder / "region=north", frames[2:])
    write_parts(folder / "_temporary", frames)
    run = partial(forecast_folder, folder, output, model="armm")
    assert len(forecasts_of(run(h=2))) == 6 * 2
    (folder / "part-1.parquet").write_text("damaged")
    with pytest.raises(cc.InputError, match=r"part-1\.parquet"):
        run(h=3)
    assert len(pd.read_parquet(output / "part-1.parquet")) == 2 * 2
    (folder / "part-1.parquet").unlink()
    assert set(run(h=3).parts) == set(output.rglob("*.parquet"))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in", "out"]
    (output / "notes.txt").write_text("mine")
    with pytest.raises(cc.InputError, match="holds other data"):
        run(h=3)


def test_misuse_is_explained(tmp_path):
    frame = daily_frame()

    def refused(message, frames, output="out", model="cpagm"):
        with pytest.raises(cc.InputError, match=message):
            forecast_folder(write_parts(tmp_path / "in", frames), tmp_path / output, model=model)

    refused(r"no \.parquet file", [])
    refused("Use auto, cpagm or armm", [frame], model="var")
    refused("regressor", [frame], model={"name": "cpagm", "regressor": LinearRegression()})
    refused("overlaps the input", [frame], output="in/forecasts")
    refused("not by time", [frame[frame["ds"] < "2024-02"], frame[frame["ds"] >= "2024-02"]])
    refused("one frequency", [frame, simulated_part(0, 2, 30)])


@pytest.mark.servers
def test_two_workers_forecast_a_table_that_neither_could_hold(tmp_path):
    limit, parts, series, length = 600_000_000, 26, 5000, 200
    assert parts * simulated_part(0, series, length).memory_usage().sum() > limit
    frames = (simulated_part(index, series, length) for index in range(parts))
    run = partial(forecast_folder, write_parts(tmp_path / "in", frames), h=3)
    from distributed import Client

    with (
        dask_cluster(tmp_path, workers=2, memory_limit=limit) as cluster,
        Client(cluster.address, set_as_default=False) as client,
    ):
        workers = set(client.scheduler_info()["workers"])
        for name in ("cpagm", "armm"):
            model = {"name": name, "n_clusters": 3, "lags": 4, "n_init": 2}
            alone = run(tmp_path / "alone", model=model)
            shared = run(tmp_path / "shared", model=model, scheduler=cluster.address)
            assert shared.n_series == parts * series
            assert len(shared.cohort_sizes) == 3
            pd.testing.assert_frame_equal(
                forecasts_of(shared), forecasts_of(alone), check_exact=True
            )
        tasks = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert set(tasks) == workers  # None was restarted for its memory.
    assert min(tasks.values()) > parts


def test_auto_forecasts_a_folder_with_intervals_and_a_plan_as_in_memory(tmp_path):
    past, plan = split(shops(9, 120))
    folder = write_parts(tmp_path / "in", split_by_series(past, 3))
    read = partial(cc.read_panel, value="y", known=["promo", "price"])
    asked = {"level": [80], "quantiles": [0.3], "future": plan}
    found = forecasts_of(forecast_folder(folder, tmp_path / "out", h=14, read=read, **asked))
    model = cc.make_forecaster("auto").fit(cc.as_panel(past, known=["promo", "price"]), 14)
    expected = model.predict(**asked)
    assert list(found.columns) == [*expected.columns, "cohort"]
    np.testing.assert_allclose(found.iloc[:, 2:-1], expected.iloc[:, 2:], rtol=0.01)
    with pytest.raises(cc.InputError, match="cpagm has no intervals"):
        forecast_folder(folder, tmp_path / "out", model="cpagm", level=[80])


@pytest.mark.servers
def test_auto_on_two_small_workers_is_within_a_percent_of_memory(tmp_path):
    frames = [simulated_part(index, 40, 64) for index in range(4)]
    truth = np.concatenate([frame.loc[frame["ds"] >= 60, "y"] for frame in frames])
    frames = [frame[frame["ds"] < 60] for frame in frames]
    folder = write_parts(tmp_path / "in", frames)
    with dask_cluster(tmp_path, workers=2, memory_limit="900MB") as cluster:
        result = forecast_folder(
            folder, tmp_path / "out", h=4, level=[80], scheduler=cluster.address
        )
    found, expected = (
        forecasts_of(result),
        cc.make_forecaster("auto").fit(pd.concat(frames), 4).predict(),
    )
    errors = [np.abs(frame["auto"] - truth).mean() for frame in (found, expected)]
    assert errors[0] == pytest.approx(errors[1], rel=0.01)
    assert ((found["auto-lo-80"] < truth) & (truth < found["auto-hi-80"])).mean() == pytest.approx(
        0.8, abs=0.08
    )
