"""`cohortcast cluster`."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from cohortcast import InputError
from cohortcast.cli import options
from cohortcast.cli.console import check_targets, emit, tell
from cohortcast.cli.options import FileOptions, with_file_options

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd

_SIZES_SHOWN = 10


@with_file_options
def cluster(
    data: options.Data,
    file: FileOptions,
    method: Annotated[
        str,
        Option("--method", "-m", metavar="NAME", help="See `cohortcast models`, or module:Class."),
    ] = "cpagm",
    clusters: Annotated[
        str | None, Option(metavar="K|auto", help="How many cohorts. Default: the method's own.")
    ] = None,
    settings: options.Settings = None,
    output: options.Output = None,
    save: options.Save = None,
    report: options.Report = None,
) -> None:
    """Group the series into cohorts.

    \b
    Example:
      cohortcast cluster sales.csv --method wishart --clusters auto --report cohorts.html
    """
    check_targets([data], output, save, report)
    import numpy as np

    from cohortcast import make_clusterer
    from cohortcast.cli.inputs import load_data, parse_settings
    from cohortcast.panel.io.archive import check_savable

    parameters = parse_settings(settings)
    if clusters is not None:
        if clusters != "auto" and not clusters.isdecimal():
            raise InputError(f"--clusters must be a whole number or auto, not {clusters!r}.")
        parameters["n_clusters"] = clusters if clusters == "auto" else int(clusters)
    clusterer = make_clusterer(method, **parameters)
    if save:
        check_savable(clusterer)
    dataset = load_data(data, file)
    labels = clusterer.fit(dataset.panel).labels_
    sizes = [f"{size:,}" for size in np.unique(labels, return_counts=True)[1]]
    more = ", ..." * (len(sizes) > _SIZES_SHOWN)
    tell(f"Cohorts: {len(sizes):,}. Series in each: {', '.join(sizes[:_SIZES_SHOWN])}{more}.")
    if report:
        from cohortcast import write_report

        write_report(report, clusterer, dataset.panel, title=f"Cohorts of {dataset.name}")
        tell(f"Wrote {report}.")
    if save:
        clusterer.save(save)
        tell(f"Wrote {save}.")
    emit(cohort_table(clusterer.ids_, labels), output)


def cohort_table(ids: "np.ndarray", labels: "np.ndarray") -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame({"unique_id": ids, "cohort": labels})
