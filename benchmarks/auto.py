"""`auto` beside AutoETS and mlforecast's LightGBM: the time to fit and forecast, and the error.

The other tasks' times are in the experiment auto-peers.
"""

from collections.abc import Iterator

from benchmarks.measure import Finding, timed
from cohortcast import datasets
from flows.auto.comparison import PEERS, build
from flows.auto.tasks import attempt, task_of

# (data set, peer, how many times faster `auto` must be)
RACES = [("m1-monthly", "ets", 10), ("electricity_10", "lightgbm", 1), ("m5_30490", "lightgbm", 1)]


def race(name: str, method: str) -> dict[str, float]:
    whole = datasets.load(name)
    task = task_of(whole)
    return attempt(build(method, task, 0), task.prepare(whole), task.protocol, task.metric)


def run() -> Iterator[Finding]:
    timed(race, "m1-monthly", "auto")  # Compiles the loops, which happens once per machine.
    for name, peer, factor in RACES:
        ours, theirs = (timed(race, name, method).result for method in ("auto", peer))
        work = f"auto on {name}, against {PEERS[peer]}"
        own, other = (row["fit_seconds"] + row["predict_seconds"] for row in (ours, theirs))
        goal = "less time" if factor == 1 else f"1/{factor} of the time"
        yield Finding(work, "seconds", own, other, goal, own * factor < other)
        yield Finding(work, ours["metric"].upper(), ours["score"], theirs["score"])
