"""`cohortcast data`: the catalogue of benchmarks."""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer(
    help="List, download and add benchmark data. The store is $COHORTCAST_DATA, or ./data.",
    no_args_is_help=True,
)

Name = Annotated[
    str, typer.Argument(metavar="NAME", help="A benchmark, or NAME_LABEL for an extract of one.")
]


@app.command("list")
def list_sets(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Describe this one in full.")
    ] = None,
) -> None:
    """Show the benchmarks and which are ready, or one's source, terms and protocols.

    Example: cohortcast data list electricity
    """
    from cohortcast.datasets.listing import describe, overview

    typer.echo(describe(name) if name else overview())


@app.command()
def fetch(
    name: Name,
    force: Annotated[
        bool, typer.Option("--force", help="Download again, and replace what is in the store.")
    ] = False,
) -> None:
    """Download, check and prepare a benchmark, or rebuild it from the files added earlier.

    Example: cohortcast data fetch pems07
    """
    from cohortcast import datasets
    from cohortcast.datasets.listing import receipt

    datasets.fetch(name, force=force)
    typer.echo(receipt(name))


@app.command()
def add(
    name: Name,
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="The raw files, or one plain table.")
    ],
    force: Annotated[
        bool, typer.Option("--force", help="Let a partial set replace a complete one.")
    ] = False,
) -> None:
    """Prepare a benchmark, or an extract of one, from files that you got by hand.

    Example: cohortcast data add rossmann train.csv
    """
    from cohortcast import datasets
    from cohortcast.datasets.listing import receipt

    datasets.add(name, *files, force=force)
    typer.echo(receipt(name))
