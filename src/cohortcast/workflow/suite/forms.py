"""Gives a paper's flow the signature from which Prefect builds its form."""

from collections.abc import Callable, Mapping
from inspect import Parameter, Signature, signature
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, create_model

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
    fields: dict[str, tuple[Any, Any]] = {
        "experiments": (list[choice] | None, listed),
        "settings": (dict[str, Any] | None, {}),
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
    usual = type(form)().model_dump(mode="json")
    return {key: x for key, x in form.model_dump(mode="json").items() if x != usual[key]}


def _form_of(experiment: Experiment, params: Params) -> type[BaseModel]:
    """The settings' types with the present values as defaults. Rules across fields apply later."""
    usual = params.job(experiment, {}).settings
    fields: dict[str, Any] = {
        name: (field.rebuild_annotation(), getattr(usual, name))
        for name, field in experiment.settings.model_fields.items()
    }
    return create_model(experiment.name, __base__=Settings, **fields)
