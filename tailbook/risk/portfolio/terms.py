"""The checks that follow from the types of an instrument's fields, however it is built."""

from collections.abc import Callable
from dataclasses import fields
from datetime import date
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from tailbook.risk.arrays import as_date, check_choice, check_finite, check_rate

_RATES = ("rate", "base_rate", "dividend_yield", "spread")

_Reader = Callable[[Any], Any]


def _reader(name: str, annotation: Any) -> _Reader | None:
    is_union = get_origin(annotation) in (Union, UnionType)
    kinds = get_args(annotation) if is_union else (annotation,)
    choices = [each for kind in kinds if get_origin(kind) is Literal for each in get_args(kind)]

    def choice(value: Any) -> Any:
        check_choice(value, choices, name)
        return choices[choices.index(value)]

    def number(value: Any) -> Any:
        if isinstance(value, str) and str in kinds:
            return value
        check_finite(**{name: value})
        if name in _RATES:
            check_rate(value, name)
        return float(value)

    read: _Reader
    if choices:
        read = choice
    elif float in kinds:
        read = number
    elif date in kinds:
        read = lambda value: as_date(value, name)  # noqa: E731
    elif get_origin(annotation) is tuple:
        read = tuple
    else:
        return None
    return lambda value: None if value is None and NoneType in kinds else read(value)


@cache
def _readers(kind: Any) -> dict[str, _Reader]:
    return {f.name: read for f in fields(kind) if (read := _reader(f.name, f.type))}


def settle_terms(terms: object) -> None:
    """Refuse an unknown choice or a NaN; store timestamps as dates, and lists as tuples.

    Otherwise "Call" would be priced as a put, and "Par" as a zero curve.
    """
    kind: Any = type(terms)
    for name, read in _readers(kind).items():
        object.__setattr__(terms, name, read(getattr(terms, name)))
