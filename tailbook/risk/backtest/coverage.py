"""Exceptions, and whether their number fits the level."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from tailbook.risk.arrays import (
    Booleans,
    Floats,
    Integers,
    as_floats,
    check_level,
    check_same_index,
    whole,
)
from tailbook.risk.backtest.nulls import exact_p_value
from tailbook.risk.backtest.outcomes import SIGNIFICANCE, HypothesisTest

_CRITICAL_RATIO = float(special.chdtri(1, SIGNIFICANCE))


@dataclass(frozen=True, kw_only=True)
class Acceptance:
    """The inclusive range that a test's chi-square p-value accepts at 5%.

    `type_2_error` is the chance of falling in it when exceptions come at `true_rate`.
    """

    low: int
    high: int
    true_rate: float
    type_2_error: float


def exceptions(pnl: ArrayLike, var: ArrayLike) -> Booleans:
    """The days whose loss is strictly above VaR, or that lack either figure (CRR Art. 325bf)."""
    check_same_index(pnl=pnl, var=var)
    gains, limits = as_floats(pnl, "pnl"), as_floats(var, "var")
    if gains.shape != limits.shape:
        raise ValueError(f"pnl has shape {gains.shape} but var has shape {limits.shape}")
    return ~(-gains <= limits)


def check_var_level(level: float) -> None:
    """Taken at its word, 0.01 would expect an exception nearly every day and pass any model."""
    check_level(level)
    if level < 0.5:
        raise ValueError(f"a level is a confidence: for a tail of {level:g}, pass {1 - level:g}")


def check_count(exceptions: int, observations: int, level: float) -> tuple[int, int]:
    check_var_level(level)
    exceptions, observations = whole(exceptions, "exceptions"), whole(observations, "observations")
    if observations < 1 or not 0 <= exceptions <= observations:
        raise ValueError(f"cannot test {exceptions} exceptions in {observations} days")
    return exceptions, observations


def failure_ratio(exceptions: ArrayLike, observations: ArrayLike, level: float) -> Floats:
    """-2 ln of the likelihood at the rate 1 - level over that at the observed rate."""
    rate = np.divide(exceptions, observations)
    divergence = special.rel_entr(rate, 1 - level) + special.rel_entr(1 - rate, level)
    ratio: Floats = np.maximum(0.0, 2 * np.multiply(observations, divergence))
    return ratio


def log_choose(total: ArrayLike, chosen: ArrayLike) -> Floats:
    n, k = np.add(total, 1.0), np.asarray(chosen)
    found: Floats = special.gammaln(n) - special.gammaln(k + 1) - special.gammaln(n - k)
    return found


def likely_counts(observations: int, rate: float) -> Integers:
    """The binomial counts outside which there is less than 1e-12 of probability."""
    mean, reach = observations * rate, 8 * math.sqrt(observations * rate) + 12
    return np.arange(max(0, int(mean - reach)), min(observations, int(mean + reach)) + 1)


@lru_cache(maxsize=64)
def _pof_law(observations: int, level: float) -> tuple[Integers, Floats, Floats]:
    """Each count, its ratio and its probability."""
    counts = likely_counts(observations, 1 - level)
    chance = counts * math.log1p(-level) + (observations - counts) * math.log(level)
    weights = np.exp(log_choose(observations, counts) + chance)
    return counts, failure_ratio(counts, observations, level), weights


@lru_cache(maxsize=16)
def wait_law(level: float) -> tuple[Integers, Floats, Floats]:
    """Each wait for an exception, its ratio and its geometric probability, down to e^-25."""
    waits = np.arange(1, math.ceil(-25 / math.log(level)) + 1)
    return waits, failure_ratio(1, waits, level), (1 - level) * level ** (waits - 1.0)


def binomial_test(exceptions: int, observations: int, level: float) -> HypothesisTest:
    """The exact chance of this many exceptions or more. The statistic is the count."""
    check_count(exceptions, observations, level)
    tail = special.bdtrc(exceptions - 1, observations, 1 - level) if exceptions else 1.0
    return HypothesisTest(statistic=float(exceptions), p_value=float(tail))


def kupiec_pof(exceptions: int, observations: int, level: float) -> HypothesisTest:
    """Kupiec's (1995) proportion-of-failures likelihood ratio, chi-square with one degree.

    It is two-sided: too few exceptions reject a model as well as too many.
    """
    exceptions, observations = check_count(exceptions, observations, level)
    statistic = float(failure_ratio(exceptions, observations, level))
    _, ratios, weights = _pof_law(observations, level)
    return HypothesisTest(
        statistic=statistic,
        p_value=float(special.chdtrc(1, statistic)),
        finite_sample_p_value=exact_p_value(statistic, ratios, weights),
    )


def kupiec_tuff(first_failure: int, observations: int, level: float) -> HypothesisTest:
    """Kupiec's (1995) time until first failure; the sample's first day is day 1.

    The exact p-value is conditional on the sample having an exception, as the test is.
    """
    check_count(1, first_failure, level)
    statistic = float(failure_ratio(1, first_failure, level))
    _, ratios, weights = wait_law(level)
    exact = exact_p_value(statistic, ratios[:observations], weights[:observations])
    return HypothesisTest(
        statistic=statistic,
        p_value=float(special.chdtrc(1, statistic)),
        finite_sample_p_value=exact,
    )


def _alternative(level: float, true_rate: float | None) -> float:
    return min(1.0, round(2 * (1 - level), 12)) if true_rate is None else true_rate


def pof_acceptance(observations: int, level: float, true_rate: float | None = None) -> Acceptance:
    """The counts that `kupiec_pof` accepts. `true_rate` defaults to twice the stated rate."""
    check_count(0, observations, level)
    rate = _alternative(level, true_rate)
    counts, ratios, _ = _pof_law(observations, level)
    low, high = map(int, counts[ratios <= _CRITICAL_RATIO][[0, -1]])
    below = special.bdtr(low - 1, observations, rate) if low else 0.0
    error = float(special.bdtr(high, observations, rate) - below)
    return Acceptance(low=low, high=high, true_rate=rate, type_2_error=error)


def tuff_acceptance(level: float, true_rate: float | None = None) -> Acceptance:
    """The days of a first exception that `kupiec_tuff` accepts."""
    check_level(level)
    rate = _alternative(level, true_rate)
    waits, ratios, _ = wait_law(level)
    low, high = map(int, waits[ratios <= _CRITICAL_RATIO][[0, -1]])
    error = (1 - rate) ** (low - 1) - (1 - rate) ** high
    return Acceptance(low=low, high=high, true_rate=rate, type_2_error=error)
