"""What a check is made of."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from cohortcast.forecast.auto.sheet import Sheet


class NoThresholds(NamedTuple):
    pass


@dataclass(frozen=True)
class Check:
    """`apply(sheet, thresholds)` restates the history, or leaves a change for the forecasts.

    `name` is stored in models and shown by `adjustments()`. A model keeps the `thresholds` that it
    was fitted with, and one from before they were kept gets the `original` ones, which are final.
    `tune(sheet, thresholds)` may fit them to the training data. `outcome` completes the sentence
    "3 series …", for a check whose work is reported.
    """

    name: str
    apply: Callable[[Sheet, Any], None]
    original: Any = NoThresholds()  # noqa: RUF009
    thresholds: Any = None
    tune: Callable[[Sheet, Any], Any] = lambda sheet, thresholds: thresholds
    outcome: str = ""

    def fitted(self, sheet: Sheet) -> dict[str, float]:
        return self.tune(sheet, self.thresholds or self.original)._asdict()
