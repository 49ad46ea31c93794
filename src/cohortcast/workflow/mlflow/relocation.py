"""Keeps the artifacts of a local MLflow store when its folder is moved."""

import sqlite3
from contextlib import closing
from urllib.parse import quote

from cohortcast.workflow.core.locations import sqlite_file

ARTIFACTS = "mlartifacts"
# Where MLflow's tables hold the addresses of artifacts.
_ADDRESSES = (
    ("experiments", "artifact_location"),
    ("runs", "artifact_uri"),
    ("logged_models", "artifact_location"),
    ("model_versions", "source"),
    ("model_versions", "storage_location"),
)


def follow_move() -> None:
    """Point the runs at the artifacts beside the database, if both were moved or copied.

    MLflow stores absolute addresses, and has no call that changes them.
    """
    database = sqlite_file()
    if database is None or not database.is_file() or not database.with_name(ARTIFACTS).is_dir():
        return
    with closing(sqlite3.connect(database, timeout=60)) as tables, tables:
        experiments = tables.execute("SELECT name, artifact_location FROM experiments").fetchall()
        for name, old in experiments:
            folder = database.parent / ARTIFACTS / name
            ours = str(old).startswith("file:") and old.endswith(f"/{ARTIFACTS}/{quote(name)}")
            if ours and old != folder.as_uri() and folder.is_dir():
                for table, column in _ADDRESSES:
                    tables.execute(
                        f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                        f"WHERE instr({column} || '/', :old || '/') = 1",
                        {"old": old, "new": folder.as_uri()},
                    )
