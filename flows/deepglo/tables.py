"""Table 2 beside the published one, with its figures and verdicts."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd
import yaml

from cohortcast.datasets.catalogue import benchmark_of
from cohortcast.report.experiment.cells import Formatted, Spread
from cohortcast.report.experiment.exhibits import Exhibit, Figure, Table

from ..names import file_name
from ..rivals import Pairing, pairings, rivals_table
from .cells import OURS, PRINTED
from .comparisons import by_trial, change, finished
from .figures import draw_forecasts, draw_parts
from .rolling import METRICS, OWN_SCALE, SAMPLE, SCALES
from .verdicts import verdicts_on

PUBLISHED = yaml.safe_load(Path(__file__).with_name("published.yaml").read_text())
_TITLES = ("WAPE", "MAPE", "SMAPE")


def present(rows: pd.DataFrame) -> Iterator[Exhibit]:
    rows = finished(rows)
    found: list[Pairing] = []
    for name, group in rows.groupby("dataset", sort=False):
        suffix = f"-{file_name(name)}" if rows["dataset"].nunique() > 1 else ""
        paired = group[group["setting"].isin(SCALES)]
        title = f"{name}{'' if paired['complete'].all() else ' (an extract)'}"
        title += f", mean of {group['trial'].nunique()} trials"
        published = PUBLISHED.get(benchmark_of(str(name)), {})
        yield Table(f"wape{suffix}", f"WAPE on {title}", _wape(group[group["setting"] != SAMPLE]))
        yield Table(
            f"scores{suffix}",
            f"Scores on {title}, with WAPE's standard deviation",
            _scores(group, published),
        )
        if PRINTED in set(paired["method"]):
            caption = f"How far DeepGLO's WAPE on {name} is above each other model's"
            yield Table(f"margins{suffix}", caption, _margins(group))
        drawn = paired[(paired["trial"] == 0) & (paired["period"] == paired["period"].iloc[0])]
        if len(hybrids := drawn[drawn["method"].isin([OURS, PRINTED])]):
            yield Figure(f"parts{suffix}", f"Figure 4 on {name}", partial(draw_parts, hybrids))
        drawn = drawn[drawn["method"] != "dln-mf"]
        yield Figure(f"forecasts{suffix}", f"Forecasts of {name}", partial(draw_forecasts, drawn))
        for period, own in paired.groupby("period", sort=False):
            place = f"{name}, {period}" if paired["period"].nunique() > 1 else str(name)
            yield from verdicts_on(str(name), place, own)
            for setting in own["setting"].unique():
                both = _in(group[group["period"] == period], setting)
                found += pairings(f"{place}, {setting}", both, PRINTED, METRICS)
    yield from rivals_table("DeepGLO", found)


def headline(rows: pd.DataFrame) -> dict[str, float]:
    """The WAPE of the paper's main models, in the first period and the last setting."""
    rows = finished(rows)
    rows = rows[rows["setting"].isin(SCALES) & (rows["dataset"] == rows["dataset"].iloc[0])]
    own = rows[
        (rows["period"] == rows["period"].iloc[0]) & (rows["setting"] == rows["setting"].iloc[-1])
    ]
    means = own.groupby("method", sort=False)["wape"].mean().rename({PRINTED: "algorithm4"})
    shown = means.filter([OURS, "algorithm4", "dln", "tcn"])
    return {f"{m}_wape": float(x) for m, x in (shown if len(shown) else means[:4]).items()}


def _wape(rows: pd.DataFrame) -> pd.DataFrame:
    """A model with its own scaling stands under each setting."""
    settings = [setting for setting in SCALES if setting in set(rows["setting"])]
    table = pd.DataFrame(index=pd.Index(rows["method"].unique(), name="method"))
    for period, own in rows.groupby("period", sort=False):
        for setting in settings:
            title = f"{period}, {setting}" if rows["period"].nunique() > 1 else setting
            table[title] = _in(own, setting).groupby("method")["wape"].mean()
    steps = rows[rows["steps"] > 0].groupby("method")["steps"].agg(["min", "max"]).astype(int)
    table["fewest steps"], table["most steps"] = (steps[end].astype("Int64") for end in steps)
    return table.reset_index()


def _scores(rows: pd.DataFrame, published: dict[str, list[str]]) -> pd.DataFrame:
    lines = []
    keys = ["period", "method", "setting", "n_series"]
    for (period, method, setting, count), own in rows.groupby(keys, sort=False):
        theirs = published.get(OURS if method == PRINTED else "" if method == OURS else method, ())
        cell = dict(zip(SCALES, theirs, strict=False)).get(setting, "nan/nan/nan")
        figures = zip(_TITLES, map(float, cell.split("/")), strict=True)
        lines.append(
            {
                "period": period,
                "method": method,
                "setting": f"{count:.0f} series" if setting == SAMPLE else setting,
                "WAPE": Spread(own["wape"].mean(), own["wape"].std(), ".3f"),
                "MAPE": Formatted(own["mape"].mean(), ".3f"),
                "SMAPE": Formatted(own["smape_nonzero"].mean(), ".3f"),
            }
            | {f"published {title}": Formatted(x, ".3f") for title, x in figures if published}
        )
    return _without_lone_period(pd.DataFrame(lines))


def _margins(rows: pd.DataFrame) -> pd.DataFrame:
    lines = []
    paired = rows[rows["setting"].isin(SCALES)]
    for period, setting in paired[["period", "setting"]].drop_duplicates().to_numpy():
        wape = by_trial(_in(rows[rows["period"] == period], setting), "wape")
        for rival in wape.columns.drop([OURS, PRINTED]):
            changes = {
                kind: Formatted(change(wape, kind, rival), "+.1%") for kind in (PRINTED, OURS)
            }
            lines.append({"period": period, "setting": setting, "against": rival} | changes)
    return _without_lone_period(pd.DataFrame(lines))


def _in(rows: pd.DataFrame, setting: str) -> pd.DataFrame:
    return rows[rows["setting"].isin([setting, OWN_SCALE])]


def _without_lone_period(table: pd.DataFrame) -> pd.DataFrame:
    return table if table["period"].nunique() > 1 else table.drop(columns="period")
