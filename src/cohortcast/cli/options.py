"""The options that several commands share."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

Data = Annotated[
    str,
    Argument(
        metavar="DATA",
        help="A CSV, TSV, JSON, Parquet, Feather, Excel, .tsf or .npy file, - for standard input, "
        "or a benchmark.",
    ),
]
Horizon = Annotated[
    int | None,
    Option(metavar="H", help="Steps to forecast. Default: what is usual for the data."),
]
Levels = Annotated[
    list[float] | None,
    Option("--level", metavar="PERCENT", help="Add an interval, such as 80. Repeat for more."),
]
Quantiles = Annotated[
    list[float] | None,
    Option("--quantile", metavar="SHARE", help="Add a quantile, such as 0.9. Repeat for more."),
]
Future = Annotated[
    str | None, Option(metavar="FILE", help="The plan: the --known columns at the dates to come.")
]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Set a model parameter. Repeat for more."),
]
Total = Annotated[bool, Option("--total", help="Forecast the sum of all series.")]
Output = Annotated[
    Path | None,
    Option(
        "--output",
        "-o",
        metavar="FILE",
        help="A .csv, .tsv, .parquet or .xlsx file. Default: CSV on standard output.",
    ),
]
Save = Annotated[
    Path | None, Option(metavar="FILE", help="Save the fitted model for `cohortcast predict`.")
]
Report = Annotated[Path | None, Option(metavar="FILE", help="Write an HTML report.")]


def _text(metavar: str, help: str) -> Any:
    return Option(metavar=metavar, help=help)


@dataclass(frozen=True)
class FileOptions:
    """The parameters of `read_panel`. A file needs them only where it is ambiguous."""

    id: Annotated[list[str] | None, _text("COLUMN", "Names the series. Repeat for more.")] = None
    time: Annotated[list[str] | None, _text("COLUMN", "Holds the date or step.")] = None
    value: Annotated[list[str] | None, _text("COLUMN", "Holds the values.")] = None
    layout: Annotated[
        str | None, _text("KIND", "long, wide (a column per series) or rows (a row per series).")
    ] = None
    missing: Annotated[
        str | None, _text("RULE", "Fill gaps by: last (the default), zero or seasonal.")
    ] = None
    duplicates: Annotated[
        str | None, _text("RULE", "Merge rows of one id and time by: sum, mean or last.")
    ] = None
    day_first: Annotated[
        bool | None, Option("--day-first/--month-first", help="How to read 01/02/2024.")
    ] = None
    date_format: Annotated[str | None, _text("PATTERN", "Such as %y%m%d.")] = None
    timezone: Annotated[str | None, _text("ZONE", "Of local times, such as Europe/Paris.")] = None
    decimal: Annotated[str | None, _text("MARK", "The decimal mark: '.' or ','.")] = None
    encoding: Annotated[str | None, _text("NAME", "Of the text, such as cp1250.")] = None
    sheet: Annotated[str | None, _text("NAME", "The sheet of a workbook.")] = None
    table: Annotated[int | None, _text("N", "Which of several tables in one sheet.")] = None
    gap: Annotated[list[str] | None, _text("TEXT", "Marks a gap. Repeat for more.")] = None
    keep_totals: Annotated[
        bool | None, Option("--keep-totals", help="Keep a series that is the sum of the others.")
    ] = None
    every: Annotated[
        str | None, _text("PERIOD", "Gather rows by: hour, day, week, month, quarter or year.")
    ] = None
    aggregate: Annotated[
        str | None, _text("RULE", "Make a period's value by: sum (the default), mean or last.")
    ] = None
    known: Annotated[
        list[str] | None, _text("COLUMN", "A covariate known in advance, such as a price.")
    ] = None
    past: Annotated[
        list[str] | None, _text("COLUMN", "A covariate known only afterwards, such as visitors.")
    ] = None
    static: Annotated[
        list[str] | None, _text("COLUMN", "A covariate with one value for each series.")
    ] = None
    holidays: Annotated[
        str | None, _text("REGION", "Such as DE or DE-BY, or a column that holds them.")
    ] = None

    def given(self) -> dict[str, Any]:
        return {key: item for key, item in vars(self).items() if item is not None and item != []}


def with_file_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show the command's parameter `file` to typer as one option for each of its fields."""
    own = dict(inspect.signature(command).parameters)
    shared = inspect.signature(FileOptions).parameters
    del own["file"]

    @wraps(command)
    def run(**arguments: Any) -> None:
        file = FileOptions(**{name: arguments.pop(name) for name in shared})
        command(file=file, **arguments)

    parameters = [*own.values(), *shared.values()]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return run
