"""The file that `tailbook max-loss` reads: Greeks and a covariance, from any system."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from tailbook.errors import InputError
from tailbook.risk.arrays import Floats
from tailbook.risk.quadratic import Quadratic
from tailbook.settings.fields import Level, Text
from tailbook.settings.max_loss import Deviations, HoldingDays, Losses
from tailbook.toml_amounts import MONEY
from tailbook.toml_files import Section, parse_toml, validate

MAX_FACTORS = 1000
MAX_BYTES = 60_000_000

# Validation stops at a list's first fault: a wrong matrix would otherwise give a million.
Number = Annotated[float, Field(strict=True, gt=-1e100, lt=1e100)]
Greeks = Annotated[list[Annotated[Number, MONEY]], Field(fail_fast=True)]
Vector = Annotated[list[Number], Field(fail_fast=True)]
Matrix = Annotated[list[Vector], Field(fail_fast=True)]


def _is_nested(value: Any) -> str:
    nested = isinstance(value, list) and any(isinstance(item, list) for item in value)
    return "row" if nested else "diagonal"


Gamma = Annotated[
    Annotated[list[Greeks], Field(fail_fast=True), Tag("row")] | Annotated[Greeks, Tag("diagonal")],
    Discriminator(_is_nested),
]


def _check_rows(rows: list[Any], name: str, size: int, *, square: bool) -> None:
    if len(rows) != size:
        raise ValueError(f"{name} has {len(rows)} entries, but covariance has {size} rows")
    for number, row in enumerate(rows if square else (), start=1):
        if len(row) != size:
            raise ValueError(f"row {number} of {name} has {len(row)} numbers, and needs {size}")


class Position(Section):
    name: Text | None = None
    delta: Greeks | None = None
    gamma: Gamma | None = None
    holding_days: HoldingDays = 1.0

    def greeks(self, size: int, place: str) -> tuple[Floats, Floats]:
        """Over its holding period: each change grows with the root of the days."""
        if self.delta is None:
            raise ValueError(f"{place}delta is missing; give one number for each factor")
        _check_rows(self.delta, f"{place}delta", size, square=False)
        gamma = np.zeros((size, size))
        if self.gamma is not None:
            square = _is_nested(self.gamma) == "row"
            _check_rows(self.gamma, f"{place}gamma", size, square=square)
            gamma = np.array(self.gamma) if square else np.diag(self.gamma)
        return np.array(self.delta) * self.holding_days**0.5, gamma * self.holding_days


class GreeksFile(Position):
    covariance: Matrix = Field(min_length=1)
    level: Level = 0.99
    factors: list[Text] | None = None
    instruments: list[Position] = Field(default_factory=list)
    push_deviations: Deviations | None = None
    reverse: Losses = Field(default_factory=list)

    @model_validator(mode="after")
    def _check(self) -> Self:
        size = len(self.covariance)
        if size > MAX_FACTORS:
            raise ValueError(f"it has {size} factors, and the limit is {MAX_FACTORS}")
        _check_rows(self.covariance, "covariance", size, square=True)
        _check_rows(self.names, "factors", size, square=False)
        if len(set(self.names)) < size:
            raise ValueError("two factors have one name; give each its own")
        if self.instruments and {"delta", "gamma", "holding_days"} & self.model_fields_set:
            raise ValueError("with [[instruments]], give delta, gamma and holding_days in each")
        return self

    @property
    def names(self) -> list[str]:
        return self.factors or [f"factor {index + 1}" for index in range(len(self.covariance))]

    @property
    def has_holding_periods(self) -> bool:
        return any(held.holding_days != 1 for held in self.instruments or [self])

    def form(self) -> Quadratic:
        size = len(self.covariance)
        places = [f"instruments[{number + 1}]." for number in range(len(self.instruments))]
        delta, gamma = np.zeros(size), np.zeros((size, size))
        for held, place in zip(self.instruments or [self], places or [""], strict=True):
            own_delta, own_gamma = held.greeks(size, place)
            delta += own_delta
            gamma += own_gamma
        return Quadratic(delta=delta, gamma=gamma, covariance=self.covariance, factors=self.names)


def read_greeks(content: bytes, name: str) -> tuple[GreeksFile, Quadratic]:
    if len(content) > MAX_BYTES:
        raise InputError(
            f"{name} is over the limit of {MAX_BYTES // 10**6} MB. Use at most {MAX_FACTORS} "
            "factors, and add up the instruments that share a holding period."
        )
    supplied = validate(GreeksFile, parse_toml(content, name), name)
    try:
        return supplied, supplied.form()
    except ValueError as error:
        raise InputError(f"{name}: {error}. Correct the file.") from None
