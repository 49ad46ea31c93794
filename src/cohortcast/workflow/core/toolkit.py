"""What experiments need from the layers below. A lazy package can export only its own modules."""

from cohortcast.evaluate.significance import (
    Estimate,
    change_over_datasets,
    change_over_periods,
    mean_of,
    paired_change,
    paired_difference,
)
from cohortcast.report.experiment.cells import Formatted, Spread
from cohortcast.report.experiment.exhibits import Figure, Table, new_figure
from cohortcast.report.experiment.verdict import Verdict, outcome_of

__all__ = [
    "Estimate",
    "Figure",
    "Formatted",
    "Spread",
    "Table",
    "Verdict",
    "change_over_datasets",
    "change_over_periods",
    "mean_of",
    "new_figure",
    "outcome_of",
    "paired_change",
    "paired_difference",
]
