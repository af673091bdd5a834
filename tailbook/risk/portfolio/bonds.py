"""Bonds and schedules of fixed payments, discounted on a curve plus a spread."""

import math
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Literal, Self

import numpy as np

from tailbook.risk.arrays import Floats, Integers, as_date
from tailbook.risk.portfolio.curves import Curve, is_still
from tailbook.risk.portfolio.discounting import check_currency_of
from tailbook.risk.portfolio.factors import AssetClass, Factor, Unit, factor_of
from tailbook.risk.portfolio.instrument import Instrument, Market, Pricer, joined, ordinals
from tailbook.risk.portfolio.schedules import DayCount, coupon_periods, coupon_years
from tailbook.risk.portfolio.terms import settle_terms

# Century bonds exist; a later date is a slip, or a perpetual, which needs a call date here.
_LAST_YEAR = 2200
# Dates x scenarios discounted at a time: few enough to stay in the processor's cache.
_CELLS_AT_ONCE = 60_000
_ORDINALS = date.max.toordinal() + 1


@dataclass(frozen=True, kw_only=True)
class Payment:
    """An amount due on a day."""

    date: date
    amount: float

    def __post_init__(self) -> None:
        # A big book makes a million of these, nearly all already in order.
        if type(self.date) is not date or not math.isfinite(self.amount):
            settle_terms(self)


@dataclass(frozen=True, kw_only=True)
class FixedIncome(Instrument):
    """Worth sum(amount exp(-(z(t) + spread) t)): the dirty price, with accrued interest.

    `spread` is a continuously compounded constant, or the name of a series in `spread_unit`.
    """

    curve: Curve
    spread: str | float | None = None
    spread_unit: Unit | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_currency_of(self.curve, self.currency)
        if self.spread_unit and not isinstance(self.spread, str):
            raise ValueError("spread_unit is for a spread series; write a constant as 1.5%")
        joined(self.factors)
        if self.last_date.year > _LAST_YEAR:
            raise ValueError(f"its last payment is after {_LAST_YEAR}; correct the date")

    @property
    def asset_class(self) -> AssetClass:
        return AssetClass.CREDIT if self.spread else AssetClass.RATES

    @cached_property
    def factors(self) -> Mapping[str, Factor]:
        if not isinstance(self.spread, str):
            return self.curve.factors
        spread = factor_of("credit", self.spread_unit, "spread_unit")
        return joined(self.curve.factors, {self.spread: spread})

    @property
    @abstractmethod
    def last_date(self) -> date: ...

    @abstractmethod
    def cash_flows(self, after: date) -> tuple[Payment, ...]:
        """What one unit pays after that day, in `currency`, oldest first."""

    @cached_property
    def _flows_by_year(self) -> dict[int, tuple[Integers, Floats]]:
        return {}

    def _flows_from(self, year: int) -> tuple[Integers, Floats]:
        if year not in self._flows_by_year:
            flows = self.cash_flows(date(year - 1, 12, 31))
            amounts = np.array([flow.amount for flow in flows], dtype=np.float64)
            self._flows_by_year[year] = ordinals(flow.date for flow in flows), amounts
        return self._flows_by_year[year]

    def zero_rates(self, market: Market) -> Floats:
        """Scenarios x `cash_flows(market.close_date)`: continuous rates, with the spread."""
        years = market.years_to(ordinals(flow.date for flow in self.cash_flows(market.close_date)))
        rates = market.zero_rates(self.curve) @ self.curve.weights(years)
        if isinstance(self.spread, str):
            return rates + market.of([self.spread]) * self.factors[self.spread].unit
        return rates + (self.spread or 0.0)

    def modified_duration(self, market: Market) -> Floats:
        """By scenario, -(dP/dy)/P for a parallel move of annually compounded zero rates.

        On a flat curve this is Macaulay's duration over (1 + y). It is zero where P is.
        """
        flows = self.cash_flows(market.close_date)
        years = market.years_to(ordinals(flow.date for flow in flows))
        rates = self.zero_rates(market)
        values = np.array([flow.amount for flow in flows]) * np.exp(-rates * years)
        price, slope = values.sum(axis=1), (values * np.exp(-rates)) @ years
        return np.asarray(np.divide(slope, price, out=np.zeros_like(price), where=price != 0))

    @classmethod
    def pricer(cls, instruments: Sequence[Self]) -> Pricer:
        return _Ladders(instruments).prices


class _Ladders:
    """Fixed income priced together, with two ladders for each curve.

    Those with no spread series have their own, which is idle when only spreads move.
    """

    def __init__(self, instruments: Sequence[FixedIncome]) -> None:
        self.instruments = instruments

    def prices(self, market: Market) -> Floats:
        prices = np.empty((len(self.instruments), len(market.levels)))
        for members, ladder in _ladders(self, market.close_date.year):
            prices[members] = ladder.prices(market)
        return prices.T


# A backtest holds a book for each of its days, too many to keep every one's payments laid out.
@lru_cache(maxsize=32)
def _ladders(owner: _Ladders, year: int) -> list[tuple[list[int], "_Ladder"]]:
    groups: dict[tuple[Curve, bool], list[int]] = defaultdict(list)
    for index, held in enumerate(owner.instruments):
        groups[held.curve, isinstance(held.spread, str)].append(index)
    return [
        (members, _Ladder([owner.instruments[index] for index in members], year))
        for members in groups.values()
    ]


