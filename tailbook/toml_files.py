"""Reading a TOML file into a validated model."""

import re
import tomllib
from collections.abc import Mapping
from types import UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from tailbook.errors import InputError, did_you_mean
from tailbook.text import decode
from tailbook.toml_amounts import THREE_DECIMALS, keep_spelling, mark_doubts

_TYPOGRAPHY = str.maketrans("“”„«»‘’\u00a0\u202f−–", '"""""\'\'  --')
_BOOLEAN = re.compile(r"(?im)(?<==)[ \t]*(true|false)(?=[ \t]*(#.*)?$)")


def _plain_key(key: str) -> str:
    return re.sub("[- ]", "_", key.strip().lower())


def _choices(annotation: Any) -> list[str]:
    """The words that a field allows, if it allows only some."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return [word for word in arguments if isinstance(word, str)]
    if origin in (Annotated, Union, UnionType):
        return [word for argument in arguments for word in _choices(argument)]
    return []


class Section(BaseModel):
    """A table of a TOML file. Keys and fixed words are read in any letter case.

    An unknown key is an error that suggests the near match.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _match_keys(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        known = {field.alias or name: field for name, field in cls.model_fields.items()}
        spellings = {_plain_key(key): key for key in known}
        matched = {}
        for written, value in table.items():
            key = written if written in known else spellings.get(_plain_key(written))
            if key is None:
                hint = did_you_mean(written, known) or f" The keys here are {', '.join(known)}."
                raise ValueError(f"unknown key '{written}'.{hint}")
            if key in matched:
                raise ValueError(f"'{key}' is given twice, in two spellings; keep one")
            matched[key] = value
            if isinstance(value, str):
                words = {_plain_key(word): word for word in _choices(known[key].annotation)}
                matched[key] = words.get(_plain_key(value), value)
        return matched


SectionT = TypeVar("SectionT", bound=Section)


def describe_problems(error: ValidationError) -> list[tuple[str, str]]:
    """Each problem as (dotted place, cause). List items are counted from one."""
    problems = []
    for problem in error.errors():
        place = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in problem["loc"])
        if problem["type"] == "missing":
            cause = "this is required; add it."
        elif problem["type"] == "value_error":
            cause = str(problem["ctx"]["error"]).removesuffix(".")
            cause += "" if cause.endswith("?") else "."
        elif problem["type"] in ("float_type", "int_type") and isinstance(problem["input"], str):
            cause = (
                f"it should be a number; found {problem['input']!r}. Write it with no quotes, "
                "unit or thousands mark."
            )
        else:
            expected = problem["msg"].replace("Input should", "it should")
            cause = f"{expected[0].lower()}{expected[1:]}; found {problem['input']!r}."
        problems.append((place.lstrip("."), cause))
    return problems


def _parse(text: str) -> dict[str, Any]:
    if not THREE_DECIMALS.search(text):
        return tomllib.loads(text)
    return mark_doubts(tomllib.loads(text, parse_float=keep_spelling))


def _load(text: str) -> dict[str, Any]:
    """Valid TOML is taken as it is. Only otherwise are a word processor's changes undone."""
    try:
        return _parse(text)
    except tomllib.TOMLDecodeError:
        lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    return _parse("\n".join(map(_mend, lines)))


def _mend(line: str) -> str:
    try:
        tomllib.loads(line)
    except tomllib.TOMLDecodeError:
        return _BOOLEAN.sub(lambda found: found[0].lower(), line.translate(_TYPOGRAPHY))
    return line


def parse_toml(content: bytes, name: str) -> dict[str, Any]:
    """The top-level keys come in lower case, for callers that pick one before validating."""
    try:
        document = _load(decode(content, name))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{name} is not valid TOML: {error}. Put text, and names with accents or spaces, in "
            "double quotes. Write paths with /, dates as 2024-01-31, and numbers with a decimal "
            "point and no thousands mark."
        ) from None
    except RecursionError:
        raise InputError(f"{name} nests its brackets too deeply. Check them.") from None
    lowered = {key.lower(): value for key, value in document.items()}
    if len(lowered) < len(document):
        raise InputError(f"{name} spells one key or table in two letter cases. Use one spelling.")
    return lowered


def validate(model: type[SectionT], table: Mapping[str, Any], name: str) -> SectionT:
    try:
        return model.model_validate(table)
    except ValidationError as error:
        lines = [
            f"{name}, {place}: {cause}" if place else f"{name}: {cause}"
            for place, cause in describe_problems(error)
        ]
        raise InputError("\n".join(lines)) from None
