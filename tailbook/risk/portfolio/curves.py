"""Yield curves from tenor series. Time is ACT/365 (fixed), and a month is a twelfth of a year."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from tailbook.risk.arrays import Floats, as_floats, by_series
from tailbook.risk.portfolio.factors import UNIT_SIZES, AssetClass, Factor, Unit
from tailbook.risk.portfolio.terms import settle_terms

DAYS_A_YEAR = 365
Compounding = Literal["continuous", "simple", "annual", "semiannual", "quarterly", "monthly"]
PERIODS_A_YEAR = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12}

# A par yield so far above the earlier ones that no discount factor reprices it takes the limit.
ZERO_RATE_LIMITS = (-1.0, 5.0)
_NEWTON_STEPS = 60
# Newton's method doubles the digits, so the error after a step this small is rounding.
_SMALL_STEP = 1e-9
_LEAST_GROWTH = 1e-9
# Fewer scenarios than these are quick to bootstrap again, and more would fill the memory.
_SHARED_WINDOWS = range(500, 1001)


@dataclass(frozen=True, kw_only=True)
class Curve:
    """`series[i]` quotes the yield for `tenors[i]` years, in rising order.

    Continuously compounded zero rates are linear in time between tenors, and flat beyond them.
    On a par curve, `compounding` is how often the par bonds pay their coupon.
    """

    name: str
    currency: str
    kind: Literal["zero", "par"]
    unit: Unit = "percent"
    compounding: Compounding
    tenors: tuple[float, ...]
    series: tuple[str, ...]
    day_count: Literal["ACT/365", "ACT/360"] = "ACT/365"

    def __post_init__(self) -> None:
        settle_terms(self)
        if not self.tenors or len(self.tenors) != len(self.series):
            raise ValueError("a curve needs at least one tenor, and a series for each")
        if not all(a < b for a, b in pairwise((0.0, *self.tenors))):
            raise ValueError("the tenors must be above zero and rise, with none given twice")
        if len(set(self.series)) < len(self.series):
            raise ValueError("each tenor needs a series of its own")
        if self.kind == "par" and self.compounding not in PERIODS_A_YEAR:
            raise ValueError(
                "on a par curve, compounding is how often the bonds pay: "
                + ", ".join(PERIODS_A_YEAR)
            )

    @cached_property
    def factors(self) -> Mapping[str, Factor]:
        """What each of its series stands for."""
        unit = UNIT_SIZES[self.unit]
        return {
            name: Factor(
                asset_class=AssetClass.RATES, curve=self.name, tenor_years=tenor, unit=unit
            )
            for name, tenor in zip(self.series, self.tenors, strict=True)
        }

    def weights(self, years: ArrayLike) -> Floats:
        """Tenors x times: `zero_rates @ weights` interpolates the curve."""
        nodes = np.arange(len(self.tenors), dtype=np.float64)
        distances = np.abs(
            np.interp(as_floats(years, "years"), self.tenors, nodes) - nodes[:, np.newaxis]
        )
        return np.asarray(np.maximum(1 - distances, 0.0))

    def zero_rates(self, quotes: ArrayLike) -> Floats:
        """Scenarios x tenors: continuously compounded zero rates, from the series' levels."""
        basis = DAYS_A_YEAR / 360 if self.day_count == "ACT/360" else 1.0
        yields = by_series(quotes, self.series, "quotes") * (UNIT_SIZES[self.unit] * basis)
        if self.kind == "par":
            return _par_zero_rates(self, yields)
        if self.compounding == "continuous":
            return yields
        simple = self.compounding == "simple"
        period = np.array(self.tenors) if simple else 1 / PERIODS_A_YEAR[self.compounding]
        return _continuous(yields, period)

    @cached_property
    def _par_bonds(self) -> list[tuple[Floats, Floats]]:
        """For each tenor: its coupon periods in years, and its payments' weights times time."""
        period = 1 / PERIODS_A_YEAR[self.compounding]
        bonds = []
        for tenor in self.tenors:
            times = tenor - period * np.arange(math.ceil(round(tenor / period, 9)))[::-1]
            bonds.append((np.diff(times, prepend=0.0), self.weights(times) * times))
        return bonds

    def _bootstrap(self, yields: Floats) -> Floats:
        """Tenor by tenor, solve y sum(period_k DF_k) + DF_n = 1 by Newton's method.

        A tenor within one coupon period is thus a bill, with simple interest.
        """
        zeros = np.empty(yields.shape[::-1])
        for node, (periods, weights) in enumerate(self._par_bonds):
            coupon = yields[:, node]
            rate = _continuous(coupon, periods[-1])
            if periods.size > 1:
                # Payments x scenarios, which keeps the long side contiguous.
                amounts = np.outer(periods, coupon)
                amounts[-1] += 1
                amounts *= np.exp(-weights[:node].T @ zeros[:node])
                open_ = weights[node] > 0
                owed = 1 - amounts[~open_].sum(axis=0)
                rate = _solve(amounts[open_], weights[node, open_], owed, rate)
            zeros[node] = rate
        return zeros.T


def is_still(levels: Floats) -> bool:
    """Whether every scenario is the same, so that one can be priced for all."""
    return len(levels) == 1 or bool((levels == levels[:1]).all())


def _bootstrap_bytes(curve: Curve, yields: bytes) -> Floats:
    return curve._bootstrap(np.frombuffer(yields).reshape(len(curve.tenors), -1).T)


# Every portfolio asks for the same close, next close and window on each day of the backtest.
_single_curves = lru_cache(maxsize=4096)(_bootstrap_bytes)
_windows = lru_cache(maxsize=512)(_bootstrap_bytes)


def _par_zero_rates(curve: Curve, yields: Floats) -> Floats:
    if len(yields) and is_still(yields):
        return _single_curves(curve, yields[0].tobytes()).repeat(len(yields), axis=0)
    if len(yields) in _SHARED_WINDOWS:
        return _windows(curve, yields.tobytes(order="F")).copy(order="F")
    return curve._bootstrap(yields)


def _continuous(yields: Floats, period: Floats | float) -> Floats:
    return np.log1p(np.maximum(yields * period, _LEAST_GROWTH - 1)) / period


def _solve(amounts: Floats, times: Floats, owed: Floats, rate: Floats) -> Floats:
    """The rate at which `amounts`, discounted over `times`, are worth `owed`."""
    lowest, highest = ZERO_RATE_LIMITS
    for _ in range(_NEWTON_STEPS):
        values = amounts * np.exp(np.outer(-times, rate))
        step = (values.sum(axis=0) - owed) / (times @ values)
        before, rate = rate, np.minimum(np.maximum(rate + step, lowest), highest)
        if not np.abs(rate - before).max(initial=0.0) > _SMALL_STEP:
            break
    return rate
