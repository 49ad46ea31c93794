"""`cohortcast backtest --track`."""

import json

import pytest

from tests.samples import daily_frame
from tests.servers import finish, follow_link, mlflow_runs, python

pytestmark = [pytest.mark.servers, pytest.mark.xdist_group("prefect")]

COUNTING = """
import signal, sys
from cohortcast.cli import main
from cohortcast.forecast import Theta

fit = Theta._fit
def counted(*arguments):
    print("Fitting theta.", file=sys.stderr)
    signal.raise_signal(signal.SIGTERM)
    fit(*arguments)
signal.signal(signal.SIGTERM, lambda *_: print("The program's own handler.", file=sys.stderr))
Theta._fit = counted
main()
"""


def test_with_a_report_each_model_is_fitted_once_and_logged(tmp_path, prefect_url):
    daily_frame().to_csv(tmp_path / "sales.csv", index=False)
    command = ["backtest", "sales.csv", "-m", "theta", "-m", "seasonal-naive", "--metric", "mae"]
    command += ["--track", "--report", "report.html"]
    with python(tmp_path, "-c", COUNTING, *command, PREFECT_API_URL=prefect_url) as process:
        output = finish(process)
    assert output.count("Fitting theta.") == output.count("The program's own handler.") == 1
    assert "theta" in (tmp_path / "report.html").read_text()
    [parent] = [run for run in mlflow_runs(tmp_path) if "method" not in run.data.tags]
    best, other = follow_link(tmp_path, parent.data.tags["mlflow.note.content"])
    assert parent.data.metrics == {"best_mae": best.data.metrics["mae"]}
    assert best.data.metrics["mae"] < other.data.metrics["mae"]
    assert len(list((tmp_path / "mlartifacts").rglob("forecaster.cohortcast"))) == 2
    source = json.loads(best.inputs.dataset_inputs[0].dataset.source)
    assert source == {"uri": str(tmp_path / "sales.csv")}
