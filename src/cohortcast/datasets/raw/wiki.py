"""Wikipedia page views. Kaggle's tables and the Monash .tsf file need no converter."""

import numpy as np

from cohortcast._runtime.imports import require
from cohortcast.datasets.entry import Converted
from cohortcast.datasets.raw.files import RawFiles
from cohortcast.datasets.raw.matrices import DAILY, bare_matrix, dated_panel

_FIRST_DAY = "2015-07-01"


def kaggle(files: RawFiles) -> Converted | None:
    """An array of Kaggle's days."""
    views = bare_matrix(files, 145_063)
    return None if views is None else Converted(dated_panel(views, DAILY, _FIRST_DAY))


def radflow(files: RawFiles) -> Converted | None:
    """The (pages, days) array `views` of wiki.hdf5, or the same array alone. -1 is a gap."""
    if file := files.named("*.hdf5", "*.h5"):
        with file.open() as stream, require("h5py", "hdf5").File(stream, "r") as archive:
            views = archive["views"][...]
    elif (views := bare_matrix(files, 309_765)) is None:
        return None
    if (views < 0).any():
        views = np.where(views < 0, np.nan, views)
    return Converted(dated_panel(views, DAILY, _FIRST_DAY))
