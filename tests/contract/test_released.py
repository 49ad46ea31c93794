"""Programs that were written against a release keep working."""

import io
import json
import subprocess
import sys
import zipfile
from importlib import import_module
from pathlib import Path

import joblib
import numpy as np
import pytest
from sklearn.base import clone

from tests.contract.surface import PACKAGES, public_surface
from tests.contract.test_stored import answer_of

FIXTURES = Path(__file__).parent / "fixtures"
# Models with scikit-learn parts, which `save` refuses, and others. Fitted as in test_stored.py.
PICKLES = zipfile.Path(FIXTURES / "pickles-7e44875.zip")
ANSWERS = json.loads((PICKLES / "answers.json").read_text())
# Private modules whose code is gone. No pickle names them.
DELETED = {
    "cohortcast.cli.reports",
    "cohortcast.cli.startup",
    "cohortcast.datasets.simulate.shops",
    "cohortcast.forecast.parted_pooled",
    "cohortcast.workflow.own_words",
}


def breaks(released, current):
    """The ways in which a call that was right could now fail or mean something else."""
    for name, arguments in released.items():
        if name not in current:
            yield f"{name} is gone"
            continue
        before = {argument: required for argument, _, required in arguments}
        now = {argument: required for argument, _, required in current[name]}
        yield from (f"{name} lost {argument}" for argument in before.keys() - now.keys())
        yield from (f"{name} needs {key}" for key in now if now[key] and not before.get(key))
        old, new = (
            [argument for argument, kind, _ in listed if "POSITIONAL" in kind]
            for listed in (arguments, current[name])
        )
        if new[: len(old)] != old:
            yield f"{name} takes {new} by position, not {old}"


@pytest.mark.parametrize("file", sorted(FIXTURES.glob("surface-*.json")), ids=lambda f: f.stem)
def test_every_released_name_argument_and_flag_is_still_there(file):
    assert list(breaks(json.loads(file.read_text()), public_surface())) == []


@pytest.mark.parametrize(
    ("current", "expected"),
    [
        ({}, "f is gone"),
        ({"f": [["a", "POSITIONAL_OR_KEYWORD", True]]}, "f lost b"),
        ({"f": [["a", "POSITIONAL_OR_KEYWORD", True], ["b", "KEYWORD_ONLY", True]]}, "f needs b"),
        ({"f": [["a", "KEYWORD_ONLY", True], ["b", "KEYWORD_ONLY", False]]}, "by position"),
    ],
)
def test_each_kind_of_break_is_noticed(current, expected):
    released = {"f": [["a", "POSITIONAL_OR_KEYWORD", True], ["b", "KEYWORD_ONLY", False]]}
    [found] = breaks(released, current)
    assert expected in found


@pytest.mark.parametrize("name", ANSWERS)
def test_a_released_pickle_answers_as_it_did(name):
    model = joblib.load(io.BytesIO((PICKLES / name).read_bytes()))
    np.testing.assert_allclose(answer_of(model), ANSWERS[name], rtol=1e-2)
    assert clone(model).get_params().keys() == model.get_params().keys()


@pytest.mark.parametrize("file", sorted(FIXTURES.glob("modules-*.json")), ids=lambda f: f.stem)
def test_every_released_module_imports_and_has_its_public_names(file):
    packages = [import_module(f"cohortcast{suffix}") for suffix in PACKAGES]
    public = [getattr(package, name) for package in packages for name in package.__all__]
    for path, names in json.loads(file.read_text()).items():
        if path not in DELETED:
            module = import_module(path)
            assert [name for name in names if getattr(module, name, None) not in public] == []
        else:
            assert not names


def test_old_imports_work_in_a_new_process():
    script = (
        "from cohortcast.forecast.auto import Auto; from cohortcast.panel.calendar import Calendar;"
        "import cohortcast.forecast.pooled_ar as old; from cohortcast.forecast import PooledAR;"
        "from cohortcast.datasets.simulate.sales import shop_sales;"
        "from cohortcast.workflow.partitioned import forecast_folder;"
        "assert old.PooledAR is PooledAR"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_released_mlflow_models_find_their_loader():
    assert callable(import_module("cohortcast.workflow.mlflow_model")._load_pyfunc)
