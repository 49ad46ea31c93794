import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from cohortcast import DataWarning, InputError, datasets
from cohortcast.datasets import DataList, DataSpec, Protocol, expand, inputs_of
from cohortcast.datasets.listing import describe, overview
from cohortcast.workflow import Settings, Study
from flows.benchmark import Benchmark, run

DAYS = pd.date_range("2024-01-01", periods=60)
ROWS = pd.DataFrame(
    {"shop": np.repeat(["a", "b"], 60), "day": [*DAYS, *DAYS], "units": np.arange(120.0)}
).assign(price=lambda rows: rows["units"] % 7 + 0.5)


@pytest.fixture(autouse=True)
def folder(store, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ROWS.drop(columns="price").to_csv("mine.csv", index=False)
    ROWS.to_csv("priced.csv", index=False)
    Path("lab").mkdir()
    ROWS.drop(columns="price").to_parquet("lab/north.parquet")
    ROWS.drop(columns="price").to_csv("lab/south.csv", index=False)
    Path("lab/tasks.csv").write_text(
        "Name; freq;season;horizon;windows;metric\r\nnorth;D;1;5;2;MASE\r\nsouth;D;NA;7\r\n;;\r\n",
        encoding="utf-16",
    )


def load(description):
    (spec,) = expand([description])
    return spec.load()


def test_a_file_takes_its_backtest_and_reading_options():
    assert load("mine.csv").protocol == Protocol(14)
    data = load({"path": "priced.csv", "h": 5, "windows": 3, "value": "units", "known": "price"})
    assert (data.name, data.protocol, data.file) == ("priced.csv", Protocol(5, 3), Path(data.name))
    np.testing.assert_array_equal(data.panel.values, ROWS["units"])
    assert [column.name for column in data.panel.covariates.columns] == ["price"]
    paper = data.protocol_for("deepglo")
    assert (paper.h, paper.n_windows, paper.metrics[0]) == (5, 3, "wape")


def test_a_folder_gives_a_set_for_each_task_and_settings_come_first():
    protocols = {spec.label: spec.load().protocol for spec in expand(["lab"])}
    assert protocols == {"north": Protocol(5, 2, season=1, metric="mase"), "south": Protocol(7)}
    assert [spec.windows for spec in expand([{"path": "lab", "windows": 4}])] == [4, 4]


def test_a_benchmark_on_other_windows_cannot_pass_for_the_papers():
    data = load({"name": "m1-yearly", "h": 3})
    assert (data.name, data.protocol.h, data.protocol_for("cpagm").h) == ("m1-yearly h=3", 3, 3)
    assert load("m1-yearly").protocol_for("cpagm").h == 5


def test_the_inputs_are_the_stored_names_and_every_file_that_is_read():
    names, files = inputs_of(["m5_x", "corpus", "lab/", {"path": "mine.csv"}, "later.csv", "m5_x"])
    assert names == ["m5_x", *datasets.GROUPS["corpus"]]
    assert len(names) == 23
    wanted = ["lab/tasks.csv", "lab/north.parquet", "lab/south.csv", "mine.csv", "later.csv"]
    assert files == list(map(Path, wanted))


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ([{"path": "mine.csv", "window": 3}], "Did you mean 'windows'"),
        ([{"path": "mine.csv", "h": 0}], "h: Input should be greater than 0"),
        ([{"path": "mine.csv", "day_first": "perhaps"}], "day_first cannot be 'perhaps'"),
        ([{"h": 3}], "needs a path or a name"),
        ([{"name": "m5", "value": "units"}], "not a file. Leave out 'value'"),
        (["mine.csv", "lab/mine.csv"], "Two data sets are called 'mine.csv'"),
        (["m1-yaerly"], "Did you mean 'm1-yearly'"),
        (["nowhere.csv"], "nowhere.csv"),
    ],
)
def test_a_bad_description_is_refused_with_its_cause(given, cause):
    with pytest.raises(InputError, match=cause):
        [spec.load() for spec in expand(given)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,h\neast,3\n", "no such file"),
        ("name,h\n../mine,3\n", "a file beside it"),
        ("name,h\nnorth,soon\n", "tasks.csv, north: h: "),
        ("file,h\nnorth,3\n", "needs a row with a name"),
    ],
)
def test_a_bad_tasks_file_is_refused(text, cause):
    Path("lab/tasks.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        expand(["lab"])


def test_settings_survive_json_and_refuse_an_empty_list():
    class Own(Settings):
        datasets: DataList

    settings = Own(datasets=["m5", DataSpec(path="mine.csv", h=3, id=["shop"])])
    assert Own.model_validate_json(settings.model_dump_json()).model_dump() == settings.model_dump()
    with pytest.raises(ValidationError):
        Own(datasets=[])


def test_the_benchmark_scores_a_folder_with_each_tasks_season_and_metric():
    study = Study("benchmark")
    naive = {"name": "seasonal-naive", "season": 1}
    run(study, Benchmark(datasets=["lab"], models=[naive], metrics=["mae"], log_models=False))
    north, south = study.rows
    # A line of slope 1, whose changes over the calendar's season would be 7.
    assert (north["dataset"], north["mae"], north["mase"]) == ("north", 3, 3)
    assert (south["mae"], "mase" in south) == (4, False)


def test_a_new_name_keeps_its_options_and_backtest(store):
    path = datasets.add("my_shops", "priced.csv", h=5, windows=2, value="units", known=["price"])
    first = path.read_bytes()
    path.unlink()
    assert (datasets.is_known("my_shops"), datasets.is_ready("my_shops")) == (True, False)
    assert datasets.fetch("my_shops").read_bytes() == first
    (store / "raw").rename(store / "gone")
    data = load("my_shops")
    assert (data.complete, data.protocol, len(data.panel)) == (True, Protocol(5, 2), 2)
    assert "my_shops" in overview()
    assert "horizon 5, 2 windows" in describe("my_shops")


def test_a_new_name_replaces_no_other_file_and_a_slip_is_pointed_out(store):
    with pytest.warns(DataWarning, match="The benchmark is called 'electricity'"):
        datasets.add("electricty", "mine.csv")
    ROWS.to_parquet(store / "sales.parquet")
    for name, cause in [("sales", "in the way"), ("../x", "cannot name"), ("corpus", "group")]:
        with pytest.raises(InputError, match=cause):
            datasets.add(name, "mine.csv")
    with pytest.raises(InputError, match="benchmark's horizon"):
        datasets.add("m5_x", "mine.csv", h=3)


def test_a_package_adds_a_data_set(monkeypatch, tmp_path):
    record = Path("sets-1.0.dist-info")
    record.mkdir()
    (record / "METADATA").write_text("Name: sets\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text(
        "[cohortcast.datasets]\nwells = lab_sets:wells\ndry = lab_sets:dry\nm5 = lab_sets:dry\n"
    )
    Path("lab_sets.py").write_text(
        "from cohortcast import datasets, read_panel\n"
        "def wells():\n"
        "    return datasets.Dataset('', read_panel('mine.csv'), protocol=datasets.Protocol(9))\n"
        "def dry(): raise OSError('no water')\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    built = load("wells")
    datasets.fetch("wells")
    Path("mine.csv").unlink()
    for data in (built, load("wells")):
        assert (data.name, data.protocol, data.panel.values.size) == ("wells", Protocol(9), 120)
    assert "wells" in overview()
    assert not datasets.is_ready("m5")
    with pytest.raises(InputError, match=r"'dry' gave no data.*no water"):
        load("dry")
    del sys.modules["lab_sets"]
