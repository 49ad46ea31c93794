"""Gives a paper's flow the signature from which Prefect builds its form."""

import json
from collections.abc import Callable, Mapping
from functools import partial
from inspect import Parameter, Signature, signature
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, Field, create_model

from cohortcast.workflow import Experiment, Settings
from cohortcast.workflow.suite.params import Params

_CHANGES = "What you change here replaces the profile's value."


def with_form(
    function: Callable[..., None],
    experiments: Mapping[str, Experiment],
    listed: list[str],
    params: Params,
) -> Callable[..., None]:
    """With the real choices and defaults, and a typed group of settings for each experiment."""
    choice: Any = Literal[*experiments]
    example = json.dumps(_example(params.job(experiments[listed[0]], {}).settings))
    changes = f"Changes, such as {example}. Each goes to the experiments that have it."
    fields: dict[str, tuple[Any, Any]] = {
        "experiments": (list[choice] | None, listed),
        "settings": (Annotated[dict[str, Any] | None, Field(description=changes)], {}),
        "profile": (Literal["quick", "paper"] | None, params.profile),
        "seed": (int | None, params.seed),
        "scheduler": (str | None, params.scheduler or ""),
    }
    for name, experiment in experiments.items():
        form = _form_of(experiment, params)
        note = Field(description=f"{experiment.title}. {_CHANGES}")
        fields[field_of(name)] = Annotated[form, note], form()
    function.__annotations__ = {name: kind for name, (kind, _) in fields.items()}
    by_position = list(signature(function).parameters)
    kinds = dict.fromkeys(by_position, Parameter.POSITIONAL_OR_KEYWORD)
    function.__signature__ = Signature(  # type: ignore[attr-defined]
        [
            Parameter(
                name, kinds.get(name, Parameter.KEYWORD_ONLY), default=default, annotation=kind
            )
            for name, (kind, default) in fields.items()
        ]
    )
    return function


def field_of(experiment: str) -> str:
    return f"{experiment.replace('-', '_')}_settings"


def changes_in(form: BaseModel | None) -> dict[str, Any]:
    """A form sends every field. Those left as they were must not undo the choice of a profile."""
    if form is None:
        return {}
    defaults, given = (model.model_dump(mode="json") for model in (type(form)(), form))
    edited = form.model_dump(mode="json", exclude_unset=True)
    return {key: value for key, value in edited.items() if given[key] != defaults[key]}


def with_typed_keys(kind: Any, value: Any) -> Any:
    """JSON's keys are all text, and pydantic does not take "1" for the choice 1."""
    origin, inner = get_origin(kind), get_args(kind)
    if isinstance(value, dict) and isinstance(kind, type) and issubclass(kind, BaseModel):
        kinds = {name: field.annotation for name, field in kind.model_fields.items()}
        return {key: with_typed_keys(kinds.get(key), item) for key, item in value.items()}
    if isinstance(value, dict) and origin in (dict, Mapping):
        choices = {json.dumps(key): key for key in get_args(inner[0]) if isinstance(key, int)}
        return {choices.get(k, k): with_typed_keys(inner[1], item) for k, item in value.items()}
    if isinstance(value, list) and origin is list:
        return [with_typed_keys(inner[0], item) for item in value]
    for alternative in inner if origin in (Annotated, Union, UnionType) else ():
        value = with_typed_keys(alternative, value)
    return value


def _example(defaults: Settings) -> dict[str, Any]:
    """A change that this experiment accepts."""
    values = defaults.model_dump(mode="json", exclude_unset=True)
    return {"trials": 50} if "trials" in values else dict(list(values.items())[:1])


def _form_of(experiment: Experiment, params: Params) -> type[BaseModel]:
    """The settings' types with the present values as defaults. Rules across fields apply later."""
    defaults = params.job(experiment, {}).settings
    fields: dict[str, Any] = {}
    for name, field in experiment.settings.model_fields.items():
        kind = field.rebuild_annotation()
        fields[name] = (
            Annotated[kind, BeforeValidator(partial(with_typed_keys, kind))],
            Field(getattr(defaults, name), description=field.description),
        )
    return create_model(experiment.name, __base__=Settings, **fields)
