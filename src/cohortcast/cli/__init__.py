"""The commands: parse, call, print. Each imports the library only when it runs."""

import atexit
import gc
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from cohortcast import CohortcastError, __version__
from cohortcast.cli import backtest, cluster, data, experiment, forecast, models, warm
from cohortcast.cli.console import plain_warnings, tell

__all__ = ["main"]

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 100},
)
for command in (
    forecast.forecast,
    forecast.predict,
    backtest.backtest,
    cluster.cluster,
    models.models,
    warm.warm,
):
    app.command()(command)
app.add_typer(data.app, name="data")
app.add_typer(experiment.app, name="experiment")


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"cohortcast {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Forecast thousands of related time series by grouping them into cohorts.

    \b
    Example:
      cohortcast forecast sales.csv --horizon 28 --report report.html
    """


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command and exit: with 2 for bad input, and 1 for any other failure."""
    if arguments is None:
        # Imports make many objects and no garbage. Searching them slows the start and the exit.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    try:
        with plain_warnings():
            app(arguments, prog_name="cohortcast")
    except CohortcastError as error:
        tell(f"Error: {error}")
        sys.exit(2)
    except MemoryError:
        tell("Error: Out of memory. Use fewer series, less history or a shorter horizon.")
        sys.exit(1)
    except OSError as error:
        tell(f"Error: {error}")
        sys.exit(1)
