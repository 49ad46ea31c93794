"""Scores backtests and cohorts."""

import re
from collections.abc import Callable, Collection, Sequence

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import InputError, name_some, unknown, warn
from cohortcast._runtime.parallel import as_step
from cohortcast.evaluate.backtest import KEY_COLUMNS, Backtest
from cohortcast.evaluate.metrics import METRICS, SCALED, Scored, coverage
from cohortcast.intervals import SUFFIX
from cohortcast.panel.convert import PanelLike, as_panel
from cohortcast.panel.frames import as_kind, as_table, kind_of
from cohortcast.panel.panel import Panel
from cohortcast.panel.windows import window_values

DEFAULT_METRICS = ("wape", "mape", "smape", "mase")


def score(
    cv: pd.DataFrame, metrics: Sequence[str] | None = None, *, history: PanelLike | None = None
) -> pd.DataFrame:
    """One row per model of a backtest, and one column per metric.

    The default metrics are WAPE, MAPE and SMAPE, and MASE if there is a `history`: the data that
    was backtested, of which only the points up to each series' first cutoff are read. "sql",
    the scaled quantile loss, needs it too. It and "wql" average over the table's quantile columns.
    The answer is the same kind of frame. Where that has no index, `model` is its first column.
    """
    kind, cv = kind_of(cv), as_table(cv, "backtest")
    if absent := [column for column in ("unique_id", "y") if column not in cv.columns]:
        raise InputError(f"The table lacks {name_some(absent)}. Pass what backtest returned.")
    if metrics is None:
        metrics = [name for name in DEFAULT_METRICS if name != "mase" or history is not None]
    functions = {
        name: find_metric(name) for name in ([metrics] if isinstance(metrics, str) else metrics)
    }
    cv = cv[cv["y"].notna()]
    columns = _forecast_columns(cv)
    series, ids = pd.factorize(cv["unique_id"])
    scales = None if history is None else _scales_before(cv, series, ids, as_panel(history))
    if scales is not None:
        _warn_of_flat(functions, ids[scales == 0], len(ids))
    rows = {}
    for model in (name for name in columns if not SUFFIX.search(name)):
        own = {k[len(model) :]: v for k, v in columns.items() if SUFFIX.sub("", k) == model}
        scored = _checked(model, cv["y"].to_numpy(np.float64), series, own, scales)
        rows[model] = {name: function(scored) for name, function in functions.items()}
    scores = pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")
    return scores if kind == "pandas" else as_kind(scores.reset_index(), kind)


@as_step("evaluate")
def score_backtest(backtest: Backtest, metrics: Sequence[str]) -> dict[str, float]:
    """The same for one model, straight from the arrays."""
    panel, protocol = backtest.targets, backtest.protocol
    truth = window_values(panel, protocol.hidden, protocol.h)
    seen = ~np.isnan(truth)
    scales = None
    if any(name in SCALED for name in metrics):
        scales = naive_errors(
            panel.without_covariates().drop_last(protocol.held_out), protocol.season
        )
        tested = seen.any(axis=(1, 2))
        _warn_of_flat(metrics, panel.ids[tested & (scales == 0)], int(tested.sum()))
    columns = {suffix: values[seen] for suffix, values in backtest.columns.items()}
    scored = _checked(backtest.model.name, truth[seen], np.nonzero(seen)[0], columns, scales)
    return {name: find_metric(name)(scored) for name in metrics}


@as_step("evaluate")
def score_cohorts(truth: np.ndarray, labels: np.ndarray) -> dict[str, float]:
    """The adjusted Rand index (`ari`) and the Rand index (`rand`) against the true cohorts."""
    from sklearn.metrics import adjusted_rand_score, rand_score

    return {
        "ari": float(adjusted_rand_score(truth, labels)),
        "rand": float(rand_score(truth, labels)),
    }


def find_metric(name: str) -> Callable[[Scored], float]:
    if match := re.fullmatch(r"coverage_(\d+(?:\.\d+)?)", name):
        return coverage(float(match[1]))
    if name not in METRICS:
        raise unknown("metric", name, [*METRICS, "coverage_80"])
    return METRICS[name]


def naive_errors(panel: Panel, season: int | None = None) -> np.ndarray:
    """MASE's scales: the mean absolute change over a season, or over a step in a shorter series."""
    scales = mean_changes(panel, season or panel.calendar.season)
    if np.isnan(scales).any():
        scales = np.where(np.isnan(scales), mean_changes(panel, 1), scales)
    return np.nan_to_num(scales)


def mean_changes(panel: Panel, lag: int) -> np.ndarray:
    """Each series' mean absolute change between observed values `lag` apart; NaN without any."""
    series = np.repeat(np.arange(len(panel)), panel.lengths)
    pairs = (series[lag:] == series[:-lag]) & panel.observed[lag:] & panel.observed[:-lag]
    changes = np.abs(panel.values[lag:] - panel.values[:-lag])[pairs]
    counts = np.bincount(series[lag:][pairs], minlength=len(panel))
    totals = np.bincount(series[lag:][pairs], changes, len(panel))
    return totals / np.where(counts > 0, counts, np.nan)


def _warn_of_flat(metrics: Collection[str], flat: Collection[object], total: int) -> None:
    if len(flat) and (names := [name.upper() for name in SCALED if name in metrics]):
        warn(
            f"Left {len(flat):,} of {total:,} series out of {' and '.join(names)}, as their "
            f"history has no change to scale by: {name_some(flat)}. WAPE and MAE count them."
        )


def _forecast_columns(cv: pd.DataFrame) -> dict[str, np.ndarray]:
    forecasts = cv.drop(columns=list(KEY_COLUMNS), errors="ignore")
    if forecasts.empty:
        raise InputError("The table has no forecasts of known values. Pass what backtest returned.")
    if len(others := forecasts.select_dtypes(exclude="number").columns):
        raise InputError(f"The columns {name_some(others)} must hold forecasts. Drop them.")
    return {str(name): column.to_numpy(np.float64) for name, column in forecasts.items()}


def _scales_before(cv: pd.DataFrame, series: np.ndarray, ids: pd.Index, panel: Panel) -> np.ndarray:
    position = pd.Index(panel.ids).astype(str).get_indexer(ids.astype(str))
    if (position < 0).any():
        lacking = name_some(ids[position < 0])
        raise InputError(f"history lacks the series {lacking}. Pass the data that was backtested.")
    panel = panel.without_covariates().take(position)
    if "cutoff" in cv.columns:
        cutoffs = panel.calendar.ticks(pd.Index(cv["cutoff"].groupby(series).min()))
        later = panel.last_steps - cutoffs // panel.calendar.stride
        panel = panel.drop_last(np.clip(later, 0, panel.lengths - 1))
    return naive_errors(panel)


def _checked(
    model: str,
    truth: np.ndarray,
    series: np.ndarray,
    columns: dict[str, np.ndarray],
    scales: np.ndarray | None,
) -> Scored:
    if bad := int((~np.isfinite(columns[""])).sum()):
        raise InputError(f"{model} has {bad:,} forecasts that are not finite. Correct or drop it.")
    return Scored(truth, columns[""], series, columns, scales)
