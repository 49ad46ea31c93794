"""A run's verdicts beside the recorded ones, on the page and in the terminal."""

from dataclasses import replace

import numpy as np
import pytest

from cohortcast.evaluate.significance import Estimate
from cohortcast.report.experiment.recorded import Match, dump_verdicts, load_verdicts, matches_of
from cohortcast.report.experiment.results_page import Paper, Section, write_results_page
from cohortcast.report.experiment.terminal import print_exhibits, print_summary
from cohortcast.report.experiment.verdict import Verdict
from cohortcast.workflow.suite.recorded import papers, recorded_for


def judged(value, low=-np.inf, high=np.inf, claim="It helps"):
    return Verdict.on_change(claim, Estimate(value, low, high, 5))


HOLDS, OPEN = judged(-0.1, -0.12, -0.08), judged(0.0, -0.05, 0.05)


@pytest.mark.parametrize(
    ("own", "recorded", "agrees"),
    [
        (judged(-0.5), HOLDS, True),
        (judged(0.01), HOLDS, False),
        (judged(0.3), replace(HOLDS, threshold=0.5), True),
        (judged(0.0, -0.001, 0.001), HOLDS, False),
        (judged(0.04), OPEN, True),
        (judged(0.06), OPEN, False),
        (judged(0.06, 0.04, 0.08), OPEN, True),
        (Verdict("It helps", "inconclusive", ""), HOLDS, None),
        (judged(-0.5), judged(-0.5), None),
    ],
)
def test_whether_a_figure_agrees_with_the_record(own, recorded, agrees):
    assert Match(own, recorded).agrees is agrees


def test_a_claim_is_matched_on_its_own_data_first_and_else_on_any():
    recorded = [judged(0, claim=claim) for claim in ("a: It helps", "b: It helps", "b: It hurts")]
    assert [m.place for m in matches_of(judged(0, claim="b: It helps"), recorded)] == [""]
    assert [m.place for m in matches_of(judged(0, claim="c: It helps"), recorded)] == ["a", "b"]


def test_verdicts_survive_their_file():
    verdicts = [HOLDS, judged(0.25), Verdict("Other", "not testable on this data", "None.")]
    assert load_verdicts(dump_verdicts(verdicts)) == verdicts


def test_terms_are_whole_words():
    paper = Paper(terms={"KS, k-shape": "shapes.", "K": "count.", "MAE": "error."})
    assert paper.terms_in("ks wins on mae_low") == {"KS": "shapes.", "MAE": "error."}
    assert paper.terms_in("peaks of k-shape") == {"KS": "shapes."}


def test_the_page_opens_with_a_card_and_explains_its_terms(tmp_path):
    own = replace(judged(0.2), evidence="Against GMAP.")
    section = Section("CPAGM", "toy", "A toy", tmp_path, exhibits=[own], recorded=[HOLDS])
    write_results_page(tmp_path / "page.html", [section], papers())
    card, _, rest = (tmp_path / "page.html").read_text().partition("</article>")
    assert all(words in card for words in ("López-Oriona", "Finding.", "holds: ", "in 0 of 1"))
    assert "<b>GMAP</b>: a pooled model" in rest.partition("All recorded")[0]
    assert "your figure differs" in rest


def test_the_terminal_shows_the_record(tmp_path, capsys):
    print_summary([Section("P", "toy", "", tmp_path, exhibits=[judged(-0.2)], recorded=[HOLDS])])
    assert "recorded (holds: 1); this run agrees in 1 of 1" in capsys.readouterr().out
    print_exhibits("toy", [judged(-0.2)], [HOLDS])
    assert "holds (agrees)" in capsys.readouterr().out


def test_an_unpublished_experiment_is_compared_with_its_papers_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert set(recorded_for("deepglo-wiki")) < set(recorded_for("deepglo-simulated"))
    assert recorded_for("deepglo-wiki")
    assert not recorded_for("benchmark")
