"""`python -m flows`: `cohortcast experiment`, on the experiments of this checkout."""

import sys

from cohortcast import cli


def main(arguments: list[str]) -> int:
    """The exit code."""
    try:
        cli.main(["experiment", *arguments])
    except SystemExit as ending:
        return int(ending.code or 0)
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
