"""The catalogue and the store, as text."""

from itertools import groupby

from cohortcast._runtime.errors import InputError
from cohortcast.datasets.catalogue import CATALOGUE, entry_of
from cohortcast.datasets.entry import Shape
from cohortcast.datasets.papers import DatedSplit
from cohortcast.datasets.prepared import read_header
from cohortcast.datasets.protocol import PaperProtocol, Protocol
from cohortcast.datasets.store import how_to_get, prepared_path, stored_names
from cohortcast.panel.roles import KINDS


def overview() -> str:
    """A line for each benchmark, followed by one for each extract of it."""
    rows = [("name", "series × steps", "state", "")]
    stored = stored_names()
    for benchmark, entry in CATALOGUE.items():
        rows.append((benchmark, *_state(benchmark), entry.title))
        rows += [(name, *_state(name), "") for name in stored if name.startswith(f"{benchmark}_")]
    name, shape, state = (max(len(row[column]) for row in rows) for column in range(3))
    lines = (f"{a:<{name}}  {b:>{shape}}  {c:<{state}}  {d}".rstrip() for a, b, c, d in rows)
    return "\n".join(lines)


def describe(name: str) -> str:
    entry, (shape, state) = entry_of(name), _state(name)
    facts = [
        ("Source", entry.page),
        *(("Download", file.url) for source in entry.sources for file in source),
        ("Terms", entry.terms),
        ("Full shape", f"{entry.shape} (series × steps)"),
        *((kind.title(), ", ".join(names)) for kind in KINDS if (names := entry.roles.names(kind))),
        ("State", f"{state}. {how_to_get(name)}" if state == "missing" else f"{state}, {shape}"),
        ("Default", _windows(entry.protocol)),
    ]
    for paper, protocol in entry.protocols.items():
        facts.append(
            (paper, _paper(protocol.in_full if isinstance(protocol, DatedSplit) else protocol))
        )
    width = max(len(label) for label, _ in facts)
    return "\n".join([f"{name}: {entry.title}", *(f"  {a:<{width}}  {b}" for a, b in facts)])


def receipt(name: str) -> str:
    """What the store now holds under this name."""
    entry, path = entry_of(name), prepared_path(name)
    header = read_header(path)
    state = "complete." if header["complete"] else f"partial: the papers' set is {entry.shape}."
    if name in CATALOGUE and entry.sources and not header["complete"]:
        state += f" `cohortcast data fetch {name} --force` downloads that."
    return (
        f"{path} holds {Shape(*header['shape'])} (series × steps), {state} {header['note']}".strip()
    )


def _state(name: str) -> tuple[str, str]:
    entry, path = entry_of(name), prepared_path(name)
    if not path.is_file():
        return str(entry.shape), "complete" if entry.bundled and name in CATALOGUE else "missing"
    try:
        header = read_header(path)
    except InputError:
        return "", "unreadable"
    return str(Shape(*header["shape"])), "complete" if header["complete"] else "partial"


def _windows(protocol: Protocol) -> str:
    count = "1 window" if protocol.n_windows == 1 else f"{protocol.n_windows} windows"
    apart = f", {protocol.step_size} apart" if protocol.step_size else ""
    return f"horizon {protocol.h}, {count}{apart}"


def _paper(protocol: PaperProtocol) -> str:
    parts = [f"tests {protocol.split}", _windows(protocol), ", ".join(protocol.metrics)]
    if protocol.lags:
        runs = groupby(enumerate(protocol.lags), key=lambda pair: pair[1] - pair[0])
        spans = ([lag for _, lag in run] for _, run in runs)
        parts.append("lags " + ", ".join(f"{span[0]}-{span[-1]}" for span in spans))
    return "; ".join(parts)
