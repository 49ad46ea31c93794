"""`cohortcast experiment`, which is also `python -m flows` in a checkout."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from cohortcast import InputError
from cohortcast.cli.console import tell
from cohortcast.workflow.core.locations import MLFLOW_PORT, PREFECT_PORT


class _Experiments(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """What is no command is the name of an experiment to run."""
        if args and args[0] not in (*self.commands, *ctx.help_option_names):
            args = ["run", *args]
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            tell("Interrupted. Finished results are kept: run again to resume.")
            raise typer.Exit(130) from None


class _Lenient(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Also takes a flag's unique prefix and `--keep 1 2`, as `python -m flows` always has."""
        flags = [flag for option in self.get_params(ctx) for flag in option.opts]
        words: list[str] = []
        for word in args:
            start, equals, value = word.partition("=")
            meant = [flag for flag in flags if flag.startswith(start)]
            if start.startswith("--") and len(start) > 2 and len(meant) == 1:
                word = meant[0] + equals + value
            elif word.isdecimal() and words[-2:-1] == ["--keep"]:
                words.append("--keep")
            words.append(word)
        return super().parse_args(ctx, words)


class Profile(StrEnum):
    quick = "quick"
    paper = "paper"


app = typer.Typer(
    cls=_Experiments,
    no_args_is_help=True,
    options_metavar="",
    subcommand_metavar="EXPERIMENT [OPTIONS] | COMMAND [ARGS]...",
    help="""Run the papers' experiments, on your own methods and data too.

    `EXPERIMENT` is short for `run EXPERIMENT`, and `run --help` has its options.

    \b
    Examples:
      cohortcast experiment list
      cohortcast experiment benchmark --set 'datasets=[mine.csv]' --set 'models=[mylab:Drift, cpagm]'
    """,  # noqa: E501
)

Name = Annotated[str, typer.Argument(metavar="EXPERIMENT", help="A name that `list` shows.")]
ProfileOption = Annotated[
    Profile | None, typer.Option("--profile", help="Small sizes, or those of the papers.")
]
MlflowPort = Annotated[int, typer.Option("--mlflow-port", metavar="PORT", help="MLflow's port.")]


@app.command("list")
def list_experiments() -> None:
    """Show the experiments, and the extras that they need."""
    from cohortcast.workflow.suite.listing import listing

    typer.echo(listing())


@app.command(cls=_Lenient)
def run(
    experiment: Name,
    params: Annotated[
        Path | None,
        typer.Option(
            "--params", metavar="FILE", help="Settings. By default ./params.yaml, if there is one."
        ),
    ] = None,
    profile: ProfileOption = None,
    seed: Annotated[
        int | None, typer.Option("--seed", metavar="N", help="Decides every draw.")
    ] = None,
    changes: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Change a setting; repeatable."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", metavar="FOLDER", help="By default results/EXPERIMENT."),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option("--scheduler", metavar="ADDRESS", help="Run the work on this Dask cluster."),
    ] = None,
    untracked: Annotated[
        bool, typer.Option("--untracked", help="Run without Prefect and MLflow.")
    ] = False,
    quiet: Annotated[bool, typer.Option("--quiet", help="Do not print the tables.")] = False,
) -> None:
    """Run an experiment as a Prefect flow, and log it to MLflow."""
    from cohortcast.workflow.suite.discovery import find_experiment
    from cohortcast.workflow.suite.params import parse_changes, read_params

    chosen = read_params(params).changed(profile=profile, seed=seed, scheduler=scheduler)
    job = chosen.job(find_experiment(experiment), parse_changes(changes or []), output)

    from cohortcast.report.experiment.terminal import print_exhibits
    from cohortcast.workflow.core.launch import launch
    from cohortcast.workflow.suite.extras import warn_of_missing_extras
    from cohortcast.workflow.suite.recorded import recorded_for

    warn_of_missing_extras(job)
    rows = launch(job, not untracked, chosen.scheduler)
    if not quiet:
        print_exhibits(experiment, job.experiment.exhibits(rows), recorded_for(experiment))
    if failures := int((rows["status"] == "failed").sum()):
        tell(f"{failures} failed. See {job.output}/tables/failures.csv.")
        raise typer.Exit(1)


@app.command()
def settings(experiment: Name, profile: ProfileOption = None) -> None:
    """Show an experiment's settings, which `--set` changes."""
    from cohortcast.workflow.suite.listing import settings_text

    typer.echo(settings_text(experiment, profile), nl=False)


