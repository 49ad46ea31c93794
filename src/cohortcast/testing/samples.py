"""The small panels that the checks use. Released models were recorded on them: change none."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd


def long_frame(
    series: Mapping[Any, Any],
    starts: Mapping[Any, int] | None = None,
    freq: str = "D",
    first: str = "2024-01-01",
) -> pd.DataFrame:
    """A long frame from {id: values}, each series beginning `starts[id]` steps late."""
    starts = starts or {}
    dates = pd.date_range(
        first, periods=max(len(v) + starts.get(k, 0) for k, v in series.items()), freq=freq
    )
    return pd.concat(
        [
            pd.DataFrame({"unique_id": k, "ds": dates[starts.get(k, 0) :][: len(v)], "y": v})
            for k, v in series.items()
        ],
        ignore_index=True,
    )


def daily_frame(
    count: int = 6, length: int = 70, ragged: bool = False, seed: int = 0, prefix: str = "s"
) -> pd.DataFrame:
    """Positive daily series of very different size; the even ones have a weekly cycle."""
    rng = np.random.default_rng(seed)
    series, starts = {}, {}
    for index in range(count):
        noise = rng.normal(size=length)
        for t in range(1, length):
            noise[t] += (0.2 if index % 2 else 0.7) * noise[t - 1]
        cycle = 0 if index % 2 else 4 * np.sin(2 * np.pi * np.arange(length) / 7)
        late, early = (2 * (index % 3), index % 4) if ragged else (0, 0)
        series[f"{prefix}{index}"] = (10 ** (index % 3) * (20 + cycle + noise))[
            late : length - early
        ]
        starts[f"{prefix}{index}"] = late
    return long_frame(series, starts)


def odd_frame() -> pd.DataFrame:
    """Ordinary series beside every kind that tends to break a model."""
    rng = np.random.default_rng(1)
    gapped = 50 + rng.normal(size=70)
    gapped[[5, 30, 31, 32, 66]] = np.nan
    series = {
        "constant": np.full(70, 3.0),
        "zero": np.zeros(70),
        "intermittent": rng.poisson(0.2, 70).astype(float),
        "negative": -100 + rng.normal(size=70),
        "centred": rng.normal(size=70),
        "huge": 1e12 * (5 + rng.normal(size=70)),
        "explosive": 1.3 ** np.arange(70),
        "gapped": gapped,
        "one point": np.array([7.0]),
        "three points": np.array([1.0, 2.0, 4.0]),
        "ended": 5 + rng.normal(size=30),
    }
    odd = long_frame(series, {"one point": 69, "three points": 67})
    return pd.concat([odd, daily_frame(count=2)], ignore_index=True)
