"""What the tables and figures need from a fitted model, besides its scores."""

from typing import Any

import numpy as np

from cohortcast.evaluate.backtest import Backtest
from cohortcast.forecast.deepglo.model import DeepGLO
from cohortcast.panel.windows import window_values

# The series that are drawn stand at these quantiles of size, so none is picked for its looks.
_SHOWN = (0.25, 0.6, 0.95)
_BASIS_SHOWN = 4
_WEIGHTS_SHOWN = 1_500


def inspect(backtest: Backtest) -> dict[str, Any]:
    panel, hidden, h = backtest.targets, backtest.protocol.hidden, backtest.protocol.h
    truth = window_values(panel, hidden, h)
    by_size = np.argsort(np.nanmean(np.abs(truth), axis=(1, 2)), kind="stable")
    shown = by_size[(np.array(_SHOWN) * (len(panel) - 1)).round().astype(int)]
    details = {
        "ids": panel.ids[shown],
        "actual": truth[shown].reshape(len(shown), -1),
        "forecast": backtest.columns[""][shown].reshape(len(shown), -1),
    }
    if not isinstance(model := backtest.model, DeepGLO):
        return {"details": details}
    parts = model._components(panel, hidden, h)
    every = max(1, truth.size // _WEIGHTS_SHOWN) | 1
    details["basis"] = model.global_.basis_[:_BASIS_SHOWN, -backtest.protocol.held_out :]
    row = {}
    for part in ("global", "local"):
        details[part] = parts[part][shown].reshape(len(shown), -1)
        details[f"{part}_weights"] = parts[f"{part}_weight"].ravel()[::every]
        row[f"{part}_wape"] = np.nansum(np.abs(parts[part] - truth)) / np.nansum(np.abs(truth))
        row[f"{part}_weight"] = parts[f"{part}_weight"].mean()
    return row | {"details": details}
