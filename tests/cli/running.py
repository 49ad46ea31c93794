"""Runs the command line in this process."""

import io
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass

import pandas as pd
import pytest

from cohortcast.cli import main


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def table(self):
        assert self.code == 0, self.err
        text = io.StringIO(self.out)
        return pd.read_csv(text, converters={"unique_id": str}, float_precision="round_trip")


def run(command):
    """`command` is a list of arguments, or a string to split at its spaces."""
    out, err = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as ended:
        main(command.split() if isinstance(command, str) else command)
    return Outcome(ended.value.code, out.buffer.getvalue().decode(), err.getvalue())
