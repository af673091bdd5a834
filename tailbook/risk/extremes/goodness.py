"""Moments, tests of normality, and Anderson-Darling tests of a fitted tail.

Tables of critical values assume known parameters. Here they are estimated, so p-values come from
samples drawn from the fitted law and fitted in the same way (Stute, Gonzalez Manteiga and Presedo
Quindimil 1993).
"""

import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from tailbook.risk.arrays import Floats, check_above_zero, finite_vector, whole
from tailbook.risk.errors import FitError
from tailbook.risk.extremes.gpd import GpdTail, fit_gpd
from tailbook.risk.extremes.likelihood import growth
from tailbook.risk.extremes.tail import MIN_EXCEEDANCES, excesses_over
from tailbook.risk.extremes.weibull import WeibullMethod, fit_weibull

# The smallest p-value is then 0.002, and one near 0.05 is good to about 0.01.
SAMPLES = 499
# The statistics' laws have settled by this size, so larger samples are simulated at it.
_SETTLED_SIZE = 300
# A simulated normal sample is mostly below the threshold, so it needs more points.
_SETTLED_NORMAL_SIZE = 3000


@dataclass(frozen=True, kw_only=True)
class FitTest:
    """A small `p_value` rejects the law. `points` is the size of the sample tested."""

    statistic: float
    p_value: float
    points: int


@dataclass(frozen=True, kw_only=True)
class Moments:
    """`deviation` divides by n - 1. Skewness and kurtosis are the plain moment ratios."""

    observations: int
    mean: float
    deviation: float
    skewness: float
    excess_kurtosis: float
    minimum: float
    lower_quartile: float
    median: float
    upper_quartile: float
    maximum: float


def _varying(values: ArrayLike) -> Floats:
    sample = finite_vector(values, "values")
    if sample.size < 3 or np.ptp(sample) <= 1e-9 * np.abs(sample).max():
        raise FitError("the values are fewer than three, or all equal")
    return sample


def moments(values: ArrayLike) -> Moments:
    """Describe a sample. Raises `FitError` if it has under three values, or does not vary."""
    sample = _varying(values)
    scores = (sample - sample.mean()) / sample.std()
    least, lower, median, upper, most = np.quantile(sample, [0, 0.25, 0.5, 0.75, 1]).tolist()
    return Moments(
        observations=sample.size,
        mean=float(sample.mean()),
        deviation=float(sample.std(ddof=1)),
        skewness=float(np.mean(scores**3)),
        excess_kurtosis=float(np.mean(scores**4)) - 3,
        minimum=least,
        lower_quartile=lower,
        median=median,
        upper_quartile=upper,
        maximum=most,
    )


def _scores(sample: Floats) -> Floats:
    return np.asarray((sample - sample.mean()) / sample.std(ddof=1))


def _p_value(statistic: float, simulate: Callable[[], float], samples: int) -> float:
    """Samples that cannot be fitted are left out, as the observed one would have been."""
    check_above_zero(samples=samples)
    simulated = []
    for _ in range(whole(samples, "samples")):
        with suppress(FitError):
            simulated.append(simulate())
    return (1 + sum(value >= statistic for value in simulated)) / (1 + len(simulated))


def _kolmogorov_distance(sample: Floats) -> float:
    gaps = special.ndtr(np.sort(_scores(sample))) - np.arange(sample.size) / sample.size
    return float(max(gaps.max(), 1 / sample.size - gaps.min()))


def _stephens_factor(size: int) -> float:
    """Makes the distance's law nearly the same at every sample size (Stephens 1974)."""
    return math.sqrt(size) - 0.01 + 0.85 / math.sqrt(size)


