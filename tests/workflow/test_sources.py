"""Which changes of code discard a checkpoint."""

import importlib
import sys
import time
from types import ModuleType

import pytest

import cohortcast as cc
from cohortcast.datasets import Dataset, Protocol
from cohortcast.workflow import Case, Study
from cohortcast.workflow.core.checkpoints import checkpoint_of
from cohortcast.workflow.core.sources import sources_of
from tests.samples import daily_frame
from tests.servers import finish, python

FILES = {
    "own/__init__.py": "def work():\n    from papers import shared\n    from . import inner\n",
    "own/inner.py": "from ..used.deep import *\n",
    "own/published.yaml": "",
    "shared.py": "",
    "used/__init__.py": "",
    "used/deep.py": "",
    "other/__init__.py": "import papers.own\n",
    "serve.py": "",
}
UNRELATED = {"other/__init__.py", "serve.py"}
DATA = Dataset("toy", cc.as_panel(daily_frame().assign(y=0.0)))
FLAT = """
import numpy as np
from cohortcast.base import Forecaster, parameters

@parameters
class Flat(Forecaster):
    shift: float = 0.0

    def _fit(self, panel, h):
        pass

    def _forecast(self, panel, hidden, h):
        return np.full((len(panel), len(hidden), h), {} + self.shift)
"""
BUILDER = """
import cohortcast as cc

def work(rival, data):
    return {"mae": cc.make_forecaster(rival["name"]).fit(data.panel, 1).predict().iloc[0, -1]}
"""


class Lab:
    """A researcher's folder of modules, and a Python session in it."""

    def __init__(self, folder, capsys):
        self.folder, self._capsys = folder, capsys

    def write(self, files):
        time.sleep(0.02)  # The file system's clock ticks slowly.
        for name, text in files.items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_text(text)
        importlib.invalidate_caches()

    def restart(self):
        for name, module in list(sys.modules.items()):
            own = getattr(module, "__dict__", {})
            if str(self.folder) in str(own.get("__file__")):
                del sys.modules[name]
        sys.modules.pop("loose", None)

    def measure(self, work, **arguments):
        """The result, and whether it was reused."""
        [row] = Study("trial").measure([Case(work, "m", arguments)]).to_dict("records")
        self.said = self._capsys.readouterr().err
        return row["mae"], ": reused" in self.said

    def build_and_measure(self, name):
        """The case knows the model only by its name."""
        return self.measure(work_of("builder"), rival={"name": name}, data=DATA)

    def backtest(self, model):
        rows = Study("trial").backtest(DATA, {"m": model}, Protocol(1), ["mae"])
        return rows["mae"][0], ": reused" in self._capsys.readouterr().err


@pytest.fixture
def lab(tmp_path, monkeypatch, capsys):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    session = Lab(tmp_path, capsys)
    session.write({"builder.py": BUILDER})
    yield session
    session.restart()


def work_of(module):
    return importlib.import_module(module).work


@pytest.mark.parametrize("separate", [True, False])
def test_a_part_depends_on_what_it_imports_and_a_plain_package_on_all(lab, separate):
    files = FILES | {"__init__.py": f"SEPARATE_PARTS = {separate}"}
    lab.write({f"papers/{name}": text for name, text in files.items()})

    def checkpoint():
        lab.restart()
        return checkpoint_of(Case(work_of("papers.own"), "m"), {}).path

    ignored = set()
    for name, text in FILES.items():
        before = checkpoint()
        lab.write({f"papers/{name}": f"{text}# A comment.\n"})
        if checkpoint() == before:
            ignored.add(name)
    assert ignored == (UNRELATED if separate else set())


def test_changed_code_is_run_again_even_in_a_module_that_the_case_only_calls(lab):
    lab.write({"my_methods/__init__.py": "from . import deep\ndef work(): return {'mae': deep.X}"})
    for value in (1, 22):
        lab.write({"my_methods/deep.py": f"X = {value}"})
        importlib.reload(importlib.import_module("my_methods.deep"))
        assert lab.measure(work_of("my_methods"))[0] == value


@pytest.mark.parametrize(
    ("body", "edited", "text"),
    [
        ("from middle import X", "helper.py", "X = {}"),
        ("from loose.helper import X", "loose/helper.py", "X = {}"),
        ("X = __import__('helper').X", "helper.py", "X = {}"),
        ("X = int(open(__file__.replace('mylab.py', 'x.json')).read())", "x.json", "{}"),
        (
            "from cohortcast._runtime.plugins import import_path as p; X = p('helper:X')",
            "helper.py",
            "X = {}",
        ),
    ],
)
def test_whatever_a_lone_module_leads_to_is_part_of_its_code(lab, body, edited, text):
    lab.write({"mylab.py": f"def work():\n    {body}\n    return {{'mae': X}}"})
    lab.write({"middle.py": "from helper import X", "unrelated.py": ""})
    for value in (1, 2):
        lab.write({edited: text.format(value)})
        lab.restart()
        assert lab.measure(work_of("mylab")) == (value, False)
        lab.write({"unrelated.py": f"X = {value}"})
        assert lab.measure(work_of("mylab")) == (value, True)
    assert lab.folder / edited in sources_of("mylab")


