"""Table 2 beside the published one, and the verdicts on the paper's claims."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd
import yaml

from cohortcast.report.exhibits import Exhibit, Figure, Table, Verdict, outcome_of
from flows.deepglo.figures import draw_forecasts, draw_parts
from flows.deepglo.rolling import METRICS, OWN_SCALE, SAMPLE, SCALES

PUBLISHED = yaml.safe_load(Path(__file__).with_name("published.yaml").read_text())

# In the paper's Electricity columns the leveled network's WAPE grows 1.4-fold without
# normalisation, and that of the three that it says fail grows 2.9-fold or more.
_FAILURE = 2.0
# A forecast of zero has a WAPE of 1.
_USELESS = 0.9
_PLAIN_NETWORKS = ("tcn", "lstm", "deepar")
_NOT_IN_CONTEST = ("deepglo", "dln")


def present(rows: pd.DataFrame) -> Iterator[Exhibit]:
    rows = rows[rows["status"] == "finished"]
    for name, group in rows.groupby("dataset", sort=False):
        suffix = f"-{name}" if rows["dataset"].nunique() > 1 else ""
        published = PUBLISHED.get(str(name).split("_")[0], {})
        paired = group[group["setting"].isin(SCALES)]
        extent = "" if paired["complete"].all() else ", an extract"
        caption = f"WAPE/MAPE/SMAPE on {name}{extent}, with {paired['budget'].iloc[0]}"
        yield Table(f"scores{suffix}", caption, _scores(group, published))
        hybrids = group[group["global_wape"].notna()]
        columns = ["method", "setting", "wape", "global_wape", "local_wape"]
        weights = ["global_weight", "local_weight"]
        yield Table(f"parts{suffix}", "DeepGLO and its parts", hybrids[columns + weights])
        hybrids = hybrids[hybrids["method"] == "deepglo"]
        yield Figure(f"parts{suffix}", f"Figure 4 on {name}", partial(draw_parts, hybrids))
        yield Figure(f"forecasts{suffix}", f"Forecasts of {name}", partial(draw_forecasts, paired))
        wape = paired.pivot(index="method", columns="setting", values="wape")
        yield from _scale_verdicts(str(name), wape)
        yield from _accuracy_verdicts(str(name), wape, hybrids)


def _scores(rows: pd.DataFrame, published: dict[str, list[str]]) -> pd.DataFrame:
    """A line per method. One that has a single row shows it in the first column."""
    lines: dict[str, dict[str, str]] = {}
    for _, row in rows.iterrows():
        sampled = row["setting"] == SAMPLE
        label = f"{row['method']} ({row['n_series']:.0f} series)" if sampled else row["method"]
        line = lines.setdefault(label, {"method": label})
        column = "normalised" if row["setting"] in (OWN_SCALE, SAMPLE) else row["setting"]
        line[column] = "/".join(f"{row[metric]:.3f}" for metric in METRICS)
        for setting, figures in zip(SCALES, published.get(row["method"], ()), strict=False):
            line[f"published, {setting}"] = figures
    table = pd.DataFrame(lines.values())
    return table[sorted(table, key=lambda column: column.startswith("published"))]


def _scale_verdicts(name: str, wape: pd.DataFrame) -> Iterator[Verdict]:
    """A model fails if, without normalisation, its WAPE doubles or is that of forecasting zero."""
    if name.startswith("traffic"):  # Its scales hardly vary, and the paper claims nothing there.
        return
    growth = wape["unnormalised"] / wape["normalised"]
    fails = (growth >= _FAILURE) | (wape["unnormalised"] >= _USELESS)
    for method in [method for method in ("dln", *_PLAIN_NETWORKS) if method in wape.index]:
        should_fail = method in _PLAIN_NETWORKS
        yield Verdict(
            f"On unnormalised {name}, {method} {'fails' if should_fail else 'trains'}",
            outcome_of(fails[method] == should_fail),
            f"WAPE {wape.loc[method, 'unnormalised']:.3f}, {growth[method]:.2f} times the "
            f"normalised {wape.loc[method, 'normalised']:.3f}",
        )


def _accuracy_verdicts(name: str, wape: pd.DataFrame, hybrids: pd.DataFrame) -> Iterator[Verdict]:
    places = wape.rank(method="min").loc["deepglo"]
    yield Verdict(
        f"On {name}, DeepGLO is among the best two of the paper's methods",
        outcome_of((places <= 2).all()),
        "; ".join(f"place {places[s]:.0f} of {len(wape)} by WAPE, {s}" for s in SCALES),
    )
    change = hybrids["wape"] / hybrids[["global_wape", "local_wape"]].min(axis=1) - 1
    yield Verdict(
        f"On {name}, DeepGLO beats both of its parts",
        outcome_of((change < 0).all()),
        "WAPE against the better part: "
        + "; ".join(f"{x:+.1%} {s}" for x, s in zip(change, hybrids["setting"], strict=True)),
    )
    rivals = wape.drop(index=list(_NOT_IN_CONTEST), errors="ignore").min(axis=1)
    if name.startswith("wiki"):
        ours = wape.loc["deepglo"].min()
        holds = outcome_of(ours <= 0.7 * rivals.min())
        yield Verdict(
            "On Wiki, DeepGLO's WAPE is 30% below that of every earlier method",
            holds if hybrids["complete"].all() else "not testable on this data",
            f"on {name}: {ours:.3f} against {rivals.min():.3f} for {rivals.idxmin()} "
            f"({ours / rivals.min() - 1:+.1%})",
        )
