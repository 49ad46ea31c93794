"""Figures 4 to 7."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cohortcast.report.experiment.exhibits import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw_parts(rows: pd.DataFrame) -> "Figure":
    """Figure 4: basis series, one series' two partial forecasts, and the attention weights."""
    row = rows.iloc[0]
    details = row["details"]
    figure, (basis, series, weights) = new_figure(1, 3, size=(12, 3.6))
    for index, values in enumerate(np.array(details["basis"])):
        basis.plot((values - values.mean()) / (np.ptp(values) or 1) - index, linewidth=1)
    basis.set(title="Leading basis series, rescaled", xlabel="last training steps", yticks=[])
    series.plot(details["actual"][-1], color="black", linewidth=1.6, label="actual")
    for key, label in {"global": "global", "local": "local", "forecast": row["method"]}.items():
        series.plot(details[key][-1], linewidth=1, label=label)
    series.set(title=f"Series {details['ids'][-1]}, {row['setting']}", xlabel="test step")
    series.margins(y=0.2)
    series.legend(ncols=4, fontsize=8, frameon=False, loc="upper center", columnspacing=1)
    for method, setting, own in rows[["method", "setting", "details"]].to_numpy():
        label = f"{method}, {setting}"
        weights.scatter(own["global_weights"], own["local_weights"], s=8, alpha=0.4, label=label)
    weights.legend(fontsize=8, frameon=False, markerscale=2, loc="lower left")
    weights.set(title="Attention weights", xlabel="global", ylabel="local")
    weights.update_datalim([(0, 0), (1, 1)])
    weights.autoscale_view()
    return figure


def draw_forecasts(rows: pd.DataFrame) -> "Figure":
    """Figures 5 to 7: a small, a middling and a large series, in each setting."""
    first, methods = rows["details"].iloc[0], list(rows["method"].unique())
    settings = rows["setting"].unique()
    size = (12, 0.6 + 2.7 * len(settings))
    figure, axes = new_figure(len(settings), len(first["ids"]), size=size, squeeze=False)
    for panels, setting in zip(axes, settings, strict=True):
        for index, panel in enumerate(panels):
            panel.plot(first["actual"][index], color="black", linewidth=1.6, label="actual")
            for _, row in rows[rows["setting"] == setting].iterrows():
                colour, ours = f"C{methods.index(row['method'])}", row["method"] == "deepglo"
                style = {"linewidth": 1.6 if ours else 0.8, "zorder": 3 if ours else 2}
                panel.plot(row["details"]["forecast"][index], colour, label=row["method"], **style)
            panel.set(title=f"{first['ids'][index]}, {setting}", xlabel="test step")
    handles, labels = axes[0, 0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)
    return figure
