"""The backtest of ten-day VaR on overlapping periods, whose exceptions come in runs."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray
from scipy import special

from tailbook.risk.arrays import Floats, Integers, check_level, check_same_index
from tailbook.risk.backtest.battery import by_day
from tailbook.risk.backtest.coverage import check_var_level, exceptions
from tailbook.risk.backtest.outcomes import NotComputed, Reason
from tailbook.risk.backtest.zones import TrafficLight, light_from

HORIZON_DAYS = 10
_SIMULATED_DAYS = 2_000_000
# The thresholds are constants of the sample size and level, so they take no seed.
_SEED = 1996
# Below, the extension in `count_law` is unstable; above, the simulation has too few exceptions.
_LEVELS = (0.9, 0.9999)


@dataclass(frozen=True, kw_only=True)
class OverlappingBacktest:
    """`observations` counts periods; `p_value` is the chance of this many exceptions or more."""

    horizon_days: int
    observations: int
    exceptions: int
    expected_exceptions: float
    light: TrafficLight
    p_value: float


@lru_cache(maxsize=1)
def _worst_periods() -> tuple[Integers, NDArray[np.float32]]:
    """The starts and sums of the worst ninth of overlapping sums of independent normal days."""
    draws = np.random.default_rng(_SEED).standard_normal(_SIMULATED_DAYS, dtype=np.float32)
    walk = np.cumsum(draws, out=draws)
    sums = walk[HORIZON_DAYS:] - walk[:-HORIZON_DAYS]
    starts = np.flatnonzero(sums > special.ndtri(8 / 9) * math.sqrt(HORIZON_DAYS))
    return starts, sums[starts]


@lru_cache(maxsize=16)
def _simulated_exceptions(level: float) -> Integers:
    """Exactly the share 1 - level of the periods, which removes the error in the mean count."""
    starts, sums = _worst_periods()
    count = round(_SIMULATED_DAYS * (1 - level))
    worst: Integers = starts[sums >= np.partition(sums, -count)[-count]]
    return worst


@lru_cache(maxsize=64)
def _short_law(periods: int, level: float) -> Floats:
    """The law of the count, over every stretch of `periods` in the simulation."""
    entries = _simulated_exceptions(level)
    events = np.concatenate([entries, entries + periods])
    order = np.argsort(events, kind="stable")
    counts = np.cumsum(np.where(order < entries.size, 1, -1))[:-1]
    stretches = np.bincount(counts, np.diff(events[order]), periods + 1)[: periods + 1]
    law = stretches / _SIMULATED_DAYS
    law[0] = 1 - law[1:].sum()
    return law


@lru_cache(maxsize=64)
def count_law(periods: int, level: float) -> Floats:
    """P(count <= k) for each k, under a right model with independent normal days.

    The 99.99% point would take a million whole samples. But periods ten days apart share no
    day, so each further ten multiply the count's generating function by nearly the same factor,
    which short stretches give (the product approximation of Naus 1982).
    """
    base = 3 * HORIZON_DAYS
    steps, rest = divmod(periods - base, HORIZON_DAYS)
    if steps < 1:
        return np.cumsum(_short_law(periods, level))
    size = 1 << (periods + base).bit_length()
    start, shorter, longer = (
        np.fft.rfft(_short_law(length, level), size)
        for length in (base + rest, base, base + HORIZON_DAYS)
    )
    law = np.fft.irfft(start * (longer / shorter) ** steps, size)[: periods + 1]
    return np.clip(np.maximum.accumulate(np.cumsum(law)), 0, 1)


def overlapping_count(
    period_pnl: Floats, daily_var: Floats, level: float
) -> OverlappingBacktest | NotComputed:
    """Test ten-day P&L against sqrt(10) times the one-day VaR of each period's first day."""
    check_level(level)
    periods = period_pnl.size
    if not periods:
        return NotComputed(Reason.FEW_DAYS)
    if not _LEVELS[0] <= level <= _LEVELS[1]:
        return NotComputed(Reason.LEVEL_OUT_OF_RANGE)
    count = int(exceptions(period_pnl, math.sqrt(HORIZON_DAYS) * daily_var).sum())
    cumulative = count_law(periods, level)
    return OverlappingBacktest(
        horizon_days=HORIZON_DAYS,
        observations=periods,
        exceptions=count,
        expected_exceptions=round(periods * (1 - level), 9),
        light=light_from(count, cumulative),
        p_value=max(0.0, 1 - float(cumulative[count - 1])) if count else 1.0,
    )


def overlapping_backtest(
    pnl: ArrayLike, var: ArrayLike, level: float
) -> OverlappingBacktest | NotComputed:
    """Test overlapping ten-day sums of daily P&L against sqrt(10) times the one-day VaR.

    The arguments are those of `run_backtest`. A period with a missing figure is left out: the
    one-day test counts that day once, where this one would count it ten times.
    """
    check_var_level(level)
    check_same_index(pnl=pnl, var=var)
    daily = by_day(pnl, "pnl")
    limits = by_day(var, "var", daily.size)
    if daily.size < HORIZON_DAYS:
        return NotComputed(Reason.FEW_DAYS)
    sums = sliding_window_view(daily, HORIZON_DAYS).sum(axis=1)
    limits = limits[: sums.size]
    known = ~np.isnan(sums) & ~np.isnan(limits)
    return overlapping_count(sums[known], limits[known], level)
