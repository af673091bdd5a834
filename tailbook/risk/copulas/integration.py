"""What needs no simulation: the sum of two risks, and moments (Latorre 2017, IV.2 and IV.4)."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from tailbook.risk.arrays import Floats, check_level
from tailbook.risk.copulas.aggregation import uncertain
from tailbook.risk.copulas.base import Copula
from tailbook.risk.copulas.margins import Margin
from tailbook.risk.copulas.numerics import integrate, normal_density, normal_grid
from tailbook.risk.measures import normal_var_es

# In normal scores: what lies beyond has a chance of 1e-12.
_REACH = 7.0
# As a share of the tail's probability.
_TOLERANCE = 1e-7
# The share of a margin's variance that may lie beyond the reach of the quadrature.
_UNSEEN_VARIANCE = 0.01


def _beyond(pair: Copula, given: Margin, other: Margin, total: float, scores: Floats) -> Floats:
    """P(sum > total), when the risk `given` stands at `scores`."""
    room = other.cdf(total - given.at_scores(scores))
    return np.where(room < 1, 1 - pair.conditional(room, given=special.ndtr(scores)), 0.0)


def exact_var_es(
    copula: Copula, margins: Sequence[Margin], *, level: float = 0.995
) -> tuple[float, float]:
    """VaR and ES of the sum of two risks, by integrating the conditional law over all of one."""
    check_level(level)
    if not (copula.dimension == len(margins) == len(uncertain(margins)) == 2 and copula.integrable):
        raise ValueError("exact integration needs two uncertain risks and a regular copula")
    first, second = margins
    sides = [(copula, first, second), (copula.pair(1, 0), second, first)]
    tail = 1 - level

    def expectation(side: int, total: float, *, of_loss: bool) -> float:
        """P(sum > total), or the mean of one risk's deviation on that event."""
        pair, given, other = sides[side]
        unit = given.es(level) - given.mean

        def integrand(scores: Floats) -> Floats:
            chance = _beyond(pair, given, other, total, scores) * normal_density(scores)
            return chance * (given.at_scores(scores) - given.mean) / unit if of_loss else chance

        within = integrate(integrand, -_REACH, _REACH, _TOLERANCE * tail)
        if not of_loss:
            return within
        # A heavy tail holds part of its mean even beyond the reach.
        last = float(special.ndtr(_REACH))
        chance = float(_beyond(pair, given, other, total, np.array(_REACH)))
        return within * unit + chance * (1 - last) * (given.es(last) - given.mean)

    # These bound the VaR under any dependence.
    low, high = (first.var(p) + second.var(p) for p in (level / 2.5, 1 - tail / 2.5))
    # The integrand is smoother over the smaller risk.
    side = int(first.es(level) - first.mean > second.es(level) - second.mean)
    var = optimize.brentq(
        lambda total: expectation(side, total, of_loss=False) - tail,
        low,
        high,
        xtol=1e-10 * (high - low),
    )
    deviations = expectation(0, var, of_loss=True) + expectation(1, var, of_loss=True)
    return float(var), first.mean + second.mean + deviations / tail


def has_variance(margin: Margin) -> bool:
    """False too when it is finite, but lies too far in the tail to be integrated."""
    scores, weights = normal_grid()
    seen = weights @ (margin.at_scores(scores) - margin.mean) ** 2
    return bool(seen >= (1 - _UNSEEN_VARIANCE) * margin.sd**2)


def pearson_correlation(copula: Copula, margins: Sequence[Margin]) -> Floats:
    """By quadrature: with heavy tails, a simulated correlation hardly converges."""
    if len(margins) != copula.dimension:
        raise ValueError(f"the copula joins {copula.dimension} risks, not {len(margins)}")
    places, matrix = uncertain(margins), np.eye(len(margins))
    if not all(has_variance(margins[place]) for place in places):
        raise ValueError("a margin's variance is infinite, or too nearly so to be integrated")
    for i, j in combinations(places, 2):
        u, v, weights = copula.pair(i, j).quadrature()
        x, y = margins[i].quantile(u), margins[j].quantile(v)
        covariance = weights @ ((x - weights @ x) * (y - weights @ y))
        matrix[i, j] = matrix[j, i] = np.clip(covariance / (margins[i].sd * margins[j].sd), -1, 1)
    return matrix


def normal_proxy(mean: float, sd: float, level: float) -> float:
    """The VaR of the normal law with the sum's mean and deviation."""
    return mean + normal_var_es(level)[0] * sd


def lognormal_proxy(mean: float, sd: float, level: float) -> float:
    """The VaR of the lognormal law with the sum's mean and deviation."""
    if mean <= 0:
        raise ValueError("a lognormal law has a positive mean")
    square = math.log1p((sd / mean) ** 2)
    return mean * math.exp(normal_var_es(level)[0] * math.sqrt(square) - square / 2)


def quantile_regression(
    copula: Copula, margins: Sequence[Margin], losses: ArrayLike, probability: float
) -> Floats:
    """The `probability` quantile of the second risk, given these `losses` on the first."""
    first, second = margins
    given = first.cdf(losses)
    return second.quantile(copula.conditional_quantile(probability, given=given))
