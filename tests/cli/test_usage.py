import re
import shlex
from pathlib import Path

from tests.cli.running import run

DOCS = Path(__file__).parents[2] / "docs"


def test_the_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (DOCS / "usage.md").read_text(encoding="utf-8")
    blocks, namespace = re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL), {}
    assert {language for language, _ in blocks} == {"python", "sh"}
    for language, code in blocks:
        if language == "python":
            exec(code, namespace)
            continue
        for line in code.splitlines():
            program, *arguments = shlex.split(line)
            outcome = run(arguments)
            assert (program, outcome.code) == ("cohortcast", 0), f"{line}\n{outcome.err}"
            if "sales.csv" in arguments:
                assert outcome.err.splitlines()[0] in (DOCS / "input.md").read_text("utf-8")


def test_the_pages_name_only_real_options():
    commands = ("forecast", "predict", "backtest", "cluster")
    helped = "".join(run([command, "--help"]).out for command in commands)
    documented = "".join((DOCS / name).read_text("utf-8") for name in ("input.md", "usage.md"))
    options = re.compile(r"--[a-z][a-z-]+")
    assert set(options.findall(documented)) == set(options.findall(helped)) - {"--help"}
