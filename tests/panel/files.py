"""One small panel, and the means to write it as people do."""

import numpy as np
import pandas as pd

from cohortcast import read_panel

DAYS = pd.date_range("2024-01-10", periods=6)
SERIES = {
    "north": [1200.5, 1310.25, 990.0, 12345.75, 0.5, -1500.0],
    "south": [7.0, 8.0, 9.5, 10.0, 11.0, 12.0],
}
CLEAN = pd.DataFrame(
    [(name, day, y) for name, ys in SERIES.items() for day, y in zip(DAYS, ys, strict=True)],
    columns=["unique_id", "ds", "y"],
)


def lines(row="{id},{day:%Y-%m-%d},{y}", header="unique_id,ds,y", number=str):
    body = [row.format(id=name, day=day, y=number(y)) for name, day, y in CLEAN.to_numpy()]
    return [header, *body] if header else body


def read(folder, content, name="data.csv", **options):
    """`content` is bytes, text, or a list of lines."""
    if isinstance(content, list):
        content = "\n".join(content) + "\n"
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_panel(folder / name, **options)


def assert_clean(panel, ids=tuple(SERIES)):
    expected = CLEAN.assign(unique_id=np.repeat(ids, len(DAYS)))
    pd.testing.assert_frame_equal(panel.to_frame(), expected, check_exact=True)
    assert panel.calendar.name == "daily"


def by_id(panel):
    return {name: panel.series(at).tolist() for at, name in enumerate(panel.ids.tolist())}


def next_times(panel, count=3):
    """The times that a forecast of each series would get."""
    return list(panel.times_at(panel.lengths[:, None] + np.arange(count)))
