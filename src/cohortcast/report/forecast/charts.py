"""What a chart shows. The page draws it as SVG, and `cohortcast.plot` with matplotlib."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from cohortcast.report.forecast.wording import amount

INK, ACCENT, BACKTEST, MUTED = "#27324a", "#2563eb", "#d9730d", "#98a2b3"
COHORT_COLOURS = (
    *("#2563eb", "#0f9d8a", "#d9730d", "#9b4dca", "#d6336c", "#5c940d"),
    *("#0b87b3", "#a87b00", "#6741d9", "#c0392b", "#52708a", "#8a5a44"),
)


@dataclass(frozen=True)
class Mark:
    """A value per position, with NaN for none. A band reaches from `y` up to `top`."""

    kind: Literal["line", "dashed", "band", "bars"]
    label: str
    colour: str
    y: np.ndarray
    top: np.ndarray | None = None


@dataclass(frozen=True)
class Chart:
    """Marks over the evenly spaced positions `x`. Those after `now` are the future.

    The vertical axis also covers the values in `include`, so that charts can share a scale.
    """

    title: str
    x: Sequence[str]
    marks: Sequence[Mark]
    now: int | None = None
    include: Sequence[float] = ()
    in_percent: bool = False

    def y_axis(self, intervals: int = 4) -> tuple[float, float, dict[float, str]]:
        """The lowest and highest value to show, and round values between them with their labels."""
        parts = [part for mark in self.marks for part in (mark.y, mark.top) if part is not None]
        values = np.concatenate([*parts, self.include])
        values = values[np.isfinite(values)]
        low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 0.0)
        if high - low <= 1e-9 * abs(high):
            low, high = min(low, 0.0), max(high, 0.0) or float(low == 0)
        elif 0 < low < high / 2:
            low = 0.0
        margin = 0.06 * (high - low)
        low, high = low - margin * (low != 0), high + margin
        power = 10 ** np.floor(np.log10((high - low) / intervals))
        options = [
            step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)
            for step in power * np.array([10, 5, 2, 1])
        ]
        ticks = min(options, key=lambda ticks: abs(len(ticks) - intervals - 0.75))
        digits = max(3, 2 + round(np.log10(np.abs(ticks).max()) - np.log10(power)))
        if self.in_percent:
            labels = [f"{amount(100 * y, digits)}%" for y in ticks]
        else:
            labels = [amount(y, digits, short=np.abs(ticks).max() >= 1e4) for y in ticks]
        return low, high, dict(zip(ticks.tolist(), labels, strict=True))

    def x_ticks(self, most: int) -> dict[int, str]:
        """Evenly spaced positions: all if their labels are few and short."""
        count = len(self.x)
        if count <= 2 * most + 1 and max(map(len, self.x), default=0) <= 3:
            return dict(enumerate(self.x))
        positions = np.linspace(0, count - 1, min(most, count)).round().astype(int)
        return {int(position): self.x[position] for position in positions}
