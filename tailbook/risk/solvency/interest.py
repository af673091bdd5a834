"""The risk-free curve and its shocks (Delegated Regulation 2015/35, Art. 166 and 167)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from tailbook.risk.arrays import Floats, as_floats, check_choice, check_rate
from tailbook.risk.solvency import rules as tables
from tailbook.risk.solvency.rules import Direction, RuleSet

# The last liquid forward rate starts with this many years up to the first smoothing point.
_FORWARD_YEARS = 5


def _by_maturity(years: Floats, table: Sequence[float], end: float, last: float) -> Floats:
    """A table from one year on, which then runs linearly to `last` at the maturity `end`."""
    return np.asarray(np.interp(years, [*range(1, len(table) + 1), end], [*table, last]))


def shocked_rates(
    rates: ArrayLike, years: ArrayLike, direction: Direction, rules: RuleSet
) -> Floats:
    """Annually compounded basic rates after the tabulated shock for their maturities."""
    check_choice(direction, get_args(Direction), "direction")
    r, t = as_floats(rates, "rates"), as_floats(years, "years")
    if r.ndim and t.ndim and r.shape[-t.ndim :] != t.shape:
        raise ValueError(f"rates has shape {r.shape} but years has shape {t.shape}")
    check_rate(float(np.abs(r).max(initial=0.0)), "a rate")
    if np.isnan(t).any():
        raise ValueError("years must hold a maturity for each rate, not nan")
    relative = tables.REVIEWED_SHOCKS if rules.shifted_interest_shocks else tables.RELATIVE_SHOCKS
    s = _by_maturity(t, relative[direction], tables.LONG_MATURITY, tables.LONG_SHOCK)
    if not rules.shifted_interest_shocks:
        if direction == "up":
            return np.asarray(r + np.maximum(s * r, tables.LEAST_RISE))
        return np.asarray(r - s * np.maximum(r, 0))
    b = _by_maturity(t, tables.REVIEWED_SHIFTS[direction], tables.NO_SHIFT_FROM, 0.0)
    if direction == "up":
        return np.asarray(r * (1 + s) + b)
    # The floor stops a fall; it does not lift a rate that is already under it.
    return np.asarray(np.minimum(r, np.maximum(r * (1 - s) - b, np.interp(t, *tables.RATE_FLOOR))))


@dataclass(frozen=True, kw_only=True)
class RiskFreeCurve:
    """Annually compounded spot rates, linear between `maturities` and flat beyond them.

    `adjusted` are the rates with the volatility adjustment, where liabilities use it. With no
    `smoothing_point` the tabulated shocks apply at every maturity.
    """

    maturities: tuple[float, ...]
    rates: tuple[float, ...]
    adjusted: tuple[float, ...] | None = None
    smoothing_point: float | None = None
    # The euro's since 2024. The shock to the curve hardly depends on its level.
    ultimate_rate: float = 0.033
    convergence_speed: float = tables.CONVERGENCE_SPEED

    def __post_init__(self) -> None:
        sizes = {len(self.maturities), len(self.rates), len(self.adjusted or self.rates)}
        if len(sizes) > 1 or not self.rates:
            raise ValueError("a curve needs at least one maturity, and a rate for each")
        if not all(a < b for a, b in pairwise((0.0, *self.maturities))):
            raise ValueError("the maturities must be above zero and rise, with none given twice")

    def basic(self, years: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(years, np.float64), self.maturities, self.rates))

    def for_liabilities(self, years: Floats) -> Floats:
        return np.asarray(np.interp(years, self.maturities, self.adjusted or self.rates))

    def shift(self, years: Floats, direction: Direction, rules: RuleSet) -> Floats:
        """The shocked basic rates less today's."""
        rates = self.basic(years)
        tabulated = shocked_rates(rates, years, direction, rules) - rates
        point = self.smoothing_point
        if not rules.shifted_interest_shocks or point is None:
            return tabulated
        moved = self._extrapolated_move(years, point, direction, rules)
        return np.where(years > point, (1 + rates) * np.expm1(moved), tabulated)

    def _extrapolated_move(
        self, years: Floats, point: float, direction: Direction, rules: RuleSet
    ) -> Floats:
        """The move in continuous spot rates beyond the first smoothing point.

        The forward rate over the h years after it is UFR + (LLFR - UFR)(1 - exp(-ah))/(ah)
        (EIOPA-BoS-26/198, 8.5). That is linear in both rates, so their moves extrapolate alike.
        """
        later = tables.LATER_FORWARD_WEIGHTS.get(point, {})
        ends = np.array([point, max(0.0, point - _FORWARD_YEARS), *later])
        rates = self.basic(ends)
        moves = ends * (np.log1p(shocked_rates(rates, ends, direction, rules)) - np.log1p(rates))
        weights = np.array([1 - sum(later.values()), *later.values()])
        forward = weights @ ((moves[1:] - moves[0]) / (ends[1:] - point))
        step = tables.ULTIMATE_RATE_SHOCK * (1 if direction == "up" else -1)
        ultimate = np.log1p(step / (1 + self.ultimate_rate))
        h, a = np.maximum(years - point, 0), self.convergence_speed
        fading = (forward - ultimate) * -np.expm1(-a * h) / a
        return np.asarray((moves[0] + h * ultimate + fading) / (point + h))
