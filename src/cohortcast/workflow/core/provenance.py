"""Which code made a result."""

import subprocess
from functools import cache

import cohortcast

# Prose and published results do not change what a run measures.
_NOT_CODE = ("docs", "*.md", "dvc.*", "data/dvc.*", "data/papers")
_CODE_ONLY = (":/", *(f":(top,exclude){pattern}" for pattern in _NOT_CODE))


@cache
def git_state() -> tuple[str, bool] | None:
    """The working folder's commit, and whether its code has changed since. Read once."""

    def git(*arguments: str) -> str:
        return subprocess.check_output(["git", *arguments], text=True, stderr=subprocess.DEVNULL)

    try:
        changes = git("status", "--porcelain", "-uno", "--", *_CODE_ONLY)
        return git("rev-parse", "HEAD").strip(), bool(changes)
    except (OSError, subprocess.CalledProcessError):
        return None


def code_version() -> str:
    """As in "3d19c7d0a1", with "-dirty" after uncommitted changes. Without git, the release."""
    state = git_state()
    if state is None:
        return cohortcast.__version__
    commit, dirty = state
    return commit[:10] + "-dirty" * dirty
