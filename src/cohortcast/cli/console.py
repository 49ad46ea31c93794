"""Results go to a file or to standard output; everything else goes to standard error."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from cohortcast import DataWarning, FallbackWarning
from cohortcast._runtime.files import check_outputs
from cohortcast._runtime.messages import as_flag, message_of

if TYPE_CHECKING:
    import pandas as pd

STANDARD_OUTPUT = Path("-")


def tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Show each warning once, as one line without a file name."""
    shown: set[str] = set()

    def show(message: Warning | str, *where: object, **more: object) -> None:
        if (text := message_of(message).spelled(as_flag)) not in shown:
            shown.add(text)
            tell(f"Warning: {text}")

    with warnings.catch_warnings():
        warnings.showwarning = show
        warnings.simplefilter("always", DataWarning)
        warnings.simplefilter("always", FallbackWarning)
        yield


def check_targets(inputs: list[str], output: Path | None, *others: Path | None) -> None:
    """Refuse a file that cannot or must not be written, before the work that would fill it."""
    from cohortcast.datasets import is_benchmark, prepared_path
    from cohortcast.panel.io.writing import check_format

    output = None if output == STANDARD_OUTPUT else output
    sources = [_redirected("stdin") if name == "-" else Path(name) for name in inputs]
    sources += [prepared_path(name) for name in inputs if is_benchmark(name)]
    check_outputs(sources, [output or _redirected("stdout"), *others])
    if output:
        check_format(output)


def _redirected(stream: str) -> Path | None:
    """The file that the shell has put in place of a standard stream."""
    file = Path(os.path.realpath(f"/dev/{stream}"))
    # Unlike Path.is_file, this does not fail where a pipe belongs to another user.
    return file if os.path.isfile(file) else None  # noqa: PTH113


def emit(table: "pd.DataFrame", output: Path | None) -> None:
    from cohortcast.panel.io.writing import write_csv, write_table

    if output is None or output == STANDARD_OUTPUT:
        write_csv(table, sys.stdout.buffer)
        sys.stdout.buffer.flush()
    else:
        write_table(table, output)
        tell(f"Wrote {output}.")
