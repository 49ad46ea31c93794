import pytest

from cohortcast.workflow.core.locations import (
    scrubbed,
    state_folder,
    tracking_uri,
    without_password,
)


@pytest.mark.parametrize(
    ("uri", "shown"),
    [
        ("https://me:hunter2@host:5000/mlflow", "https://host:5000/mlflow"),
        ("postgresql://me:hunter2/?@x@host/db", "postgresql://host/db"),
        ("postgresql://host/db?user=me&password=a@hunter2", "postgresql://host/db"),
        ("mssql+pyodbc:///?odbc_connect=PWD%3Dhunter2", "mssql+pyodbc:///"),
        ("sqlite:////home/a@b/mlflow.db?password=hunter2", "sqlite:////home/a@b/mlflow.db"),
    ],
)
def test_no_password_is_shown(monkeypatch, uri, shown):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    assert without_password(uri) == shown
    assert "hunter2" not in scrubbed(f"The request to {uri}/api failed.")


@pytest.mark.parametrize(("here", "kept"), [(".dvc/tmp/exps/tmp1", "."), ("step", "step")])
def test_only_dvcs_temporary_copy_logs_to_the_project(tmp_path, monkeypatch, here, kept):
    (tmp_path / here).mkdir(parents=True)
    monkeypatch.chdir(tmp_path / here)
    monkeypatch.setenv("DVC_ROOT", str(tmp_path))
    monkeypatch.delenv("COHORTCAST_STATE")
    assert tracking_uri() == f"sqlite:///{tmp_path / kept / 'mlflow.db'}"
    assert state_folder() == tmp_path / kept / ".cohortcast"
