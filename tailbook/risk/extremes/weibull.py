"""The three-parameter Weibull tail (Alcantara, Diaz and Lizola, equation 10).

This is the lifetime law, not the bounded type of the extreme value distribution.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from tailbook.risk.arrays import Floats, as_floats, check_above_zero, finite_vector
from tailbook.risk.errors import FitError
from tailbook.risk.extremes.tail import Tail, excesses_over, threshold_below_largest

WeibullMethod = Literal["mle", "least-squares"]

# Losses this close, relatively, differ by rounding alone. The fit takes logarithms, so one such
# excess over the threshold would outweigh all the others.
_ROUNDING = 1e-9
# Below this shape the mean excess is over 1e18 times the scale: a fit to noise, not a tail.
_MIN_SHAPE = 0.05
# exp(z) overflows a little above this hazard.
_MAX_HAZARD = 600.0
_TOLERANCE = 1e-12
_MAX_STEPS = 100


@dataclass(frozen=True, kw_only=True)
class WeibullTail(Tail):
    """P(X > x) = p exp(-((x - u) / scale)^shape) above the threshold u, with p = N_u / n."""

    shape: float
    scale: float

    def __post_init__(self) -> None:
        super().__post_init__()
        check_above_zero(shape=self.shape, scale=self.scale)

    def hazard(self, excesses: ArrayLike) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray((as_floats(excesses, "excesses") / self.scale) ** self.shape)

    def excess_at(self, hazard: float) -> float:
        return self.scale * math.pow(hazard, 1 / self.shape)

    def mean_excess(self, loss: float) -> float:
        """(scale / shape) exp(z) Gamma(1 / shape, z), with z the hazard at `loss`."""
        self._check_within(loss)
        power = 1 / self.shape
        hazard = ((loss - self.threshold) / self.scale) ** self.shape
        if hazard > _MAX_HAZARD:
            return self.scale * power * float(special.hyperu(1 - power, 1 - power, hazard))
        upper = math.gamma(1 + power) * float(special.gammaincc(power, hazard))
        return self.scale * math.exp(hazard) * upper


def median_rank_heights(size: int) -> Floats:
    """ln(-ln(1 - F)), with F at Benard's median ranks (i - 0.3) / (n + 0.4)."""
    return np.log(-np.log1p(-(np.arange(1, size + 1) - 0.3) / (size + 0.4)))


def _least_squares(logs: Floats) -> tuple[float, float]:
    """Regress the heights of the probability plot on ln y."""
    heights = median_rank_heights(logs.size)
    centred = np.sort(logs) - logs.mean()
    shape = float(centred @ heights / (centred @ centred))
    return shape, float(logs.mean() - heights.mean() / shape)


def likeliest_weibull(logs: Floats) -> tuple[float, float]:
    """The shape k and log scale, from ln y.

    Solves sum(y^k ln y) / sum(y^k) - 1 / k = mean(ln y), which rises with k (Cohen 1965).
    """
    top = float(logs.max())
    shifted = logs - top
    squares = shifted * shifted
    mean = float(shifted.mean())
    shape = math.pi / math.sqrt(6) / float(shifted.std())
    low, high = 0.0, math.inf
    for _ in range(_MAX_STEPS):
        weights = np.exp(shape * shifted)
        total = float(weights.sum())
        first = float(weights @ shifted) / total
        score = first - 1 / shape - mean
        step = score / (float(weights @ squares) / total - first**2 + shape**-2)
        if abs(step) < _TOLERANCE * shape:
            return shape, top + math.log(total / logs.size) / shape
        low, high = (low, shape) if score > 0 else (shape, high)
        shape = shape - step if low < shape - step < high else (low + high) / 2
    raise FitError("the Weibull likelihood search did not converge")


_ESTIMATORS = {"mle": likeliest_weibull, "least-squares": _least_squares}


def fit_weibull(
    losses: ArrayLike, threshold: float, *, method: WeibullMethod = "mle"
) -> WeibullTail:
    """Fit the losses above `threshold`, the law's location, or raise `FitError`."""
    if method not in _ESTIMATORS:
        raise ValueError(f"method is 'mle' or 'least-squares', not {method!r}")
    sample = finite_vector(losses, "losses")
    logs = np.log(excesses_over(sample, threshold, ties=_ROUNDING * abs(threshold)))
    if logs.max() - logs.min() < _ROUNDING:
        raise FitError("the losses above the threshold are all equal")
    shape, log_scale = _ESTIMATORS[method](logs)
    if shape < _MIN_SHAPE:
        raise FitError("the losses above the threshold are too dispersed for a Weibull law")
    return WeibullTail(
        shape=shape,
        scale=math.exp(log_scale),
        threshold=float(threshold),
        exceedances=logs.size,
        observations=sample.size,
    )


def fit_weibull_to_largest(
    losses: ArrayLike, count: int, *, method: WeibullMethod = "mle"
) -> WeibullTail:
    """Fit the `count` largest losses over the next one. Ties with the threshold are left out."""
    sample = finite_vector(losses, "losses")
    return fit_weibull(sample, threshold_below_largest(sample, count), method=method)
