"""FX forwards, and futures."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Self

import numpy as np

from tailbook.risk.arrays import Floats
from tailbook.risk.portfolio.curves import Curve
from tailbook.risk.portfolio.discounting import curve_or_rate, discounter, factors_of
from tailbook.risk.portfolio.factors import AssetClass, Factor, Underlying, Unit, factor_of
from tailbook.risk.portfolio.instrument import (
    Instrument,
    Market,
    Pricer,
    check_positive,
    joined,
    ordinals,
)


@dataclass(frozen=True, kw_only=True)
class Exchange(Instrument):
    """The terms on which one unit of the currency `base` is bought for `strike` of `currency`.

    Each currency is discounted on its curve, or at a continuously compounded constant rate.
    """

    asset_class = AssetClass.FX
    base: str
    strike: float
    maturity: date
    curve: Curve | None = None
    rate: float | None = None
    base_curve: Curve | None = None
    base_rate: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_positive(strike=self.strike)
        if self.base == self.currency:
            raise ValueError(
                "base and currency must differ: for a strike in dollars per euro, the base is EUR "
                "and the currency is USD"
            )
        joined(self.factors)

    @property
    def interest(self) -> Curve | float:
        """The curve or rate that discounts `currency`."""
        return curve_or_rate(self.curve, self.rate, self.currency)

    @property
    def base_interest(self) -> Curve | float:
        """The curve or rate that discounts `base`."""
        return curve_or_rate(self.base_curve, self.base_rate, self.base, "base_")

    @cached_property
    def factors(self) -> Mapping[str, Factor]:
        return joined(factors_of(self.interest), factors_of(self.base_interest))

    @property
    def currencies(self) -> tuple[str, ...]:
        return (self.currency, self.base)

    @property
    def last_date(self) -> date:
        return self.maturity

    def spot(self, market: Market) -> Floats:
        """Units of `currency` for one of `base`, by scenario."""
        return market.fx(self.base) / market.fx(self.currency)


def exchange_legs(deals: Sequence[Exchange]) -> Callable[[Market], tuple[Floats, Floats]]:
    """Gives the present values of what is bought and of what is paid for it."""
    due = ordinals(deal.maturity for deal in deals)
    strikes = np.array([deal.strike for deal in deals])
    discount = discounter([deal.interest for deal in deals], due)
    discount_base = discounter([deal.base_interest for deal in deals], due)
    pairs = {deal.currencies: deal for deal in deals}
    places = [list(pairs).index(deal.currencies) for deal in deals]

    def legs(market: Market) -> tuple[Floats, Floats]:
        spots = np.column_stack([deal.spot(market) for deal in pairs.values()])[:, places]
        return spots * discount_base(market), strikes * discount(market)

    return legs


@dataclass(frozen=True, kw_only=True)
class FxForward(Exchange):
    """Worth spot x DF(base) - strike x DF(currency), by covered interest parity."""

    type = "fx-forward"

    @classmethod
    def pricer(cls, instruments: Sequence[Self]) -> Pricer:
        legs = exchange_legs(instruments)
        due = ordinals(deal.maturity for deal in instruments)

        def price(market: Market) -> Floats:
            bought, paid = legs(market)
            return (bought - paid) * market.unpaid(due)

        return price


@dataclass(frozen=True, kw_only=True)
class Future(Instrument):
    """One contract gains `multiplier` times the move of its price `series` since the last close.

    It is settled every day, so at a close it is worth nothing. With no maturity it rolls.
    """

    type = "future"
    series: str
    multiplier: float
    underlying: Underlying
    unit: Unit | None = None
    maturity: date | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_positive(multiplier=self.multiplier)
        if self.underlying in ("rates", "credit"):
            raise ValueError(
                "a shift of the curve cannot move the price of a bond or rate future; enter it "
                "as a sensitivity to the yield"
            )
        joined(self.factors)

    @property
    def asset_class(self) -> AssetClass:
        return self.factors[self.series].asset_class

    @cached_property
    def factors(self) -> Mapping[str, Factor]:
        return {self.series: factor_of(self.underlying, self.unit)}

    @property
    def last_date(self) -> date | None:
        return self.maturity

    @classmethod
    def pricer(cls, instruments: Sequence[Self]) -> Pricer:
        series = [future.series for future in instruments]
        multipliers = np.array([future.multiplier for future in instruments])
        due = ordinals(future.maturity or date.max for future in instruments)
        return lambda market: market.moves(series) * (multipliers * market.unpaid(due))
