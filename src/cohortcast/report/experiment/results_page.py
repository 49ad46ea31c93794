"""One self-contained page with every experiment's verdicts, tables and figures."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from jinja2 import Environment, PackageLoader

from cohortcast._runtime.files import write_text
from cohortcast.report.experiment.cells import format_cell
from cohortcast.report.experiment.exhibits import Exhibit, Figure, Table, Verdict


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

    `link` leads to its MLflow run, and `fault` says why the rest could not be built.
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

    @property
    def verdicts(self) -> list[Verdict]:
        return [item for item in self.exhibits if isinstance(item, Verdict)]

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


def write_results_page(path: Path, sections: Sequence[Section]) -> None:
    papers: dict[str, list[Section]] = {}
    for section in sections:
        papers.setdefault(section.paper, []).append(section)
    templates = Environment(loader=PackageLoader("cohortcast.report.experiment"), autoescape=True)
    templates.filters["cell"] = format_cell
    write_text(path, templates.get_template("results.html").render(papers=papers))
