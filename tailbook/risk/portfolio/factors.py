"""What a series stands for in a book."""

from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cache
from typing import Literal

Unit = Literal["percent", "decimal", "bp"]
UNIT_SIZES = {"percent": 0.01, "decimal": 1.0, "bp": 0.0001}
Underlying = Literal[
    "equity",
    "commodity",
    "fx",
    "rates",
    "credit",
    "equity-volatility",
    "commodity-volatility",
    "fx-volatility",
]


class AssetClass(StrEnum):
    """The broad classes of risk factor."""

    EQUITY = "equity"
    COMMODITY = "commodity"
    FX = "fx"
    RATES = "rates"
    CREDIT = "credit"


@dataclass(frozen=True, kw_only=True)
class Factor:
    """A yield, spread or volatility is its series times `unit`: 0.01 for a series in per cent."""

    asset_class: AssetClass
    is_volatility: bool = False
    curve: str | None = None
    tenor_years: float | None = None
    unit: float = 1.0

    @property
    def is_rate(self) -> bool:
        """Yields and spreads, whose changes are absolute."""
        return self.asset_class in (AssetClass.RATES, AssetClass.CREDIT) and not self.is_volatility

    def __str__(self) -> str:
        units = {size: name for name, size in UNIT_SIZES.items()}
        unit = f"({units.get(self.unit, self.unit)})"
        if self.is_volatility:
            return f"the {self.asset_class} volatility {unit}"
        if self.curve:
            return f"the {self.tenor_years:.3g}-year yield of the curve {self.curve} {unit}"
        if self.is_rate:
            return f"a {'yield' if self.asset_class is AssetClass.RATES else 'spread'} {unit}"
        return f"the price of the asset class {self.asset_class}"

    def merged(self, other: "Factor") -> "Factor | None":
        """The one meaning that covers both, if any: a yield may also be a tenor of a curve."""
        for general, specific in ((self, other), (other, self)):
            if general in (specific, replace(specific, curve=None, tenor_years=None)):
                return specific
        return None


@cache
def price_factor(asset_class: AssetClass) -> Factor:
    """One object for each class, so that a book need not compare thousands of equal ones."""
    return Factor(asset_class=asset_class)


def factor_of(underlying: Underlying, unit: Unit | None, unit_name: str = "unit") -> Factor:
    """Raises ValueError if a yield, spread or volatility has no unit, or a price has one."""
    asset_class, _, volatility = underlying.partition("-")
    factor = Factor(asset_class=AssetClass(asset_class), is_volatility=bool(volatility))
    if not (factor.is_rate or factor.is_volatility):
        if unit:
            raise ValueError(f"a price has no {unit_name}; leave it empty")
        return factor
    if unit is None:
        raise ValueError(
            f"say how its series is quoted, under {unit_name}: percent if 4.2 means 4.2%, "
            "decimal if 0.042 does, or bp if 420 does"
        )
    return replace(factor, unit=UNIT_SIZES[unit])
