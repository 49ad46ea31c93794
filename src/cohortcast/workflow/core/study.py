"""What an experiment calls to get its data and its result rows."""

import json
import sys
import traceback
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import asdict
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any, TypeVar
from uuid import uuid4

import pandas as pd

from cohortcast._runtime.errors import CohortcastError, InputError, ServerError, warn
from cohortcast._runtime.files import scratch_folder
from cohortcast._runtime.messages import message_of
from cohortcast.base import Forecaster
from cohortcast.datasets.dataset import Dataset
from cohortcast.datasets.protocol import Protocol
from cohortcast.datasets.spec import DataDescription, expand
from cohortcast.evaluate.scoring import find_metric
from cohortcast.intervals import check_levels, check_quantiles
from cohortcast.panel.convert import PanelLike, as_panel
from cohortcast.panel.io.archive import check_savable
from cohortcast.registry import Description, describe, make_forecaster
from cohortcast.workflow.core.cells import Case, Cell, Inspector, Row, backtest_case, to_json
from cohortcast.workflow.core.checkpoints import Checkpoint, checkpoint_of, edited_in
from cohortcast.workflow.core.live_code import UnhashableCodeError
from cohortcast.workflow.core.provenance import code_version
from cohortcast.workflow.core.rankings import title_of

T = TypeVar("T")

_MAX_PARAMETER_LENGTH = 500
_MAX_TRIALS = 100_000


class Runner:
    """Runs a study's steps as plain calls. The flow's runner makes them tasks, and logs them."""

    def prepare(self, name: str, load: Callable[[], Dataset]) -> Dataset:
        return load()

    def compute(self, title: str, data: Dataset | None, work: Callable[[], T]) -> T:
        return work()

    def reuse(self, title: str, data: Dataset | None, results: list[Row]) -> None:
        """In place of `compute`, for a case that an earlier run finished."""

    def on_workers(self, ask: Callable[[], T]) -> list[T]:
        """The answer of each other process that `compute` uses."""
        return []

    def record(self, cell: Cell) -> None:
        pass


