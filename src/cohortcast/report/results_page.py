"""One self-contained page with every experiment's verdicts, tables and figures."""

from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from jinja2 import Environment, PackageLoader

from cohortcast._runtime.files import write_text
from cohortcast.report.exhibits import Exhibit, Figure, Table, Verdict


@dataclass(frozen=True)
class Section:
    """One experiment. Its figures are already drawn, as PNG files in the folder `pictures`."""

    paper: str
    name: str
    title: str
    profile: str
    command: str
    exhibits: Sequence[Exhibit]
    pictures: Path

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
    templates = Environment(loader=PackageLoader("cohortcast.report"), autoescape=True)
    write_text(path, templates.get_template("results.html").render(papers=papers))
