import inspect
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from tests.cli.running import run

DOCS = Path(__file__).parents[2] / "docs"


def run_page(page):
    """Runs the Python and the commands in order. Returns each command's words and outcome."""
    outcomes, namespace = [], {}
    for language, code in re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL):
        if language == "python":
            exec(code, namespace)
        for line in code.replace("\\\n", " ").splitlines() if language == "sh" else []:
            program, *arguments = shlex.split(line)
            outcomes.append((arguments, outcome := run(arguments)))
            assert (program, outcome.code) == ("cohortcast", 0), f"{line}\n{outcome.err}"
    return outcomes


def test_the_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcomes = run_page((DOCS / "usage.md").read_text("utf-8"))
    lines = {outcome.err.splitlines()[0] for words, outcome in outcomes if "sales.csv" in words}
    assert len(lines) == 1
    assert lines.pop() in (DOCS / "input.md").read_text("utf-8")


def test_the_tutorial_runs_and_shows_what_it_gives(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (DOCS / "tutorials" / "forecaster.md").read_text("utf-8")
    (_, first), *_ = run_page(page)
    assert first.err.splitlines()[0] in page
    shown = re.findall(r"\| `(\S+)` \| ([\d.]+) \| ([\d.]+) \|", page)
    scores = pd.read_csv("scores.csv", index_col="model")
    assert [name for name, *_ in shown] == list(scores.index)
    np.testing.assert_allclose([[*map(float, row)] for _, *row in shown], scores, atol=0.03)


def test_the_tutorials_schedule_has_real_parameters():
    from flows.deployments import scheduled_forecast

    page = (DOCS / "tutorials" / "forecaster.md").read_text("utf-8")
    settings = yaml.safe_load(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1])
    assert set(settings["parameters"]) <= set(inspect.signature(scheduled_forecast.fn).parameters)


def test_the_pages_name_only_real_options():
    commands = ("forecast", "predict", "backtest", "cluster")
    helped = "".join(run([command, "--help"]).out for command in commands)
    documented = "".join((DOCS / name).read_text("utf-8") for name in ("input.md", "usage.md"))
    options = re.compile(r"--[a-z][a-z-]+")
    assert set(options.findall(documented)) == set(options.findall(helped)) - {"--help"}