class Study:
    """Collects an experiment's rows. A finished case is kept, and a failure affects only its row.

    Parameters
    ----------
    experiment : str
        The rows' `experiment`.
    seed : int, default=0
        Is added to each model's `random_state`, and decides the trials' seeds.
    runner : Runner, optional
        Runs the steps. A tracked run passes one that makes them Prefect tasks.

    Attributes
    ----------
    rows : list of dict
        The result rows so far.

    Examples
    --------
    >>> Study("toy").measure([Case(lambda: {"mae": 0.5}, "guess")])["status"].tolist()
    ['finished']
    """

    def __init__(self, experiment: str, seed: int = 0, runner: Runner | None = None) -> None:
        self.experiment = experiment
        self.seed = seed
        self.rows: list[Row] = []
        self._runner = runner or Runner()
        self._origin = {"run": uuid4().hex[:12], "code": code_version()}
        self._told: set[str] = set()

    def seeds(self, trials: int) -> range:
        """A seed for each trial. Studies with different seeds share none."""
        return range(self.seed * _MAX_TRIALS, self.seed * _MAX_TRIALS + trials)

    def data(self, source: DataDescription | Dataset) -> Dataset:
        """One data set: a name, a file, a `DataSpec`, or a `Dataset` that is already loaded."""
        if isinstance(source, Dataset):
            return self._runner.prepare(source.name, lambda: source)
        spec, *others = expand([source])
        if others:
            raise InputError(f"One data set is needed here. Choose one, such as {spec.label}.")
        return self._runner.prepare(spec.label, spec.load)

    def datasets(self, sources: Sequence[DataDescription]) -> list[Dataset]:
        """The data sets of a `DataList`, in which a group or a folder stands for several."""
        return [self.data(spec) for spec in expand(sources)]

    def simulated(self, name: str, values: PanelLike) -> Dataset:
        return self.data(Dataset(name, as_panel(values)))

    def backtest(
        self,
        data: Dataset,
        models: Mapping[str, Description | Forecaster],
        protocol: Protocol,
        metrics: Sequence[str] = ("wape", "mape", "smape"),
        level: Sequence[float] = (),
        inspect: Inspector | None = None,
        log_models: bool = False,
        quantiles: Sequence[float] = (),
        **labels: Any,
    ) -> pd.DataFrame:
        """One row per model. The study's seed is added to each `random_state`.

        With the label `trial`, that trial's seed is added instead.
        """
        trial = labels.get("trial")
        seed = self.seeds(trial + 1)[trial] if isinstance(trial, int) and trial >= 0 else self.seed
        for metric in metrics:
            find_metric(metric)
        built = {method: seeded(make_forecaster(model), seed) for method, model in models.items()}
        common = {"data": data, "protocol": protocol, "metrics": list(metrics)}
        common |= {"levels": check_levels(level), "inspect": inspect}
        common |= {"quantiles": check_quantiles(quantiles)}
        rows = []
        for method, model in built.items():
            case = Case(backtest_case, method, {"model": model, **common}, labels, data)
            rows += self._run(case, describe(model), protocol, log_models and _can_log(model))
        return pd.DataFrame(rows)

    def measure(self, cases: Sequence[Case]) -> pd.DataFrame:
        """The rows of anything that is not a plain backtest."""
        rows = []
        for case in cases:
            arguments = dict(case.arguments)
            protocol = next((v for v in arguments.values() if isinstance(v, Protocol)), None)
            brief = {k: v for k, v in arguments.items() if len(to_json(v)) <= _MAX_PARAMETER_LENGTH}
            rows += self._run(case, brief, protocol)
        return pd.DataFrame(rows)

    def _run(
        self, case: Case, parameters: Row, protocol: Protocol | None, keep_model: bool = False
    ) -> list[Row]:
        heading = self._heading(case, parameters, protocol)
        checkpoint = self._checkpoint(case, heading)
        with ExitStack() as stack:
            model_file = None
            if keep_model and checkpoint:
                model_file = checkpoint.path.with_suffix(".model")
            elif keep_model:
                model_file = stack.enter_context(scratch_folder()) / "fitted.model"
            results, reused = self._results(case, heading, checkpoint, model_file)
            failed = any(result["status"] == "failed" for result in results)
            cell = Cell(heading, results, reused, None if failed else model_file, case.data)
            self.rows += cell.rows
            self._runner.record(cell)
        return cell.rows

    def _results(
        self, case: Case, heading: Row, checkpoint: Checkpoint | None, model_file: Path | None
    ) -> tuple[list[Row], bool]:
        """Also whether they are those of an earlier run."""
        title, began = title_of(heading, case.labels), perf_counter()
        results = None
        if checkpoint and (not model_file or model_file.exists()):
            results = checkpoint.read()
        reused, outcome = results is not None, "reused"
        if results is not None:
            self._runner.reuse(title, case.data, results)
        else:
            try:
                checkpoint = checkpoint if checkpoint and self._workers_agree(checkpoint) else None
                work = partial(_results_of, case, self._origin, checkpoint, model_file)
                results = self._runner.compute(title, case.data, work)
                outcome = f"{perf_counter() - began:.1f} s"
            except ServerError:
                raise
            except Exception as error:
                results = [_failure(error) | self._origin]
                outcome = f"FAILED: {results[0]['error']}"
        print(f"{self.experiment}: {title}: {outcome}", file=sys.stderr, flush=True)
        return results, reused

    def _checkpoint(self, case: Case, heading: Row) -> Checkpoint | None:
        try:
            return checkpoint_of(case, heading)
        except UnhashableCodeError as error:
            self._tell_why_not_kept(str(error))
            return None

    def _workers_agree(self, checkpoint: Checkpoint) -> bool:
        """A cluster's workers outlive a run, and keep the code that they once imported."""
        edited = self._runner.on_workers(partial(edited_in, list(checkpoint.sources.modules)))
        for file in filter(None, edited):
            self._tell_why_not_kept(
                f"{file} has changed since a worker's import. Restart the workers"
            )
        return not any(edited)

    def _tell_why_not_kept(self, reason: str) -> None:
        if reason not in self._told:
            self._told.add(reason)
            print(
                f"Warning: Some results are not kept for reuse: {reason}.",
                file=sys.stderr,
                flush=True,
            )

    def _heading(self, case: Case, parameters: Row, protocol: Protocol | None) -> Row:
        data = case.data
        split = {key: value for key, value in asdict(protocol).items() if value} if protocol else {}
        heading = {
            "experiment": self.experiment,
            "dataset": data.name if data else "simulated",
            "data_hash": data.panel.fingerprint() if data else "",
            "n_series": len(data.panel) if data else None,
            "n_points": data.panel.values.size if data else None,
            "complete": data.complete if data else True,
            "protocol": " ".join(f"{key}={value}" for key, value in split.items()),
            "method": case.method,
            "parameters": to_json(parameters),
            "seed": self.seed,
            **case.labels,
        }
        return json.loads(to_json(heading))


def seeded(model: Forecaster, seed: int) -> Forecaster:
    """The model, with `seed` added to each `random_state` in it."""
    seeds = {
        key: value + seed
        for key, value in model.get_params().items()
        if key.endswith("random_state") and isinstance(value, int)
    }
    return model.set_params(**seeds)


def _can_log(model: Forecaster) -> bool:
    """Warns of a model that cannot be saved. Its results are still worth having."""
    try:
        check_savable(model)
    except InputError as error:
        warn(f"The fitted {model.name} is not logged. " + message_of(error))
        return False
    return True


def _results_of(
    case: Case, origin: Row, checkpoint: Checkpoint | None, model_file: Path | None
) -> list[Row]:
    returned = case.work(**case.arguments, **({"model_file": model_file} if model_file else {}))
    results = [returned] if isinstance(returned, Mapping) else list(returned)
    # Through JSON, so that a reused row equals a fresh one. It keeps the run that measured it.
    results = json.loads(to_json([{"status": "finished", **row, **origin} for row in results]))
    if checkpoint:
        checkpoint.write(results)
    return results


def _failure(error: Exception) -> Row:
    if isinstance(error, CohortcastError):
        return {"status": "failed", "error": str(error)}
    details = {"traceback": "".join(traceback.format_exception(error))}
    return {"status": "failed", "error": f"{type(error).__name__}: {error}", "details": details}
