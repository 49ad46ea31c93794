"""Australian domestic tourism, as darts publishes it."""

from cohortcast.datasets.entry import Converted
from cohortcast.datasets.raw.files import RawFiles
from cohortcast.datasets.raw.matrices import dated_panel
from cohortcast.datasets.raw.tables import read_csv
from cohortcast.panel.time.calendar import Calendar

_SERIES = 89


def australian(files: RawFiles) -> Converted | None:
    """Without the states' totals, which follow the 89 series of the hierarchy."""
    if not (tables := files.with_columns("Total", "Hol", "VFR")):
        return None
    table = read_csv(tables[0]).iloc[:, :_SERIES]
    ids = table.columns.to_numpy(object)
    panel = dated_panel(table.to_numpy(float).T, Calendar("month", 3), "1998-01-01", ids)
    return Converted(panel, "The dates are nominal: the file has none.")
