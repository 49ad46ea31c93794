from typer.testing import CliRunner

from cohortcast.cli.data import app


def test_add_then_list_then_fetch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "load.csv").write_text("ds,a,b\n2014-01-01,1,2\n2014-01-02,3,4\n2014-01-03,5,6\n")

    def run(*arguments):
        return CliRunner().invoke(app, arguments, catch_exceptions=False).output

    added = run("add", "electricity_2", "load.csv")
    assert "2 × 3 (series × steps), partial" in added
    assert "electricity_2" in run("list")
    assert "CC BY 4.0" in run("list", "electricity_2")
    (tmp_path / "data" / "electricity_2.parquet").unlink()
    assert run("fetch", "electricity_2") == added
