"""Tables as LaTeX, for a document that loads booktabs."""

import re
import unicodedata

from cohortcast.report.experiment.exhibits import Table

_GREEK = "αβγδεζηθκλμνξπρστφχψωΓΔΘΛΣΦΩ"
_MATH = {"±": r"\pm", "×": r"\times", "≤": r"\leq", "≥": r"\geq", "≈": r"\approx", "−": "-"}
_MATH |= {"→": r"\to", "√": r"\surd", "∞": r"\infty", "²": "^2", "<": "<", ">": ">", "|": "|"}
_REPLACEMENTS = {
    **{mark: f"\\{mark}" for mark in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    # After the `\\` that ends a row, these two would be read as its options.
    "[": "{[}",
    "*": "{*}",
    **{mark: f"${command}$" for mark, command in _MATH.items()},
}
# A longer cell makes its column wrap.
_WIDEST_CELL = 48
_SHARE_OF_WRAPPED = 0.7


def to_latex(table: Table) -> str:
    header, cells = table.text()
    widths = [max(map(len, column)) for column in zip(header, *cells, strict=True)]
    wrapped = [width > _WIDEST_CELL for width in widths]
    paragraph = f"p{{{_SHARE_OF_WRAPPED / max(1, sum(wrapped)):.2f}\\linewidth}}"
    columns = [
        "r" if numeric else paragraph if wraps else "l"
        for numeric, wraps in zip(table.numeric_columns(), wrapped, strict=True)
    ]
    head, *body = (" & ".join(map(escape, row)) + r" \\" for row in (header, *cells))
    lines = [
        r"\begin{table}",
        r"\centering",
        f"\\caption{{{escape(table.caption)}}}",
        f"\\label{{tab:{re.sub(r'[^A-Za-z0-9]+', '-', table.name)}}}",
        f"\\begin{{tabular}}{{{''.join(columns)}}}",
        r"\toprule",
        head,
        r"\midrule",
        *body,
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def escape(text: str) -> str:
    signed = re.sub(r"(?<![\w.-])-(?=\d)", "−", " ".join(text.split()))
    return "".join(_greek(c) if c in _GREEK else _REPLACEMENTS.get(c, c) for c in signed)


def _greek(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    return f"$\\{name.title() if letter.isupper() else name}$"
