"""Links that open a group of runs in MLflow, sorted by its score."""

import json
import re
from collections.abc import Sequence

from mlflow import MlflowClient
from mlflow.entities import RunInfo

from cohortcast.workflow.core.locations import mlflow_page
from cohortcast.workflow.core.rankings import Comparison

# An address can sort and filter runs, but only a stored view can choose the columns and charts.
_VIEW = "mlflow.sharedViewState."
# A tag holds 20,000 characters.
_MOST_RUNS = 400
_WIDEST_NAME = 560


def store_view(
    client: MlflowClient,
    parent: RunInfo,
    number: int,
    group: Comparison,
    runs: Sequence[RunInfo],
    metrics: Sequence[str],
) -> None:
    """`runs` are the contestants, the best first, and `metrics` the columns, the score first."""
    listed = ", ".join(f"'{run.run_id}'" for run in runs[:_MOST_RUNS])
    columns = [f"metrics.`{name}`" for name in metrics]
    name = "attributes.`Run Name`"
    pixels = min(60 + 7 * max(len(run.run_name or "") for run in runs), _WIDEST_NAME)
    state = {
        "searchFilter": f"attributes.run_id IN ({listed})",
        "orderByKey": columns[0],
        "orderByAsc": not group.ranking.higher_is_better,
        "selectedColumns": columns,
        "columnOrder": [name, *columns],
        "columnWidths": {name: pixels},
        "runsHiddenMode": "SHOW_ALL",
        "chartsSearchFilter": f"^{re.escape(metrics[0])}$",
    }
    client.set_experiment_tag(parent.experiment_id, _VIEW + _key(parent, number), json.dumps(state))


def view_link(parent: RunInfo, number: int) -> str:
    """The view of the parent run's comparison with this number."""
    return mlflow_page(f"/{parent.experiment_id}/runs", viewStateShareKey=_key(parent, number))


def run_link(run: RunInfo) -> str:
    return mlflow_page(f"/{run.experiment_id}/runs/{run.run_id}")


def _key(parent: RunInfo, number: int) -> str:
    return f"{parent.run_id}-{number}"
