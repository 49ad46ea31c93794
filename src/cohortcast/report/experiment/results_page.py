"""One self-contained page: a card for each paper, and then each experiment, folded."""

import re
from base64 import b64encode
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from jinja2 import Environment, PackageLoader

from cohortcast._runtime.files import write_text
from cohortcast.report.experiment.cells import format_cell
from cohortcast.report.experiment.exhibits import Exhibit, Figure, Table
from cohortcast.report.experiment.recorded import Match, matches_of
from cohortcast.report.experiment.verdict import OUTCOMES, Verdict

_PHONE_CHARACTERS = 52


@dataclass(frozen=True)
class Paper:
    """What introduces a suite.

    `recorded` has the verdicts of its published runs, by their titles. `terms` explains words that
    its exhibits use. In a key, a comma separates the spellings of one term.
    """

    citation: str = ""
    claim: str = ""
    finding: str = ""
    terms: Mapping[str, str] = field(default_factory=dict)
    recorded: Mapping[str, Sequence[Verdict]] = field(default_factory=dict)

    @property
    def verdicts(self) -> list[Verdict]:
        return [verdict for own in self.recorded.values() for verdict in own]

    def terms_in(self, *texts: object) -> dict[str, str]:
        """Those that occur as whole words, in any case."""
        text, found = " ".join(map(str, texts)), {}
        for key, meaning in self.terms.items():
            spellings = key.split(", ")
            words = "|".join(map(re.escape, spellings))
            if re.search(rf"(?<![^\W_]|-)(?:{words})(?![^\W_]|-)", text, re.IGNORECASE):
                found[spellings[0]] = meaning
        return found


@dataclass(frozen=True)
class Group:
    """Methods that may be compared, with their scores, the best first. `link` leads to MLflow."""

    name: str
    score: str
    higher_is_better: bool
    ranked: Sequence[tuple[str, float]]
    link: str


@dataclass
class Section:
    """One experiment. Its figures are already drawn, as PNG files in the folder `pictures`.

    `link` leads to its MLflow run, and `fault` says why the rest could not be built. `recorded`
    holds the published verdicts among which its own have their counterparts.
    """

    paper: str
    name: str
    title: str
    pictures: Path
    profile: str = ""
    command: str = ""
    headline: Mapping[str, float] = field(default_factory=dict)
    exhibits: Sequence[Exhibit] = ()
    groups: Sequence[Group] = ()
    link: str = ""
    fault: str = ""
    recorded: Sequence[Verdict] = ()

    @property
    def verdicts(self) -> list[Verdict]:
        return [item for item in self.exhibits if isinstance(item, Verdict)]

    @property
    def matches(self) -> list[Match]:
        return [match for verdict in self.verdicts for match in self.matches_of(verdict)]

    def matches_of(self, verdict: Verdict) -> list[Match]:
        return matches_of(verdict, self.recorded)

    @property
    def tables(self) -> list[Table]:
        return [item for item in self.exhibits if isinstance(item, Table)]

    @property
    def figures(self) -> list[tuple[str, str]]:
        """Each caption, with its picture in base 64."""
        figures = [item for item in self.exhibits if isinstance(item, Figure)]
        files = [(figure.caption, self.pictures / f"{figure.name}.png") for figure in figures]
        return [
            (text, b64encode(file.read_bytes()).decode()) for text, file in files if file.exists()
        ]


def tally(verdicts: Iterable[Verdict]) -> dict[str, int]:
    counts = Counter(verdict.outcome for verdict in verdicts)
    return {outcome: counts[outcome] for outcome in OUTCOMES if counts[outcome]}


def agreement(sections: Iterable[Section]) -> str:
    """As in "3 of 4", or nothing if no figure can be compared."""
    answers = [match.agrees for section in sections for match in section.matches]
    compared = len(answers) - answers.count(None)
    return f"{answers.count(True)} of {compared}" if compared else ""


def _is_wide(table: Table) -> bool:
    """Whether a phone cannot show its columns side by side. The header may wrap between words."""
    header, cells = table.text()
    words = [max(name.split() or [""], key=len) for name in header]
    widths = [max(map(len, column)) + 2 for column in zip(words, *cells, strict=True)]
    return sum(widths) > _PHONE_CHARACTERS


def write_results_page(
    path: Path, sections: Sequence[Section], papers: Mapping[str, Paper] | None = None
) -> None:
    """`papers` are keyed by the sections' `paper`. Those that make a claim come first."""
    grouped: dict[str, list[Section]] = {}
    for section in sections:
        grouped.setdefault(section.paper, []).append(section)
    suites = [(name, (papers or {}).get(name, Paper()), own) for name, own in grouped.items()]
    suites.sort(key=lambda suite: not suite[1].claim)
    templates = Environment(loader=PackageLoader("cohortcast.report.experiment"), autoescape=True)
    templates.filters |= {"cell": format_cell, "tally": tally, "agreement": agreement}
    templates.tests["wide"] = _is_wide
    write_text(path, templates.get_template("results.html").render(suites=suites))