def normality_tests(values: ArrayLike, *, seed: int = 0) -> dict[str, FitTest]:
    """`jarque_bera`, `kolmogorov_smirnov` (as by Lilliefors 1967) and `shapiro_wilk`."""
    from scipy import stats  # slow to import, and the rolling models never need it

    scores = _scores(_varying(values))
    random, size = np.random.default_rng(seed), min(scores.size, _SETTLED_SIZE)
    distance = _kolmogorov_distance(scores)
    distance_p = _p_value(
        distance * _stephens_factor(scores.size) / _stephens_factor(size),
        lambda: _kolmogorov_distance(random.standard_normal(size)),
        SAMPLES,
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*N > 5000")
        found = {
            "jarque_bera": stats.jarque_bera(scores),
            "kolmogorov_smirnov": (distance, distance_p),
            "shapiro_wilk": stats.shapiro(scores),
        }
    return {
        name: FitTest(statistic=float(statistic), p_value=float(p_value), points=scores.size)
        for name, (statistic, p_value) in found.items()
    }


def anderson_darling(hazards: Floats) -> float:
    """A^2 of values -ln(1 - F(x)), which keeps its digits far into the tail."""
    ordered = np.maximum(np.sort(hazards), np.finfo(float).tiny)
    logs = np.log(-np.expm1(-ordered)) - ordered[::-1]
    return -ordered.size - float(np.arange(1, 2 * ordered.size, 2) @ logs) / ordered.size


def gpd_fit_test(
    losses: ArrayLike, threshold: float, *, seed: int = 0, samples: int = SAMPLES
) -> FitTest:
    """Anderson-Darling for the GPD fitted above `threshold`."""
    excesses = excesses_over(finite_vector(losses, "losses"), threshold)
    random, size = np.random.default_rng(seed), min(excesses.size, _SETTLED_SIZE)

    def measure(sample: Floats) -> tuple[GpdTail, float]:
        tail = fit_gpd(sample, 0)
        return tail, anderson_darling(tail.hazard(sample))

    tail, statistic = measure(excesses)
    p_value = _p_value(
        statistic, lambda: measure(growth(tail.xi, random.exponential(size=size)))[1], samples
    )
    return FitTest(statistic=statistic, p_value=p_value, points=excesses.size)


def weibull_fit_test(
    losses: ArrayLike, threshold: float, *, method: WeibullMethod = "mle", seed: int = 0
) -> FitTest:
    """Anderson-Darling for the Weibull tail. Its law is the same for any shape and scale."""

    def measure(sample: Floats, location: float) -> tuple[float, int]:
        tail = fit_weibull(sample, location, method=method)
        excesses = np.sort(sample)[-tail.exceedances :] - location
        return anderson_darling(tail.hazard(excesses)), tail.exceedances

    statistic, points = measure(finite_vector(losses, "losses"), threshold)
    random, size = np.random.default_rng(seed), min(points, _SETTLED_SIZE)
    p_value = _p_value(statistic, lambda: measure(random.exponential(size=size), 0)[0], SAMPLES)
    return FitTest(statistic=statistic, p_value=p_value, points=points)


def normal_fit_test(losses: ArrayLike, threshold: float, *, seed: int = 0) -> FitTest:
    """Anderson-Darling above `threshold`, for the normal law fitted to all the losses."""
    sample = _varying(losses)
    points = excesses_over(sample, threshold).size

    def measure(values: Floats, start: float) -> float:
        scores = (np.append(values[values > start], start) - values.mean()) / values.std(ddof=1)
        logs = special.log_ndtr(-scores)
        return anderson_darling(logs[-1] - logs[:-1])

    random, size = np.random.default_rng(seed), min(sample.size, _SETTLED_NORMAL_SIZE)
    count = max(MIN_EXCEEDANCES, points * size // sample.size)

    def simulate() -> float:
        values = random.standard_normal(size)
        start = np.partition(values, -count - 1)[-count - 1] if count < size else -math.inf
        return measure(values, start)

    statistic = measure(sample, threshold)
    return FitTest(
        statistic=statistic, p_value=_p_value(statistic, simulate, SAMPLES), points=points
    )
