"""A small copy of the project, in which the real pipeline can run."""

import shutil
import subprocess

import yaml

from tests.servers import ROOT

FILES = ("dvc.yaml", "data/dvc.yaml", ".dvc/config", ".dvcignore", ".gitignore", "prefect.yaml")
TINY = {"datasets": ["m1-yearly"], "models": ["seasonal-naive", "cpagm"]}


def make_checkout(folder):
    """Returns the commit. Only `benchmark` runs, on M1's yearly series."""
    for name in ("src", "flows"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in (*FILES, ".dvc/.gitignore"):
        (folder / name).parent.mkdir(exist_ok=True)
        shutil.copy(ROOT / name, folder / name)
    params = yaml.safe_load((ROOT / "params.yaml").read_text()) | {"run": ["benchmark"]}
    params["experiments"]["benchmark"]["quick"] |= TINY
    (folder / "params.yaml").write_text(yaml.safe_dump(params))
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for command in (["init", "-q"], ["add", "-A"], ["commit", "-qm", "Start"]):
        subprocess.run([*git, *command], cwd=folder, check=True)
    return subprocess.check_output([*git, "rev-parse", "HEAD"], cwd=folder, text=True).strip()
