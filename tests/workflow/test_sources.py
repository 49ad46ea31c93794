"""Which changes of code discard a checkpoint."""

import importlib
import sys

import pytest

from cohortcast.workflow import Case
from cohortcast.workflow.core.checkpoints import checkpoint_of
from cohortcast.workflow.core.sources import source_hash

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


@pytest.mark.parametrize("separate", [True, False])
def test_a_part_depends_on_what_it_imports_and_a_plain_package_on_all(
    tmp_path, monkeypatch, separate
):
    for name, text in (FILES | {"__init__.py": f"SEPARATE_PARTS = {separate}"}).items():
        (tmp_path / "papers" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "papers" / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    for module in ("papers", "papers.own"):
        sys.modules.pop(module, None)
    case = Case(importlib.import_module("papers.own").work, "m")

    def checkpoint():
        source_hash.cache_clear()
        return checkpoint_of(case, {})

    ignored = set()
    for name, text in FILES.items():
        before = checkpoint()
        (tmp_path / "papers" / name).write_text(f"{text}# A comment.\n")
        if checkpoint() == before:
            ignored.add(name)
    assert ignored == (UNRELATED if separate else set())
