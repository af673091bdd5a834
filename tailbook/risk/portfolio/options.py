"""European options: Black, Scholes and Merton (1973); Garman and Kohlhagen (1983) for FX."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Literal, Self

import numpy as np

from tailbook.risk.arrays import Floats
from tailbook.risk.portfolio.curves import Curve
from tailbook.risk.portfolio.discounting import curve_or_rate, discounter, factors_of
from tailbook.risk.portfolio.factors import UNIT_SIZES, AssetClass, Factor, Unit
from tailbook.risk.portfolio.forwards import Exchange, exchange_legs
from tailbook.risk.portfolio.instrument import (
    Instrument,
    Market,
    Pricer,
    check_positive,
    joined,
    ordinals,
)

HIGHEST_VOLATILITY = 5.0
# Stands in for zero under a logarithm or a division; the formula then gives its own limit.
_NEARLY_ZERO = 1e-100


def black(asset: Floats, strike: Floats, deviation: Floats, sign: Floats) -> Floats:
    """sign (A N(sign d1) - K N(sign d2)), with d1, d2 = ln(A/K)/s +- s/2.

    A and K are the present values of the asset and the strike, s is volatility x sqrt(time), and
    the sign is 1 for a call and -1 for a put. With s or A at or below zero: max(sign (A - K), 0).
    """
    from scipy.special import ndtr

    deviation = np.maximum(deviation, _NEARLY_ZERO)
    d1 = np.log(np.maximum(asset / strike, _NEARLY_ZERO)) / deviation + deviation / 2
    return np.asarray(sign * (asset * ndtr(sign * d1) - strike * ndtr(sign * (d1 - deviation))))


def _volatility_factors(option: "Option | FxOption") -> Mapping[str, Factor]:
    if isinstance(option.volatility, str):
        unit = UNIT_SIZES[option.volatility_unit or "percent"]
        factor = Factor(asset_class=option.asset_class, is_volatility=True, unit=unit)
        return {option.volatility: factor}
    if option.volatility_unit:
        raise ValueError("volatility_unit is for a volatility series; write a constant as 20%")
    if not 0 <= option.volatility <= HIGHEST_VOLATILITY:
        raise ValueError(
            f"a volatility lies between 0% and {HIGHEST_VOLATILITY:.0%}, "
            f"not {option.volatility:.0%}"
        )
    return {}


def _pricer(
    options: Sequence["Option | FxOption"], legs: Callable[[Market], tuple[Floats, Floats]]
) -> Pricer:
    due = ordinals(option.maturity for option in options)
    signs = np.array([1.0 if option.right == "call" else -1.0 for option in options])
    multipliers = np.array([option.multiplier for option in options])
    quoted = {i: o.volatility for i, o in enumerate(options) if isinstance(o.volatility, str)}
    units = np.array([UNIT_SIZES[options[i].volatility_unit or "percent"] for i in quoted])
    constant = np.array([0.0 if i in quoted else o.volatility for i, o in enumerate(options)])

    def price(market: Market) -> Floats:
        volatility = np.empty((len(market.levels) if quoted else 1, constant.size), order="F")
        volatility[:] = constant
        if quoted:
            volatility[:, list(quoted)] = market.of(list(quoted.values())) * units
        deviation = volatility * np.sqrt(market.years_to(due))
        sizes: Floats = multipliers * market.unpaid(due)
        return black(*legs(market), deviation, signs) * sizes

    return price


@dataclass(frozen=True, kw_only=True)
class Option(Instrument):
    """One contract is on `multiplier` units of `series`, and is settled in cash at `maturity`.

    `volatility` is a constant (0.2 for 20%) or the name of a series in `volatility_unit`,
    by default per cent. `rate` and `dividend_yield` are continuously compounded.
    """

    type = "option"
    series: str
    right: Literal["call", "put"]
    strike: float
    maturity: date
    volatility: str | float
    volatility_unit: Unit | None = None
    multiplier: float = 1.0
    underlying: Literal["equity", "commodity"] = "equity"
    curve: Curve | None = None
    rate: float | None = None
    dividend_yield: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_positive(strike=self.strike, multiplier=self.multiplier)
        joined(self.factors)

    @property
    def asset_class(self) -> AssetClass:
        return AssetClass(self.underlying)

    @property
    def interest(self) -> Curve | float:
        """The curve or rate that discounts the strike."""
        return curve_or_rate(self.curve, self.rate, self.currency)

    @cached_property
    def factors(self) -> Mapping[str, Factor]:
        price = {self.series: Factor(asset_class=self.asset_class)}
        return joined(price, _volatility_factors(self), factors_of(self.interest))

    @property
    def last_date(self) -> date:
        return self.maturity

    @classmethod
    def pricer(cls, instruments: Sequence[Self]) -> Pricer:
        due = ordinals(option.maturity for option in instruments)
        series = [option.series for option in instruments]
        strikes = np.array([option.strike for option in instruments])
        discount = discounter([option.interest for option in instruments], due)
        dividends = discounter([option.dividend_yield for option in instruments], due)
        return _pricer(
            instruments,
            lambda market: (market.of(series) * dividends(market), strikes * discount(market)),
        )


@dataclass(frozen=True, kw_only=True)
class FxOption(Exchange):
    """A call is the right to buy `multiplier` units of `base`, each for `strike` of `currency`."""

    type = "fx-option"
    right: Literal["call", "put"]
    volatility: str | float
    volatility_unit: Unit | None = None
    multiplier: float = 1.0

    def __post_init__(self) -> None:
        check_positive(multiplier=self.multiplier)
        super().__post_init__()

    @cached_property
    def factors(self) -> Mapping[str, Factor]:
        curves = factors_of(self.interest), factors_of(self.base_interest)
        return joined(*curves, _volatility_factors(self))

    @classmethod
    def pricer(cls, instruments: Sequence[Self]) -> Pricer:
        return _pricer(instruments, exchange_legs(instruments))
