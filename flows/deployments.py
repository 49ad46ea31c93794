"""The flows that prefect.yaml deploys: one per paper, and one for scheduled forecasts."""

from pathlib import Path
from typing import Any, Literal

from prefect import Flow, flow

from cohortcast import CohortcastError
from cohortcast._runtime.errors import unknown
from cohortcast.workflow.launch import launch
from cohortcast.workflow.scheduled import forecast_file
from flows import SUITES, experiments_of
from flows.params import read_params


def _suite_flow(suite: str) -> Flow[..., None]:
    def run_suite(
        experiments: list[str] | None = None,
        settings: dict[str, Any] | None = None,
        profile: Literal["quick", "paper"] | None = None,
        seed: int | None = None,
        scheduler: str | None = None,
    ) -> None:
        """Run each experiment as a subflow. What is left empty comes from params.yaml.

        Args:
            experiments: By default, those of this paper that params.yaml lists under `run`.
            settings: Changes, such as {"trials": 50}. Each goes to the experiments that have it.
            profile: The sizes to run at.
            seed: Decides every draw.
            scheduler: The address of a Dask cluster.
        """
        params = read_params().changed(profile=profile, seed=seed, scheduler=scheduler)
        known = {experiment.name: experiment for experiment in experiments_of(suite)}
        names = experiments or [name for name in known if name in params.run] or list(known)
        if strangers := [name for name in names if name not in known]:
            raise unknown(f"experiment of {SUITES[suite]}", strangers[0], known)
        keys = {name: known[name].settings.model_fields for name in names}
        changes, all_keys = settings or {}, {key for own in keys.values() for key in own}
        if strangers := [key for key in changes if key not in all_keys]:
            raise unknown("setting", strangers[0], sorted(all_keys))
        jobs = [
            params.job(known[name], {key: changes[key] for key in changes if key in keys[name]})
            for name in names
        ]
        statuses = {
            job.experiment.name: launch(job, True, params.scheduler)["status"] for job in jobs
        }
        if failed := [name for name, status in statuses.items() if (status == "failed").any()]:
            raise CohortcastError(
                f"A method failed in {', '.join(failed)}. See its failures table."
            )

    return flow(name=suite.replace("_", "-"))(run_suite)


benchmark = _suite_flow("benchmark")
cluster_and_conquer = _suite_flow("cluster_and_conquer")
cpagm = _suite_flow("cpagm")
wishart = _suite_flow("wishart")
deepglo = _suite_flow("deepglo")
mixseq = _suite_flow("mixseq")
auto = _suite_flow("auto")
scoreboard = _suite_flow("scoreboard")


@flow(name="scheduled-forecast")
def scheduled_forecast(
    data: str,
    output: str,
    horizon: int,
    model: str | dict[str, Any] = "auto",
    level: list[float] | None = None,
    reading: dict[str, Any] | None = None,
    scheduler: str | None = None,
) -> None:
    """Read a file, forecast it, write the output, and log the run and its model to MLflow.

    Args:
        data: The file to read, as the worker sees it.
        output: The file to write. Its extension sets the format.
        horizon: How many steps to forecast.
        model: A name, or a mapping of name and parameters.
        level: Intervals to add, in percent.
        reading: Options of cohortcast.read_panel, such as {"missing": "zero"}.
        scheduler: The address of a Dask cluster.
    """
    forecast_file(Path(data), Path(output), horizon, model, level or [], reading or {}, scheduler)
