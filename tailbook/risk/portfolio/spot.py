"""Holdings worth their quoted price, and cash."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from tailbook.risk.portfolio.factors import AssetClass, Factor, price_factor
from tailbook.risk.portfolio.instrument import Instrument, Pricer, check_positive


@dataclass(frozen=True, kw_only=True)
class _Quoted(Instrument):
    """One unit is worth `multiplier` times the close: 0.01 turns pence into pounds."""

    series: str
    multiplier: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_positive(multiplier=self.multiplier)

    @cached_property
    def factors(self) -> Mapping[str, Factor]:
        return {self.series: price_factor(self.asset_class)}

    @classmethod
    def pricer(cls, instruments: Sequence[Self]) -> Pricer:
        series = [instrument.series for instrument in instruments]
        multipliers = np.array([instrument.multiplier for instrument in instruments])
        return lambda market: market.of(series) * multipliers


class Equity(_Quoted):
    """A share, worth `multiplier` times the close of `series`."""

    type = "equity"
    asset_class = AssetClass.EQUITY


class Index(_Quoted):
    """An equity index, worth `multiplier` times the close of `series`."""

    type = "index"
    asset_class = AssetClass.EQUITY


class Commodity(_Quoted):
    """A commodity, worth `multiplier` times the close of `series`."""

    type = "commodity"
    asset_class = AssetClass.COMMODITY


class Cash(Instrument):
    """One unit of `currency`."""

    type = "cash"
    asset_class = AssetClass.FX

    @classmethod
    def pricer(cls, instruments: Sequence[Self]) -> Pricer:
        return lambda market: np.ones((len(market.levels), len(instruments)))
