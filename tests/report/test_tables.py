import numpy as np
import pandas as pd
import pytest

from cohortcast.evaluate.significance import Estimate
from cohortcast.report.experiment.cells import Formatted, Spread
from cohortcast.report.experiment.exhibits import Figure, Table, new_figure
from cohortcast.report.experiment.latex import escape, to_latex
from cohortcast.workflow import Case, Experiment, Settings, run_experiment

CHANGE = Estimate(-0.0312, -0.04, -0.022, 5)
TOO_FEW = Estimate(0.5, -np.inf, np.inf, 2)
TABLE = Table(
    "gains_1",
    "Gains, in %",
    pd.DataFrame(
        {
            "method": ["a_b", "=1+1", "c"],
            "change": [Formatted(CHANGE, "+.1%"), TOO_FEW, ""],
            "wape": [Spread(0.25, 0.01, ".2f"), Spread(0.5, np.nan), Formatted(0.125, ".1%")],
        },
        index=[7, 3, 5],
    ),
)


def test_estimates_are_printed_with_their_intervals():
    assert TABLE.text()[1] == [
        ["a_b", "-3.1% (-4.0% to -2.2%)", "0.25 ± 0.01"],
        ["=1+1", "0.5", "0.5"],
        ["c", "", "12.5%"],
    ]


def test_latex_has_rules_and_aligns_numbers_to_the_right():
    lines = to_latex(TABLE).splitlines()
    assert lines[2:9] == [
        r"\caption{Gains, in \%}",
        r"\label{tab:gains-1}",
        r"\begin{tabular}{lrr}",
        r"\toprule",
        r"method & change & wape \\",
        r"\midrule",
        r"a\_b & $-$3.1\% ($-$4.0\% to $-$2.2\%) & 0.25 $\pm$ 0.01 \\",
    ]


@pytest.mark.parametrize(
    ("text", "escaped"),
    [
        (r"\input{x}", r"\textbackslash{}input\{x\}"),
        ("[a] & $5 #1 ~^", r"{[}a] \& \$5 \#1 \textasciitilde{}\textasciicircum{}"),
        ("m3-1\n\nλ < 1e-5", r"m3-1 $\lambda$ $<$ 1e-5"),
    ],
)
def test_text_stays_text_in_latex(text, escaped):
    assert escape(text) == escaped


def test_a_run_writes_numbers_to_csv_and_its_exhibits_for_latex(tmp_path):
    def run(study, settings):
        study.measure([Case(lambda: {"mae": 0.5}, "guess")])

    figure = Figure("empty", "Nothing", lambda: new_figure()[0])
    toy = Experiment("toy", "A toy", Settings, run, lambda rows: [TABLE, figure])
    (tmp_path / "latex").mkdir()
    (tmp_path / "latex" / "stale.pdf").touch()
    run_experiment(toy, Settings(), output=tmp_path, track=False)
    assert (tmp_path / "tables" / "gains_1.csv").read_text().splitlines() == [
        "method,change,change low,change high,wape,wape sd",
        "a_b,-0.0312,-0.04,-0.022,0.25,0.01",
        "'=1+1,0.5,,,0.5,",
        "c,,,,0.125,",
    ]
    assert {path.name for path in (tmp_path / "latex").iterdir()} == {"gains_1.tex", "empty.pdf"}
    assert (tmp_path / "latex" / "empty.pdf").read_bytes().startswith(b"%PDF")
