"""One small panel, and the means to write it as people do."""

import io

import numpy as np
import openpyxl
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


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def assert_clean(panel, ids=tuple(SERIES)):
    expected = CLEAN.assign(unique_id=np.repeat(ids, len(DAYS)))
    pd.testing.assert_frame_equal(panel.to_frame(), expected, check_exact=True)
    assert panel.calendar.name == "daily"


def by_id(panel):
    return {name: panel.series(at).tolist() for at, name in enumerate(panel.ids.tolist())}


def next_times(panel, count=3):
    """The times that a forecast of each series would get."""
    return list(panel.times_at(panel.lengths[:, None] + np.arange(count)))


def next_dates(panel):
    """Those of the first step, as text."""
    return {str(time).removesuffix(" 00:00:00") for time in next_times(panel, 1)}


def covariates_of(panel, name):
    """One series' covariates as labels, numbers and None, from its first value on."""
    given, at = panel.covariates, panel.ids.tolist().index(name)

    def spell(column, number):
        if np.isnan(number):
            return None
        return column.categories[int(number)] if column.categories else float(number)

    steps = np.arange(panel.first_steps[at], given.first_steps[at] + np.diff(given.offsets)[at])
    table = given.at(np.full(len(steps), at), steps)
    timed = {
        c.name: [spell(c, n) for n in own] for c, own in zip(given.timed, table.T, strict=True)
    }
    constants = zip(given.static, given.constants[at], strict=True)
    return timed | {column.name: spell(column, number) for column, number in constants}
