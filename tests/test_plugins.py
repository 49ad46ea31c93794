"""Models from outside the package: by import path, and by entry point."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cohortcast as cc
from cohortcast._runtime import plugins
from cohortcast.registry import added_models, describe, make_estimator
from tests.cli.running import run
from tests.panel.test_archive import rewritten
from tests.samples import long_frame

LAB = '''
import numpy as np
import cohortcast as cc
from cohortcast import parameters


@parameters
class Last(cc.Forecaster):
    """The last value, and a little more."""

    extra: float = 0.0

    def _fit(self, panel, h):
        self.count_ = len(panel)

    def _forecast(self, panel, hidden, h):
        last = panel.values[panel.offsets[1:, None] - 1 - hidden]
        return np.repeat(last[:, :, None], h, axis=2) + self.extra


@parameters
class Above(cc.Clusterer):
    name = "above"
    limit: float

    def _fit(self, panel, h):
        return self._assign(panel)

    def _assign(self, panel):
        return panel.values[panel.offsets[:-1]] > self.limit
'''
MANUAL = Path(__file__).parents[1] / "docs" / "plugins.md"
FRAME = long_frame({"a": [1.0, 2, 3, 4], "b": [10.0, 20, 30, 40]})


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """A working directory with `mylab.py`, which is not on the path."""
    (tmp_path / "mylab.py").write_text(LAB)
    (tmp_path / "faulty.py").write_text("import absent_library\n")
    FRAME.to_csv(tmp_path / "data.csv", index=False)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [entry for entry in sys.path if entry])
    yield tmp_path
    sys.modules.pop("mylab", None)


def install(folder, package, **models):
    record = folder / f"{package}-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text(f"Name: {package}\nVersion: 1.0\n")
    lines = [f"[{plugins.MODELS}]", *(f"{name} = {path}" for name, path in models.items())]
    (record / "entry_points.txt").write_text("\n".join(lines))
    sys.path.append(str(folder))


def test_a_path_is_taken_alone_and_nested(lab):
    model = cc.make_forecaster({"name": "mylab:Last", "extra": 1})
    assert model.fit(FRAME).predict(1)["Last"].tolist() == [5, 41]
    above = {"name": "mylab:Above", "limit": 5}
    joined = cc.make_forecaster("per-cohort", clusterer=above, forecaster="mylab:Last", extra=2)
    assert joined.fit(FRAME).predict(1)["above+Last"].tolist() == [6, 42]
    assert joined.clusterer_.labels_.tolist() == [0, 1]
    assert cc.make_forecaster("random+mylab:Last", extra=3).forecaster.extra == 3
    assert cc.make_forecaster("mylab:Above+var", limit=3).clusterer.limit == 3
    shuffled = cc.make_clusterer("shuffled", clusterer=above, **{"clusterer.limit": 7})
    assert shuffled.clusterer.limit == 7
    assert cc.make_clusterer("mixseq", init=above).init.limit == 5
    for built in (model, joined, shuffled):
        assert describe(make_estimator(describe(built))) == describe(built)


def test_either_kind_is_built_from_a_description(lab):
    for description in ("wishart", {"name": "mylab:Above", "limit": 1}, cc.cluster.CPAGM()):
        assert isinstance(make_estimator(description), cc.Clusterer)
    for description in ("cpagm", "wishart+var", "mylab:Last"):
        assert isinstance(make_estimator(description), cc.Forecaster)
    assert make_estimator("cpagm", prefer=cc.Clusterer, lags=3).lags == 3


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("nolab:Last", "no module 'nolab'"),
        ("mylab:Lost", "Did you mean 'Last'"),
        ("mylab:np", "must be a subclass"),
        ("mylab:Above", "only clusters"),
        ("mylab:Last+var", "is a forecaster"),
        ("mylab:Above+var", "no default for limit"),
        ("faulty:Last", "Importing faulty failed.*absent_library"),
        ("./mylab.py:Last", "no import path"),
    ],
)
def test_a_wrong_path_is_explained(lab, name, message):
    with pytest.raises(cc.InputError, match=message):
        cc.make_forecaster(name)


def test_the_command_finds_a_module_in_the_working_directory(lab):
    # Like the installed command, -P leaves the working directory off the path.
    words = "forecast data.csv -m mylab:Last --set extra=0.5 --horizon 1 -o out.csv"
    subprocess.run([sys.executable, "-P", "-m", "cohortcast", *words.split()], check=True)
    assert pd.read_csv("out.csv")["Last"].tolist() == [4.5, 40.5]


def test_only_a_registered_model_is_saved(lab):
    with pytest.raises(cc.InputError, match=r"Cannot save a Last.*cohortcast\.models"):
        cc.make_forecaster("mylab:Last").fit(FRAME).save("m")
    install(lab, "mylab", last="mylab:Last")
    model = cc.make_forecaster("random+last", extra=1, n_clusters=2).fit(FRAME)
    assert describe(model)["forecaster"] == {"name": "last", "extra": 1}
    model.save("m")
    np.testing.assert_array_equal(cc.load("m").predict(1)["random+Last"], [5, 41])
    (lab / "mylab-1.0.dist-info/entry_points.txt").unlink()
    with pytest.raises(cc.InputError, match="needs the model 'last'"):
        cc.load("m")


@pytest.mark.parametrize("name", ["mylab:Last", "plugin:mylab:Last", "mylab.Last"])
def test_loading_imports_no_path_that_the_file_names(lab, name):
    sys.path.append(str(lab))
    with pytest.raises(cc.InputError):
        cc.load(rewritten(lab / "m", lambda tree: tree | {"estimator": name}))
    assert "mylab" not in sys.modules


def test_a_broken_plug_in_breaks_only_itself(lab):
    install(lab, "mylab", last="mylab:Last", theta="mylab:Last", twin="mylab:Last")
    install(lab, "other", broken="faulty:Model", odd="mylab:np", twin="mylab:Above")
    with pytest.warns(UserWarning, match="cannot be used|both add") as caught:
        assert list(added_models()) == ["last"]
    assert len(caught) == 3
    with pytest.raises(cc.InputError, match=r"'broken'.*absent_library.*uninstall.*other"):
        cc.make_forecaster("broken")
    with pytest.raises(cc.InputError, match="mylab and other both add 'twin'"):
        cc.make_forecaster("twin")
    assert type(cc.make_forecaster("theta")) is cc.forecast.Theta
    cc.make_forecaster("last").fit(FRAME).save("m")


def test_the_command_lists_an_added_model(lab):
    install(lab, "mylab", last="mylab:Last")
    assert "The last value, and a little more." in run("models").out


def test_the_manuals_examples_run(lab):
    blocks = re.findall(r"```(python|sh)\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)
    (_, module), (_, checks), (_, commands) = blocks
    (lab / "mylab.py").write_text(module)
    scores, forecast = (run(line.split()[1:]) for line in commands.splitlines())
    assert scores.table["model"].tolist() == ["drift", "theta"]
    assert forecast.code == 0, forecast.err
    assert pd.read_csv("forecast.csv")["by-size+pooled-ar"].notna().all()
    exec(checks, {})
