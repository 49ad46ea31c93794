"""The atlas's figures."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from cohortcast.report.experiment.exhibits import new_figure

from .gains import CHOSEN, CONTROLS, Gains, change_of
from .ranks import cliques, critical_difference, mean_ranks

TRAITS = {"length": "length", "n_series": "number of series", "heterogeneity": "heterogeneity"}
_MARKERS = "osD^vP*X<>"


def draw_gains(gains: Gains) -> Any:
    pairs, colours = gains.pairs, _colours(gains)
    figure, axes = new_figure(1, len(CONTROLS), size=(10, 1.2 + 0.27 * len(pairs)), sharey=True)
    for panel, control in zip(axes, CONTROLS, strict=True):
        for place, pair in enumerate(pairs):
            change = gains.change(*pair, control)
            panel.plot([change.low, change.high], [place] * 2, color=colours[pair[1]])
            panel.plot(change.value, place, "o", color=colours[pair[1]], markersize=4)
        panel.axvline(0, color="0.3", linewidth=0.8)
        panel.set_title(f"Against {control}", size=10)
        panel.set_xlabel("Change in MASE")
        panel.xaxis.set_major_formatter(_percent)
        panel.locator_params("x", nbins=5)
    axes[0].set_yticks(range(len(pairs)), ["+".join(pair) for pair in pairs], parse_math=False)
    axes[0].invert_yaxis()
    return figure


def draw_ranks(scores: pd.DataFrame) -> Any:
    """A critical-difference diagram, with the better half of the methods named on the left."""
    ranks = mean_ranks(scores)
    count, difference = len(ranks), critical_difference(len(ranks), len(scores))
    groups, half = cliques(ranks.to_numpy(), difference), (count + 1) // 2
    below_bars = 0.5 * len(groups) + 1
    figure, axes = new_figure(size=(9, 1.2 + 0.25 * (below_bars + half)))
    left, right = np.floor(ranks.min() - 0.2), np.ceil(ranks.max() + 0.2)
    for place, (method, rank) in enumerate(ranks.items()):
        better = place < half
        edge, line = (left, place) if better else (right, count - 1 - place)
        depth = line + below_bars
        axes.plot([rank, rank, edge], [0, depth, depth], color="0.45", linewidth=0.8)
        side = "right" if better else "left"
        axes.text(edge, depth, f" {method} ({rank:.1f}) ", ha=side, va="center", parse_math=False)
    for place, (first, last) in enumerate(groups):
        ends = ranks.iloc[[first, last]]
        axes.plot(ends, [0.5 + 0.5 * place] * 2, color="C0", linewidth=3, solid_capstyle="round")
    axes.set(xlim=(left, right), ylim=(below_bars + half - 0.5, 0), yticks=[])
    axes.grid(False)
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set_visible(True)
    axes.xaxis.tick_top()
    title = f"Mean rank over {len(scores)} data sets. The critical difference is {difference:.1f}."
    axes.set_title(title, size=10)
    return figure


def draw_cost(gains: Gains) -> Any:
    """Errors are relative to the first forecaster's without cohorts."""
    figure, axes = new_figure(size=(8, 4.6))
    colours, reference = _colours(gains), gains.forecasters[0]
    # A pair that ran on only some of the data sets has no place on the same axes.
    pairs = [pair for pair in gains.pairs if len(gains.column("+".join(pair))) == len(gains.panels)]
    markers = dict(zip(dict(pairs), cycle(_MARKERS), strict=False))

    def point(method: str) -> tuple[float, float]:
        cost = 1 + change_of(gains.over(method, reference, "cpu_seconds")).value
        return cost, change_of(gains.over(method, reference)).value

    for clusterer, forecaster in pairs:
        style = {"marker": markers[clusterer], "color": colours[forecaster], "alpha": 0.8}
        axes.plot(*point(f"{clusterer}+{forecaster}"), **style)
    for name in gains.alone["method"].unique():
        colour = colours.get(name, "0.3")
        axes.plot(*point(name), "o", markersize=11, markerfacecolor="none", color=colour)
        beside = {"xytext": (9, 3), "textcoords": "offset points", "parse_math": False}
        axes.annotate(name, point(name), color=colour, **beside)
    axes.plot([], "o", markersize=11, markerfacecolor="none", color="0.3", label="no cohorts")
    for name, marker in markers.items():
        axes.plot([], marker, color="0.3", label=name)
    axes.set_xscale("log")
    axes.margins(x=0.12)
    axes.set_xlabel(f"CPU time over that of one {reference}", parse_math=False)
    axes.set_ylabel(f"Change in MASE against one {reference}", parse_math=False)
    axes.xaxis.set_major_formatter("{x:g}×")
    axes.xaxis.set_minor_formatter(lambda x, _: f"{x:g}×" if f"{x:e}"[0] in "25" else "")
    axes.yaxis.set_major_formatter(_percent)
    figure.legend(loc="outside right upper", frameon=False)
    return figure


def draw_traits(gains: Gains) -> Any:
    names = gains.forecasters
    size = (10, 0.8 + 2.1 * len(names))
    figure, axes = new_figure(len(names), 3, size=size, squeeze=False, sharex="col", sharey="row")
    for row, (name, colour) in zip(axes, _colours(gains).items(), strict=True):
        ratios = gains.ratios(CHOSEN, name)
        for panel, column in zip(row, TRAITS, strict=True):
            panel.scatter(gains.panels.loc[ratios.index, column], ratios - 1, s=16, color=colour)
            panel.axhline(0, color="0.3", linewidth=0.8)
        row[0].set_ylabel(f"{name}: change in MASE", parse_math=False, size=9)
        row[0].yaxis.set_major_formatter(_percent)
    for panel, (column, title) in zip(axes[-1], TRAITS.items(), strict=True):
        panel.set_xlabel(title.capitalize())
        if column != "heterogeneity":
            panel.set_xscale("log")
            panel.xaxis.set_major_formatter("{x:g}")
            panel.xaxis.set_minor_formatter(lambda x, _: f"{x:g}" if f"{x:e}"[0] == "3" else "")
    return figure


def _colours(gains: Gains) -> dict[str, str]:
    return {name: f"C{at}" for at, name in enumerate(gains.forecasters)}


def _percent(value: float, _: object) -> str:
    return f"{round(100 * value, 1):+g}%" if abs(value) > 1e-9 else "0"
