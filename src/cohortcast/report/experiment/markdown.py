"""Tables as Markdown, and the generated blocks of a page."""

import re
from collections.abc import Callable

from cohortcast.report.experiment.exhibits import Table

_BLOCK = re.compile(r"(<!-- (\w+): ([\w/.+-]+) -->\n).*?(<!-- end -->)", re.DOTALL)


def to_markdown(table: Table, captioned: bool = False) -> str:
    header, cells = table.text()
    lines = [[escape(cell) for cell in row] for row in (header, *cells)]
    lines.insert(1, ["---"] * len(header))
    caption = f"*{escape(table.caption).rstrip('.')}.*\n\n" if captioned else ""
    return caption + "".join(f"| {' | '.join(line)} |\n" for line in lines)


def fill_blocks(page: str, content: Callable[[str, str], str | None]) -> str:
    """Rewrite each `<!-- kind: name -->` ... `<!-- end -->` for which `content` has a text."""

    def fill(block: re.Match[str]) -> str:
        text = content(block[2], block[3])
        return block[0] if text is None else f"{block[1]}{text}\n{block[4]}"

    return _BLOCK.sub(fill, page)


def escape(cell: str) -> str:
    return re.sub(r"([\\|<\[`*])", r"\\\1", " ".join(cell.split()))
