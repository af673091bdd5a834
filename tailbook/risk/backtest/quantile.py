"""A model's VaR beside the historical quantile of the losses (Reyes 2004, 4.4.3)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from tailbook.risk.arrays import Floats
from tailbook.risk.backtest.outcomes import HypothesisTest, NotComputed, Outcome, Reason
from tailbook.risk.measures import quantile_rank

# The density is measured across the order statistics of the quantile's 95% interval.
_INTERVAL_DEVIATIONS = 1.96


@dataclass(frozen=True, kw_only=True)
class HistoricalQuantile:
    """The model's mean VaR, beside the quantile of the losses and that quantile's error."""

    mean_var: float
    quantile: float
    standard_error: float


def quantile_and_error(losses: Floats, level: float) -> tuple[float, float]:
    """The empirical quantile and sqrt(p (1 - p) / n) / f, with f from a spacing (Siddiqui 1960)."""
    days = losses.size
    deviation = math.sqrt(days * level * (1 - level))
    middle, reach = quantile_rank(days, level) - 1, math.ceil(_INTERVAL_DEVIATIONS * deviation)
    low, high = max(0, middle - reach), min(days - 1, middle + reach)
    ordered = np.partition(losses, [low, middle, high])
    return float(ordered[middle]), deviation * float(ordered[high] - ordered[low]) / (high - low)


def _reaches_the_tail(days: int, level: float) -> bool:
    return quantile_rank(days, level) < days


def historical_quantile(losses: Floats, var: Floats, level: float) -> HistoricalQuantile | None:
    """None if the sample is too short to hold a loss beyond the quantile."""
    if not _reaches_the_tail(losses.size, level):
        return None
    quantile, error = quantile_and_error(losses, level)
    return HistoricalQuantile(mean_var=float(var.mean()), quantile=quantile, standard_error=error)


def quantile_test(losses: Floats, var: Floats, level: float) -> Outcome:
    """How many standard errors the quantile of loss / VaR lies above one; two-sided.

    For a constant VaR that is the historical quantile against VaR. For a moving one the plain
    comparison would reject a right model, whose mean VaR is not the quantile of the whole period.
    The exact p-value is the sign test's.
    """
    if not _reaches_the_tail(losses.size, level):
        return NotComputed(Reason.FEW_DAYS)
    positive = var > 0
    days = int(positive.sum())
    if not _reaches_the_tail(days, level):
        return NotComputed(Reason.UNUSABLE_VAR)
    quantile, error = quantile_and_error(losses[positive] / var[positive], level)
    if not error:
        return NotComputed(Reason.NO_VARIATION)
    statistic = (quantile - 1) / error
    count = int((losses > var)[positive].sum())
    tails = special.bdtr(count, days, 1 - level), special.bdtr(days - count, days, level)
    return HypothesisTest(
        statistic=statistic,
        p_value=float(2 * special.ndtr(-abs(statistic))),
        finite_sample_p_value=min(1.0, 2 * float(min(tails))),
    )
