"""The interface of an instrument type, and the market it is priced in."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import ClassVar, Self

import numpy as np

from tailbook.risk.arrays import Booleans, Floats, Integers, as_date
from tailbook.risk.portfolio.curves import DAYS_A_YEAR, Curve
from tailbook.risk.portfolio.factors import AssetClass, Factor
from tailbook.risk.portfolio.fx import Route
from tailbook.risk.portfolio.terms import settle_terms


@dataclass(frozen=True, kw_only=True, eq=False)
class Market:
    """The levels of a book's series on one date, one row for each scenario.

    The scenarios start from the levels `close`, on `close_date`. Whatever falls due after that
    day and up to `date` is part of a price, as cash; whatever fell due earlier is gone.
    """

    close_date: date
    date: date
    levels: Floats
    columns: Mapping[str, int]
    routes: Mapping[str, Route]
    close: Floats | None = None
    _zero_rates: dict[Curve, Floats] = field(default_factory=dict, init=False, repr=False)

    def of(self, series: Sequence[str]) -> Floats:
        """Scenarios x series."""
        return self.levels[:, [self.columns[name] for name in series]]

    def moves(self, series: Sequence[str]) -> Floats:
        """Scenarios x series: each level less its close."""
        if self.close is None:
            raise ValueError(
                "futures and sensitivities are valued by the move from a close; "
                "pass close= to Book.market, or use Book.market_on"
            )
        columns = [self.columns[name] for name in series]
        return self.levels[:, columns] - self.close[columns]

    def zero_rates(self, curve: Curve) -> Floats:
        """Scenarios x tenors, continuously compounded."""
        if curve not in self._zero_rates:
            self._zero_rates[curve] = curve.zero_rates(self.of(curve.series))
        return self._zero_rates[curve]

    def years_to(self, ordinals: Integers) -> Floats:
        """ACT/365 (fixed) from `date`, and zero for a day that has come."""
        return np.maximum(ordinals - self.date.toordinal(), 0) / DAYS_A_YEAR

    def unpaid(self, ordinals: Integers) -> Booleans:
        """Whether each day, given as `date.toordinal()`, falls after `close_date`."""
        return ordinals > self.close_date.toordinal()

    def fx(self, currency: str) -> Floats:
        """Units of the reporting currency for one of `currency`, by scenario."""
        rate = np.ones(len(self.levels))
        for series, power in self.routes[currency]:
            level = self.levels[:, self.columns[series]]
            rate = rate * level if power > 0 else rate / level
        return rate


# Gives scenarios x instruments: the price of one unit, in each instrument's own currency.
Pricer = Callable[[Market], Floats]


@dataclass(frozen=True, kw_only=True)
class Instrument(ABC):
    """What every type shares. Rates are decimals: 0.04 for 4%.

    A subclass's fields are its columns in instruments.csv.
    """

    type: ClassVar[str]
    name: str
    currency: str

    def __post_init__(self) -> None:
        settle_terms(self)

    @property
    @abstractmethod
    def asset_class(self) -> AssetClass:
        """Where its risk is counted."""

    @property
    def factors(self) -> Mapping[str, Factor]:
        """The series its price depends on, exchange rates aside."""
        return {}

    @property
    def currencies(self) -> tuple[str, ...]:
        """Those whose exchange rates its value depends on."""
        return (self.currency,)

    @property
    def last_date(self) -> date | None:
        """The day of its last payment, from whose close it is worth nothing."""
        return None

    def has_ended(self, on: date) -> bool:
        """Whether it is worth nothing from the close of that day."""
        return self.last_date is not None and self.last_date <= as_date(on, "on")

    @classmethod
    @abstractmethod
    def pricer(cls, instruments: Sequence[Self]) -> Pricer:
        """Prepare to price these instruments together."""


def check_positive(**terms: float) -> None:
    for name, value in terms.items():
        if not 0 < value < math.inf:
            raise ValueError(f"the {name} must be positive; a short has a negative quantity")


def joined(*parts: Mapping[str, Factor]) -> dict[str, Factor]:
    """The factors of one instrument, in which no series may play two parts."""
    factors: dict[str, Factor] = {}
    for part in parts:
        for name, factor in part.items():
            if factors.setdefault(name, factor) != factor:
                raise ValueError(f"{name} cannot be both {factors[name]} and {factor}")
    return factors


def ordinals(dates: Iterable[date]) -> Integers:
    return np.array([day.toordinal() for day in dates], dtype=np.int64)
