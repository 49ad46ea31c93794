"""`cohortcast forecast` and `cohortcast predict`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from cohortcast import InputError
from cohortcast._runtime.files import check_outputs
from cohortcast.cli import options
from cohortcast.cli.console import STANDARD_OUTPUT, check_targets, emit, tell
from cohortcast.cli.options import FileOptions, with_file_options

# These can be fitted on a folder one part at a time.
_FOLDER_MODELS = ("auto", "cpagm", "armm")


@with_file_options
def forecast(
    data: options.Data,
    file: FileOptions,
    horizon: options.Horizon = None,
    model: Annotated[
        str,
        Option("--model", "-m", metavar="NAME", help="See `cohortcast models`, or module:Class."),
    ] = "auto",
    settings: options.Settings = None,
    levels: options.Levels = None,
    quantiles: options.Quantiles = None,
    future: options.Future = None,
    total: options.Total = False,
    output: options.Output = None,
    save: options.Save = None,
    report: options.Report = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="A Dask scheduler, for a folder of parts.")
    ] = None,
) -> None:
    """Fit a model and forecast every series.

    A folder of Parquet files need not fit in memory with --model auto, cpagm or armm and a folder
    as --output.

    \b
    Example:
      cohortcast forecast sales.csv --horizon 28 --level 80 -o forecast.csv --report report.html
      cohortcast forecast sales.csv --known Price --known Promo --holidays DE --future plan.csv
    """
    _check_request(horizon, levels, quantiles)
    from cohortcast.cli import inputs

    [forecaster] = inputs.build_models([model], inputs.parse_settings(settings), total)
    to_folder = output not in (None, STANDARD_OUTPUT) and (output.is_dir() or not output.suffix)
    if scheduler or (Path(data).is_dir() and to_folder):
        if not (Path(data).is_dir() and output and to_folder and model in _FOLDER_MODELS):
            raise InputError(
                "A forecast in parts takes a folder of Parquet files, --model auto, cpagm or armm, "
                "and a folder as --output. Otherwise give a file as --output, and no --scheduler."
            )
        if total or save or report:
            raise InputError(
                "A forecast in parts has no --total, --save or --report. Leave them out, or give a "
                "file as --output to work in memory."
            )
        request = {"h": horizon, "level": levels, "quantiles": quantiles, "scheduler": scheduler}
        return _forecast_parts(Path(data), output, file, future, model=forecaster, **request)

    check_targets([data, *filter(None, [future])], output, save, report)
    from cohortcast.panel.io.archive import check_savable
    from cohortcast.panel.plan import check_plan, with_plan

    if save:
        check_savable(forecaster)
    dataset = inputs.load_data(data, file)
    panel, horizon = dataset.panel, inputs.choose_horizon(horizon, dataset)
    _check_request(horizon, levels, quantiles, 1 if total else len(panel), output)
    if future:
        panel = with_plan(panel, inputs.load_plan(future, panel, file))
    if forecaster.tags.covariates:
        check_plan(panel, horizon)  # Now, not after the fit.
    forecaster.fit(panel, horizon)
    if report:
        from cohortcast.intervals import bounds_of
        from cohortcast.report.forecast.gather import LEVELS, write_report

        forecasts = forecaster.predict(horizon, level=levels or LEVELS, quantiles=quantiles)
        tell("Backtesting for the report.")
        title = f"Forecast of {dataset.name}"
        write_report(report, forecaster, panel, forecasts=forecasts, title=title)
        tell(f"Wrote {report}.")
        unasked = [] if levels else [forecaster.name + suffix for suffix in bounds_of(LEVELS)]
        forecasts = forecasts.drop(columns=unasked)
    else:
        forecasts = forecaster.predict(horizon, level=levels, quantiles=quantiles)
    if save:
        forecaster.save(save)
        tell(f"Wrote {save}.")
    emit(forecasts, output)


@with_file_options
def predict(
    saved: Annotated[str, Argument(metavar="SAVED", help="A model written by --save.")],
    data: options.Data,
    file: FileOptions,
    horizon: Annotated[
        int | None, Option(metavar="H", help="Steps to forecast. Default: as when fitted.")
    ] = None,
    levels: options.Levels = None,
    quantiles: options.Quantiles = None,
    future: options.Future = None,
    output: options.Output = None,
) -> None:
    """Forecast with a saved model, without fitting again.

    DATA is the whole history to forecast from. It may be newer, and may have other series. It
    needs the covariates that the model was fitted with. A saved clusterer gives each series'
    cohort instead.

    \b
    Example:
      cohortcast forecast sales.csv --horizon 28 --save sales.model
      cohortcast predict sales.model newer.csv --horizon 28 --level 80
    """
    _check_request(horizon, levels, quantiles)
    check_targets([saved, data, *filter(None, [future])], output)
    from cohortcast import Clusterer, load
    from cohortcast._runtime.errors import name_some
    from cohortcast.cli.cluster import cohort_table
    from cohortcast.cli.inputs import load_data, load_plan

    model = load(saved)
    if isinstance(model, Clusterer) and (horizon or levels or quantiles or future):
        raise InputError(
            f"{saved} only clusters. Leave out --horizon, --level, --quantile and --future."
        )
    panel = load_data(data, file, model).panel
    if len(new := panel.ids[panel.positions_in(model.ids_) < 0]):
        tell(f"{len(new):,} of {len(panel):,} series are new to the model: {name_some(new)}.")
    if isinstance(model, Clusterer):
        emit(cohort_table(panel.ids, model.predict(panel)), output)
    else:
        plan = load_plan(future, panel, file) if future else None
        emit(model.predict(horizon, panel, levels, quantiles=quantiles, future=plan), output)


def _check_request(
    horizon: int | None,
    levels: list[float] | None,
    quantiles: list[float] | None,
    series: int = 1,
    output: Path | None = None,
) -> None:
    from cohortcast.intervals import check_levels, check_quantiles, count_quantiles
    from cohortcast.panel.io.writing import check_format
    from cohortcast.panel.limits import check_horizon

    count = count_quantiles(check_levels(levels), check_quantiles(quantiles))
    if horizon is not None:
        check_horizon(horizon, series, quantiles=count)
        if output not in (None, STANDARD_OUTPUT):
            check_format(str(output), series * horizon)


def _forecast_parts(
    folder: Path, output: Path, file: FileOptions, future: str | None, **request: Any
) -> None:
    from cohortcast import read_panel
    from cohortcast.cli.inputs import load_plan
    from cohortcast.workflow import forecast_folder

    check_outputs([folder, future], folders=[output])
    read = partial(read_panel, **file.given())
    if future:
        # Any one part shows which columns the plan needs, and how its ids are spelt.
        part = min(folder.rglob("[!._]*.parquet"), default=folder)
        request["future"] = load_plan(future, read_panel(part, **file.given()), file)
    done = forecast_folder(folder, output, read=read, **request)
    tell(
        f"Read {folder}: {done.n_series:,} series with {done.n_points:,} points, in "
        f"{len(done.cohort_sizes):,} cohorts. Wrote {len(done.parts):,} parts to {output}."
    )
