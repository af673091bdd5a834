"""`[sources."NAME OR GLOB"]`: what a price file leaves open, and what to call its series."""

import re
from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from tailbook.settings.fields import Text
from tailbook.text import tidy
from tailbook.toml_files import Section, validate

_FIELDS = {"d": "d", "m": "m", "b": "m", "y": "y", "a": "y"}
_ORDERS = {"dmy": "DD/MM/YYYY", "mdy": "MM/DD/YYYY", "ymd": "YYYY-MM-DD"}
_UNITS = {
    "%": "percent",
    "per cent": "percent",
    "bp": "basis points",
    "bps": "basis points",
    "decimal": "fraction",
}


def date_order(date_format: str) -> str:
    """`dmy`, from `DD/MM/YYYY`, `dd-mm-aaaa`, `%d.%m.%y` or `dmy`. A time of day is ignored."""
    letters = (_FIELDS.get(letter) for letter in date_format.lower())
    return "".join(dict.fromkeys(filter(None, letters)))


def _check_date_format(date_format: str) -> str:
    if date_order(date_format) not in _ORDERS or not re.match(r"(?i)%?([dmby]|aa)", date_format):
        raise ValueError(f"'{date_format}' is no date format; write {', '.join(_ORDERS.values())}")
    return _ORDERS[date_order(date_format)]


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _mark(value: Any) -> Any:
    return {"comma": ",", "point": ".", "dot": "."}.get(str(value).lower(), value)


def _unit(value: Any) -> Any:
    words = re.sub("[-_]", " ", str(value).lower())
    return _UNITS.get(words, words)


class SourceSettings(Section):
    """Yields and spreads are stored in per cent; `unit` says what the file holds instead."""

    column: Annotated[tuple[Text, ...], BeforeValidator(_listed)] = ()
    date_column: Text | None = None
    series_column: Text | None = None
    sheet: Text | None = None
    encoding: Text | None = None
    date_format: Annotated[Text, AfterValidator(_check_date_format)] | None = None
    decimal: Annotated[Literal[".", ","], BeforeValidator(_mark)] | None = None
    unit: (
        Annotated[Literal["percent", "basis points", "fraction"], BeforeValidator(_unit)] | None
    ) = None
    series: Text | None = None
    rename: dict[str, Text] = Field(default_factory=dict)
    invert: bool = False
    sparse: bool = False

    @model_validator(mode="after")
    def _check_inversion(self) -> Self:
        if self.invert and self.unit:
            raise ValueError("'invert' is for exchange rates and 'unit' for yields; keep one")
        return self


def applies_to(key: str, source: str) -> bool:
    """Whether the key is the file's name, with or without extension, or matches its path's end."""
    parts = tidy(source).casefold().split("/")
    endings = ["/".join(parts[start:]) for start in range(len(parts))]
    pattern = key.casefold().replace("\\", "/").removeprefix("./")
    names = [*endings, parts[-1].rpartition(".")[0]]
    return pattern in names or any(fnmatchcase(ending, pattern) for ending in endings)


def settings_of(source: str, sources: Mapping[str, SourceSettings]) -> SourceSettings:
    """Every table that applies to the file, the later on top."""
    merged: dict[str, Any] = {}
    for key, settings in sources.items():
        if applies_to(key, source):
            merged |= settings.model_dump(exclude_unset=True)
    return validate(SourceSettings, merged, f"The settings for {source}")
