"""A table's cells: rounded text for a reader, and plain numbers for a program."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import pandas as pd

from cohortcast.evaluate.significance import Estimate


@dataclass(frozen=True)
class Formatted:
    """A number or an `Estimate` with its format, as in `Formatted(change, "+.1%")`."""

    value: float | Estimate
    spec: str

    def __str__(self) -> str:
        estimate = self.value if isinstance(self.value, Estimate) else Estimate.exact(self.value)
        if math.isnan(estimate.value):
            return ""
        text = format(estimate.value, self.spec)
        if not estimate.unit or not math.isfinite(estimate.low):
            return text
        return f"{text} ({estimate.low:{self.spec}} to {estimate.high:{self.spec}})"


@dataclass(frozen=True)
class Spread:
    """A mean and a standard deviation. One trial has no deviation, which is then NaN."""

    mean: float
    deviation: float
    spec: str = ".4g"

    def __str__(self) -> str:
        known = [x for x in (self.mean, self.deviation) if not math.isnan(x)]
        return " ± ".join(format(x, self.spec) for x in known)


def format_cell(cell: Any) -> str:
    """Numbers get four significant digits, and a missing value is blank."""
    if cell is None or cell is pd.NA or (isinstance(cell, float) and cell != cell):
        return ""
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, Estimate):
        return str(Formatted(cell, ".4g"))
    if isinstance(cell, Integral) or not isinstance(cell, Real):
        return str(cell)
    return f"{cell:.0f}" if 1e4 <= abs(float(cell)) < 1e9 else f"{cell:.4g}"


def numbers_in(cell: Any) -> dict[str, Any]:
    """The cell's plain values, by the suffix of their column. An infinite bound is missing."""
    if isinstance(cell, Formatted):
        cell = cell.value
    if isinstance(cell, Spread):
        return {"": cell.mean, " sd": cell.deviation}
    if isinstance(cell, Estimate):
        bounds = {" low": cell.low, " high": cell.high}
        return {"": cell.value} | {k: x if math.isfinite(x) else None for k, x in bounds.items()}
    return {"": None if isinstance(cell, str) and not cell else cell}


def is_numeric(cell: Any) -> bool:
    return isinstance(cell, Real | Estimate | Formatted | Spread) and not isinstance(cell, bool)
