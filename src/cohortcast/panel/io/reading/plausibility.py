"""The last step: warns of a reading whose result is unlikely to be what the file means."""

import re
import unicodedata
from collections.abc import Iterator

import numpy as np

from cohortcast._runtime.errors import name_some, warn
from cohortcast._runtime.messages import Message
from cohortcast.panel.io.reading.cells import is_year, kind_of
from cohortcast.panel.io.reading.layout import Layout
from cohortcast.panel.io.reading.names import CALENDAR_PARTS, plain, suggests_id
from cohortcast.panel.io.reading.raw_table import Table
from cohortcast.panel.io.reading.time_components import labels_of, part_of_labels
from cohortcast.panel.panel import Panel
from cohortcast.panel.time.calendar import DAY
from cohortcast.panel.time.spellings import is_weekday


def warn_if_implausible(panel: Panel, table: Table, layout: Layout, named: Layout) -> None:
    """`named` is what the user said, which is taken as meant."""
    for message in (
        *_look_alikes(panel, layout),
        *_single_points(panel, table, layout),
        *_gaps(panel),
        *_times_as_series(panel, table, layout, named),
        *_times_as_ids(panel, table, layout, named),
    ):
        warn(message)


def _look_alikes(panel: Panel, layout: Layout) -> Iterator[str]:
    """Ids stay as typed, so a slip in typing one splits its series in two short ones."""
    if layout.kind != "long" or panel.ids.dtype != object or panel.is_aligned:
        return
    if pair := _alike_pair(panel):
        yield f"The ids {pair[0]!r} and {pair[1]!r} look alike, but are read as two series."


def _alike_pair(panel: Panel) -> tuple[str, str] | None:
    spellings: dict[str, str] = {}
    for name in panel.ids:
        bare = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
        if (other := spellings.setdefault(bare, name)) != name:
            return other, name
    # A single row may have markup left in its id.
    singles = np.flatnonzero(panel.lengths == 1)
    for at in singles if len(singles) <= 10 else ():
        name = panel.ids[at]
        for other in panel.ids[panel.lengths > 1]:
            if len(other) > 2 and other in name and _only_adds_marks(name, other):
                return other, name
    return None


def _only_adds_marks(name: str, other: str) -> bool:
    """Whether `name` adds markup or a second line to `other`, and not a word or a number."""
    return re.fullmatch(r"[\w /.()-]*", name.replace(other, "", 1)) is None


def _single_points(panel: Panel, table: Table, layout: Layout) -> Iterator[str]:
    single = int((panel.lengths == 1).sum())
    if single > max(2, len(panel) / 2) and layout.kind == "long":
        yield (
            Message(
                "{:,} of {:,} series have one point, so {} may not name series. Name others with "
                "{id}, and add up orders with {every:day}.",
                single,
                len(panel),
                table.spell(layout.ids),
            )
        )
    elif single > max(2, len(panel) / 2):
        other = "rows" if layout.kind == "wide" else "wide"
        yield Message(
            "{:,} of {:,} series have one point. Try {layout:{}}.", single, len(panel), other
        )


def _gaps(panel: Panel) -> Iterator[str]:
    if panel.missing == "zero" or panel.observed.all():
        return
    longer = "" if panel.calendar.unit == "integer" else _longer_period(panel)
    counts = np.add.reduceat(panel.observed, panel.offsets[:-1], dtype=np.int64)
    slower = _evenly_gapped(panel, counts)
    if longer and slower.any():
        yield (
            Message(
                "The file mixes frequencies: it is {}, but not for {}. Give all one, as with "
                "{every:{}} {aggregate:mean}.",
                panel.calendar.name,
                name_some(panel.ids[slower]),
                longer,
            )
        )
    elif 2 * counts.sum() < panel.values.size:
        yield (
            Message(
                "{:.0%} of the points ({}) are gaps. If no row means none sold, give "
                "{missing:zero}",
                1 - counts.sum() / panel.values.size,
                panel.calendar.name,
            )
            + (Message("; or take longer periods, as with {every:{}}.", longer) if longer else ".")
        )


