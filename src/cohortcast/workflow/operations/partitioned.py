"""Forecasts a folder of Parquet files that need not fit in any one machine's memory."""

import json
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np

from cohortcast._runtime.errors import InputError, ServerError
from cohortcast._runtime.fallbacks import reported_fallbacks
from cohortcast._runtime.files import (
    PathLike,
    atomic_folder,
    check_outputs,
    scratch_folder,
    write_text,
)
from cohortcast._runtime.parallel import spread, use_executor
from cohortcast._runtime.progress import progress
from cohortcast.base import Forecaster
from cohortcast.forecast.parted import Extras, PartModel, parted_fit
from cohortcast.intervals import check_levels, check_quantiles
from cohortcast.panel.convert import natural_order
from cohortcast.panel.frames import as_pandas
from cohortcast.panel.io.files import read_panel
from cohortcast.panel.io.parts import Part, Reader, store_parts
from cohortcast.panel.limits import check_horizon
from cohortcast.registry import Description, describe, make_forecaster
from cohortcast.workflow.core.cells import to_json
from cohortcast.workflow.servers.dask_cluster import connect

# Readers of Parquet folders skip names that begin with an underscore or a dot.
_MANIFEST = "_cohortcast.json"


@dataclass(frozen=True)
class FolderForecast:
    """The files that were written, and what they cover. `cohort_sizes` counts series."""

    parts: list[Path]
    n_series: int
    n_points: int
    cohort_sizes: dict[int, int]


def forecast_folder(
    folder: PathLike,
    output: PathLike,
    *,
    model: Description | Forecaster = "auto",
    h: int | None = None,
    scheduler: str | None = None,
    read: Reader = read_panel,
    level: Sequence[float] | None = None,
    quantiles: Sequence[float] | None = None,
    future: Any = None,
) -> FolderForecast:
    """Cluster and forecast the Parquet files under `folder` with `auto`, `cpagm` or `armm`.

    Each file holds whole series, and gets a file of the same name in the folder `output`, with
    `unique_id`, `ds`, the forecast and `cohort`. An earlier output is replaced once all are done.
    The workers of the Dask `scheduler` must see both folders; without one, this process streams
    the files. `read` turns one file into a Panel. `level`, `quantiles` and `future` are as in
    `predict`, and need `auto`.
    """
    forecaster = make_forecaster(model)
    fit = parted_fit(
        forecaster,
        Extras(check_levels(level) or None, check_quantiles(quantiles) or None, as_pandas(future)),
    )
    h = None if h is None else check_horizon(h)
    source, target = Path(folder).resolve(), Path(output).resolve()
    names = _part_names(source)
    check_outputs([folder], folders=[output])
    _check_replaceable(target)
    with (
        atomic_folder(target) as draft,
        # On the output's file system, which the workers see.
        scratch_folder(beside=target) as scratch,
        _workers(scheduler),
        reported_fallbacks(),
    ):
        data = store_parts([source / name for name in names], scratch, read)
        h = check_horizon(h or data.calendar.horizon, int(np.diff(data.edges).max()))
        places = [(part, draft / name) for part, name in zip(data.parts, names, strict=True)]
        for _, file in places:
            file.parent.mkdir(parents=True, exist_ok=True)
        sizes = sum(spread("forecast", partial(_write, fit(data, h)), places), Counter[int]())
        manifest = {"model": describe(forecaster), "h": h, "parts": names}
        write_text(draft / _MANIFEST, to_json(manifest))
        _check_replaceable(target)
    written = [target / name for name in names]
    return FolderForecast(
        written, len(data.lengths), int(data.lengths.sum()), dict(sorted(sizes.items()))
    )


def _write(model: PartModel, place: tuple[Part, Path]) -> Counter[int]:
    forecasts, labels = model(place[0])
    forecasts["cohort"] = np.repeat(labels, len(forecasts) // len(labels))
    # No folder is made here: a worker that outlives its caller would leave it behind.
    whole = place[0].folder / f"{uuid4().hex}.parquet"
    forecasts.to_parquet(whole, index=False)
    whole.replace(place[1])
    return Counter(labels.tolist())


def _part_names(source: Path) -> list[str]:
    """The files' paths within the folder, with part-2 before part-10."""
    found = [file.relative_to(source) for file in source.rglob("*.parquet") if file.is_file()]
    names = [file.as_posix() for file in found if all(step[0] not in "._" for step in file.parts)]
    if not names:
        raise InputError(f"There is no .parquet file under {source}. Give a folder of them.")
    return [names[index] for index in natural_order(np.array(names, dtype=object))]


def _check_replaceable(target: Path) -> None:
    """Only what an earlier call wrote may be replaced."""
    try:
        ours = {_MANIFEST, *json.loads((target / _MANIFEST).read_text(encoding="utf-8"))["parts"]}
    except (OSError, ValueError, LookupError, TypeError):
        ours = set()
    held = (file.relative_to(target).as_posix() for file in target.rglob("*") if not file.is_dir())
    if not ours.issuperset(held):
        raise InputError(f"The output {target} holds other data. Choose a new or empty folder.")


@contextmanager
def _workers(scheduler: str | None) -> Iterator[None]:
    if scheduler is None:
        yield
        return
    with connect(scheduler) as client, use_executor(partial(_map_on, client)):
        yield


def _map_on(client: Any, step: str, work: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    from distributed import KilledWorker

    # Bound together, so that Dask does not search the items for tasks of its own.
    futures = [client.submit(partial(work, item), key=f"{step}-{uuid4().hex}") for item in items]
    try:
        return [future.result() for future in progress(futures, step)]
    except KilledWorker as error:
        raise ServerError(
            f"Workers kept dying at the step {step!r}, most likely for lack of memory. "
            "Split the data into smaller files, or raise --memory-limit."
        ) from error
    except BaseException:
        client.cancel(futures)
        raise
