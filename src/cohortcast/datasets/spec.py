"""How settings name data: a set of the store, a group, a file, or a folder with a tasks.csv."""

import glob
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, PositiveInt, ValidationError, model_validator

from cohortcast._runtime.errors import InputError, name_some
from cohortcast._runtime.messages import message_of
from cohortcast.datasets.catalogue import GROUPS, NAME
from cohortcast.datasets.dataset import Dataset
from cohortcast.datasets.own import check_reading, usual_protocol
from cohortcast.datasets.store import is_known, load
from cohortcast.panel.assemble import Rules
from cohortcast.panel.attach import with_holidays
from cohortcast.panel.io.files import read_panel
from cohortcast.panel.io.reading.delimited import read_delimited
from cohortcast.panel.io.reading.encoding import as_utf8
from cohortcast.panel.io.reading.source import read_bytes

TASKS = "tasks.csv"
_SPLIT = ("h", "windows", "step_size")
_BACKTEST = (*_SPLIT, "season", "metric")
# The columns of a tasks.csv, also under the names that flags and `Protocol` have for them.
_COLUMNS = {key: key for key in ("name", *_BACKTEST)} | {"horizon": "h", "n_windows": "windows"}


class DataSpec(BaseModel):
    """Data for an experiment, and how to backtest on it.

    Any further key is an option of `read_panel`, such as `id`, `time` or `known`. A set of the
    store takes only `missing` and `holidays`. What is said of a group or a folder holds for each
    of its sets.

    Parameters
    ----------
    path : str, optional
        A file of series, or a folder with a tasks.csv.
    name : str, optional
        A set of the store or a group. With a `path`, what the results call that file.
    h, windows, step_size : int, optional
        The horizon, the number of windows and the steps between them.
    season : int, optional
        The lag of MASE's scale.
    metric : str, optional
        The score that matters most on this data.

    Examples
    --------
    >>> DataSpec(path="sales/mine.csv", h=14, windows=3, value="units").label
    'mine.csv'
    """

    model_config = ConfigDict(extra="allow", frozen=True)

    path: str | None = None
    name: str | None = None
    h: PositiveInt | None = None
    windows: PositiveInt | None = None
    step_size: PositiveInt | None = None
    season: PositiveInt | None = None
    metric: str | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.path or self.name):
            raise InputError("A data set needs a path or a name, as in {path: mine.csv, h: 14}.")
        reading = check_reading(self.model_extra or {}, also=type(self).model_fields)
        if not self.path and (unfit := reading.keys() - {"missing", "holidays"}):
            raise InputError(f"{self.name} is not a file. Leave out {name_some(sorted(unfit))}.")
        return self

    @property
    def label(self) -> str:
        """The name in result rows. A stored set on other windows than its own says so."""
        if self.path:
            return self.name or Path(self.path).absolute().name
        return " ".join([str(self.name), *(f"{k}={v}" for k, v in self._given(_SPLIT).items())])

    def load(self) -> Dataset:
        """The one data set that this describes. `expand` makes several of a group or a folder."""
        reading = check_reading(self.model_extra or {})
        if self.path:
            data = Dataset(self.label, read_panel(self.path, **reading), file=Path(self.path))
        else:
            data = load(str(self.name), missing=Rules(reading.get("missing", "last")).missing)
            panel = with_holidays(data.panel, reading.get("holidays"))
            papers = {} if self._given(_SPLIT) else data.protocols
            data = replace(data, name=self.label, panel=panel, protocols=papers)
        changes = self._given(_BACKTEST)
        if "windows" in changes:
            changes["n_windows"] = changes.pop("windows")
        protocol = data.protocol or usual_protocol(data.panel)
        return replace(data, protocol=replace(protocol, **changes))

    def _given(self, keys: Iterable[str]) -> dict[str, Any]:
        return self.model_dump(include=set(keys), exclude_none=True)


DataDescription = str | Path | Mapping[str, Any] | DataSpec
# The type of an experiment's `datasets` setting.
DataList = Annotated[list[str | DataSpec], Field(min_length=1)]


class Inputs(NamedTuple):
    """What some data is read from: sets of the store by `names`, and the user's own `files`."""

    names: list[str]
    files: list[Path]


