"""How long and how fast a network trains."""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Self

from cohortcast._runtime.errors import InputError, check_count


@dataclass(frozen=True)
class Schedule:
    """Training ends after `max_epochs`, after `patience` epochs without a better validation loss,
    or with the batch during which `max_seconds` run out.

    Two ways to settle the noise of the last steps: `average` validates and keeps a running mean of
    the weights, and `decay` lowers the learning rate along a cosine over `max_epochs`.
    """

    max_epochs: int
    learning_rate: float = 3e-3
    patience: int = 7
    max_seconds: float | None = None
    average: bool = True
    decay: bool = False

    def __post_init__(self) -> None:
        check_count("max_epochs", self.max_epochs)
        check_count("patience", self.patience)
        check_amount("learning_rate", self.learning_rate)
        if self.max_seconds is not None:
            check_amount("max_seconds", self.max_seconds)

    def share(self, fraction: float) -> Self:
        """The same with a part of the time, for one stage of a larger fit."""
        if self.max_seconds is None:
            return self
        return replace(self, max_seconds=self.max_seconds * fraction)

    def rate_at(self, epoch: int) -> float:
        if not self.decay:
            return self.learning_rate
        return self.learning_rate * (1 + math.cos(math.pi * epoch / self.max_epochs)) / 2


def check_amount(name: str, value: Any, zero: bool = False) -> float:
    """A finite number above zero, or from zero on."""
    usable = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    if not usable or value < 0 or (value == 0 and not zero):
        bound = "of at least 0" if zero else "above 0"
        raise InputError(f"{name} must be a number {bound}, not {value!r}.")
    return float(value)
