"""The README's figures are those of the published rows."""

import re

import pandas as pd

from cohortcast.workflow.core.outputs import read_rows, tables_of
from flows import find_experiment
from tests.servers import ROOT

README = (ROOT / "README.md").read_text(encoding="utf-8")


def published(experiment, table):
    rows = pd.DataFrame(read_rows(ROOT / "docs" / "results" / experiment))
    [found] = [t for t in tables_of(find_experiment(experiment).exhibits(rows)) if t.name == table]
    return found.frame.set_index(found.frame.columns[0])


def test_the_ratios_and_their_counts_of_tasks():
    stated = re.findall(r"^\| ([^|]+) \| \[(\d+) [^|]+\| ([\d.]+) \|$", README, re.MULTILINE)
    peers = published("auto-peers", "scores")
    expected = [
        (rival, str(peers[rival].count() - 1), f"{peers.loc['geometric mean', rival]:.2f}")
        for rival in ("AutoETS or MSTL", "LightGBM", "Chronos-2")
    ]
    board = published("scoreboard", "fev-bench-mase").astype({"auto": float, "Chronos-2": float})
    ratio = (board["auto"] / board["Chronos-2"]).prod() ** (1 / len(board))
    assert stated == [*expected, ("Chronos-2, as published", str(len(board)), f"{ratio:.2f}")]


def test_a_typo_leaves_the_error_as_it_was():
    assert "leaves `auto`'s error as it was" in README
    assert published("robustness", "rises").loc["value 100 times too large", "auto"] == 1
