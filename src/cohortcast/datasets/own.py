"""Data sets from outside the catalogue: users' files, and those that packages add."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from inspect import signature
from typing import Any

from cohortcast._runtime.errors import InputError, unknown
from cohortcast._runtime.plugins import DATASETS, PluginError, load_plugin, plugin_names
from cohortcast.datasets.catalogue import GROUPS, NAME, is_benchmark
from cohortcast.datasets.dataset import Dataset
from cohortcast.datasets.entry import Converted, Entry
from cohortcast.datasets.protocol import Protocol
from cohortcast.panel.convert import as_panel
from cohortcast.panel.io.files import read_panel
from cohortcast.panel.panel import Panel

ADDED = Entry(title="A data set of your own", page="", terms="")


def usual_protocol(panel: Panel) -> Protocol:
    """One window of the frequency's usual horizon, and at most a third of the longest series."""
    return Protocol(max(1, min(panel.calendar.horizon, int(panel.lengths.max()) // 3)))


def check_reading(options: Mapping[str, Any], also: Iterable[str] = ()) -> dict[str, Any]:
    """Options of `read_panel` that settings can hold. `also` are other keys that may be meant."""
    from pydantic import TypeAdapter, ValidationError

    known = dict(signature(read_panel, eval_str=True).parameters)
    del known["path"], known["calendar"]
    checked = {}
    for key, given in options.items():
        if key not in known:
            raise unknown("option", key, [*also, *known])
        try:
            checked[key] = TypeAdapter(known[key].annotation).validate_python(given)
        except ValidationError as error:
            raise InputError(f"{key} cannot be {given!r}. {error.errors()[0]['msg']}.") from None
    return checked


def packaged_names() -> list[str]:
    """The sets that installed packages add. The catalogue's names come first."""
    names = filter(NAME.fullmatch, plugin_names(DATASETS))
    return [name for name in names if not is_benchmark(name) and name not in GROUPS]


def packaged_entry(name: str) -> Entry:
    title = "A data set of an installed package"
    return Entry(title=title, page="", terms="", bundled=partial(_build, name))


def _build(name: str) -> Converted:
    function = load_plugin(DATASETS, name, _check_function)
    try:
        made = function()
        if isinstance(made, Dataset):
            return Converted(as_panel(made.panel), made.note, made.attributes, made.protocol)
        return Converted(as_panel(made))
    except Exception as error:
        raise PluginError(
            f"The plug-in {name!r} gave no data ({type(error).__name__}: {error}). "
            "Repair or uninstall its package."
        ) from error


def _check_function(item: object) -> Callable[[], Any]:
    if not callable(item):
        raise InputError("it must be a function that returns a Dataset, a Panel or a frame")
    return item
