"""Numerical tools that the copulas and margins share."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.interpolate import CubicSpline
from scipy.stats import qmc

from tailbook.risk.arrays import Floats, as_floats

# Keeps a probability away from 0 and 1, where quantiles are infinite.
EDGE = 2.0**-53
# The normal score of 1 - EDGE is 8.21.
MAX_SCORE = 8.25
_TABLE_CELLS = 1024
_SOBOL_BITS = 32
_PANELS = 128
# A jump never meets the tolerance, but after this many halvings it has no width left.
_MAX_HALVINGS = 32
_MAX_PANELS = 2**14


def inside(probabilities: ArrayLike) -> Floats:
    return np.asarray(np.clip(probabilities, EDGE, 1 - EDGE), dtype=np.float64)


def as_probabilities(values: ArrayLike) -> Floats:
    array = as_floats(values, "probabilities")
    if not ((array >= 0) & (array <= 1)).all():
        raise ValueError("probabilities must lie between 0 and 1")
    return inside(array)


def log1mexp(x: ArrayLike) -> Floats:
    """ln(1 - exp(-x)) for x > 0, accurate at both ends (Mächler 2012)."""
    x = np.maximum(x, 1e-300)
    return np.where(x < math.log(2), np.log(-np.expm1(-x)), np.log1p(-np.exp(-np.maximum(x, 0.5))))


def normal_density(scores: Floats) -> Floats:
    return np.asarray(np.exp(-0.5 * scores**2) / math.sqrt(2 * math.pi))


def normal_grid() -> tuple[Floats, Floats]:
    """Scores and weights of the trapezoid rule, which is very accurate under a normal weight."""
    scores = np.linspace(-8, 8, 81)
    weights = normal_density(scores)
    return scores, weights / weights.sum()


def student_at_scores(df: float, scores: Floats) -> Floats:
    """The t quantile at Phi(scores), taken from the lower tail, where no digit is lost."""
    return np.asarray(-np.sign(scores) * special.stdtrit(df, special.ndtr(-np.abs(scores))))


def gamma_at_scores(shape: float, scores: Floats) -> Floats:
    tail = special.ndtr(-np.abs(scores))
    low, high = special.gammaincinv(shape, tail), special.gammainccinv(shape, tail)
    return np.asarray(np.where(scores < 0, low, high))


class Tabulated:
    """A slow, smooth function as a cubic spline on [-reach, reach], and itself beyond.

    The knots are evenly spaced, so a look-up needs no search.
    """

    def __init__(self, function: Callable[[Floats], Floats], reach: float = MAX_SCORE) -> None:
        self._function, self._reach = function, reach
        values = function(np.linspace(-reach, reach, _TABLE_CELLS + 1))
        self._coefficients = CubicSpline(np.arange(_TABLE_CELLS + 1), values).c

    def __call__(self, x: Floats) -> Floats:
        flat = x.ravel()
        position = (flat + self._reach) * (_TABLE_CELLS / (2 * self._reach))
        cell = position.astype(np.intp)
        position -= cell
        values: Floats = self._coefficients[0].take(cell, mode="clip")
        for coefficient in self._coefficients[1:]:
            values *= position
            values += coefficient.take(cell, mode="clip")
        beyond = np.abs(flat) >= self._reach * (1 - 1e-12)
        if beyond.any():
            values[beyond] = self._function(flat[beyond])
        return values.reshape(x.shape)


def sobol_points(inputs: int, generator: np.random.Generator) -> Callable[[int], Floats]:
    """A source of the next points of one scrambled sequence, strictly inside the unit cube."""
    engine = qmc.Sobol(inputs, bits=_SOBOL_BITS, rng=generator)
    return lambda count: engine.random(count) + 0.5 ** (_SOBOL_BITS + 1)


def integrate(
    function: Callable[[Floats], Floats], low: float, high: float, tolerance: float
) -> float:
    """Adaptive Simpson's rule, with all the panels of a pass in one call of `function`.

    scipy's integrators call it for each point or panel, which here is many times slower.
    """
    width, total = (high - low) / _PANELS, 0.0
    starts = low + width * np.arange(_PANELS)
    for halvings in range(_MAX_HALVINGS + 1):
        values = function(starts[:, None] + width * np.linspace(0, 1, 5))
        coarse = values @ np.array([1, 0, 4, 0, 1]) * width / 6
        fine = values @ np.array([1, 4, 2, 4, 1]) * width / 12
        rough = np.abs(fine - coarse) > tolerance / _PANELS
        if not rough.any() or halvings == _MAX_HALVINGS:
            break
        if rough.sum() > _MAX_PANELS:
            raise ArithmeticError("the integral does not converge")
        total += fine[~rough].sum()
        width /= 2
        starts = np.concatenate([starts[rough], starts[rough] + width])
    return float(total + fine.sum())
