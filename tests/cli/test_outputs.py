"""No output replaces an input or another output, or lands in an input folder."""

import shutil
from pathlib import Path

import pytest

import cohortcast as cc
from cohortcast.workflow import Experiment, Settings, run_experiment
from tests.cli.running import run
from tests.samples import daily_frame
from tests.servers import python

NAIVE = "-m seasonal-naive"


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder, frame = tmp_path_factory.mktemp("originals"), daily_frame()
    for name in ("dir", "elsewhere", "data", "out", "tables", "tasks"):
        (folder / name).mkdir()
    first = frame["unique_id"] == "s0"
    frame[first].to_parquet(folder / "dir" / "a.parquet")
    frame[~first].to_parquet(folder / "elsewhere" / "b.parquet")
    for name in ("sales.csv", "out/plan.csv", "tables/mine.csv"):
        frame.to_csv(folder / name, index=False)
    frame.to_parquet(folder / "data" / "m1-yearly.parquet")
    frame.to_parquet(folder / "tasks" / "shops.parquet")
    (folder / "tasks" / "tasks.csv").write_text("name,h,windows\nshops,3,1\n")
    cc.make_forecaster("seasonal-naive").fit(frame, 3).save(folder / "model.csv")
    return folder


@pytest.fixture
def unchanged(originals, tmp_path, monkeypatch):
    """Works in a copy of the files, with links among them, which the test must leave as it is."""
    monkeypatch.chdir(shutil.copytree(originals, tmp_path / "copy"))
    Path("soft.csv").symlink_to("sales.csv")
    Path("hard.csv").hardlink_to("sales.csv")
    Path("alias").symlink_to("dir")
    Path("dir/b.parquet").symlink_to("../elsewhere/b.parquet")
    Path("loop.csv").symlink_to("loop.csv")

    def content():
        return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}

    before = content()
    yield
    assert content() == before


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (f"forecast dir {NAIVE} -o dir/a.parquet", "overlaps the input dir"),
        (f"forecast dir {NAIVE} --save dir/new/model", "overlaps the input dir"),
        (f"forecast dir {NAIVE} --report alias/report.html", "overlaps the input dir"),
        (f"forecast dir {NAIVE} -o elsewhere/b.parquet", "the input dir"),
        (f"forecast sales.csv {NAIVE} -o soft.csv", "the input sales.csv"),
        (f"forecast soft.csv {NAIVE} -o hard.csv", "the input soft.csv"),
        (f"forecast sales.csv {NAIVE} -o new/../sales.csv", "the input sales.csv"),
        (f"forecast sales.csv {NAIVE} -o loop.csv", "not a file's path"),
        (f"forecast sales.csv {NAIVE} -o dir/f.csv --save alias/f.csv", "the output dir/f.csv"),
        (f"forecast sales.csv {NAIVE} --save new --report new/r.html", "overlaps the output new"),
        (f"forecast m1-yearly {NAIVE} -o data/m1-yearly.parquet", "the input data/m1-yearly"),
        ("forecast dir -m armm -o alias/forecasts", "overlaps the input dir"),
        ("forecast dir -m armm -o elsewhere", "overlaps the input dir"),
        ("forecast dir --future out/plan.csv -o out", "overlaps the input out/plan.csv"),
        ("predict model.csv sales.csv -o ./model.csv", "the input model.csv"),
        ("predict model.csv dir -o dir/new.parquet", "overlaps the input dir"),
        ("cluster dir --save dir/a.parquet", "overlaps the input dir"),
        (f"backtest dir {NAIVE} --report dir/a.parquet", "overlaps the input dir"),
        (f"backtest sales.csv {NAIVE} --track --report mlflow.db", "the output mlflow.db"),
        ("data add m1-yearly_own data/../data/m1-yearly_own.parquet", "the input data/"),
    ],
)
def test_a_command_refuses_before_it_writes_anything(unchanged, command, message):
    added = Path("data/m1-yearly_own.parquet")
    shutil.copy("dir/a.parquet", added)
    outcome = run(command)
    assert added.read_bytes() == Path("dir/a.parquet").read_bytes()
    added.unlink()
    assert outcome.code == 2
    assert message in outcome.err.splitlines()[-1]


@pytest.mark.parametrize(
    ("stream", "mode", "arguments"),
    [(0, "r", "- -o sales.csv"), (1, "a", "sales.csv")],
)
def test_a_redirected_stream_counts_as_its_file(unchanged, stream, mode, arguments):
    program = f"import os; file = open('sales.csv', {mode!r}); os.dup2(file.fileno(), {stream})\n"
    program += "from cohortcast.cli import main; main()"
    with python(Path.cwd(), "-c", program, "forecast", *arguments.split()) as process:
        assert "would replace another file" in process.communicate()[0]


def test_the_scheduled_forecast_refuses_too(unchanged):
    from cohortcast.workflow.operations.scheduled import Order, forecast_file

    for data, output, plan in [("dir", "alias/f.csv", None), ("dir", "soft.csv", "sales.csv")]:
        with pytest.raises(cc.InputError, match="the input"):
            forecast_file(Order(Path(data), Path(output), 3, future=plan and Path(plan)))


class OnData(Settings):
    datasets: list[str]


@pytest.mark.parametrize(
    ("data", "output"), [("tables/mine.csv", "."), ("dir", "dir/out"), ("tasks", "tasks/out")]
)
def test_an_experiment_refuses_too(unchanged, data, output):
    experiment = Experiment("toy", "", OnData, lambda *_: None, lambda rows: [])
    with pytest.raises(cc.InputError, match=f"overlaps the input {data}"):
        run_experiment(experiment, OnData(datasets=[data]), output=output, track=False)


def test_an_output_beside_an_input_folder_is_written(originals, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(originals, tmp_path / "copy"))
    assert run(f"forecast dir {NAIVE} -o dir.csv --save dir-2/model").code == 0
    assert Path("dir.csv").is_file()
