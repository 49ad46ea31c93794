"""How a data set is split for a backtest."""

from dataclasses import dataclass, field

import numpy as np

from cohortcast._runtime.errors import InputError, check_count
from cohortcast._runtime.messages import Message
from cohortcast.panel.limits import check_horizon


@dataclass(frozen=True)
class Protocol:
    """`n_windows` windows of `h` steps, `step_size` apart, that end at each series' last point.

    The model is fitted once, before the first window, unless `refit` is set. `season` is the lag of
    MASE's scale, where it is not the calendar's, and `metric` the score that matters most.

    With `by_date`, the windows end at the panel's last date, so all series share their cutoffs and
    no model sees a later value of any. None warns where that would matter, and False does not.
    `cutoff` is the last time that the first window knows, and implies `by_date`.
    """

    h: int
    n_windows: int = 1
    step_size: int | None = None
    refit: bool = False
    season: int | None = field(default=None, kw_only=True)
    metric: str | None = field(default=None, kw_only=True)
    by_date: bool | None = field(default=None, kw_only=True)
    cutoff: str | int | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        check_horizon(self.h, windows=check_count("The number of windows", self.n_windows))
        if self.step_size is not None:
            check_count("step_size", self.step_size)
        if self.season is not None:
            check_count("season", self.season)
        if self.cutoff is not None and self.by_date is False:
            raise InputError(Message("{cutoff} holds for all series. Leave out {by_date:False}."))

    @property
    def is_dated(self) -> bool:
        return bool(self.by_date) or self.cutoff is not None

    @property
    def held_out(self) -> int:
        """How many points at the end of each series the first window does not know."""
        return self.h + (self.n_windows - 1) * (self.step_size or self.h)

    @property
    def hidden(self) -> np.ndarray:
        """The same for every window, earliest first."""
        return np.arange(self.held_out, self.h - 1, -(self.step_size or self.h), dtype=np.int64)


@dataclass(frozen=True, kw_only=True)
class PaperProtocol(Protocol):
    """A paper's backtest, with its split in words, its metrics and, if it fixes them, its lags.

    `validation` is the number of steps before the test period on which it chooses settings.
    """

    by_date: bool | None = False
    split: str
    metrics: tuple[str, ...]
    lags: tuple[int, ...] | None = None
    validation: int | None = None
