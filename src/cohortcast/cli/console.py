"""Results go to a file or to standard output; everything else goes to standard error."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from cohortcast import DataWarning, FallbackWarning, InputError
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
    from cohortcast.panel.io.writing import check_format

    output = None if output == STANDARD_OUTPUT else output
    taken = {Path(name).resolve() for name in inputs}
    for path in filter(None, (output, *others)):
        target = path.resolve()
        if target in taken:
            raise InputError(f"Writing {path} would replace another file of this run. Rename it.")
        taken.add(target)
        folder = next(parent for parent in (*target.parents, target) if parent.exists())
        if (target.exists() and not target.is_file()) or not folder.is_dir():
            raise InputError(f"Cannot write {path}: it is not a file's path. Choose another.")
        if not os.access(folder, os.W_OK):
            raise InputError(f"Cannot write {path}: no permission. Choose another path.")
    if output:
        check_format(output)


def emit(table: "pd.DataFrame", output: Path | None) -> None:
    from cohortcast.panel.io.writing import write_csv, write_table

    if output is None or output == STANDARD_OUTPUT:
        write_csv(table, sys.stdout.buffer)
        sys.stdout.buffer.flush()
    else:
        write_table(table, output)
        tell(f"Wrote {output}.")
