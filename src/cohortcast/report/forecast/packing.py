"""Every series' numbers, packed into the page within a budget of bytes.

Series are packed in blocks, which the page unpacks only when it shows one of their series. A value
is a whole number times a power of ten, which a series chooses apart for its past and its forecasts.
"""

import base64
import json
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from cohortcast.panel.panel import Panel
from cohortcast.report.forecast.cohorts import last_ticks
from cohortcast.report.forecast.timeline import Timeline
from cohortcast.report.forecast.traits import last_values, undefined_as_nan
from cohortcast.report.forecast.wording import time_labels

BUDGET = 8_800_000
BLOCK = 256
# Significant digits and the share of the history to keep, from the most detail to the least.
_DETAIL = ((6, 1.0), (4, 1.0), (3, 1.0), (3, 0.75), (3, 0.5))


@dataclass(frozen=True)
class Packed:
    """`kept` are the positions of the series in `text`."""

    text: str
    kept: np.ndarray
    digits: int


def pack(timeline: Timeline, order: np.ndarray, columns: dict[str, np.ndarray]) -> Packed:
    """The series in `order`, each with its entry in `columns`.

    Over budget, digits are given up first, then history, and last the series at the order's end.
    """
    probe = order[:: max(1, len(order) // BLOCK)][:BLOCK]
    for digits, share in _DETAIL:
        past = max(1, round(share * timeline.history_steps))
        estimate = len(_text(timeline, probe, columns, digits, past)) * len(order) / len(probe)
        if estimate <= BUDGET:
            break
    # The probe overstates the cost of what all series share, so the real size has the last word.
    kept = order[: max(1, int(1.2 * len(order) * BUDGET / estimate))]
    while len(text := _text(timeline, kept, columns, digits, past)) > BUDGET and len(kept) > 1:
        kept = kept[: max(1, int(0.98 * len(kept) * BUDGET / len(text)))]
    return Packed(text, kept, digits)


def _text(
    timeline: Timeline, kept: np.ndarray, columns: dict[str, np.ndarray], digits: int, past: int
) -> str:
    panel = timeline.panel.keep_last(past).take(kept)
    labels, ends = _shared_labels(panel, past, timeline.horizon)
    index: dict[str, Any] = {
        "ids": [str(name) for name in panel.ids],
        "labels": labels,
        "ends": ends.tolist(),
        **{key: [None if x != x else x for x in v[kept].tolist()] for key, v in columns.items()},
    }
    blocks = []
    for first in range(0, len(kept), BLOCK):
        rows = np.arange(first, min(first + BLOCK, len(kept)))
        actual, chosen = last_values(panel.take(rows), past), kept[rows]
        bounds = [edge[chosen] for pair in timeline.intervals.values() for edge in pair]
        future = np.hstack([timeline.forecast[chosen], *bounds])
        parts = (actual, timeline.tested[chosen, -past:], future)
        blocks.append(_deflate(_byte_planes(np.hstack([_whole(x, digits) for x in parts]))))
    return json.dumps(
        {
            "past": past,
            "tested": min(past, timeline.tested.shape[1]),
            "horizon": timeline.horizon,
            "levels": list(timeline.intervals),
            "block": BLOCK,
            "index": _deflate(json.dumps(index, separators=(",", ":")).encode()),
            "blocks": blocks,
        }
    )


def _shared_labels(panel: Panel, past: int, future: int) -> tuple[list[str], np.ndarray]:
    """One list in which each series' dates are a run, and the place of its last point there."""
    stride = panel.calendar.stride
    ends, series_end = np.unique(last_ticks(panel), return_inverse=True)
    ticks = np.unique(ends[:, None] + stride * np.arange(1 - past, future + 1))
    in_runs = np.argsort(ticks % stride, kind="stable")
    places = np.argsort(in_runs)[np.searchsorted(ticks, ends)]
    return time_labels(panel.calendar, ticks[in_runs]), places[series_end]


@undefined_as_nan()
def _whole(values: np.ndarray, digits: int) -> np.ndarray:
    """For each row its power of ten, then its values in that unit."""
    values = np.where(np.isfinite(values), values, np.nan)
    largest = np.fmax.reduce(np.abs(values), axis=1, initial=0)
    power = np.where(largest > 1e-290, np.floor(np.log10(largest)) + 1 - digits, 0)
    counts = ~(values % 1 > 0).any(axis=1)
    power = np.where(counts, np.maximum(power, 0), power)[:, None]
    return np.hstack([power, np.round(values / 10.0**power)])


def _byte_planes(numbers: np.ndarray) -> bytes:
    """Codes 0, 1, 2, 3, … stand for NaN, 0, -1, 1, …. Their low bytes come first, to pack well."""
    codes = np.nan_to_num(2 * np.abs(numbers) + (numbers >= 0)).astype("<u4")
    return codes.reshape(-1, 1).view(np.uint8)[:, :3].T.tobytes()


def _deflate(content: bytes) -> str:
    return base64.b64encode(zlib.compress(content, 4)).decode()
