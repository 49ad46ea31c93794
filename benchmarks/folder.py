"""A Parquet folder larger than a worker's memory: what each stage costs, and what travels."""

import pickle
import tempfile
import time
import tracemalloc
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.measure import Finding, _peak_mb
from cohortcast import make_forecaster
from cohortcast._runtime.parallel import use_executor
from cohortcast.datasets.simulate.arma import ARMAGroup, simulate_arma_groups
from cohortcast.workflow.operations.partitioned import FolderForecast, forecast_folder
from cohortcast.workflow.servers.dask_cluster import connect
from tests.servers import dask_cluster

PARTS, PER_PART, LENGTH, LIMIT_MB = 100, 5_000, 200, 600
AUTO_PARTS, AUTO_LIMIT_MB = 8, 1_500
SERIES = PARTS * PER_PART
SETTINGS = {"n_clusters": 5, "lags": 12}
PROCESSES = [(0.7,), (0.3,), (0.2, 0.4), (0.7, -0.4), (0.3, 0, 0, 0, 0, 0, 0.3)]


def write_parts(folder: Path) -> None:
    groups = [ARMAGroup(count=PER_PART // 5, length=LENGTH, ar=ar) for ar in PROCESSES]
    folder.mkdir()
    for part in range(PARTS):
        values, _ = simulate_arma_groups(groups, seed=part)
        ids = np.repeat(part * PER_PART + np.arange(PER_PART), LENGTH)
        frame = {"unique_id": ids, "ds": np.tile(np.arange(LENGTH), PER_PART), "y": values.ravel()}
        path = folder / f"part-{part}.parquet"
        pd.DataFrame(frame).to_parquet(path, use_dictionary=["unique_id", "ds"])


def stage_costs(work: Callable[[], FolderForecast]) -> tuple[FolderForecast, dict[str, Counter]]:
    """Run the tasks one by one, and count their CPU seconds and the bytes they take and give."""
    stages: dict[str, Counter] = defaultdict(Counter)

    def metered(step: str, task: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        began = time.process_time()
        results = [task(item) for item in items]
        seconds = time.process_time() - began
        messages = zip([task] * len(items), items, results, strict=True)
        sent = sum(len(pickle.dumps(message)) for message in messages)
        stages[step].update(passes=1, seconds=seconds, bytes=sent)
        return results

    began = time.process_time()
    with use_executor(metered):
        result = work()
    rest = time.process_time() - began - sum(stage["seconds"] for stage in stages.values())
    return result, {**stages, "in the caller": Counter(passes=1, seconds=rest)}


def run() -> Iterator[Finding]:
    with tempfile.TemporaryDirectory() as name:
        root = Path(name)
        write_parts(root / "in")
        size = sum(file.stat().st_size for file in (root / "in").iterdir()) / 1e6
        with dask_cluster(root, workers=2, memory_limit=f"{LIMIT_MB}MB") as cluster:
            for model in ("cpagm", "armm"):
                work = f"{model} on {size:,.0f} MB of Parquet, {SERIES:,} × {LENGTH}"
                yield from _findings(work, {"name": model, **SETTINGS}, root, cluster.address)
        yield from _auto(root)


def _auto(root: Path) -> Iterator[Finding]:
    """On the first parts, which one process can also hold, without their last points."""
    (root / "few").mkdir()
    frames = [pd.read_parquet(root / "in" / f"part-{part}.parquet") for part in range(AUTO_PARTS)]
    truth = np.concatenate([frame.loc[frame["ds"] >= LENGTH - 12, "y"] for frame in frames])
    frames = [frame[frame["ds"] < LENGTH - 12] for frame in frames]
    for part, frame in enumerate(frames):
        frame.to_parquet(root / "few" / f"part-{part}.parquet")
    with (
        dask_cluster(root, workers=2, memory_limit=f"{AUTO_LIMIT_MB}MB") as cluster,
        connect(cluster.address) as client,
    ):
        done = forecast_folder(
            root / "few", root / "auto", h=12, level=[80], scheduler=cluster.address
        )
        peak = max(client.run(_peak_mb).values())
    in_parts = pd.concat(map(pd.read_parquet, done.parts))
    whole = make_forecaster("auto").fit(pd.concat(frames), 12).predict()
    ours, peer = (np.abs(frame["auto"].to_numpy() - truth).mean() for frame in (in_parts, whole))
    work = f"auto on {AUTO_PARTS * PER_PART:,} × {LENGTH} in parts, against in memory"
    yield Finding(work, "MAE", ours, peer, "within 1%", bool(ours <= 1.01 * peer))
    yield Finding(
        work, "peak MB of a worker", peak, None, f"under {AUTO_LIMIT_MB}", peak < AUTO_LIMIT_MB
    )


def _findings(work: str, model: dict[str, Any], root: Path, address: str) -> Iterator[Finding]:
    forecast = partial(forecast_folder, root / "in", model=model, h=12)
    with connect(address) as client:
        workers = set(client.scheduler_info()["workers"])
        tracemalloc.start()
        shared = forecast(root / "shared", scheduler=address)
        held = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        peaks = client.run(_peak_mb)
    alone, stages = stage_costs(partial(forecast, root / "alone"))
    pairs = zip(shared.parts, alone.parts, strict=True)
    equal = all(pd.read_parquet(ours).equals(pd.read_parquet(other)) for ours, other in pairs)
    yield Finding(work, "two workers equal one process", equal, None, "yes", equal)
    peak = max(peaks.values())
    within = peak < LIMIT_MB and set(peaks) == workers
    yield Finding(work, "peak MB of a worker", peak, None, f"under {LIMIT_MB}, no restart", within)
    yield Finding(work, "peak bytes per series in the caller", held / SERIES)
    for stage, cost in stages.items():
        step = f"{stage} × {cost['passes']}"
        yield Finding(
            work, f"{step}: CPU seconds per million series", cost["seconds"] * 1e6 / SERIES
        )
        if cost["bytes"]:
            yield Finding(work, f"{step}: bytes sent per series", cost["bytes"] / SERIES)
