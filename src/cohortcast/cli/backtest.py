"""`cohortcast backtest`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from cohortcast.cli import options
from cohortcast.cli.console import check_targets, emit, tell
from cohortcast.cli.options import FileOptions, with_file_options

if TYPE_CHECKING:
    from cohortcast.datasets import Dataset, Protocol


@with_file_options
def backtest(
    data: options.Data,
    file: FileOptions,
    horizon: options.Horizon = None,
    windows: Annotated[
        int | None, Option(metavar="N", help="Test windows. Default: 1, or the benchmark's.")
    ] = None,
    step_size: Annotated[
        int | None, Option(metavar="STEPS", help="Between windows. Default: the horizon.")
    ] = None,
    refit: Annotated[bool, Option("--refit", help="Fit again before every window.")] = False,
    by_date: Annotated[
        bool | None,
        Option(
            "--by-date/--by-series",
            help="Cut all series at the same dates, or each at its own end (the default).",
        ),
    ] = None,
    cutoff: Annotated[
        str | None,
        Option(metavar="DATE", help="The last date before the first window. Implies --by-date."),
    ] = None,
    names: Annotated[
        list[str] | None,
        Option("--model", "-m", metavar="NAME", help="Default: auto. Repeat to compare."),
    ] = None,
    settings: options.Settings = None,
    metrics: Annotated[
        list[str] | None,
        Option("--metric", metavar="NAME", help="Default: wape, mape, smape and mase."),
    ] = None,
    levels: options.Levels = None,
    quantiles: options.Quantiles = None,
    total: options.Total = False,
    output: options.Output = None,
    report: options.Report = None,
    track: Annotated[
        bool, Option("--track", help="Run as a Prefect flow and log to MLflow.")
    ] = False,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler. Implies --track.")
    ] = None,
) -> None:
    """Score models on the end of each series.

    The result has one row per model. Percentages are fractions: 0.12 is 12%.

    \b
    Example:
      cohortcast backtest sales.csv --horizon 28 --windows 3 -m auto -m seasonal-naive
      cohortcast backtest m1-monthly --model cpagm --track
    """
    database = None
    if track or scheduler is not None:
        from cohortcast.workflow.core.locations import sqlite_file

        database = sqlite_file()
    check_targets([data], output, report, database)
    import pandas as pd

    from cohortcast._runtime.progress import progress
    from cohortcast.cli import inputs
    from cohortcast.evaluate.backtest import run_backtest
    from cohortcast.evaluate.metrics import quantiles_for
    from cohortcast.evaluate.scoring import DEFAULT_METRICS, find_metric, score_backtest
    from cohortcast.intervals import check_levels, check_quantiles
    from cohortcast.panel.limits import check_horizon
    from cohortcast.registry import label_models

    if horizon is not None:
        check_horizon(horizon)
    level = check_levels(levels)
    scores = [name.lower() for name in metrics or DEFAULT_METRICS]
    scores = list(dict.fromkeys([*scores, *(f"coverage_{percent:g}" for percent in level)]))
    if quantiles and not quantiles_for(scores):
        scores.append("wql")
    for name in scores:
        find_metric(name)
    shares = check_quantiles(quantiles or quantiles_for(scores))
    built = inputs.build_models(names or ["auto"], inputs.parse_settings(settings), total)
    models, dataset = label_models(built), inputs.load_data(data, file)
    protocol = _protocol(dataset, horizon, windows, step_size, refit)
    if by_date is not None or cutoff is not None:
        protocol = replace(protocol, by_date=by_date, cutoff=cutoff)

    if track or scheduler is not None:
        from cohortcast.workflow.core.benchmark import track_backtests

        source = Path(data) if Path(data).exists() else None
        rows, runs = track_backtests(
            dataset,
            models,
            protocol,
            scores,
            level,
            scheduler,
            quantiles=shares,
            file=source,
            keep=bool(report),
        )
    else:
        pending = progress(models.items(), "backtest")
        runs = {
            label: run_backtest(m, dataset.panel, protocol, level, shares) for label, m in pending
        }
        scored = [{"method": label, **score_backtest(run, scores)} for label, run in runs.items()]
        rows = pd.DataFrame(scored).assign(status="finished")
    if report and runs:
        from cohortcast.report.forecast.gather import beside_baseline, write_report

        model, frame = next(iter(runs.values())).model, beside_baseline(runs, dataset.panel)
        title = f"Backtest on {dataset.name}"
        write_report(report, model, dataset.panel, backtest=frame, title=title)
        tell(f"Wrote {report}.")
    emit(rows.reindex(columns=["method", *scores]).rename(columns={"method": "model"}), output)
    if failed := rows.loc[rows["status"] == "failed", "method"].tolist():
        tell(f"Error: {', '.join(failed)} failed. MLflow has the cause.")
        raise typer.Exit(1)


def _protocol(
    dataset: "Dataset", h: int | None, windows: int | None, step_size: int | None, refit: bool
) -> "Protocol":
    """The benchmark's own, or one window of the usual horizon, changed as the options ask."""
    from cohortcast.datasets import Protocol

    usual = dataset.protocol or Protocol(dataset.panel.calendar.horizon)
    protocol = replace(
        usual,
        h=usual.h if h is None else h,
        n_windows=usual.n_windows if windows is None else windows,
        step_size=usual.step_size if step_size is None and h is None else step_size,
        refit=refit or usual.refit,
    )
    plural = "s" * (protocol.n_windows > 1)
    tell(f"Testing on {protocol.n_windows:,} window{plural} with a horizon of {protocol.h:,}.")
    return protocol
