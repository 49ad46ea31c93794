"""Whether DeepGLO, with no settings, beats seasonal naive and keeps up with its better part."""

from collections.abc import Iterator

import pandas as pd

from cohortcast.report.exhibits import Exhibit, Table, Verdict, outcome_of
from cohortcast.workflow import Settings, Study
from flows.deepglo.inspection import inspect
from flows.deepglo.rolling import METRICS, Models


class Defaults(Settings):
    datasets: list[str]
    models: Models


def run(study: Study, settings: Defaults) -> None:
    for data in map(study.data, settings.datasets):
        study.backtest(data, settings.models, data.protocols["deepglo"], METRICS, inspect=inspect)


def present(rows: pd.DataFrame) -> Iterator[Exhibit]:
    columns = ["dataset", "method", *METRICS, "global_wape", "local_wape"]
    names = {"smape_nonzero": "smape", "global_wape": "global part", "local_wape": "local part"}
    yield Table("scores", "Scores, and the WAPE of each part", rows[columns].rename(columns=names))
    for name, group in rows.groupby("dataset", sort=False):
        by_method = group.set_index("method")
        ours, naive = by_method.loc["deepglo"], by_method.loc["seasonal-naive", "wape"]
        alone = by_method["wape"].filter(["dln", "dln-mf"])
        part = min(ours["global_wape"], ours["local_wape"], *alone)
        yield Verdict(
            f"On {name}, the default DeepGLO has a WAPE at least 10% below seasonal naive's",
            outcome_of(ours["wape"] <= 0.9 * naive),
            f"{ours['wape']:.4f} against {naive:.4f} ({ours['wape'] / naive - 1:+.1%})",
        )
        yield Verdict(
            f"On {name}, it is at most 1% worse than its better part",
            outcome_of(ours["wape"] <= 1.01 * part),
            f"{ours['wape']:.4f} against {part:.4f} ({ours['wape'] / part - 1:+.1%})",
        )
