"""`cohortcast data`: the catalogue of benchmarks."""

from pathlib import Path
from typing import Annotated

import typer

from cohortcast.cli.options import FileOptions, with_file_options

app = typer.Typer(
    help="List, download and add benchmark data. The store is $COHORTCAST_DATA, or ./data.",
    no_args_is_help=True,
)


@app.command("list")
def list_sets(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Describe this set, or list this group.")
    ] = None,
) -> None:
    """Show the benchmarks and which are ready, or one's source, terms and protocols.

    Example: cohortcast data list electricity
    """
    from cohortcast.datasets.listing import describe, overview

    typer.echo(describe(name) if name else overview())


@app.command()
def fetch(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A data set, or a group: corpus.")],
    force: Annotated[
        bool, typer.Option("--force", help="Download again, and replace what is in the store.")
    ] = False,
) -> None:
    """Download, check and prepare a benchmark, or rebuild it from the files added earlier.

    Example: cohortcast data fetch pems07
    """
    from cohortcast import InputError, datasets
    from cohortcast.datasets.listing import receipt

    names, failures = datasets.GROUPS.get(name, (name,)), []
    for own in names:
        try:
            datasets.fetch(own, force=force)
        except InputError as error:
            if len(names) == 1:
                raise
            failures.append(own)
            typer.echo(str(error), err=True)
        else:
            typer.echo(receipt(own))
    if failures:
        raise InputError(
            f"Of {name}, these were not fetched, as said above: {', '.join(failures)}."
        )


@app.command()
@with_file_options
def add(
    name: Annotated[
        str,
        typer.Argument(
            metavar="NAME", help="A benchmark, NAME_LABEL for an extract of one, or a new name."
        ),
    ],
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="The raw files, or one plain table.")
    ],
    file: FileOptions,
    force: Annotated[
        bool, typer.Option("--force", help="Let a partial set replace a complete one.")
    ] = False,
    horizon: Annotated[
        int | None, typer.Option(metavar="H", help="Steps in each window of a new set's backtest.")
    ] = None,
    windows: Annotated[
        int | None, typer.Option(metavar="N", help="Windows in a new set's backtest.")
    ] = None,
) -> None:
    """Prepare a benchmark from files that you got by hand, or keep your own data under a name.

    Example: cohortcast data add rossmann train.csv
    """
    from cohortcast import datasets
    from cohortcast.datasets.listing import receipt

    datasets.add(name, *files, force=force, h=horizon, windows=windows, **file.given())
    typer.echo(receipt(name))