@app.command(
    add_help_option=False,
    context_settings={"allow_extra_args": True, "ignore_unknown_options": True},
)
def repro(context: typer.Context) -> None:
    """Run `dvc repro` with any of its options (make repro)."""
    from cohortcast.workflow.suite.repro import repro

    raise typer.Exit(repro(context.args))


@app.command()
def papers(
    profile: ProfileOption = None,
    offline: Annotated[
        bool, typer.Option("--offline", help="Download nothing, and use what the store has.")
    ] = False,
    dry: Annotated[bool, typer.Option("--dry", help="Only show the plan.")] = False,
) -> None:
    """Run the papers on the real benchmarks (make papers)."""
    from cohortcast.workflow.suite.papers import run_papers

    raise typer.Exit(run_papers(profile, offline, dry))


@app.command()
def init(
    experiments: Annotated[
        list[str] | None,
        typer.Argument(metavar="[EXPERIMENT]...", help="What DVC is to run. By default benchmark."),
    ] = None,
) -> None:
    """Set this folder up for `repro`, `papers` and `serve`."""
    from cohortcast.workflow.suite.project import set_up

    typer.echo(f"Wrote {', '.join(map(str, set_up(experiments or ['benchmark'])))}.")
    steps = {".git": "git init", ".dvc": "dvc init"}
    left = [step for folder, step in steps.items() if not Path(folder).exists()]
    typer.echo(f"Edit params.yaml, then run: {' && '.join([*left, 'cohortcast experiment repro'])}")


@app.command()
def apply(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A name that `dvc exp list` shows.")],
) -> None:
    """Apply a DVC experiment, and log its results to MLflow.

    Unlike `dvc exp apply`, it does not fail over stages that never ran.
    """
    from cohortcast.workflow.suite.hand_over import apply

    raise typer.Exit(apply(name))


@app.command()
def page(
    replay: Annotated[
        bool, typer.Option("--replay", help="First log the results that MLflow lacks.")
    ] = False,
) -> None:
    """Write results/index.html."""
    from cohortcast.workflow.servers.lifecycle import apply_environment

    apply_environment()
    from cohortcast.workflow.suite.discovery import all_experiments
    from cohortcast.workflow.suite.overview import PAGE, write_page

    write_page(all_experiments() if replay else ())
    typer.echo(PAGE)


@app.command(cls=_Lenient)
def ui(mlflow_port: MlflowPort = MLFLOW_PORT) -> None:
    """Serve MLflow's UI (make ui)."""
    from cohortcast.workflow.suite.serve import ui

    ui(mlflow_port)


@app.command(cls=_Lenient)
def serve(
    prefect_port: Annotated[
        int, typer.Option("--prefect-port", metavar="PORT", help="Prefect's port.")
    ] = PREFECT_PORT,
    mlflow_port: MlflowPort = MLFLOW_PORT,
) -> None:
    """Serve Prefect, the deployments and MLflow (make serve)."""
    from cohortcast.workflow.suite.serve import serve

    serve(prefect_port, mlflow_port)


@app.command()
def stages(
    datasets: Annotated[
        list[str] | None,
        typer.Argument(metavar="[DATASET]...", help="These get a stage too."),
    ] = None,
) -> None:
    """Write the stages of the inputs to data/dvc.yaml."""
    from cohortcast.workflow.suite.params import read_params
    from cohortcast.workflow.suite.stages import follow_run

    follow_run(read_params(), datasets or [])


@app.command()
def inputs(experiment: Name) -> None:
    """Hash an experiment's settings, data and code. DVC calls this."""
    from cohortcast.workflow.suite.params import read_params
    from cohortcast.workflow.suite.stages import write_inputs

    write_inputs(read_params(), experiment)


@app.command(cls=_Lenient)
def publish(
    experiment: Name,
    output: Annotated[
        list[Path] | None,
        typer.Option("--output", metavar="FOLDER", help="A run's folder; repeatable."),
    ] = None,
    keep: Annotated[
        list[int] | None,
        typer.Option("--keep", metavar="N...", help="Published runs to keep, counted from 1."),
    ] = None,
    second_seed: Annotated[
        bool, typer.Option("--second-seed", help="The runs repeat the published with another seed.")
    ] = False,
) -> None:
    """Copy a run into docs/, and rebuild the tables there."""
    from cohortcast.workflow.suite.discovery import find_experiment
    from cohortcast.workflow.suite.params import RESULTS
    from cohortcast.workflow.suite.publish import publish, publish_second_seed

    if keep and second_seed:
        raise InputError("--second-seed keeps every published run. Drop --keep.")
    runs = output or [RESULTS / experiment]
    if second_seed:
        publish_second_seed(find_experiment(experiment), runs)
    else:
        publish(find_experiment(experiment), runs, keep=keep or [])
