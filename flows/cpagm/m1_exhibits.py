"""Table 5 and Figures 1 to 3 beside the published figures, and the claims of section 4."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from cohortcast.evaluate.significance import SEEDS, Estimate, mean_of, paired_change
from cohortcast.report.experiment.cells import Formatted, Spread
from cohortcast.report.experiment.exhibits import (
    Exhibit,
    Figure,
    Table,
    Verdict,
    new_figure,
)

from ..names import file_name
from ..paired import change, judge
from ..periods import (
    IN_PAPERS_PERIOD,
    OVER_PERIODS,
    has_earlier_periods,
    in_papers_period,
    periods_back,
)
from ..rivals import is_rival, pairings, rivals_table
from .m1 import SMAPE, UNTUNED
from .methods import CPAGM, GLOBAL, PUBLISHED, SHUFFLED, TITLES, title_of

PAPER = "paper"  # The sweep that the published figures stand beside.
ON_TEST = f"hindsight_{SMAPE}"
_WAYS = {ON_TEST: "on the test period", SMAPE: "on validation"}
_HORIZON = "h=5 "
_MARGIN = 0.1
# Each group has a verdict of its own.
_RIVALS = [[GLOBAL, SHUFFLED, "gmap"], ["gmfbc"], ["gmfbc-log"], ["lm"]]


def present(rows: pd.DataFrame) -> Iterator[Exhibit]:
    rows = rows[rows["status"] == "finished"]
    yield from _beside_the_paper(in_papers_period(rows))
    if has_earlier_periods(rows):
        caption = "With every setting at its default: sMAPE (%) by test period, mean over the seeds"
        yield Table("periods", caption, _by_period(rows[rows["recipe"] == UNTUNED]))
    claimed = rows[~is_rival(rows)]
    caption = "Change in CPAGM's sMAPE against each rival, with a 95% interval"
    yield Table("changes", caption, _change_table(claimed))
    found = [
        pairing
        for (dataset, recipe), own in rows.groupby(["dataset", "recipe"], sort=False)
        for pairing in pairings(f"{dataset}, {recipe}", own, CPAGM, [SMAPE])
    ]
    yield from rivals_table("CPAGM", found)
    yield from verdicts(claimed)


def _beside_the_paper(rows: pd.DataFrame) -> Iterator[Exhibit]:
    if rows.empty:
        return
    spread = "mean ± standard deviation over the seeds"
    caption = f"sMAPE (%) with every setting at its default: {spread}"
    yield Table("defaults", caption, _defaults(rows[rows["recipe"] == UNTUNED]))
    sweeps = rows[rows["recipe"] != UNTUNED]
    if sweeps.empty:
        return
    for recipe, own in sweeps.groupby("recipe", sort=False):
        caption = f'Test sMAPE (%) at the chosen (K, l), with the recipe "{recipe}": {spread}'
        yield Table(f"pairs-{file_name(recipe)}", caption, _pairs(own))
    if len(papers := _papers(sweeps)):
        caption = f"CPAGM's sMAPE (%) at the paper's own best (K, l): {spread}"
        yield Table("papers-pair", caption, _at_papers_pair(papers))
    yield Figure("smape", "sMAPE at the pair that validation picks", partial(_draw_chosen, sweeps))
    for name, own in sweeps.groupby("dataset", sort=False):
        yield Figure(file_name(name), f"{name}: test sMAPE against lags", partial(_draw, own))


def headline(rows: pd.DataFrame) -> dict[str, float]:
    """With every setting at its default, on the first data set."""
    rows = in_papers_period(rows)
    own = rows[(rows["recipe"] == UNTUNED) & (rows["dataset"] == rows["dataset"].iloc[0])]
    means = (100 * own.groupby("method")[SMAPE].mean()).round(2)
    return {"smape_percent_cpagm": means[CPAGM], "smape_percent_one_cohort": means[GLOBAL]}


def verdicts(rows: pd.DataFrame) -> Iterator[Verdict]:
    """The paper's recipe is judged its own way too. The others are judged only on validation."""
    if len(papers := _papers(in_papers_period(rows))):
        yield _reaches_the_paper(papers)
    for recipe in [name for name in rows["recipe"].unique() if name != UNTUNED]:
        groups = _RIVALS if recipe == PAPER else [[m for group in _RIVALS for m in group]]
        for score in _WAYS if recipe == PAPER else [SMAPE]:
            setting = f'recipe "{recipe}", (K, l) chosen {_WAYS[score]}'
            for rivals in groups:
                yield from _beats(rows, recipe, score, rivals, setting)
        if recipe == PAPER:
            yield from _splitting_always_helps(in_papers_period(rows))
    for _, own in rows.groupby("dataset", sort=False):
        yield from _beats(own, UNTUNED, SMAPE, [GLOBAL, SHUFFLED, "lm"], "our defaults")


