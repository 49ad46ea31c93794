"""Table 5 and Figures 1 to 3 beside the published figures, and the claims of section 4."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from cohortcast.evaluate.significance import Estimate, all_of, mean_of, paired_change
from cohortcast.report.experiment.exhibits import (
    Exhibit,
    Figure,
    Table,
    Verdict,
    new_figure,
    outcome_of,
)

from .m1 import SMAPE, UNTUNED
from .methods import CPAGM, GLOBAL, PUBLISHED, SHUFFLED, TITLES

PAPER = "paper"  # The sweep that the published figures stand beside.
ON_TEST = f"hindsight_{SMAPE}"
_WAYS = {ON_TEST: "on the test period", SMAPE: "on validation"}
_HORIZON = "h=5 "
_MARGIN = 0.1


def present(rows: pd.DataFrame) -> Iterator[Exhibit]:
    rows = rows[rows["status"] == "finished"]
    spread = "mean and range over the seeds"
    caption = f"sMAPE (%) with every setting at its default: {spread}"
    yield Table("defaults", caption, _defaults(rows[rows["recipe"] == UNTUNED]))
    sweeps = rows[rows["recipe"] != UNTUNED]
    if sweeps.empty:
        return
    for recipe, own in sweeps.groupby("recipe", sort=False):
        caption = f'Test sMAPE (%) at the chosen (K, l), with the recipe "{recipe}": {spread}'
        yield Table(f"pairs-{recipe}", caption, _pairs(own))
    yield Table("changes", "Change in CPAGM's sMAPE against each rival", _change_table(rows))
    if len(papers := _papers(sweeps)):
        caption = f"CPAGM's sMAPE (%) at the paper's own best (K, l): {spread}"
        yield Table("papers-pair", caption, _at_papers_pair(papers))
    yield Figure("smape", "sMAPE at the pair that validation picks", partial(_draw_chosen, sweeps))
    for dataset, own in sweeps.groupby("dataset", sort=False):
        yield Figure(str(dataset), f"{dataset}: test sMAPE against lags", partial(_draw, own))
    yield from verdicts(rows)


def headline(rows: pd.DataFrame) -> dict[str, float]:
    """With every setting at its default, on the first data set."""
    own = rows[(rows["recipe"] == UNTUNED) & (rows["dataset"] == rows["dataset"].iloc[0])]
    means = (100 * own.groupby("method")[SMAPE].mean()).round(2)
    return {"smape_percent_cpagm": means[CPAGM], "smape_percent_one_cohort": means[GLOBAL]}


def verdicts(rows: pd.DataFrame) -> Iterator[Verdict]:
    """The paper's recipe is judged its own way too. The others are judged only on validation."""
    if len(papers := _papers(rows)):
        yield _reaches_the_paper(papers)
    for recipe in [name for name in rows["recipe"].unique() if name != UNTUNED]:
        for score in _WAYS if recipe == PAPER else [SMAPE]:
            changes = _changes(rows, recipe, score)
            setting = f'recipe "{recipe}", (K, l) chosen {_WAYS[score]}'
            groups = [[GLOBAL, SHUFFLED, "gmap"], ["gmfbc"], ["gmfbc-log"], ["lm"]]
            for rivals in groups if recipe == PAPER else [[m for group in groups for m in group]]:
                if own := {at: change for at, change in changes.items() if at[1] in rivals}:
                    yield _beats(own, setting)
        if recipe == PAPER:
            yield _splitting_always_helps(
                rows[(rows["recipe"] == PAPER) & (rows["method"] == CPAGM)]
            )
    untuned = rows[rows["recipe"] == UNTUNED]
    if len(untuned):
        yield _beats(_changes(untuned, UNTUNED, SMAPE), f"our defaults, {UNTUNED}")


def _papers(rows: pd.DataFrame) -> pd.DataFrame:
    """CPAGM's rows that can stand beside Table 5."""
    alike = rows["complete"] & rows["protocol"].str.startswith(_HORIZON)
    own = (rows["recipe"] == PAPER) & (rows["method"] == CPAGM)
    return rows[alike & own & rows["dataset"].isin(PUBLISHED["m1"])]


def _changes(rows: pd.DataFrame, recipe: str, score: str) -> dict[tuple[str, str], Estimate]:
    """By data set and rival, paired by seed. A rival that has no seed meets every one."""
    lone = rows["trial"].isna() & ((rows["method"] == "lm") | (rows["recipe"] == recipe))
    changes = {}
    for dataset, own in rows[rows["recipe"] == recipe].groupby("dataset", sort=False):
        scores = own.pivot_table(score, "trial", "method", sort=False)
        fixed = rows[lone & (rows["dataset"] == dataset)].set_index("method")[SMAPE]
        scores = scores.assign(**fixed)
        for rival in scores.columns.drop(CPAGM):
            changes[str(dataset), rival] = paired_change(scores[CPAGM], scores[rival], "seeds")
    return changes


