"""Tables on standard output."""

from collections.abc import Sequence

import rich.table
from rich import box
from rich.console import Console
from rich.text import Text

from cohortcast.report.exhibits import Table

# In a log there is no width to fit, and a wrapped number is worse than a long line.
_LOG_WIDTH = 180


def print_tables(heading: str, tables: Sequence[Table]) -> None:
    console = Console()
    if not console.is_terminal:
        console.width = _LOG_WIDTH
    for table in tables:
        header, cells = table.text()
        shown = rich.table.Table(box=box.SIMPLE_HEAD)
        for name in header:
            shown.add_column(Text(name), overflow="fold")
        for row in cells:
            shown.add_row(*map(Text, row))
        console.print(Text(f"{heading}: {table.caption}", style="bold"))
        console.print(shown)
