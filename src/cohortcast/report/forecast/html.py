"""The report: one HTML file that needs nothing else."""

import base64
import hashlib
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from cohortcast._runtime.files import PathLike, write_text
from cohortcast.panel.convert import PanelLike, as_panel
from cohortcast.panel.panel import Panel
from cohortcast.report.forecast import charts, summary, wording
from cohortcast.report.forecast.accuracy import Accuracy, accuracy_of
from cohortcast.report.forecast.adjustments import Adjustments
from cohortcast.report.forecast.cohorts import SAMPLE, cohort_codes, portraits
from cohortcast.report.forecast.packing import Packed, pack
from cohortcast.report.forecast.svg import layout
from cohortcast.report.forecast.timeline import (
    BASELINE,
    MOST_STEPS,
    Timeline,
    main_model,
    timeline_of,
)

WORST_SHOWN = 6


def write_page(
    path: PathLike,
    panel: PanelLike,
    *,
    title: str,
    labels: np.ndarray | None = None,
    forecasts: pd.DataFrame | None = None,
    backtest: pd.DataFrame | None = None,
    model_name: str | None = None,
    explanation: str | None = None,
    adjustments: pd.DataFrame | None = None,
) -> None:
    """Write a page with a section for each thing given.

    `labels` has one cohort per series. `forecasts` and `backtest` are what `predict` and `backtest`
    return, for the series or for their total. `model_name` picks among a backtest's models.
    """
    panel = as_panel(panel)
    if backtest is not None and backtest.empty:
        backtest = None
    timeline = timeline_of(panel, forecasts, backtest, model_name)
    if forecasts is not None:
        model_name = model_name or main_model(forecasts)
    accuracy = None if backtest is None else accuracy_of(timeline.panel, backtest, model_name)
    outlook, tiles = summary.outlook(timeline, accuracy)
    tiles += summary.accuracy_tiles(accuracy) if accuracy else []
    codes, cohort_names = (None, []) if labels is None else cohort_codes(panel, labels)
    tiles += [] if codes is None else [summary.cohort_tile(codes)]
    of_each_series = timeline.panel is panel
    adjusted = Adjustments.of(timeline.panel, adjustments)
    page = _render(
        title=title,
        scope=summary.scope(panel),
        calendar=panel.calendar,
        model=model_name or (accuracy.model if accuracy else None),
        tiles=tiles,
        outlook=outlook,
        timeline=timeline,
        of_each_series=of_each_series,
        packed=_packed(timeline, accuracy, codes if of_each_series else None, adjusted),
        adjustments=adjusted,
        cohort_names=cohort_names,
        portraits=[] if labels is None else portraits(panel, labels),
        accuracy=accuracy,
        worst=accuracy.worst(WORST_SHOWN) if accuracy and len(timeline.panel) > 1 else [],
        explanation=explanation,
    )
    # A file's name can hold bytes that are not text.
    write_text(path, page.encode(errors="replace").decode())


def _packed(
    timeline: Timeline,
    accuracy: Accuracy | None,
    codes: np.ndarray | None,
    adjusted: Adjustments | None,
) -> Packed:
    """The largest series first, so that those left out of a huge report matter least."""
    order = np.argsort(-_recent_sizes(timeline.panel, timeline.history_steps), kind="stable")
    columns = {} if codes is None else {"cohorts": codes}
    if adjusted:
        columns["notes"] = adjusted.notes
    if timeline.horizon:
        columns["totals"] = np.array([float(f"{x:.4g}") for x in timeline.forecast.sum(axis=1)])
    if accuracy:
        columns["errors"] = accuracy.series_wapes(accuracy.model).round(3)
        if accuracy.has_baseline:
            columns["naiveErrors"] = accuracy.series_wapes(BASELINE).round(3)
    return pack(timeline, order, columns)


def _recent_sizes(panel: Panel, steps: int) -> np.ndarray:
    recent = panel.keep_last(steps)
    return np.add.reduceat(np.abs(recent.values), recent.offsets[:-1])


def _render(**content: Any) -> str:
    environment = Environment(
        loader=PackageLoader("cohortcast.report.forecast"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        layout=layout,
        say=wording,
        colours=charts,
        baseline=BASELINE,
        sample=SAMPLE,
        most_steps=MOST_STEPS,
    )
    folder = files("cohortcast.report.forecast") / "templates"
    script = "".join((folder / name).read_text("utf-8") for name in ("chart.js", "explorer.js"))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    template = environment.get_template("report.html")
    return template.render(script=script, script_digest=digest, **content)
