"""Which dates and series of a source make a panel of the corpus."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import InputError
from cohortcast.datasets.protocol import Protocol


@dataclass(frozen=True)
class Selection:
    """The series `only`, on a grid of `freq` from `start` to `end`, cut to their `last` steps.

    Of those that can be tested, a random `sample` is kept.
    """

    freq: str
    start: str | None = None
    end: str | None = None
    last: int | None = None
    sample: int | None = None
    only: Sequence[str] = ()

    def apply(self, rows: pd.DataFrame, protocol: Protocol) -> pd.DataFrame:
        """Rows of `unique_id`, `ds` and `y`, with NaN in gaps. A repeated time gets the mean."""
        rows = rows.dropna(subset="y")
        rows = rows[
            rows["ds"].between(self.start or rows["ds"].min(), self.end or rows["ds"].max())
        ]
        if self.only:
            rows = rows[rows["unique_id"].isin(self.only)]
        means = rows.groupby(["unique_id", "ds"])["y"].mean().reset_index("unique_id")
        series = {name: self._on_grid(own) for name, own in means.groupby("unique_id")["y"]}
        names = [name for name, own in series.items() if _can_be_tested(own, protocol)]
        if not names:
            raise InputError("No series in it is long enough for this set's backtest.")
        drawn = np.sort(np.random.default_rng(0).permutation(len(names))[: self.sample])
        kept = pd.concat({names[at]: series[names[at]] for at in drawn}, names=["unique_id", "ds"])
        return kept.astype(np.float32).reset_index()

    def _on_grid(self, values: pd.Series) -> pd.Series:
        values = values.asfreq(self.freq)
        values = values.tail(self.last) if self.last else values
        return values.loc[values.first_valid_index() :]


def _can_be_tested(values: pd.Series, protocol: Protocol) -> bool:
    history, test = values.iloc[: -protocol.held_out], values.iloc[-protocol.held_out :]
    return history.count() >= 2 * protocol.h and history.nunique() > 1 and test.isna().mean() <= 0.5