def expand(descriptions: Iterable[DataDescription]) -> list[DataSpec]:
    """One `DataSpec` for each data set, with groups and folders opened. No series is read.

    Examples
    --------
    >>> [spec.label for spec in expand(["m1-yearly", {"name": "m1-yearly", "h": 3}, "mine.csv"])]
    ['m1-yearly', 'm1-yearly h=3', 'mine.csv']
    """
    found: dict[str, DataSpec] = {}
    for spec in (own for given in descriptions for own in _members(_as_spec(given))):
        if found.setdefault(spec.label, spec).model_dump() != spec.model_dump():
            raise InputError(
                f"Two data sets are called {spec.label!r}. Leave one out, or name a file "
                "as in {path: mine.csv, name: other}."
            )
    return list(found.values())


def inputs_of(descriptions: Iterable[DataDescription]) -> Inputs:
    """The stored sets and the files behind these descriptions, which a pipeline must track."""
    given = [_as_spec(description) for description in descriptions]
    specs = expand(given)
    files = [tasks for spec in given if (tasks := _tasks_file(spec))]
    files += [Path(spec.path) for spec in specs if spec.path]
    names = [str(spec.name) for spec in specs if not spec.path]
    return Inputs(list(dict.fromkeys(names)), list(dict.fromkeys(files)))


def _as_spec(given: DataDescription, place: str = "") -> DataSpec:
    if isinstance(given, DataSpec):
        return given
    if isinstance(given, str | Path):
        given = {"name" if isinstance(given, str) and _is_name(given) else "path": str(given)}
    try:
        return DataSpec.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        cause = first.get("ctx", {}).get("error") or ": ".join(
            [*map(str, first["loc"]), f"{first['msg']}."]
        )
        raise InputError(f"In {place or f'the data set {given}'}: {cause}") from None


def _is_name(text: str) -> bool:
    """A file of the same name comes first, and a folder of the same name last."""
    if not NAME.fullmatch(text) or Path(text).is_file():
        return False
    return text in GROUPS or not Path(text).is_dir() or is_known(text)


def _members(spec: DataSpec) -> list[DataSpec]:
    if tasks := _tasks_file(spec):
        return _listed_in(tasks, spec)
    if not spec.path and spec.name in GROUPS:
        return [spec.model_copy(update={"name": name}) for name in GROUPS[str(spec.name)]]
    return [spec]


def _tasks_file(spec: DataSpec) -> Path | None:
    return tasks if spec.path and (tasks := Path(spec.path, TASKS)).is_file() else None


def _listed_in(tasks: Path, folder: DataSpec) -> list[DataSpec]:
    """A row's `name` is that of a file beside it. Columns that set no backtest are ignored."""
    if folder.name:
        raise InputError(f"{tasks} names the sets of that folder. Leave out {folder.name!r}.")
    try:
        table = read_delimited(as_utf8(read_bytes(tasks), None))
    except InputError as error:
        raise InputError(f"In {tasks}: " + message_of(error)) from error
    lines = zip(*(column.to_pylist() for column in table.columns), strict=True)
    rows = [row for line in lines if (row := _cells(table.names, line))]
    if not rows or not all("name" in row for row in rows):
        raise InputError(
            f"{tasks} needs a row with a name for each file, under a header such as name,h,windows."
        )
    shared = folder.model_dump(exclude_none=True)
    return [
        _as_spec(row | shared | {"path": _file_of(row["name"], tasks)}, f"{tasks}, {row['name']}")
        for row in rows
    ]


def _cells(header: Iterable[str], line: Iterable[str | None]) -> dict[str, str]:
    keys = (_COLUMNS.get(name.strip().lower()) for name in header)
    texts = ((text or "").strip() for text in line)
    cells = {key: text for key, text in zip(keys, texts, strict=True) if key and text}
    # R writes NA in an empty cell.
    cells = {key: text for key, text in cells.items() if key == "name" or text != "NA"}
    return {key: text.lower() if key == "metric" else text for key, text in cells.items()}


def _file_of(name: str, tasks: Path) -> str:
    if Path(name).name != name or name == "..":
        raise InputError(f"{tasks} lists {name!r}. Give the name of a file beside it.")
    whole = tasks.with_name(name)
    files = [whole] if whole.exists() else sorted(tasks.parent.glob(f"{glob.escape(name)}.*"))
    files = [file for file in files if file != tasks and file.suffix != ".dvc"]
    if not files:
        raise InputError(f"{tasks} lists {name!r}, but there is no such file beside it. Add it.")
    if len(files) > 1:
        choices = name_some([file.name for file in files])
        raise InputError(f"{tasks} lists {name!r}, which fits {choices}. Write one in full.")
    return str(files[0])
