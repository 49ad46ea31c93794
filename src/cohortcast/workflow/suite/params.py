"""Reads and checks params.yaml, and fills in the settings that it leaves out."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar, get_args

import yaml
from pydantic import BaseModel, ConfigDict, NonNegativeInt, ValidationError

from cohortcast._runtime.errors import InputError, unknown, warn
from cohortcast.workflow.suite.discovery import added_suite_of, find_experiment, launcher, own_file

if TYPE_CHECKING:
    from cohortcast.workflow.core.experiment import Experiment, Job

M = TypeVar("M", bound=BaseModel)

PARAMS = Path("params.yaml")
RESULTS = Path("results")


class Profiles(BaseModel):
    """`paper` holds only what differs from `quick`."""

    model_config = ConfigDict(extra="forbid")

    quick: dict[str, Any] = {}
    paper: dict[str, Any] = {}

    def of(self, profile: str) -> dict[str, Any]:
        return self.quick | (self.paper if profile == "paper" else {})


class Params(BaseModel):
    model_config = ConfigDict(extra="forbid")

    profile: Literal["quick", "paper"] = "quick"
    seed: NonNegativeInt = 0
    scheduler: str | None = None
    run: list[str] = []
    papers: dict[str, dict[str, dict[Literal["quick", "paper"], float]]] | None = None
    experiments: dict[str, Profiles] = {}

    def settings_of(self, name: str, profile: str | None = None) -> dict[str, Any]:
        """Those given here, and the experiment's defaults for the rest."""
        given, profile = self.experiments.get(name, Profiles()), profile or self.profile
        return _default_settings(name, profile) | given.of(profile)

    def benchmarks(self) -> dict[str, Any]:
        """What `papers` runs."""
        return self.papers or read_params(own_file(PARAMS.name)).papers or {}

    def changed(self, **changes: Any) -> "Params":
        """With those of the top-level settings that are not None."""
        given = {key: value for key, value in changes.items() if value is not None}
        return _validated(Params, self.model_dump() | given, "the options")

    def job(
        self, experiment: "Experiment", changes: Mapping[str, Any], output: Path | None = None
    ) -> "Job":
        from cohortcast.workflow.core.experiment import Job

        name = experiment.name
        values = self.settings_of(name) | dict(changes)
        settings = _validated(experiment.settings, values, f"experiments.{name}")
        words = [*launcher().split(), name]
        words += ["--profile", self.profile] if self.profile != "quick" else []
        words += ["--seed", str(self.seed)] if self.seed else []
        for key, value in changes.items():
            words += ["--set", f"{key}={_one_line(value)}"]
        folder = output or RESULTS / name
        return Job(experiment, settings, self.seed, folder, self.profile, shlex.join(words))

    def check(self, experiments: Mapping[str, "Experiment"]) -> None:
        """Every experiment in both profiles, so that a slip shows before anything has run."""
        for name in [*self.run, *self.experiments, *(self.papers or {})]:
            if name not in experiments:
                raise unknown("experiment", name, experiments)
            for profile in ("quick", "paper"):
                values = self.settings_of(name, profile)
                _validated(experiments[name].settings, values, f"experiments.{name}.{profile}")


class _StrictLoader(yaml.SafeLoader):
    """Plain YAML would let the second of two equal keys win in silence."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        keys = [key.value for key, _ in node.value]
        if repeated := [key for key in keys if keys.count(key) > 1]:
            raise yaml.MarkedYAMLError(f"It has the key {repeated[0]!r} twice", node.start_mark)
        return super().construct_mapping(node, deep)


def read_params(path: Path | None = None) -> Params:
    """By default ./params.yaml, or else the one that comes with cohortcast."""
    if path is None:
        path = PARAMS if has_own_params() else own_file(PARAMS.name)
        if path != PARAMS and PARAMS.is_file():
            warn(f"{PARAMS} has other tools' keys, and no `experiments`. It is not used.")
    return _validated(Params, _read_yaml(path), str(path))


def has_own_params() -> bool:
    return _holds_params(PARAMS)


def names_in(settings: Any) -> Iterator[str]:
    """Every text in the settings that may name a model. `a+b` names two."""
    if isinstance(settings, str):
        yield from (name.strip() for name in settings.split("+"))
    elif isinstance(settings, Mapping):
        yield from names_in([*settings, *settings.values()])
    elif isinstance(settings, list | tuple):
        for item in settings:
            yield from names_in(item)


def _holds_params(path: Path) -> bool:
    """Any DVC project has a params.yaml, which need not be meant for us."""
    if not path.is_file():
        return False
    values = _read_yaml(path)
    keys = values.keys() if isinstance(values, dict) else {None}
    return "experiments" in keys or keys <= Params.model_fields.keys()


def _default_settings(name: str, profile: str) -> dict[str, Any]:
    """A package's experiment has its fields' defaults, and a params.yaml beside its module."""
    file, fields = own_file(PARAMS.name), {}
    if module := added_suite_of(name):
        file = Path(str(module.__file__)).with_name(PARAMS.name)
        fields = find_experiment(name).settings.model_construct().model_dump(warnings=False)
    listed = read_params(file).experiments if _holds_params(file) else {}
    return fields | listed.get(name, Profiles()).of(profile)


def _read_yaml(path: Path) -> Any:
    try:
        return deepcopy(_parsed(path.read_text(encoding="utf-8-sig")))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except (yaml.YAMLError, UnicodeDecodeError) as error:
        raise InputError(f"{path} is not valid YAML in UTF-8. Mend it: {error}") from error


@cache
def _parsed(text: str) -> Any:
    return yaml.load(text, _StrictLoader)


def parse_changes(assignments: Sequence[str]) -> dict[str, Any]:
    """`key=value` pairs, with the values in YAML."""
    changes = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        try:
            changes[key] = yaml.safe_load(value)
        except yaml.YAMLError:
            equals = ""
        if not equals:
            raise InputError(f"Cannot read --set {assignment}. Write it as in trials=5 or k=[2,3].")
    return changes


def _validated(model: type[M], values: Any, source: str) -> M:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        problems = error.errors()
        # A misspelt key also leaves the right one missing. The misspelling is the cause.
        problem = next((p for p in problems if p["type"] == "extra_forbidden"), problems[0])
        path = [str(part) for part in problem["loc"]]
        if problem["type"] == "extra_forbidden":
            place = ".".join(path[:-1]) or source
            keys = dict.fromkeys(_keys(model) if path[:-1] else model.model_fields)
            raise unknown(f"key in {place}:", path[-1], keys) from None
        where = f"{'.'.join(path)} in {source}" if path else source
        raise InputError(f"Mend {where}: {problem['msg']}.") from None


def _keys(kind: Any) -> Iterator[str]:
    """The field names of a model and of the models within it."""
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        for name, field in kind.model_fields.items():
            yield name
            yield from _keys(field.annotation)
    for inner in get_args(kind):
        yield from _keys(inner)


def _one_line(value: Any) -> str:
    return yaml.safe_dump([value], default_flow_style=True, width=10**6, sort_keys=False)[1:-2]
