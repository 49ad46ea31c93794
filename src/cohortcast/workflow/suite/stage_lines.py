"""Boils DVC's output down to a line per stage."""

import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from time import monotonic

_EXPERIMENT = re.compile(r"^(experiment@|paper-)")
_STARTED = re.compile(r"Running stage '(.+)':")
_SKIPPED = re.compile(r"Stage '(.+)' (didn't change|is cached)")
_FAILED = re.compile(r"(WARNING|ERROR): .*failed to run")
# An experiment need have no figures, and an interrupted run leaves a lock that DVC removes itself.
_OTHER_FAULT = re.compile(r"(WARNING|ERROR): (?!.* is empty\.$|.* in RWLock-file )")
_LINES_OF_CAUSE = 4


class _Stage:
    def __init__(self, address: str) -> None:
        name = address.rpartition(":")[2]
        self.name = _EXPERIMENT.sub("", name).replace("@", " ")
        self.is_experiment = bool(_EXPERIMENT.match(name))
        self.is_worth_a_line = self.is_experiment or "@" in name
        self.began = monotonic()
        self.said: deque[str] = deque(maxlen=_LINES_OF_CAUSE)
        self.warnings = 0

    def line(self, outcome: str) -> str:
        return f"{self.name:<28} {outcome}"

    def finished(self) -> Iterator[str]:
        if self.is_worth_a_line:
            warned = f", warnings in the log: {self.warnings}" if self.warnings else ""
            yield self.line(f"ran in {monotonic() - self.began:.0f} s{warned}")


def stage_lines(output: Iterable[str], on_progress: Callable[[str], None]) -> Iterator[str]:
    """`on_progress` is told what the running stage last said."""
    stage: _Stage | None = None
    for line in filter(None, map(str.strip, output)):
        started, skipped = _STARTED.match(line), _SKIPPED.match(line)
        if stage and (
            started
            or skipped
            or line.startswith(("To track the changes", "ERROR: failed to repro"))
        ):
            yield from stage.finished()
            stage = None
        if started:
            stage = _Stage(started[1])
            on_progress(stage.name)
        elif skipped:
            if (idle := _Stage(skipped[1])).is_experiment:
                yield idle.line("restored from DVC's cache" if "cached" in line else "unchanged")
        elif stage and _FAILED.match(line):
            yield stage.line("FAILED")
            yield from (f"    {cause}" for cause in stage.said)
            stage = None
        elif _OTHER_FAULT.match(line):
            # DVC gave up on the stage, perhaps for an output that it did not write.
            stage = None
            yield line
        elif stage and not line.startswith("> "):
            stage.said.append(line)
            stage.warnings += line.startswith("Warning:")
            on_progress(line if line.startswith(stage.name) else f"{stage.name}: {line}")
    if stage:
        yield from stage.finished()