def _scope(rows: pd.DataFrame) -> str:
    """A claim begins with its data sets, unless they are the paper's three."""
    names = list(rows["dataset"].unique())
    return "" if set(names) == set(PUBLISHED["m1"]) else f"{', '.join(names)}: "


def _papers(rows: pd.DataFrame) -> pd.DataFrame:
    """CPAGM's rows that can stand beside Table 5."""
    alike = rows["complete"] & rows["protocol"].str.startswith(_HORIZON)
    own = (rows["recipe"] == PAPER) & (rows["method"] == CPAGM)
    return rows[alike & own & rows["dataset"].isin(PUBLISHED["m1"])]


def _changes(rows: pd.DataFrame, recipe: str, score: str) -> dict[tuple[str, str], Estimate]:
    """By data set and rival. LM has nothing to choose, and meets every recipe."""
    local = rows[rows["method"] == "lm"]
    rows = rows[(rows["recipe"] == recipe) & (rows["method"] != "lm")]
    rows = pd.concat([rows, local.assign(**{score: local[SMAPE]})])
    return {
        (str(dataset), rival): change(own, score, CPAGM, rival)
        for dataset, own in rows.groupby("dataset", sort=False)
        for rival in own["method"].unique()
        if rival != CPAGM and CPAGM in set(own["method"])
    }


def _spans(rows: pd.DataFrame, score: str) -> dict[str, pd.DataFrame]:
    """A choice with hindsight is only the paper's way, and is repeated in no other period."""
    spans = {OVER_PERIODS: rows} if score == SMAPE and has_earlier_periods(rows) else {}
    return spans | {IN_PAPERS_PERIOD: in_papers_period(rows)}


def _beats(
    rows: pd.DataFrame, recipe: str, score: str, rivals: list[str], setting: str
) -> Iterator[Verdict]:
    for span, own in _spans(rows, score).items():
        changes = {at: x for at, x in _changes(own, recipe, score).items() if at[1] in rivals}
        if changes:
            names = "; ".join(TITLES[m] for m in rivals if m in {rival for _, rival in changes})
            effects = {f"sMAPE against {TITLES[m]} on {at}": x for (at, m), x in changes.items()}
            yield judge(f"{_scope(own)}CPAGM beats {names} ({setting}), {span}", effects)


def _reaches_the_paper(rows: pd.DataFrame) -> Verdict:
    changes = {
        str(name): paired_change(100 * own[ON_TEST], PUBLISHED["m1"][name][CPAGM][0], SEEDS)
        for name, own in rows.groupby("dataset", sort=False)
    }
    claim = f"{_scope(rows)}CPAGM's best sMAPE is at most {_MARGIN:.0%} above the published one"
    return judge(f"{claim}, {IN_PAPERS_PERIOD}", changes, below=_MARGIN, spec="+.0%")


def _splitting_always_helps(rows: pd.DataFrame) -> Iterator[Verdict]:
    rows = rows[(rows["recipe"] == PAPER) & (rows["method"] == CPAGM)]
    worst = {
        f"sMAPE at a seed's worst pair on {name}": mean_of(own["worst_ratio"] - 1, SEEDS)
        for name, own in rows.groupby("dataset", sort=False)
    }
    if worst:
        claim = f'{_scope(rows)}K > 1 beats one global model at every (K, l) (recipe "{PAPER}")'
        verdict = judge(f"{claim}, {IN_PAPERS_PERIOD}", worst, below=0, spec="+.0%")
        wins = f"It does in {rows['pairs_won'].sum():.0f} of {rows['pairs'].sum():.0f} fits."
        yield replace(verdict, evidence=f"{wins} {verdict.evidence}")


def _published(row: pd.Series, method: str) -> str:
    comparable = row["complete"] and row["protocol"].startswith(_HORIZON)
    figures = PUBLISHED["m1"].get(row["dataset"], {}).get(method) if comparable else None
    if not figures:
        return ""
    return f"{figures[0]:.2f}" + (f" at {tuple(figures[1:])}" if figures[1:] else "")


def _percent(scores: pd.Series) -> Spread:
    percent = 100 * scores.astype(float)
    return Spread(percent.mean(), percent.std(), ".2f")


