"""Hypothetical scenarios, turned into changes of a book's series."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from tailbook.risk.arrays import Floats, check_choice, check_finite, finite_vector
from tailbook.risk.portfolio import AssetClass, Exposure, Factor

PER_CENT, BASIS_POINTS, POINTS = "%", "bp", "pt"
_WRITTEN = re.compile(r"([+-]?\d{1,9}(?:\.\d+)?)\s*(%|bp|pt)s?", re.IGNORECASE)
_PAIR = re.compile(r"[A-Z]{6}")


class ShockError(ValueError):
    """The shock to `series` is in the wrong unit, or takes a price to zero or below."""

    def __init__(self, series: str, cause: str) -> None:
        super().__init__(f"{series}: {cause}")
        self.series = series


@dataclass(frozen=True, kw_only=True)
class Shock:
    """`%` of a price's level, `bp` added to a yield or spread, or `pt` added to a price."""

    size: float
    unit: str

    def __post_init__(self) -> None:
        check_finite(size=self.size)
        check_choice(self.unit, (PER_CENT, BASIS_POINTS, POINTS), "unit")
        if self.unit == PER_CENT and self.size <= -100:
            raise ValueError(f"a price cannot fall by 100% or more, as '{self.size:g}%' asks")

    @classmethod
    def parse(cls, text: object) -> Self:
        """Reads "-20%", "+100bp" or "+15pt". A bare number is refused: its unit is a guess."""
        written = text.strip().replace("−", "-") if isinstance(text, str) else ""
        if not (match := _WRITTEN.fullmatch(written)):
            raise ValueError(
                f'{text!r} is not a shock. Write it in quotes with its unit: "-20%" for a price, '
                '"+100bp" for a yield or a spread, or "+2.5pt" for points of a price'
            )
        return cls(size=float(match[1]), unit=match[2].lower())


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Shocks that happen at once. The most specific one applies; they never add up.

    `asset_classes[FX]` and `currencies` change the value of foreign currencies in the reporting
    one, however the pairs are quoted. Implied volatilities follow `volatility`, not their asset
    class. A curve has basis points by tenor in years, joined by straight lines and flat beyond.
    """

    asset_classes: Mapping[AssetClass, Shock] = field(default_factory=dict)
    volatility: Shock | None = None
    currencies: Mapping[str, Shock] = field(default_factory=dict)
    curves: Mapping[str, Mapping[float, float]] = field(default_factory=dict)
    series: Mapping[str, Shock] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for kind in self.asset_classes:
            check_choice(kind, list(AssetClass), "an asset class")
        shocks = [*self.asset_classes.values(), *self.currencies.values(), *self.series.values()]
        for shock in shocks if self.volatility is None else [*shocks, self.volatility]:
            if not isinstance(shock, Shock):
                raise TypeError(f'{shock!r} is not a Shock; make one as Shock.parse("-20%")')
        for name, shifts in self.curves.items():
            if not finite_vector([*shifts.keys(), *shifts.values()], f"the shifts of {name}").size:
                raise ValueError(f"the curve {name} needs a shift for at least one tenor")


def _pair_shock(scenario: Scenario, pair: str, reporting: str) -> Shock:
    """A pair is the worth of its first currency over that of its second."""
    worth = []
    for code in (pair[:3], pair[3:]):
        shock = scenario.currencies.get(code, scenario.asset_classes.get(AssetClass.FX))
        if shock and shock.unit != PER_CENT:
            raise ShockError(pair, "a currency is shocked in %")
        worth.append(1 + shock.size / 100 if shock and code != reporting else 1.0)
    return Shock(size=100 * (worth[0] / worth[1] - 1), unit=PER_CENT)


def _shock_of(scenario: Scenario, name: str, factor: Factor, reporting: str) -> Shock | None:
    if name in scenario.series:
        return scenario.series[name]
    if factor.is_volatility:
        return scenario.volatility
    if factor.curve and factor.curve in scenario.curves and factor.tenor_years is not None:
        tenors, shifts = zip(*sorted(scenario.curves[factor.curve].items()), strict=True)
        return Shock(size=float(np.interp(factor.tenor_years, tenors, shifts)), unit=BASIS_POINTS)
    if factor.asset_class is not AssetClass.FX:
        return scenario.asset_classes.get(factor.asset_class)
    if _PAIR.fullmatch(name):
        return _pair_shock(scenario, name, reporting)
    if AssetClass.FX in scenario.asset_classes:
        raise ShockError(name, "it is no currency pair, so it needs a shock of its own")
    return None


def _change(name: str, shock: Shock, factor: Factor, level: float, absolute: bool) -> float:
    if factor.is_rate != (shock.unit == BASIS_POINTS):
        raise ShockError(name, "yields and spreads are shocked in bp, and nothing else is")
    move = {
        PER_CENT: abs(level) * shock.size / 100,
        BASIS_POINTS: shock.size / 10_000 / factor.unit,
        POINTS: shock.size,
    }[shock.unit]
    if absolute:
        return move
    if level + move <= 0:
        raise ShockError(name, "the shock takes it to zero or below")
    return move / level


def scenario_changes(scenario: Scenario, exposure: Exposure) -> Floats:
    """One change for each of `exposure.book.series`, relative or absolute as in its history."""
    book, history = exposure.book, exposure.history
    changes = np.zeros(len(book.series))
    for at, (name, column) in enumerate(
        zip(book.series, history.columns(book.series), strict=True)
    ):
        if shock := _shock_of(scenario, name, book.factors[name], book.currency):
            level, absolute = history.levels[exposure.day, column], history.absolute[column]
            changes[at] = _change(name, shock, book.factors[name], level, absolute)
    return changes
