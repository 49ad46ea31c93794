"""`cohortcast warm`."""

from cohortcast.cli.console import tell


def warm() -> None:
    """Compile the numerical code now, so that no forecast waits for it.

    Run it when you build an image. The result holds for this kind of processor; with
    NUMBA_CPU_NAME=generic, at build time and at run time, it holds for all, and runs more slowly.
    """
    from cohortcast.forecast.auto.warming import compile_all

    tell(f"The compiled code is in {compile_all()}.")
