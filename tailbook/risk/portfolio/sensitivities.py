"""Positions priced elsewhere, and given here by their deltas and gammas."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Self

import numpy as np

from tailbook.risk.arrays import Floats
from tailbook.risk.portfolio.factors import AssetClass, Factor, Underlying, Unit, factor_of
from tailbook.risk.portfolio.instrument import Instrument, Market, Pricer, ordinals
from tailbook.risk.portfolio.terms import settle_terms


@dataclass(frozen=True, kw_only=True)
class Greek:
    """The first and second derivatives of value with respect to the level of `series`.

    With a `cross_series`, `gamma` is the mixed derivative, given once for the pair.
    """

    series: str
    underlying: Underlying | None = None
    unit: Unit | None = None
    delta: float = 0.0
    gamma: float = 0.0
    cross_series: str | None = None

    def __post_init__(self) -> None:
        settle_terms(self)


@dataclass(frozen=True, kw_only=True)
class Sensitivity(Instrument):
    """Worth `value` + delta'x + x'gamma x / 2, where x is each series' move since the last close.

    Its risk is counted in the asset class of its first series.
    """

    type = "sensitivity"
    greeks: tuple[Greek, ...]
    value: float = 0.0
    maturity: date | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.factors:
            raise ValueError("a sensitivity needs a delta or a gamma to at least one series")
        pairs = [frozenset((g.series, g.cross_series or g.series)) for g in self.greeks]
        for greek, pair in zip(self.greeks, pairs, strict=True):
            names = " and ".join(sorted(pair))
            if pairs.count(pair) > 1:
                raise ValueError(f"its sensitivity to {names} is given twice; keep one")
            if greek.cross_series and (greek.delta or not pair <= self.factors.keys()):
                raise ValueError(
                    f"the cross gamma of {names} takes no delta, and each of the two series "
                    "needs a row of its own"
                )

    @property
    def asset_class(self) -> AssetClass:
        return next(iter(self.factors.values())).asset_class

    @cached_property
    def factors(self) -> Mapping[str, Factor]:
        factors = {}
        for greek in self.greeks:
            if greek.cross_series is None:
                if greek.underlying is None:
                    raise ValueError(
                        f"say under underlying what {greek.series} is, such as equity, commodity, "
                        "fx, rates, credit or equity-volatility"
                    )
                factors[greek.series] = factor_of(greek.underlying, greek.unit)
        return factors

    @property
    def last_date(self) -> date | None:
        return self.maturity

    @classmethod
    def pricer(cls, instruments: Sequence[Self]) -> Pricer:
        greeks = [greek for held in instruments for greek in held.greeks]
        starts = np.cumsum([0, *(len(held.greeks) for held in instruments[:-1])])
        series = [greek.series for greek in greeks]
        partners = [greek.cross_series or greek.series for greek in greeks]
        deltas = np.array([greek.delta for greek in greeks])
        curvatures = np.array([g.gamma if g.cross_series else g.gamma / 2 for g in greeks])
        values = np.array([held.value for held in instruments])
        due = ordinals(held.maturity or date.max for held in instruments)

        def price(market: Market) -> Floats:
            terms = market.moves(series) * (deltas + curvatures * market.moves(partners))
            gains: Floats = np.add.reduceat(terms, starts, axis=1)
            return np.asarray((values + gains) * market.unpaid(due))

        return price