def test_a_model_is_followed_from_its_class_and_from_its_name(lab):
    lab.write({"mylab.py": "import helper" + FLAT.format("helper.level()")})
    for level in (1000, 2000):
        lab.write({"helper.py": f"def level(): return {level}"})
        lab.restart()
        for reused in (False, True):
            named = lab.build_and_measure("random+mylab:Flat")
            assert named == lab.backtest("mylab:Flat") == (level, reused)


def test_code_that_was_edited_after_its_import_neither_reuses_nor_leaves_a_result(lab):
    lab.write({"mylab.py": "from helper import work", "helper.py": "def work(): return {'mae': 1}"})
    old = work_of("mylab")
    lab.write({"helper.py": "def work(): return {'mae': 2}"})
    assert lab.measure(old) == (1, False)
    assert "helper.py has changed since its import" in lab.said
    lab.restart()
    assert lab.measure(work_of("mylab")) == (2, False)


def test_an_edit_while_the_case_runs_leaves_no_result(lab, state_folder):
    edit = "import time; time.sleep(0.02); open(__file__, 'a').write('#')"
    lab.write({"mylab.py": f"def work():\n    {edit}\n    return {{'mae': 1}}"})
    assert lab.measure(work_of("mylab")) == (1, False)
    assert not list(state_folder.rglob("*.json"))


def test_a_constant_that_is_set_from_outside_counts(lab):
    lab.write({"mylab.py": "X = 1\nclass C:\n    y = 0\ndef work(): return {'mae': X + C.y}"})
    mylab = importlib.import_module("mylab")
    for mylab.X, mylab.C.y, reused in [(1, 0, False), (2, 0, False), (1, 5, False), (2, 0, True)]:
        assert lab.measure(mylab.work) == (mylab.X + mylab.C.y, reused)


def test_code_that_is_found_only_when_it_runs_is_never_reused(lab):
    found = "import importlib\ndef work(name): return {'mae': importlib.import_module(name).X}"
    lab.write({"mylab.py": found, "helper.py": "X = 1"})
    assert [lab.measure(work_of("mylab"), name="helper") for _ in "ab"] == [(1, False)] * 2
    assert "loads code with import_module" in lab.said


def test_an_installed_package_counts_by_its_version(lab, monkeypatch):
    site = lab.folder / "site-packages"
    lab.write({"mylab.py": "import theirs\ndef work(): return {'mae': theirs.X}"})
    monkeypatch.syspath_prepend(site)
    for version, value, expected in [(1, 1, (1, False)), (1, 9, (1, True)), (2, 2, (2, False))]:
        record = f"site-packages/theirs-{version}.dist-info/METADATA"
        lab.write({record: f"Name: theirs\nVersion: {version}", site / "theirs.py": f"X = {value}"})
        lab.restart()
        assert lab.measure(work_of("mylab")) == expected


def test_a_notebooks_class_is_reused_only_while_it_and_what_it_uses_are_the_same(lab, monkeypatch):
    notebook = ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", notebook)
    cached = "import functools\n@functools.cache\ndef level(): return {}"
    for cell, expected in [
        (FLAT.format(1000), (1000, False)),
        ("\n\n" + FLAT.format(1000), (1000, True)),
        (FLAT.format(2000), (2000, False)),
        (FLAT.format(2000).replace("+ self", "+ 1 + self"), (2001, False)),
        (FLAT.format("level()") + "def level(): return X\nX = 3000", (3000, False)),
        ("X = 4000", (4000, False)),
        (cached.format(5000), (5000, False)),
        (cached.format(6000), (6000, False)),
        ("unrelated = 1", (6000, True)),
    ]:
        eval(compile(cell, "<cell>", "exec"), vars(notebook))
        assert lab.backtest(notebook.Flat()) == expected, cell
    named = [lab.build_and_measure("__main__:Flat")]
    eval(compile(cached.format(7000), "<cell>", "exec"), vars(notebook))
    named += [lab.build_and_measure("__main__:Flat")]
    assert named == [(6000, False), (7000, False)]


SCRIPT = """
import helper
from cohortcast.workflow import Case, Study

def work():
    return {"mae": helper.X}

print("mae", Study("trial").measure([Case(work, "m")])["mae"][0])
"""


def test_a_script_resumes_until_its_helper_is_edited(lab):
    def said():
        with python(lab.folder, "script.py") as process:
            return finish(process)

    lab.write({"script.py": SCRIPT, "helper.py": "X = 1"})
    said()
    assert "reused\nmae 1" in said()
    lab.write({"helper.py": "X = 22"})
    assert "mae 22" in said()
