"""Records a release: `python -m tests.contract.record COMMIT`, with that commit's src on the path.

It writes the public surface, the module paths, and models with what they answered.
"""

import inspect
import json
import sys
import tempfile
import zipfile
from importlib import import_module
from pathlib import Path

import joblib
from sklearn.linear_model import Ridge

import cohortcast as cc
from cohortcast.registry import CLUSTERERS, FORECASTERS, PRESETS
from tests.contract.requests import H, answers_of, fitting_data
from tests.contract.surface import PACKAGES, public_surface
from tests.samples import small_clusterer, small_forecaster

FIXTURES = Path(__file__).parent / "fixtures"
PICKLED = ("auto", "cpagm", "cluster-and-conquer", "total", "boosted", "wishart", "deepglo")


def models():
    """(case, label, unfitted model). Chronos has no state of its own."""
    for name in CLUSTERERS:
        parts = {"clusterer": small_clusterer("cpagm")} if name == "shuffled" else {}
        yield "plain", f"clusterer-{name}", small_clusterer(name, **parts)
    for name in (name for name in (*FORECASTERS, *PRESETS) if name != "chronos"):
        yield "plain", name, small_forecaster(name)
    yield "plain", "total", cc.make_forecaster("total", forecaster="pooled-ar")
    yield "plain", "regressor", cc.make_forecaster("pooled-ar", regressor=Ridge())
    for name in ("auto", "direct", "pooled-ar", "local-ar", "var", "cpagm"):
        yield "shops", name, small_forecaster(name)
    yield "shops", "boosted", small_forecaster("boosted", n_trees=5)
    yield "mishaps", "auto", cc.make_forecaster("auto")
    yield "mishaps", "auto-mean", cc.make_forecaster("auto", target="mean")


def record_models(path):
    answers = {}
    with zipfile.ZipFile(path, "x", zipfile.ZIP_LZMA) as out, tempfile.TemporaryDirectory() as at:
        file = Path(at) / "model"
        for case, label, model in models():
            model.fit(fitting_data(case), *([] if isinstance(model, cc.Clusterer) else [H]))
            answers[f"{case}/{label}"] = answers_of(model, case)
            if label != "regressor":  # `save` refuses a scikit-learn part.
                model.save(file)
                out.write(file, f"{case}/{label}.model")
            if label.removeprefix("clusterer-") in (*PICKLED, "regressor"):
                joblib.dump(model, file)
                out.write(file, f"{case}/{label}.joblib")
        out.writestr("answers.json", json.dumps(answers))


def module_paths():
    """Every module, with the public names that it defines."""
    root = Path(cc.__file__).parent
    files = (file.relative_to(root.parent).with_suffix("") for file in sorted(root.rglob("*.py")))
    paths = {".".join(f.parts).removesuffix(".__init__"): [] for f in files if f.name != "__main__"}
    for package in (import_module(f"cohortcast{suffix}") for suffix in PACKAGES):
        for item in (getattr(package, name) for name in package.__all__):
            if inspect.isclass(item) or inspect.isfunction(item):
                paths[item.__module__] = sorted({*paths[item.__module__], item.__name__})
    return paths


def write_lines(path, record):
    lines = [f"{json.dumps(name)}: {json.dumps(item)}" for name, item in record.items()]
    with path.open("x") as file:
        file.write("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    commit = sys.argv[1]
    write_lines(FIXTURES / f"surface-{commit}.json", public_surface())
    write_lines(FIXTURES / f"modules-{commit}.json", module_paths())
    record_models(FIXTURES / f"models-{commit}.zip")
