"""`python -m flows EXPERIMENT`, and the commands around it."""

import argparse
import sys
from pathlib import Path

from cohortcast import CohortcastError
from cohortcast.workflow.suite.discovery import all_experiments, find_experiment
from cohortcast.workflow.suite.params import PARAMS, RESULTS, parse_changes, read_params

COMMANDS = """\
other commands:
  list                the experiments
  repro [DVC OPTION]  `dvc repro` with one Prefect server, then a summary (make repro)
  ui                  MLflow's UI (make ui)
  serve               Prefect, a worker and MLflow, with the deployments (make serve)
  page                write results/index.html
  stages [DATASET]    write data/dvc.yaml, with stages for these data sets too
  inputs EXPERIMENT   hash the experiment's data and code (a stage in data/dvc.yaml)
  publish EXPERIMENT  copy a run into docs/ and rebuild the tables there

example:
  python -m flows benchmark --set 'datasets=[m3-yearly]' --set 'models=[auto, cpagm]'
"""


def run_one(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(
        "python -m flows",
        description="Run an experiment as a Prefect flow, and log it to MLflow.",
        epilog=COMMANDS,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("experiment")
    add("--params", type=Path, default=PARAMS, metavar="FILE", help="default: params.yaml")
    add("--profile", choices=["quick", "paper"])
    add("--seed", type=int)
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="change a setting")
    add("--output", type=Path, metavar="FOLDER", help="default: results/EXPERIMENT")
    add("--scheduler", metavar="ADDRESS", help="run the work on this Dask cluster")
    add("--untracked", action="store_true", help="run without Prefect and MLflow")
    add("--quiet", action="store_true", help="do not print the tables")
    options = parser.parse_args(arguments)
    params = read_params(options.params).changed(
        profile=options.profile, seed=options.seed, scheduler=options.scheduler
    )

    from cohortcast.cli.console import plain_warnings
    from cohortcast.report.experiment.terminal import print_tables
    from cohortcast.workflow.core.launch import launch
    from cohortcast.workflow.core.outputs import tables_of

    experiment = find_experiment(options.experiment)
    job = params.job(experiment, parse_changes(options.set), options.output)
    with plain_warnings():
        rows = launch(job, not options.untracked, params.scheduler)
    if not options.quiet:
        print_tables(experiment.name, tables_of(experiment.exhibits(rows)))
    if failures := int((rows["status"] == "failed").sum()):
        print(f"{failures} failed. See {job.output}/tables/failures.csv.", file=sys.stderr)
    return 1 if failures else 0


def _parser(command: str) -> argparse.ArgumentParser:
    return argparse.ArgumentParser(f"python -m flows {command}")


def list_experiments(arguments: list[str]) -> int:
    _parser("list").parse_args(arguments)
    for name, experiment in all_experiments().items():
        print(f"{name:24} {experiment.title}")
    return 0


def repro(arguments: list[str]) -> int:
    from cohortcast.workflow.suite.repro import repro

    return repro(arguments)


def page(arguments: list[str]) -> int:
    from cohortcast.workflow.servers.lifecycle import apply_environment

    _parser("page").parse_args(arguments)
    apply_environment()
    from cohortcast.workflow.suite.overview import PAGE, write_page

    write_page()
    print(PAGE)
    return 0


def stages(arguments: list[str]) -> int:
    from cohortcast.workflow.suite.stages import follow_run

    parser = _parser("stages")
    parser.add_argument("datasets", nargs="*", metavar="DATASET")
    follow_run(read_params(), parser.parse_args(arguments).datasets)
    return 0


def inputs(arguments: list[str]) -> int:
    from cohortcast.workflow.suite.stages import write_inputs

    parser = _parser("inputs")
    parser.add_argument("experiment")
    write_inputs(read_params(), parser.parse_args(arguments).experiment)
    return 0


def ui(arguments: list[str]) -> int:
    from cohortcast.workflow.suite.serve import MLFLOW_PORT, ui

    parser = _parser("ui")
    parser.add_argument("--mlflow-port", type=int, default=MLFLOW_PORT)
    ui(parser.parse_args(arguments).mlflow_port)
    return 0


def serve(arguments: list[str]) -> int:
    from cohortcast.workflow.suite.serve import MLFLOW_PORT, PREFECT_PORT, serve

    parser = _parser("serve")
    parser.add_argument("--prefect-port", type=int, default=PREFECT_PORT)
    parser.add_argument("--mlflow-port", type=int, default=MLFLOW_PORT)
    serve(**vars(parser.parse_args(arguments)))
    return 0


def publish(arguments: list[str]) -> int:
    from cohortcast.workflow.suite.publish import publish, publish_second_seed

    parser = _parser("publish")
    parser.add_argument("experiment")
    parser.add_argument("--output", type=Path, action="append", help="a run's folder; repeatable")
    how = parser.add_mutually_exclusive_group().add_argument
    how("--keep", type=int, nargs="+", default=[], metavar="N", help="published runs, from 1")
    how("--second-seed", action="store_true", help="they repeat the published with another seed")
    options = parser.parse_args(arguments)
    experiment = find_experiment(options.experiment)
    runs = options.output or [RESULTS / options.experiment]
    if options.second_seed:
        publish_second_seed(experiment, runs)
    else:
        publish(experiment, runs, keep=options.keep)
    return 0


def main(arguments: list[str]) -> int:
    named = (repro, page, stages, inputs, ui, serve, publish)
    commands = {command.__name__: command for command in named}
    commands["list"] = list_experiments
    try:
        if arguments and arguments[0] in commands:
            return commands[arguments[0]](arguments[1:])
        return run_one(arguments)
    except CohortcastError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Interrupted. Finished results are kept: run again to resume.", file=sys.stderr)
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
