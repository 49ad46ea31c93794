"""Takes the covariates' effects out of the history, and puts the plan's into the forecast."""

from cohortcast.forecast.auto.checks.check import Check, NoThresholds
from cohortcast.forecast.auto.sheet import Sheet


def _take_out(sheet: Sheet, _: NoThresholds) -> None:
    if sheet.effects is not None:
        cleared = sheet.effects.clear(sheet.panel, sheet.hidden, sheet.h)
        sheet.panel, sheet.cleared = cleared.panel, cleared
        sheet.put_back(cleared.factors, cleared.shifts)


CHECK = Check("covariates", _take_out)
