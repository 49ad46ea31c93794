"""Gives gaps a likely course, so that no member repeats what filled them."""

from cohortcast.forecast.auto.checks.check import Check, NoThresholds
from cohortcast.forecast.auto.sheet import Sheet
from cohortcast.forecast.gaps import refill_gaps


def _refill(sheet: Sheet, _: NoThresholds) -> None:
    cycles = (*sheet.seasons, sheet.year) if sheet.per_day == 1 else sheet.seasons
    sheet.panel = refill_gaps(sheet.panel, int(sheet.hidden.max()), cycles)


CHECK = Check("gaps", _refill)