def _beats(changes: dict[tuple[str, str], Estimate], setting: str) -> Verdict:
    rivals = "; ".join(dict.fromkeys(TITLES[rival] for _, rival in changes))
    answers = {at: change.below(0) for at, change in changes.items()}
    holds = all_of(answers.values())
    deciding = [at for at, answer in answers.items() if answer is holds]
    _, (dataset, rival) = max((changes[at].value, at) for at in deciding)
    return Verdict(
        f"CPAGM beats {rivals} ({setting})",
        outcome_of(holds),
        f"It does in {list(answers.values()).count(True)} of {len(answers)} comparisons. Against "
        f"{TITLES[rival]} on {dataset}, sMAPE changes by {changes[dataset, rival]:+.1%}.",
    )


def _reaches_the_paper(rows: pd.DataFrame) -> Verdict:
    changes = {
        dataset: paired_change(100 * own[ON_TEST], PUBLISHED["m1"][dataset][CPAGM][0], "seeds")
        for dataset, own in rows.groupby("dataset", sort=False)
    }
    evidence = "; ".join(f"{change:+.0%} on {dataset}" for dataset, change in changes.items())
    return Verdict(
        f"CPAGM's best sMAPE is at most {_MARGIN:.0%} above the published one",
        outcome_of(all_of(change.below(_MARGIN) for change in changes.values())),
        f"It differs by {evidence}.",
    )


def _splitting_always_helps(rows: pd.DataFrame) -> Verdict:
    worst = {
        name: mean_of(own["worst_ratio"] - 1, "seeds") for name, own in rows.groupby("dataset")
    }
    _, name = max((change.value, name) for name, change in worst.items())
    return Verdict(
        f'K > 1 beats one global model at every (K, l) (recipe "{PAPER}")',
        outcome_of(all_of(change.below(0) for change in worst.values())),
        f"It does in {rows['pairs_won'].sum():.0f} of {rows['pairs'].sum():.0f} fits. At a seed's "
        f"worst pair on {name}, sMAPE changes by {worst[name]:+.0%}.",
    )


def _published(row: pd.Series, method: str) -> str:
    comparable = row["complete"] and row["protocol"].startswith(_HORIZON)
    figures = PUBLISHED["m1"].get(row["dataset"], {}).get(method) if comparable else None
    if not figures:
        return ""
    return f"{figures[0]:.2f}" + (f" at {tuple(figures[1:])}" if figures[1:] else "")


def _ranged(scores: pd.Series) -> str:
    if scores.isna().all():
        return "not run"
    mean, low, high = (100 * scores.astype(float)).agg(["mean", "min", "max"])
    return f"{mean:.2f}" + (f" ({low:.2f} to {high:.2f})" if high - low > 1e-9 else "")


def _defaults(rows: pd.DataFrame) -> pd.DataFrame:
    lines = [
        {"data": dataset}
        | {TITLES[str(m)]: _ranged(part[SMAPE]) for m, part in own.groupby("method", sort=False)}
        | {f"published {TITLES[m]}": _published(own.iloc[0], m) for m in (CPAGM, "lm")}
        for dataset, own in rows.groupby("dataset", sort=False)
    ]
    return pd.DataFrame(lines).fillna("not run")


def _pairs(sweep: pd.DataFrame) -> pd.DataFrame:
    lines = []
    for (dataset, method), own in sweep.groupby(["dataset", "method"], sort=False):
        line = {"data": dataset, "method": TITLES[method]}
        line |= {f"chosen {way}": _ranged(own[score]) for score, way in _WAYS.items()}
        if own["recipe"].iloc[0] == PAPER:
            line["published (on the test period)"] = _published(own.iloc[0], method)
        lines.append(line)
    return pd.DataFrame(lines)


def _at_papers_pair(rows: pd.DataFrame) -> pd.DataFrame:
    lines = [
        (dataset, _ranged(own["at_papers_pair"]), _published(own.iloc[0], CPAGM))
        for dataset, own in rows.groupby("dataset", sort=False)
    ]
    return pd.DataFrame(lines, columns=["data", "ours", "published"])


def _change_table(rows: pd.DataFrame) -> pd.DataFrame:
    lines: dict[tuple[str, str, str], dict[str, str]] = {}
    for recipe in [name for name in rows["recipe"].unique() if name != UNTUNED]:
        for score, way in _WAYS.items():
            for (dataset, rival), change in _changes(rows, recipe, score).items():
                line = lines.setdefault((recipe, dataset, TITLES[rival]), {})
                line[f"chosen {way}"] = f"{change:+.1%}"
    table = pd.DataFrame.from_dict(lines, orient="index")
    return table.rename_axis(["recipe", "data", "rival"]).reset_index()


def _draw_chosen(sweeps: pd.DataFrame) -> Any:
    sets, methods = sweeps.groupby("dataset", sort=False), list(sweeps["method"].unique())
    figure, axes = new_figure(1, len(sets), squeeze=False, sharey=True)
    for panel, (dataset, own) in zip(axes[0], sets, strict=True):
        for at, (recipe, rows) in enumerate(own.groupby("recipe", sort=False)):
            places = rows["method"].map(methods.index) + 0.15 * at - 0.15
            panel.plot(100 * rows[SMAPE], places, "o", markersize=4, alpha=0.6, label=recipe)
        panel.set(title=dataset, xlabel="sMAPE (%), a dot per seed", xlim=(0, None))
    axes[0, 0].set_yticks(range(len(methods)), [TITLES[method] for method in methods])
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
