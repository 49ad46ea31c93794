"""The atlas's tables, and which of its figures and verdicts the rows allow."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cohortcast.evaluate.significance import DATA_SETS, FEWEST_UNITS, bootstrap, mean_of
from cohortcast.report.experiment.cells import Formatted
from cohortcast.report.experiment.exhibits import Exhibit, Figure, Table

from . import figures
from .gains import CHOSEN, CHOSEN_OR_NONE, CONTROLS, ONE_COHORT, Gains, change_of, samples_of
from .measure import METRICS
from .ranks import complete_scores, mean_ranks
from .settings import ATTRIBUTES, MAIN, NEURAL
from .verdicts import answers, general_verdicts

_INTERVALS = "with 95% intervals over data sets. Negative is better"
# Ranks and trends over fewer data sets say nothing.
_FEWEST_FOR_PATTERNS = 10


def present(rows: pd.DataFrame) -> Iterator[Exhibit]:
    samples = samples_of(rows)
    main, neural = samples[MAIN], samples.get(NEURAL)
    general = len(main.panels) >= FEWEST_UNITS
    validated = main.learned["validation_mase"].notna().any()
    if validated and general:
        yield _summary(main)
    if main.pairs:
        yield _pairs("pairs", main, "")
    if neural and neural.pairs:
        yield _pairs("neural-pairs", neural, " on the smaller sample")
    yield _methods(main)
    if validated:
        yield _stability(main, neural)
        yield _panels(main)
    if not general:
        yield from answers(main)
    elif main.pairs:
        caption = f"Each pair's change in MASE, {_INTERVALS}"
        yield Figure("gains", caption, partial(figures.draw_gains, main))
        if len(main.panels) >= _FEWEST_FOR_PATTERNS:
            yield from _patterns(main, validated)
        yield from general_verdicts(main)
        yield from general_verdicts(neural, main) if neural else ()


def headline(rows: pd.DataFrame) -> dict[str, float]:
    """The change against one cohort: of the cohorts that validation picks, or of some pairs."""
    main = samples_of(rows)[MAIN]
    general = len(main.panels) >= FEWEST_UNITS and main.learned["validation_mase"].notna().any()
    pairs = [(CHOSEN, name) for name in main.forecasters] if general else main.pairs
    return {f"{c}+{f}": main.change(c, f).value for c, f in pairs[:3]}


def _percent(value: Any) -> Formatted:
    return Formatted(value, "+.1%")


def _against_controls(gains: Gains, clusterer: str, forecaster: str) -> dict[str, Any]:
    changes = {f"against {own}": gains.change(clusterer, forecaster, own) for own in CONTROLS}
    ratios = gains.ratios(clusterer, forecaster)
    counts = {
        "data sets": len(gains.column(f"{clusterer}+{forecaster}")),
        f"wins over {ONE_COHORT}": int((ratios < 1).sum()) if len(ratios) else "",
    }
    return {name: _percent(change) for name, change in changes.items()} | counts


def _summary(gains: Gains) -> Table:
    lines = [
        {"forecaster": name, **_against_controls(gains, CHOSEN, name)}
        | {"if one cohort may be picked": _percent(gains.change(CHOSEN_OR_NONE, name))}
        for name in gains.forecasters
    ]
    caption = f"The change in MASE from the cohorts that validation picks, {_INTERVALS}"
    return Table("summary", caption, pd.DataFrame(lines))


def _pairs(name: str, gains: Gains, where: str) -> Table:
    lines = [
        {"pair": f"{c}+{f}", **_against_controls(gains, c, f)}
        | {"typical K": gains.column(f"{c}+{f}", "k").dropna().median()}
        for c, f in gains.pairs
    ]
    return Table(name, f"Each pair's change in MASE{where}, {_INTERVALS}", pd.DataFrame(lines))


def _methods(gains: Gains) -> Table:
    scores = complete_scores(gains)
    ranks, lines = mean_ranks(scores), []
    for method in ranks.index:
        line = {"method": method, "mean rank": Formatted(ranks[method], ".1f")}
        for name in (*METRICS, "cpu_seconds"):
            values = gains.column(method, name).reindex(scores.index)
            mean = 1 + change_of(values[values > 0]).value
            line["CPU seconds" if name == "cpu_seconds" else name.upper()] = mean
        lines.append(line | {"CPU seconds": Formatted(line["CPU seconds"], ".2g")})
    caption = (
        f"Ranks by MASE, and geometric means, over the data sets that all these methods ran on "
        f"({len(scores)}). The time is that of clustering, fitting and forecasting at one origin"
    )
    return Table("methods", caption, pd.DataFrame(lines))


def _stability(main: Gains, neural: Gains | None) -> Table:
    rows = main.learned
    if neural:
        rows = pd.concat([rows, neural.learned[~neural.learned["clusterer"].isin(main.clusterers)]])
    means = rows.groupby(["clusterer", "dataset"], sort=False)["neighbour_ari"].mean()
    lines = [
        {"clusterer": name, "ARI": Formatted(mean_of(own, DATA_SETS), ".2f"), "data sets": len(own)}
        for name, own in means.groupby("clusterer", sort=False)
        if name != ATTRIBUTES
    ]
    caption = "The ARI between the cohorts of neighbouring origins: 1 is the same, and 0 is chance"
    return Table("stability", caption, pd.DataFrame(lines))


def _panels(gains: Gains) -> Table:
    table = gains.panels.rename(columns={"n_series": "series"})
    table["heterogeneity"] = [Formatted(value, ".2f") for value in table["heterogeneity"]]
    for name in gains.forecasters:
        table[name] = (gains.ratios(CHOSEN, name).reindex(table.index) - 1).map(_percent)
    caption = "Each sample, and the change in MASE from the cohorts that validation picks"
    return Table("panels", caption, table.rename_axis("data set").reset_index())


def _trends(gains: Gains) -> Table:
    lines = []
    for name in gains.forecasters:
        ratios, line = gains.ratios(CHOSEN, name), dict[str, Any](forecaster=name)
        for column, title in figures.TRAITS.items():
            trait = gains.panels.loc[ratios.index, column]
            line[title] = Formatted(bootstrap(_spearman, trait, ratios, unit=DATA_SETS), "+.2f")
        lines.append(line)
    caption = (
        "The rank correlation of that change with each trait, with 95% intervals over data sets. "
        "Negative means that cohorts help more as the trait grows"
    )
    return Table("trends", caption, pd.DataFrame(lines))


def _spearman(first: np.ndarray, second: np.ndarray) -> float:
    """Quick enough to bootstrap. Without any variation it is 0."""
    a, b = (
        (np.sign(values[:, None] - values)).sum(axis=1)  # Twice the centred rank.
        for values in (first, second)
    )
    return float(a @ b / (np.sqrt((a @ a) * (b @ b)) or 1.0))


def _patterns(gains: Gains, validated: bool) -> Iterator[Exhibit]:
    if len(scores := complete_scores(gains)) >= FEWEST_UNITS:
        caption = "Mean ranks by MASE. A bar joins methods that Nemenyi's test cannot tell apart"
        yield Figure("ranks", caption, partial(figures.draw_ranks, scores))
    yield Figure("cost", "Error against CPU time", partial(figures.draw_cost, gains))
    if validated:
        yield _trends(gains)
        caption = "The change from the cohorts that validation picks, on each data set"
        yield Figure("traits", caption, partial(figures.draw_traits, gains))
