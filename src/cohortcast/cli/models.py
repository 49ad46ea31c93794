"""`cohortcast models`."""

import inspect
import re
from collections import Counter
from typing import Annotated

import typer


def models(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Describe this one in full.")
    ] = None,
) -> None:
    """List the models and clustering methods, or one's parameters.

    \b
    Example:
      cohortcast models wishart+var
    """
    typer.echo(_description(name) if name else _overview())


def _overview() -> str:
    from cohortcast.registry import CLUSTERERS, FORECASTERS, PRESETS, added_models, class_at

    def summaries(table: dict[str, str]) -> dict[str, str]:
        kinds = {name: class_at(home) for name, home in table.items()}
        modules = Counter(kind.__module__ for kind in kinds.values())
        # A module's opening says what its method is; a class's must, if it shares the module.
        return {
            name: _summary(kind if modules[kind.__module__] > 1 else inspect.getmodule(kind))
            for name, kind in kinds.items()
        }

    sections = {
        "Forecasters (--model)": summaries(FORECASTERS),
        "Presets (--model)": {name: f"Short for {pair}." for name, pair in PRESETS.items()},
        "Clusterers (--method)": summaries(CLUSTERERS),
    }
    if added := added_models():
        sections["From other packages"] = {name: _summary(kind) for name, kind in added.items()}
    width = max(len(name) for entries in sections.values() for name in entries)
    lines = []
    for title, entries in sections.items():
        lines += [title, *(f"  {name:<{width}}  {text}" for name, text in entries.items()), ""]
    lines.append("MODULE:CLASS is a class of your own: --model mylab:Drift")
    lines.append("CLUSTERER+FORECASTER fits one model per cohort: --model wishart+var")
    return "\n".join(lines)


def _summary(documented: object) -> str:
    """The first sentence of a docstring."""
    opening = " ".join((inspect.getdoc(documented) or "").split("\n\n")[0].split())
    return re.split(r"(?<=[a-z)]\.) (?=[A-Z`])", opening)[0].replace("`", "")


def _description(name: str) -> str:
    from cohortcast.base import Estimator
    from cohortcast.registry import make_estimator

    model = make_estimator(name)
    parts = {k: part for k, part in model.get_params(False).items() if isinstance(part, Estimator)}
    blocks = []
    for role, part in (parts or {"": model}).items():
        prefix = f"{role}." if role else ""
        defaults = [f"  --set {prefix}{k}={item}" for k, item in part.get_params(False).items()]
        blocks += [f"{part.name}: {inspect.getdoc(part)}", "\n".join(["Defaults:", *defaults])]
    return "\n\n".join(blocks)
