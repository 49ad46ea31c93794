"""The catalogue and the store, as text."""

from itertools import groupby

from cohortcast._runtime.errors import InputError
from cohortcast.datasets.catalogue import CATALOGUE, GROUPS, benchmark_of
from cohortcast.datasets.entry import Shape
from cohortcast.datasets.own import packaged_names
from cohortcast.datasets.papers import DatedSplit
from cohortcast.datasets.prepared import protocol_in, read_header
from cohortcast.datasets.protocol import PaperProtocol, Protocol
from cohortcast.datasets.store import file_of, find_entry, how_to_get, is_bundled, stored_names
from cohortcast.panel.roles import KINDS


def overview(group: str | None = None) -> str:
    """A line for each set, or each of a group, followed by one for each extract of it."""
    rows = [("name", "series × steps", "state", "")]
    stored = {name: benchmark_of(name) for name in stored_names()}
    added = (name for name, benchmark in stored.items() if benchmark is None)
    for own in GROUPS[group] if group else dict.fromkeys([*CATALOGUE, *packaged_names(), *added]):
        rows.append((own, *_state(own), find_entry(own).title))
        rows += [(name, *_state(name), "") for name in stored if stored[name] == own != name]
    name, shape, state = (max(len(row[column]) for row in rows) for column in range(3))
    lines = (f"{a:<{name}}  {b:>{shape}}  {c:<{state}}  {d}".rstrip() for a, b, c, d in rows)
    return "\n".join(lines)


def describe(name: str) -> str:
    if name in GROUPS:
        return overview(name)
    entry, (shape, state) = find_entry(name), _state(name)
    default = entry.protocol
    if default is None and shape:
        default = protocol_in(read_header(file_of(name)))
    held = f"{state}, {shape}" if shape else state
    facts = [
        ("Source", entry.page),
        *(("Download", file.url) for source in entry.sources for file in source),
        ("Credit", entry.credit),
        ("Terms", entry.terms),
        ("Full shape", f"{entry.shape} (series × steps)" if entry.shape else ""),
        *((kind.title(), ", ".join(entry.roles.names(kind))) for kind in KINDS),
        ("State", f"{state}. {how_to_get(name)}" if state == "missing" else held),
        ("Default", _windows(default) if default else ""),
    ]
    for paper, protocol in entry.protocols.items():
        facts.append(
            (paper, _paper(protocol.in_full if isinstance(protocol, DatedSplit) else protocol))
        )
    facts = [(label, text) for label, text in facts if text]
    width = max(len(label) for label, _ in facts)
    return "\n".join([f"{name}: {entry.title}", *(f"  {a:<{width}}  {b}" for a, b in facts)])


def receipt(name: str) -> str:
    """What the store now holds under this name."""
    entry, path = find_entry(name), file_of(name)
    header = read_header(path)
    state = "complete." if header["complete"] else f"partial: the papers' set is {entry.shape}."
    if entry.shape is None:
        state = f"{entry.title.lower()}."
    if name in CATALOGUE and entry.sources and not header["complete"]:
        state += f" `cohortcast data fetch {name} --force` downloads that."
    return (
        f"{path} holds {Shape(*header['shape'])} (series × steps), {state} {header['note']}".strip()
    )


def _state(name: str) -> tuple[str, str]:
    entry, path = find_entry(name), file_of(name)
    if not path.is_file():
        return str(entry.shape or ""), "complete" if is_bundled(name) else "missing"
    try:
        header = read_header(path)
    except InputError:
        return "", "unreadable"
    return str(Shape(*header["shape"])), "complete" if header["complete"] else "partial"


def _windows(protocol: Protocol) -> str:
    count = "1 window" if protocol.n_windows == 1 else f"{protocol.n_windows} windows"
    apart = f", {protocol.step_size} apart" if protocol.step_size else ""
    metric = f", {protocol.metric}" if protocol.metric else ""
    return f"horizon {protocol.h}, {count}{apart}{metric}"


def _paper(protocol: PaperProtocol) -> str:
    parts = [f"tests {protocol.split}", _windows(protocol), ", ".join(protocol.metrics)]
    if protocol.lags:
        runs = groupby(enumerate(protocol.lags), key=lambda pair: pair[1] - pair[0])
        spans = ([lag for _, lag in run] for _, run in runs)
        parts.append("lags " + ", ".join(f"{span[0]}-{span[-1]}" for span in spans))
    return "; ".join(parts)
