"""Tables, and the summary of several experiments, on standard output."""

import textwrap
from collections.abc import Iterable, Sequence

import rich.table
from rich import box
from rich.console import Console
from rich.text import Text

from cohortcast.report.experiment.cells import format_cell
from cohortcast.report.experiment.exhibits import Exhibit, Table, Verdict
from cohortcast.report.experiment.recorded import beside_recorded
from cohortcast.report.experiment.results_page import Section, agreement, tally

# In a log there is no width to fit, and a wrapped number is worse than a long line.
_LOG_WIDTH = 180
_SUMMARY_WIDTH, _INDENT = 110, 29
_MOST_ROWS = 20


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


def print_exhibits(heading: str, exhibits: Sequence[Exhibit], recorded: Sequence[Verdict]) -> None:
    """A run's tables, and then its verdicts beside the recorded ones."""
    tables = [item for item in exhibits if isinstance(item, Table)]
    verdicts = [item for item in exhibits if isinstance(item, Verdict)]
    print_tables(heading, [*tables, beside_recorded(verdicts, recorded)] if verdicts else tables)


def print_summary(sections: Sequence[Section]) -> None:
    """Each experiment's headline and count of verdicts, by paper. A short first table leads."""
    print()
    if sections and (lead := sections[0].tables[:1]) and len(lead[0].frame) <= _MOST_ROWS:
        print_tables(sections[0].name, lead)
    console, paper = Console(soft_wrap=True), None
    for section in sections:
        if section.paper != paper:
            paper = section.paper
            console.print(Text(paper, style="bold"))
        figures = [f"{name}\u00a0{format_cell(x)}" for name, x in section.headline.items()]
        lines = textwrap.wrap(
            f"cannot be shown: {section.fault}" if section.fault else "   ".join(figures),
            _SUMMARY_WIDTH - _INDENT,
            break_on_hyphens=False,
        )
        lines += [f"claims ({_counted(section.verdicts)})"] if section.verdicts else []
        if section.matches:
            line = f"recorded ({_counted(match.recorded for match in section.matches)})"
            share = agreement([section]).replace(" ", "\u00a0")
            line += f"; this run agrees in\u00a0{share}" if share else ""
            line = line.replace(": ", ":\u00a0")
            lines += textwrap.wrap(line, _SUMMARY_WIDTH - _INDENT)
        for at, line in enumerate(lines):
            start = "" if at else f"  {section.name}"
            print(f"{start:<{_INDENT - 1}} {line}".replace("\u00a0", " "))
    print()


def _counted(verdicts: Iterable[Verdict]) -> str:
    return ", ".join(f"{outcome}: {count}" for outcome, count in tally(verdicts).items())
