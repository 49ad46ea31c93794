"""The published scores."""

from functools import cache
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import yaml

NAIVE = "Seasonal Naive"


class Published(NamedTuple):
    """A benchmark's (task, model) table for "mase" and for its quantile loss, which is `loss`."""

    loss: str
    rival: str
    scores: dict[str, pd.DataFrame]


@cache
def published() -> dict[str, Published]:
    listed = yaml.safe_load(Path(__file__).with_name("published.yaml").read_text(encoding="utf-8"))
    boards = {}
    for benchmark, board in listed.items():
        pairs = pd.DataFrame.from_dict(board["scores"], orient="index").loc[list(board["scores"])]
        scores = {"mase": pairs.map(itemgetter(0)), board["loss"]: pairs.map(itemgetter(1))}
        boards[benchmark] = Published(board["loss"], board["rival"], scores)
    return boards
