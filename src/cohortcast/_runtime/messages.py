"""Messages that name options, which each front end spells in its own way."""

import re
from collections.abc import Callable, Mapping, Sequence
from string import Formatter
from typing import Any, LiteralString, NamedTuple, Self


class Option(NamedTuple):
    """A keyword of the Python interface, and the value that a message suggests for it, if any."""

    name: str
    value: str = ""


Spelling = Callable[[Option], str]


class Message(str):
    """A `str.format` template whose named fields are options, and whose bare fields are `values`.

    As a string, it spells the options as the commands' flags. The values are never parsed, so
    users' text stays as it is. A message may be a value of another, or be joined to text with `+`.

    >>> message = Message("{!r} has gaps. Give {every:{}} or {missing}.", "--id", "week")
    >>> print(message)
    '--id' has gaps. Give --every week or --missing.
    >>> print(message.spelled(as_keyword))
    '--id' has gaps. Give every='week' or missing=....
    """

    template: LiteralString
    values: tuple[object, ...]

    def __new__(cls, template: LiteralString, *values: object) -> Self:
        message = super().__new__(cls, _Speller(as_flag).format(template, *values))
        message.template, message.values = template, values
        return message

    def __reduce__(self) -> tuple[Any, ...]:
        return Message, (self.template, *self.values)

    def __add__(self, other: str) -> "Message":
        return Message("{}{}", self, other)

    def __radd__(self, other: str) -> "Message":
        return Message("{}{}", other, self)

    def spelled(self, spelling: Spelling) -> str:
        return _Speller(spelling).format(self.template, *self.values)

    @property
    def options(self) -> list[Option]:
        found: dict[Option, str] = {}
        self.spelled(lambda option: found.setdefault(option, ""))
        return list(found)


def message_of(raised: BaseException | str) -> Message:
    """What an error or a warning says, with any options that it names."""
    text = raised.args[0] if isinstance(raised, BaseException) and raised.args else raised
    return text if isinstance(text, Message) else Message("{}", str(raised))


def as_flag(option: Option) -> str:
    if option == ("day_first", "False"):
        return "--month-first"
    if option == ("by_date", "False"):
        return "--by-series"
    flag = "--" + {"quantiles": "quantile"}.get(option.name, option.name).replace("_", "-")
    if option.value in ("", "True"):
        return flag
    return f"{flag} {option.value if option.value.isalnum() else repr(option.value)}"


def as_keyword(option: Option) -> str:
    is_literal = re.fullmatch(r"True|False|[0-9]+|", option.value)
    return f"{option.name}={(option.value or '...') if is_literal else repr(option.value)}"


class _Speller(Formatter):
    def __init__(self, spelling: Spelling) -> None:
        self._spelling = spelling

    def get_value(self, key: int | str, args: Sequence[Any], kwargs: Mapping[str, Any]) -> Any:
        return Option(key) if isinstance(key, str) else args[key]

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Option):
            return self._spelling(value._replace(value=format_spec))
        if isinstance(value, Message):
            return value.spelled(self._spelling)
        return format(value, format_spec)