def _by_period(rows: pd.DataFrame) -> pd.DataFrame:
    lines = []
    for (dataset, back), own in rows.groupby(["dataset", periods_back(rows)], sort=False):
        means = 100 * own.groupby("method", sort=False)[SMAPE].mean()
        line = {"data": dataset, "periods back": back, "series": own["n_series"].iloc[0]}
        lines.append(line | {title_of(m): Formatted(mean, ".2f") for m, mean in means.items()})
    return pd.DataFrame(lines)


def _defaults(rows: pd.DataFrame) -> pd.DataFrame:
    lines = [
        {"data": dataset}
        | {title_of(m): _percent(part[SMAPE]) for m, part in own.groupby("method", sort=False)}
        | {f"published {TITLES[m]}": _published(own.iloc[0], m) for m in (CPAGM, "lm")}
        for dataset, own in rows.groupby("dataset", sort=False)
    ]
    return pd.DataFrame(lines)


def _pairs(sweep: pd.DataFrame) -> pd.DataFrame:
    lines = []
    for (dataset, method), own in sweep.groupby(["dataset", "method"], sort=False):
        line = {"data": dataset, "method": title_of(method)}
        line |= {f"chosen {way}": _percent(own[score]) for score, way in _WAYS.items()}
        if own["recipe"].iloc[0] == PAPER:
            line["published (on the test period)"] = _published(own.iloc[0], method)
        lines.append(line)
    return pd.DataFrame(lines)


def _at_papers_pair(rows: pd.DataFrame) -> pd.DataFrame:
    lines = [
        (dataset, _percent(own["at_papers_pair"]), _published(own.iloc[0], CPAGM))
        for dataset, own in rows.groupby("dataset", sort=False)
    ]
    return pd.DataFrame(lines, columns=["data", "ours", "published"])


def _change_table(rows: pd.DataFrame) -> pd.DataFrame:
    lines: dict[tuple[str, str, str], dict[str, Formatted]] = {}
    for recipe in rows["recipe"].unique():
        for score in [SMAPE] if recipe == UNTUNED else [SMAPE, ON_TEST]:
            for span, own in _spans(rows, score).items():
                column = span if score == SMAPE else f"there, chosen {_WAYS[score]}"
                for (dataset, rival), effect in _changes(own, recipe, score).items():
                    line = lines.setdefault((recipe, dataset, TITLES[rival]), {})
                    line[column] = Formatted(effect, "+.1%")
    keys = ("recipe", "data", "rival")
    return pd.DataFrame([dict(zip(keys, at, strict=True)) | line for at, line in lines.items()])


def _draw_chosen(sweeps: pd.DataFrame) -> Any:
    sets, methods = sweeps.groupby("dataset", sort=False), list(sweeps["method"].unique())
    figure, axes = new_figure(1, len(sets), squeeze=False, sharey=True)
    for panel, (dataset, own) in zip(axes[0], sets, strict=True):
        for at, (recipe, rows) in enumerate(own.groupby("recipe", sort=False)):
            places = rows["method"].map(methods.index) + 0.15 * at - 0.15
            panel.plot(100 * rows[SMAPE], places, "o", markersize=4, alpha=0.6, label=recipe)
        panel.set(title=dataset, xlabel="sMAPE (%), a dot per seed", xlim=(0, None))
    axes[0, 0].set_yticks(range(len(methods)), list(map(title_of, methods)))
    axes[0, 0].invert_yaxis()
    handles = axes[0, 0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside right upper", title="recipe", frameon=False)
    return figure


def _draw(sweeps: pd.DataFrame) -> Any:
    sweeps = sweeps[sweeps["method"].isin([CPAGM, "gmfbc", "gmap"])]
    recipes, methods = list(sweeps["recipe"].unique()), list(sweeps["method"].unique())
    shape = len(recipes), len(methods)
    size = 2 + 2.9 * len(methods), 0.4 + 2.3 * len(recipes)
    figure, axes = new_figure(*shape, size=size, sharex=True, sharey="row", squeeze=False)
    for (recipe, method), own in sweeps.groupby(["recipe", "method"]):
        panel = axes[recipes.index(recipe), methods.index(method)]
        grids = pd.concat([pd.DataFrame(details["grid"]) for details in own["details"]])
        for cohorts, line in (100 * grids.pivot_table("test", "lags", "cohorts")).items():
            style = {"color": "black", "linewidth": 2, "zorder": 3} if cohorts == 1 else {}
            panel.plot(line, ".-", label=f"K = {cohorts}", **style)
        panel.set_title(f"{TITLES[method]}, recipe: {recipe}", fontsize="medium")
    for panel in axes.ravel():
        panel.set_visible(panel.has_data())
    figure.supxlabel("lags", fontsize="medium")
    figure.supylabel("sMAPE (%), mean over the seeds", fontsize="medium")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside right upper", frameon=False)
    return figure
