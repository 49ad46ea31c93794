"""The comparisons that the atlas's tables, figures and verdicts share."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cohortcast.evaluate.significance import DATA_SETS, Estimate, paired_change

from .measure import SHUFFLED
from .settings import MAIN, PER_SERIES

# These stand where a clusterer's name does. For each data set they take the clusterer with the
# lowest validation error, and the second may also take none.
CHOSEN, CHOSEN_OR_NONE = "chosen", "chosen or none"
CONTROLS = ONE_COHORT, SAME_SHUFFLED, EACH_SERIES = "one cohort", "shuffled", "a model per series"
_OPTIONAL = ["wape", "smape", "k", "validation_mase", "neighbour_ari", "length", "heterogeneity"]


def samples_of(rows: pd.DataFrame) -> dict[str, "Gains"]:
    rows = rows[rows["status"] == "finished"]
    if "sample" not in rows:
        # Rows that `auto-cross` stored: one sample, and the task's own metric as `score`.
        rows = rows.assign(sample=MAIN, mase=rows["score"])
        names = rows["method"].str.removesuffix(SHUFFLED).str.extract(r"(.+)\+(.+)")
        rows = rows.assign(clusterer=names[0], forecaster=names[1])
    lacking = [name for name in [*_OPTIONAL, "horizon", "clusterer"] if name not in rows]
    rows = rows.assign(**dict.fromkeys(lacking, np.nan))
    rows["forecaster"] = rows.get("forecaster", rows["method"]).fillna(rows["method"])
    return {str(name): Gains(own) for name, own in rows.groupby("sample", sort=False)}


@dataclass(frozen=True)
class Gains:
    """The finished rows of one sample."""

    rows: pd.DataFrame

    @cached_property
    def alone(self) -> pd.DataFrame:
        return self.rows[self.rows["clusterer"].isna()]

    @cached_property
    def learned(self) -> pd.DataFrame:
        """The rows with cohorts, without the shuffled controls."""
        rows = self.rows
        return rows[rows["clusterer"].notna() & ~rows["method"].str.endswith(SHUFFLED)]

    @property
    def clusterers(self) -> list[str]:
        return list(self.learned["clusterer"].unique())

    @property
    def forecasters(self) -> list[str]:
        return list(self.learned["forecaster"].unique())

    @property
    def pairs(self) -> list[tuple[str, str]]:
        run = set(self.learned["method"])
        return [(c, f) for f in self.forecasters for c in self.clusterers if f"{c}+{f}" in run]

    @cached_property
    def panels(self) -> pd.DataFrame:
        columns = ["n_series", "length", "horizon", "heterogeneity"]
        return self.alone.groupby("dataset", sort=False)[columns].mean()

    @cached_property
    def with_choices(self) -> pd.DataFrame:
        """The rows, and copies of those that validation picks, under the names of the choices."""
        keys, rows = ["dataset", "trial", "forecaster"], self.rows
        chosen = best_on_validation(self.learned, keys)
        either = best_on_validation(pd.concat([self.alone, self.learned]), keys)
        shuffled = rows[rows["method"].str.endswith(SHUFFLED)]
        controls = shuffled.merge(chosen[[*keys, "clusterer"]].astype(rows[keys].dtypes.to_dict()))
        copies = [
            own.assign(method=[f"{name}+{forecaster}{suffix}" for forecaster in own["forecaster"]])
            for own, name, suffix in (
                (chosen, CHOSEN, ""),
                (controls, CHOSEN, SHUFFLED),
                (either, CHOSEN_OR_NONE, ""),
            )
        ]
        return pd.concat([rows, *copies], ignore_index=True)

    @cached_property
    def _by_method(self) -> dict[Any, pd.DataFrame]:
        return dict(list(self.with_choices.set_index(["dataset", "trial"]).groupby("method")))

    def _by_trial(self, method: str, name: str) -> pd.Series:
        none = next(iter(self._by_method.values())).iloc[:0]
        return self._by_method.get(method, none)[name].astype(float)

    def column(self, method: str, name: str = "mase") -> pd.Series:
        """By data set, as the mean over trials."""
        return self._by_trial(method, name).groupby("dataset", sort=False).mean()

    def ratios(
        self, clusterer: str, forecaster: str, control: str = ONE_COHORT, name: str = "mase"
    ) -> pd.Series:
        """The pair's error over the control's, on each data set that has both."""
        pair = f"{clusterer}+{forecaster}"
        other = {ONE_COHORT: forecaster, SAME_SHUFFLED: pair + SHUFFLED, EACH_SERIES: PER_SERIES}
        return self.over(pair, other[control], name)

    def over(self, method: str, other: str, name: str = "mase") -> pd.Series:
        """Paired within a trial, since each trial draws its own sample."""
        ratios = self._by_trial(method, name) / self._by_trial(other, name)
        logs = np.log(ratios[(ratios > 0) & np.isfinite(ratios)])
        return np.exp(logs.groupby("dataset", sort=False).mean())

    def change(
        self, clusterer: str, forecaster: str, control: str = ONE_COHORT, name: str = "mase"
    ) -> Estimate:
        return change_of(self.ratios(clusterer, forecaster, control, name))

    def mean_ratios(self, pairs: list[tuple[str, str]], control: str) -> pd.Series:
        """On each data set, the geometric mean over these pairs."""
        each = pd.concat([self.ratios(*pair, control) for pair in pairs], axis=1)
        return np.exp(np.log(each).mean(axis=1))


def best_on_validation(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Of equal errors, the earlier row's wins."""
    validated = rows.dropna(subset="validation_mase")
    return validated.sort_values("validation_mase", kind="stable").drop_duplicates(keys)


def change_of(ratios: pd.Series) -> Estimate:
    return paired_change(ratios.to_numpy(float), 1.0, DATA_SETS)