class _Ladder:
    """The payments from `year` on, on one curve. A date is discounted once per spread series."""

    def __init__(self, instruments: Sequence[FixedIncome], year: int) -> None:
        self._curve = instruments[0].curve
        units = {
            i.spread: i.factors[i.spread].unit for i in instruments if isinstance(i.spread, str)
        }
        self._spreads, self._units = list(units), np.array(list(units.values()))
        dates, amounts = zip(*(held._flows_from(year) for held in instruments), strict=True)
        self._amounts = np.concatenate(amounts)
        counts = [own.size for own in dates]
        self._starts = np.cumsum([0, *counts])
        self._owners = np.repeat(np.arange(len(counts)), counts)
        constants = [0.0 if isinstance(i.spread, str) else i.spread or 0.0 for i in instruments]
        self._constant_spreads = np.repeat(constants, counts)
        numbers = {name: number for number, name in enumerate(units)}
        series = [numbers[i.spread] if isinstance(i.spread, str) else 0 for i in instruments]
        keys = np.repeat(series, counts) * _ORDINALS + np.concatenate(dates)
        distinct, self._places = np.unique(keys, return_inverse=True)
        self._series, self._dates = np.divmod(distinct, _ORDINALS)

    def prices(self, market: Market) -> Floats:
        """Instruments x scenarios."""
        dates, places, count = self._dates, self._places, self._starts.size - 1
        years, rates = market.years_to(dates), market.zero_rates(self._curve)
        spreads = market.of(self._spreads) * self._units
        due = self._amounts * market.unpaid(dates)[places]
        if self._constant_spreads.any():
            due *= np.exp(-self._constant_spreads * years[places])
        if len(rates) and is_still(rates) and is_still(spreads):
            yields = np.interp(years, self._curve.tenors, rates[0])
            if self._spreads:
                yields += spreads[0, self._series]
            still = np.bincount(self._owners, due * np.exp(-yields * years)[places], count)
            return np.repeat(still[:, np.newaxis], len(rates), axis=1)

        from scipy.sparse import csr_array

        payments = csr_array((due, places, self._starts), shape=(count, dates.size))
        exponents = (self._curve.weights(years) * -years).T
        # The dates are in the order of their spread series.
        edges = np.searchsorted(self._series, np.arange(1, len(self._spreads)))
        parts = [slice(*ends) for ends in pairwise([0, *edges.tolist(), dates.size])]
        yields_by_part = [rates + own[:, np.newaxis] for own in spreads.T] or [rates]
        prices, step = np.empty((count, len(rates))), 16 + _CELLS_AT_ONCE // (1 + dates.size)
        for start in range(0, len(rates), step):
            rows = slice(start, min(start + step, len(rates)))
            discounts = np.empty((dates.size, rows.stop - start))
            for part, own in zip(parts, yields_by_part, strict=True):
                np.matmul(exponents[part], own[rows].T, out=discounts[part])
            prices[:, rows] = payments @ np.exp(discounts, out=discounts)
        return prices


@dataclass(frozen=True, kw_only=True)
class Bond(FixedIncome):
    """One unit is 1 of face value. `coupon` is a year's: 0.0425 for 4.25%.

    Dates are not moved off holidays. An `issue` date inside a period shortens the first coupon.
    """

    type = "bond"
    coupon: float
    frequency: Literal[1, 2, 3, 4, 6, 12]
    maturity: date
    day_count: DayCount = "ACT/ACT"
    issue: date | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 <= self.coupon <= 1:
            raise ValueError(f"a coupon lies between 0% and 100%, not {self.coupon:.2%}")
        if self.issue and self.issue >= self.maturity:
            raise ValueError("the issue date must come before the maturity")

    @property
    def last_date(self) -> date:
        return self.maturity

    def cash_flows(self, after: date) -> tuple[Payment, ...]:
        after = as_date(after, "after")
        periods = coupon_periods(self.maturity, self.frequency, max(after, self.issue or after))
        return tuple(
            Payment(
                date=end,
                amount=(end == self.maturity)
                + self.coupon
                * coupon_years(self.day_count, start, end, self.frequency, self.issue),
            )
            for start, end in periods
        )


@dataclass(frozen=True, kw_only=True)
class ZeroCouponBond(FixedIncome):
    """One unit pays 1 at maturity."""

    type = "zero-bond"
    maturity: date

    @property
    def last_date(self) -> date:
        return self.maturity

    def cash_flows(self, after: date) -> tuple[Payment, ...]:
        after = as_date(after, "after")
        return (Payment(date=self.maturity, amount=1.0),) if self.maturity > after else ()


@dataclass(frozen=True, kw_only=True)
class CashFlows(FixedIncome):
    """One unit receives the `payments`; a negative amount is paid out."""

    type = "cash-flows"
    payments: tuple[Payment, ...]

    def __post_init__(self) -> None:
        settle_terms(self)
        if not self.payments:
            raise ValueError("a schedule needs at least one payment")
        super().__post_init__()

    @property
    def last_date(self) -> date:
        return max(payment.date for payment in self.payments)

    def cash_flows(self, after: date) -> tuple[Payment, ...]:
        after = as_date(after, "after")
        due = (payment for payment in self.payments if payment.date > after)
        return tuple(sorted(due, key=lambda payment: payment.date))
