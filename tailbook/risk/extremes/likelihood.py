"""Likelihood tools that the GPD and the GEV share.

Both laws turn into a simpler one (exponential, Gumbel) under y -> ln(1 + theta y) / theta, with y
scaled to [0, 1]. The searches run over the bend t = ln(1 + theta), which has no bounds.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from tailbook.risk.arrays import Floats, check_level
from tailbook.risk.errors import FitError

# Below the first bend, the law ends at the largest observation to nine digits. Above the second,
# it spans thirty orders of magnitude.
BEND_LIMITS = (-20.0, 70.0)
# Near the fourth root of the machine precision, which suits a central second difference.
_STEP = 1e-4
# Leaves room for parameters that were copied with three digits.
_FITTED = 0.01


@dataclass(frozen=True, kw_only=True)
class Interval:
    """An estimate and its confidence limits. Any of them can be infinite."""

    estimate: float
    lower: float
    upper: float


def check_fitted(residuals: Floats, name: str) -> None:
    """At the greatest likelihood of either law, its exponential residuals have a mean of one."""
    if not (residuals.size and abs(residuals.mean() - 1) < _FITTED):
        raise FitError(f"these are not the {name} that the law was fitted to")


def straighten(scaled: Floats, theta: float) -> Floats:
    return np.log1p(theta * scaled) / theta if theta else scaled


def growth(xi: Floats | float, depth: Floats | float) -> Floats:
    """(exp(xi depth) - 1) / xi, also at xi = 0."""
    return np.asarray(depth * special.exprel(xi * depth))


def likelihood_drop(confidence: float) -> float:
    """Half the chi-squared quantile with one degree of freedom (Wilks 1938)."""
    check_level(confidence)
    return float(special.ndtri((1 + confidence) / 2)) ** 2 / 2


def crossing(height: Callable[[float], float], start: float, limit: float) -> float:
    """Where `height`, positive at `start`, first falls to zero on the way to `limit`."""
    step, inside = math.copysign(0.1, limit - start), start
    while inside != limit:
        outside = inside + step if abs(step) < abs(limit - inside) else limit
        if height(outside) < 0:
            return float(optimize.brentq(height, inside, outside))
        inside, step = outside, 1.5 * step
    return limit


def span(low: float, high: float, points: int) -> Floats:
    """Points that crowd towards both ends, and so lie evenly around an oval outline."""
    return np.asarray(low + (high - low) * (1 - np.cos(np.linspace(0, math.pi, points))) / 2)


def rate_ratios(slack: Floats) -> tuple[Floats, Floats]:
    """The roots of r - 1 - ln r = slack: how far an exponential rate can move from its best."""
    point = -np.exp(-1 - np.maximum(slack, 1e-14))
    first, second = -special.lambertw(point, 0).real, -special.lambertw(point, -1).real
    # Near its branch point the Lambert function loses digits, and the series does not.
    root = np.sqrt(2 * np.maximum(slack, 0))
    near = slack < 1e-6
    centre = 1 + root**2 / 3
    return np.where(near, centre - root, first), np.where(near, centre + root, second)


def standard_errors(log_likelihood: Callable[[Floats], float], best: Floats) -> Floats | None:
    """From the observed information, for parameters of order one. None where there is none."""
    steps = _STEP * np.eye(best.size)
    corners = ((1, 1), (1, -1), (-1, 1), (-1, -1))
    information = np.array(
        [
            [-sum(a * b * log_likelihood(best + a * i + b * j) for a, b in corners) for j in steps]
            for i in steps
        ]
    ) / (4 * _STEP**2)
    if not np.isfinite(information).all() or np.linalg.eigvalsh(information).min() <= 0:
        return None
    return np.asarray(np.sqrt(np.diag(np.linalg.inv(information))))
