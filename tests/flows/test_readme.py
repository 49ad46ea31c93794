"""The README's figures are those of the published rows."""

import re
from dataclasses import replace

import pandas as pd

from cohortcast.workflow.core.outputs import read_rows, tables_of
from flows import find_experiment
from tests.servers import ROOT

README = (ROOT / "README.md").read_text(encoding="utf-8")


def published(experiment, table):
    rows = pd.DataFrame(read_rows(ROOT / "docs" / "results" / experiment))
    [found] = [t for t in tables_of(find_experiment(experiment).exhibits(rows)) if t.name == table]
    return found.frame.set_index(found.frame.columns[0])


def test_the_ratios_and_their_counts_of_data_sets():
    stated = re.findall(r"^\| ([^|]+) \| \[(\d+) [^|]+\| ([\d.]+ \(.+\)) \|$", README, re.MULTILINE)
    summary = published("auto-peers", "summary")
    summary = summary[summary["peer"].isin(["AutoETS or MSTL", "LightGBM", "Chronos-2"])]
    expected = [
        (peer, str(n), str(x)) for peer, n, x in summary[["peer", "data sets", "error"]].values
    ]
    board = published("scoreboard", "fev-bench-ranking").loc["Chronos-2", "auto over it, MASE"]
    tasks = len(published("scoreboard", "fev-bench-mase"))
    assert stated == [
        *expected,
        ("Chronos-2, as published", str(tasks), str(replace(board, spec=".2f"))),
    ]


def test_a_typo_costs_what_it_says():
    assert "raises `auto`'s error by under 10%" in README
    assert published("robustness", "rises").loc["value 100 times too large", "auto"] < 1.1
