"""Takes over a colleague's DVC experiment."""

import logging
import subprocess
import sys
from pathlib import Path

from cohortcast._runtime.errors import InputError, name_some
from cohortcast._runtime.imports import require


def apply(name: str) -> int:
    """`dvc exp apply` fails on the outputs of stages that never ran, and has no flag to allow it.

    Returns the exit code of writing the page.
    """
    errors = require("dvc.exceptions", "dvc")
    from dvc.repo import Repo

    # It would warn of each output that never existed.
    logging.getLogger("dvc_data.index.checkout").setLevel(logging.ERROR)
    try:
        with Repo() as repo:
            repo.experiments.apply(name, allow_missing=True)
        with Repo() as repo:
            recorded = [out for out in repo.index.outs if out.use_cache and out.hash_info]
            lacking = [str(out) for out in recorded if not Path(out.fs_path).exists()]
    except errors.DvcException as error:
        raise InputError(
            f"DVC cannot apply {name}: {str(error).rstrip('.')}. `dvc exp list --all-commits` "
            f"shows those that are here, and `dvc exp pull origin {name}` gets one."
        ) from error
    if lacking:
        raise InputError(
            f"{name} is applied, but DVC's cache lacks {name_some(lacking)}. "
            "Run `dvc pull --allow-missing`, and this command again."
        )
    # In a new process, as the experiment may have changed the code that this one has loaded.
    return subprocess.call([sys.executable, "-m", "cohortcast", "experiment", "page", "--replay"])
