"""The protocols of the five papers."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from cohortcast.datasets.protocol import PaperProtocol
from cohortcast.panel.panel import Panel

# Cluster-and-Conquer, appendix C: the last day, and the same day one and two weeks earlier.
_HOURLY_LAGS = (*range(1, 25), *range(7 * 24, 8 * 24), *range(14 * 24, 15 * 24))
_FIVE_MINUTE_LAGS = (*range(1, 15), *range(24, 27))
_TOTAL_HORIZON = 30

METRICS = {
    "cluster-and-conquer": ("wape", "mape", "smape"),
    "cpagm": ("smape_series",),
    "deepglo": ("wape", "mape", "smape_nonzero"),
    "mixseq": ("smape_half", "r50", "r90"),
    "wishart": ("wape", "mae", "rmse"),
}

HOURLY = {
    "cluster-and-conquer": PaperProtocol(
        24, 7, split="the last 7 days", metrics=METRICS["cluster-and-conquer"], lags=_HOURLY_LAGS
    ),
    "deepglo": PaperProtocol(24, 7, split="the last 7 days", metrics=METRICS["deepglo"]),
}
DEEPGLO_WIKI = PaperProtocol(14, 4, split="the last 56 days", metrics=METRICS["deepglo"])
CPAGM_M1 = PaperProtocol(5, split="the last 5 points of each series", metrics=METRICS["cpagm"])
WISHART_COVID = PaperProtocol(
    7,
    4,
    split="the last 4 weeks (our choice: the paper clusters all days and tests no forecast)",
    metrics=METRICS["wishart"],
    lags=tuple(range(1, 8)),
)


def five_minute(n_windows: int) -> dict[str, PaperProtocol]:
    protocol = PaperProtocol(
        3,
        n_windows,
        split=f"the last {3 * n_windows:,} steps",
        metrics=("mae", "rmse", "mape"),
        lags=_FIVE_MINUTE_LAGS,
    )
    return {"cluster-and-conquer": protocol}


def _daily_windows(days: int, split: str) -> PaperProtocol:
    """MixSeq starts a 30-day window on every day of the test period that leaves room for it."""
    return PaperProtocol(
        _TOTAL_HORIZON,
        days - _TOTAL_HORIZON + 1,
        step_size=1,
        split=split,
        metrics=METRICS["mixseq"],
        validation=61,
    )


MIXSEQ_UNDATED = _daily_windows(60, "the last 60 days (our choice: not the paper's dates)")


@dataclass(frozen=True)
class DatedSplit:
    """MixSeq's test period, which begins on a date and so depends on where the data ends."""

    first_day: str
    last_day: str

    @property
    def in_full(self) -> PaperProtocol:
        return self._protocol(self._days_until(pd.Timestamp(self.last_day)))

    def for_panel(self, panel: Panel) -> PaperProtocol:
        """The paper's dates, if they leave a window to test and half of the data to train on."""
        end = panel.times_at(panel.lengths - 1).max()
        days = self._days_until(end) if isinstance(end, pd.Timestamp) else 0
        fits = _TOTAL_HORIZON <= days <= panel.lengths.max() / 2
        return self._protocol(days) if fits else MIXSEQ_UNDATED

    def _days_until(self, end: pd.Timestamp) -> int:
        return (end.tz_localize(None) - pd.Timestamp(self.first_day)).days + 1

    def _protocol(self, days: int) -> PaperProtocol:
        return _daily_windows(days, f"from {self.first_day}")


def resolve(
    protocols: Mapping[str, PaperProtocol | DatedSplit], panel: Panel
) -> dict[str, PaperProtocol]:
    return {
        paper: protocol.for_panel(panel) if isinstance(protocol, DatedSplit) else protocol
        for paper, protocol in protocols.items()
    }
