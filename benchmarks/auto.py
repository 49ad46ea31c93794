"""`auto` and `tiny` beside AutoETS, LightGBM and Chronos-2: time and error.

The times on each task are in the experiment auto-peers.
"""

from collections.abc import Iterator

import pandas as pd

from benchmarks.measure import Finding, timed
from cohortcast import datasets
from cohortcast.datasets.store import stored_names
from cohortcast.panel.lags import usual_lags
from flows.auto.comparison import PEERS, build
from flows.auto.tasks import CHRONOS_FAILS, CORPUS, attempt, geometric_mean, task_of

# (benchmark, peer, how many times faster `auto` must be)
RACES = [
    ("m1-monthly", "ets", 20),
    ("traffic", "lightgbm", 1),
    ("pems07", "lightgbm", 1),
    ("m5", "lightgbm", 1),
]
# Against Chronos-2 on the corpus: the most error, and how many times less CPU time.
GOALS = {"auto": (1.0, 8), "tiny": (1.05, 300)}


def largest_at_hand(benchmark: str) -> str | None:
    """The benchmark or its largest stored extract, of those long enough for the peer's lags."""
    if datasets.CATALOGUE[benchmark].bundled:
        return benchmark
    names = [name for name in stored_names() if name.partition("_")[0] == benchmark]
    panels = {name: datasets.load(name).panel for name in names}
    sizes = {
        name: panel.values.size
        for name, panel in panels.items()
        if panel.lengths.max() > 2 * usual_lags(panel.calendar)[-1]
    }
    return max(sizes, key=sizes.__getitem__, default=None)


def race(name: str, method: str) -> dict[str, float]:
    whole = datasets.load(name)
    task = task_of(whole)
    return attempt(build(method, task, 0), task.prepare(whole), task.protocol, task.metric)


def run() -> Iterator[Finding]:
    timed(race, "m1-monthly", "auto")  # Compiles the loops, which happens once per machine.
    for benchmark, peer, factor in RACES:
        if (name := largest_at_hand(benchmark)) is None:
            yield Finding(f"auto on {benchmark}", "not run: `cohortcast data fetch` it first", None)
            continue
        ours, theirs = (timed(race, name, method).result for method in ("auto", peer))
        work = f"auto on {name}, against {PEERS[peer]}"
        own, other = (row["fit_seconds"] + row["predict_seconds"] for row in (ours, theirs))
        goal = "less time" if factor == 1 else f"1/{factor} of the time"
        yield Finding(work, "seconds", own, other, goal, own * factor < other)
        yield Finding(work, ours["metric"].upper(), ours["score"], theirs["score"])
    yield from _against_chronos()


def on_corpus(method: str, names: list[str]) -> pd.DataFrame:
    rows = []
    for name in [names[0], *names]:  # The first run loads the code.
        whole = datasets.load(name)
        task = task_of(whole)
        rows.append(attempt(build(method, task, 0), whole, task.protocol, task.metric, ["sql"]))
    return pd.DataFrame(rows[1:])


def _against_chronos() -> Iterator[Finding]:
    names = [name for name in CORPUS if name in stored_names() and name != CHRONOS_FAILS]
    if not names:
        yield Finding("auto on the corpus", "not run: `cohortcast data fetch corpus` first", None)
        return
    theirs = timed(on_corpus, "chronos", names).result
    for method, (most_error, factor) in GOALS.items():
        ours = timed(on_corpus, method, names).result
        work = f"{method} on {len(names)} panels of the corpus, against Chronos-2"
        for column, measure in (("score", "error"), ("sql", "quantile loss")):
            ratio = geometric_mean(ours[column] / theirs[column])
            yield Finding(work, measure, ratio, 1.0, f"at most {most_error}", ratio <= most_error)
        own, other = (rows["cpu_seconds"].sum() for rows in (ours, theirs))
        yield Finding(work, "CPU seconds", own, other, f"1/{factor}", own * factor <= other)
