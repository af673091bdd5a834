"""Peaks over a threshold (McNeil 1997; Campa 2001, section 3.2)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tailbook.risk.arrays import Floats, as_floats, check_above_zero, check_finite, finite_vector
from tailbook.risk.errors import FitError
from tailbook.risk.extremes import gpd_kernel
from tailbook.risk.extremes.tail import Tail, excesses_over, threshold_below_largest


@dataclass(frozen=True, kw_only=True)
class GpdTail(Tail):
    """P(X > x) = p (1 + xi (x - u) / beta)^(-1/xi) above the threshold u, with p = N_u / n.

    VaR is u + (beta / xi) (((1 - q) / p)^-xi - 1), and ES is infinite for xi >= 1.
    """

    xi: float
    beta: float

    def __post_init__(self) -> None:
        super().__post_init__()
        check_finite(xi=self.xi)
        check_above_zero(beta=self.beta)

    def hazard(self, excesses: ArrayLike) -> Floats:
        scaled = as_floats(excesses, "excesses") / self.beta
        if not self.xi:
            return scaled
        # Infinite from the upper endpoint on, which a negative shape puts at -beta / xi.
        with np.errstate(divide="ignore"):
            return np.asarray(np.log1p(np.maximum(self.xi * scaled, -1.0)) / self.xi)

    def excess_at(self, hazard: float) -> float:
        return self.beta * (math.expm1(self.xi * hazard) / self.xi if self.xi else hazard)

    def mean_excess(self, loss: float) -> float:
        self._check_within(loss)
        if self.xi >= 1:
            return math.inf
        return (self.beta + self.xi * (loss - self.threshold)) / (1 - self.xi)

    def layer_cost(self, attachment: float, limit: float) -> float:
        """The mean payment per observation of a layer: the integral of P(X > x) across it."""
        if not self.threshold <= attachment < limit < math.inf:
            raise ValueError(
                f"a layer starts at or above the threshold {self.threshold:g} and ends higher"
            )
        start, end = self.hazard([attachment - self.threshold, limit - self.threshold]).tolist()
        if math.isinf(start):
            return 0.0
        rate = 1 - self.xi
        width = -math.expm1(-rate * (end - start)) / rate if rate else end - start
        return self.probability * self.beta * math.exp(-rate * start) * width


def fit_gpd(losses: ArrayLike, threshold: float) -> GpdTail:
    """Fit the losses strictly above `threshold` by maximum likelihood, or raise `FitError`."""
    sample = finite_vector(losses, "losses")
    excesses = excesses_over(sample, threshold)
    xi, beta = gpd_kernel.fit(excesses)
    if math.isnan(xi):
        raise FitError("the tail ends too abruptly for a GPD: no likelihood maximum has xi > -1")
    return GpdTail(
        xi=xi,
        beta=beta,
        threshold=float(threshold),
        exceedances=excesses.size,
        observations=sample.size,
    )


def fit_gpd_to_largest(losses: ArrayLike, count: int) -> GpdTail:
    """Fit the `count` largest losses over the next one. Ties with the threshold are left out."""
    sample = finite_vector(losses, "losses")
    return fit_gpd(sample, threshold_below_largest(sample, count))
