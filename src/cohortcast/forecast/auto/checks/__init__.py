"""What `Auto` checks in each series, so that no forecast is plainly wrong.

Validation cannot do this: a mishap may lie after the held-back windows, or touch one series. A
check stays only while the experiment `auto-ablation` shows that it earns its place.
"""

from collections.abc import Mapping

from cohortcast.forecast.auto.checks import (
    close_repeats,
    covariates,
    ended_spells,
    gaps,
    new_levels,
    outliers,
    runaways,
    special_dates,
    stopped_items,
    zeros,
)
from cohortcast.forecast.auto.sheet import Sheet

# In order. The first restate the history that the members read, and the others check forecasts.
_MODULES = (
    outliers,
    covariates,
    special_dates,
    gaps,
    ended_spells,
    new_levels,
    runaways,
    close_repeats,
    stopped_items,
    zeros,
)
CHECKS = {module.CHECK.name: module.CHECK for module in _MODULES}
OUTLIERS = outliers.CHECK.name
# Only models that were fitted with one of these still apply it.
RETIRED = (runaways.CHECK.name, close_repeats.CHECK.name)

# A check's name -> its thresholds
Thresholds = Mapping[str, Mapping[str, float]]


def apply_checks(sheet: Sheet, chosen: Thresholds) -> Sheet:
    for name, check in CHECKS.items():
        if name in chosen:
            check.apply(sheet, check.original._replace(**chosen[name]))
    return sheet
