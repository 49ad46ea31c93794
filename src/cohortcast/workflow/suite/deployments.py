"""The flows that prefect.yaml deploys: one per paper, and one for scheduled forecasts.

Prefect builds a run's form from a flow's signature. It shows a field as "None" if that is its
default, so empty lists and texts stand for what is not given.
"""

from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from prefect import Flow, flow
from prefect.runtime import flow_run

from cohortcast import CohortcastError
from cohortcast._runtime.errors import unknown
from cohortcast.registry import FORECASTERS, PRESETS
from cohortcast.workflow.core.launch import launch
from cohortcast.workflow.operations.scheduled import Order, forecast_file
from cohortcast.workflow.prefect.flow import completed
from cohortcast.workflow.suite.discovery import experiments_of, suites
from cohortcast.workflow.suite.forms import changes_in, field_of, with_form, with_typed_keys
from cohortcast.workflow.suite.params import read_params

# Beside results/, which belongs to DVC.
RUNS = Path("runs")

if TYPE_CHECKING:
    ModelName = str
else:
    ModelName = Literal[*FORECASTERS, *PRESETS]


def _suite_flow(suite: str) -> Flow[..., None]:
    known = {experiment.name: experiment for experiment in experiments_of(suite)}
    defaults = read_params()
    listed = [name for name in known if name in defaults.run] or list(known)

    def run_suite(
        experiments: list[str] | None = None,
        settings: dict[str, Any] | None = None,
        profile: str | None = None,
        seed: int | None = None,
        scheduler: str | None = None,
        **forms: Any,
    ) -> None:
        """Run each experiment as a subflow. The defaults are those of params.yaml.

        Args:
            experiments: What to run.
            profile: The sizes to run at.
            seed: Decides every draw.
            scheduler: The address of a Dask cluster.
        """
        params = read_params().changed(profile=profile, seed=seed, scheduler=scheduler or None)
        names = experiments or listed
        keys = {name: known[name].settings.model_fields for name in names}
        changes, all_keys = settings or {}, {key for own in keys.values() for key in own}
        if unknown_keys := [key for key in changes if key not in all_keys]:
            raise unknown("setting", unknown_keys[0], sorted(all_keys))
        folder = RUNS / f"{suite.replace('_', '-')}-{flow_run.id}"
        jobs = []
        for name in names:
            own = changes_in(forms.get(field_of(name)))
            own |= {key: changes[key] for key in changes if key in keys[name]}
            jobs.append(
                params.job(known[name], with_typed_keys(known[name].settings, own), folder / name)
            )
        statuses = {
            job.experiment.name: launch(job, True, params.scheduler)["status"] for job in jobs
        }
        if failed := [name for name, status in statuses.items() if (status == "failed").any()]:
            raise CohortcastError(
                f"A method failed in {', '.join(failed)}. See its failures table."
            )

    return flow(name=suite.replace("_", "-"))(with_form(run_suite, known, listed, defaults))


def __getattr__(name: str) -> Flow[..., None]:
    """A suite's flow, by the suite's name. It is built from params.yaml as that is now."""
    if name not in suites():
        raise AttributeError(name)
    return _suite_flow(name)


@flow(name="scheduled-forecast")
def scheduled_forecast(
    data: str,
    output: str,
    horizon: int,
    model: ModelName | str | dict[str, Any] = "auto",
    level: list[float] | None = [],  # noqa: B006
    reading: dict[str, Any] | None = {},  # noqa: B006
    scheduler: str | None = "",
    quantiles: list[float] = [],  # noqa: B006
    known: list[str] = [],  # noqa: B006
    past: list[str] = [],  # noqa: B006
    static: list[str] = [],  # noqa: B006
    holidays: str = "",
    future: str = "",
    every: str = "",
    aggregate: str = "",
    register_as: str = "",
) -> Any:
    """Read a file, check it, forecast it, write the output, and log the run to MLflow.

    Args:
        data: The file to read, as the worker sees it.
        output: The file to write. Its extension sets the format.
        horizon: How many steps to forecast.
        model: A name, or a name with parameters, such as {"name": "pooled-ar", "lags": 7}.
        level: Intervals to add, in percent, such as [80, 95].
        reading: Options of cohortcast.read_panel, such as {"missing": "zero"}.
        scheduler: The address of a Dask cluster.
        quantiles: Quantiles to add, such as [0.9].
        known: Columns that are known in advance, as prices are.
        past: Columns that are known only up to the last value.
        static: Columns with one value per series.
        holidays: A static column of countries or regions, or one for all, such as DE-BY.
        future: A file with the known columns for the dates to forecast.
        every: The period to gather the rows in, such as week.
        aggregate: How the values of a period are combined.
        register_as: A name for the fitted model in MLflow's registry.
    """
    roles = {"known": known, "past": past, "static": static, "holidays": holidays}
    periods = {"every": every, "aggregate": aggregate}
    options = (reading or {}) | {key: value for key, value in (roles | periods).items() if value}
    plan = Path(future) if future else None
    order = Order(
        Path(data), Path(output), horizon, model, level or [], quantiles, options, plan, register_as
    )
    outcome = forecast_file(order, scheduler or None)
    # The work is in a subflow, but this is the run that a schedule lists.
    outcome.announce()
    return completed(outcome.warning)