def _longer_period(panel: Panel) -> str:
    """The shortest period that holds the usual distance between the values of a gapped series."""
    calendar, counts = (
        panel.calendar,
        np.add.reduceat(panel.observed, panel.offsets[:-1], dtype=int),
    )
    step = calendar.duration / DAY if calendar.duration else 30.4 * calendar.stride
    distance = step * np.median(
        ((panel.lengths - 1) / np.maximum(counts - 1, 1))[counts < panel.lengths]
    )
    days = {"hour": 1 / 24, "day": 1, "week": 7, "month": 31, "quarter": 93, "year": 366}
    return next((name for name, size in days.items() if size >= distance > step), "")


def _evenly_gapped(panel: Panel, counts: np.ndarray) -> np.ndarray:
    """The series whose values all lie about equally far apart, and more than a step."""
    suspects = np.flatnonzero((counts >= 4) & (2 * counts <= panel.lengths + 1))
    found = np.zeros(len(panel), dtype=bool)
    if suspects.size:
        distances = np.diff(np.flatnonzero(panel.take(suspects).observed), append=0)
        ends = np.cumsum(counts[suspects])
        distances[ends - 1] = distances[ends - 2]
        firsts = ends - counts[suspects]
        shortest = np.minimum.reduceat(distances, firsts)
        found[suspects] = (shortest > 1) & (
            np.maximum.reduceat(distances, firsts) <= 1.25 * shortest
        )
    return found


def _times_as_series(panel: Panel, table: Table, layout: Layout, named: Layout) -> Iterator[str]:
    if layout.kind != "wide" or named.kind or named.values:
        return
    if kind := _kind_of_times([table.names[at] for at in layout.values], panel, False):
        yield (
            Message(
                "The columns {} look like {}, but are read as series. If they are times, give "
                "each value its whole date; if not, give {layout:wide}.",
                table.spell(layout.values, 3),
                kind,
            )
        )


def _times_as_ids(panel: Panel, table: Table, layout: Layout, named: Layout) -> Iterator[str]:
    for at in layout.ids:
        name = table.name(at)
        if at in named.ids or plain(name) == "unique_id" or len(table.keys(at).labels) > 2_000:
            continue
        labels = labels_of(table, at)
        by_name = plain(name) in CALENDAR_PARTS | {"hour"} and len(labels) > 1 and f"{plain(name)}s"
        if kind := _kind_of_times(labels, panel, suggests_id(name)) or by_name:
            time = ",".join(map(table.name, [*layout.time, at]))
            joins = layout.time and not layout.grid and kind in ("hours", "months", "quarters")
            remedy = Message("give {time:{}}", time) if joins else "give each value its whole date"
            yield (
                Message(
                    "The ids in {!r} look like {}. If they are a part of the time, {}; if they "
                    "name series, say so with {id}.",
                    name,
                    kind,
                    remedy,
                )
            )


def _kind_of_times(labels: list[str], panel: Panel, named_as_ids: bool) -> str | None:
    if len(labels) < 3:
        return None
    if all(kind_of(label) == "date" for label in labels):
        return "dates"
    if all(map(is_weekday, labels)):
        return "weekdays"
    if part := part_of_labels(labels):
        return "hours" if part == "clock" else f"{part}s"
    if named_as_ids or not all(label.isdecimal() and len(label) < 5 for label in labels):
        return None
    run = min(map(int, labels)), max(map(int, labels))
    if len(labels) != run[1] - run[0] + 1:
        return None
    if run in ((0, 23), (1, 24)) and panel.calendar.duration == DAY:
        return "hours"
    if run == (1, 12) and panel.calendar.name == "yearly":
        return "months"
    return "years" if panel.calendar.unit == "integer" and all(map(is_year, labels)) else None
