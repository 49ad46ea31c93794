"""A small copy of the project, in which the real pipeline can run."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import yaml

from flows.params import read_params
from flows.stages import STAGES, stages_text
from tests.servers import ROOT, finish, python

FILES = ("dvc.yaml", ".dvcignore", ".gitignore", "prefect.yaml", "requirements.lock")
TINY = {
    "benchmark": {"datasets": ["m1-yearly"], "models": ["seasonal-naive"]},
    "conquer-simulation": {
        "n_series": 12,
        "length": 400,
        "true_clusters": [3],
        "lags": [2],
        "sweep": [],
        "trials": 2,
    },
}


def make_checkout(folder):
    """Returns the commit. Only the experiments of `TINY` run."""
    # With the caches and the files' times, so that nothing is compiled again.
    for name in ("src", "flows"):
        shutil.copytree(ROOT / name, folder / name)
    for name in (*FILES, ".dvc/config", ".dvc/.gitignore"):
        (folder / name).parent.mkdir(exist_ok=True)
        shutil.copy(ROOT / name, folder / name)
    params = yaml.safe_load((ROOT / "params.yaml").read_text()) | {"run": list(TINY)}
    for name, settings in TINY.items():
        params["experiments"][name]["quick"] |= settings
    (folder / "params.yaml").write_text(yaml.safe_dump(params, sort_keys=False))
    (folder / STAGES).parent.mkdir()
    (folder / STAGES).write_text(stages_text(read_params(folder / "params.yaml")))
    for command in ("init -q", "config user.name test", "config user.email test@example.org"):
        run(folder, f"git {command}")
    run(folder, "git add -A")
    run(folder, "git commit -qm Start")
    return run(folder, "git rev-parse HEAD").strip()


def run(folder, command, code=0, **environment):
    """What a command prints. `make repro` is given as its recipe, which installs nothing."""
    program, *words = shlex.split(command)
    if program == "git":
        return subprocess.check_output([program, *words], cwd=folder, text=True)
    if program == "make":
        words = ["-m", "flows", words[0], *(word.removeprefix("ARGS=") for word in words[1:])]
    elif program != "python":
        words = ["-m", program, *words]
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment |= {"PYTHONPATH": str(folder / "src"), "COHORTCAST_STATE": ""}
    with python(folder, *words, **environment) as process:
        return finish(process, code)
