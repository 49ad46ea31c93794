"""Reaches a Dask cluster, or says why it cannot."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from cohortcast._runtime.errors import InputError, ServerError
from cohortcast._runtime.imports import require

ANSWER_SECONDS = 10


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """A `distributed.Client` of a cluster that has at least one worker."""
    distributed = require("distributed", "dask")
    try:
        client = distributed.Client(address, timeout=ANSWER_SECONDS, set_as_default=False)
    except ValueError as error:
        raise InputError(
            f"{address!r} is not a scheduler's address. Give tcp://HOST:PORT."
        ) from error
    except OSError as error:
        raise ServerError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, "
            "or run without a scheduler."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=ANSWER_SECONDS)
        except TimeoutError as error:
            raise ServerError(
                f"The Dask cluster has no workers. Start some with `dask worker {address}`."
            ) from error
        yield client
