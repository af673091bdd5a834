"""How well the data pin a GPD down: standard errors and profile-likelihood intervals."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from tailbook.risk.arrays import Floats, finite_vector
from tailbook.risk.extremes import likelihood
from tailbook.risk.extremes.gpd import GpdTail
from tailbook.risk.extremes.likelihood import Interval
from tailbook.risk.extremes.tail import excesses_over

# At or below this shape, maximum likelihood is not asymptotically normal (Smith 1985).
IRREGULAR_XI = -0.5
# Puts a limit within about 1e-5 of the interval's width from the exact root.
_OUTLINE_POINTS = 400


def gpd_log_likelihood(tail: GpdTail, losses: ArrayLike) -> float:
    """-N ln beta - (1 + 1 / xi) sum ln(1 + xi y / beta), over the excesses y."""
    hazards = tail.hazard(excesses_over(finite_vector(losses, "losses"), tail.threshold))
    return -hazards.size * math.log(tail.beta) - (1 + tail.xi) * float(hazards.sum())


def _fitted_excesses(tail: GpdTail, losses: ArrayLike) -> Floats:
    excesses = excesses_over(finite_vector(losses, "losses"), tail.threshold)
    likelihood.check_fitted(tail.hazard(excesses), "losses")
    return excesses


def gpd_standard_errors(tail: GpdTail, losses: ArrayLike) -> tuple[float, float] | None:
    """Those of xi and beta, from the losses that were fitted. None for xi <= -1/2."""
    scaled = _fitted_excesses(tail, losses) / tail.beta
    if tail.xi <= IRREGULAR_XI:
        return None

    def at(point: Floats) -> float:
        return gpd_log_likelihood(replace(tail, xi=point[0], beta=point[1], threshold=0), scaled)

    with np.errstate(invalid="ignore"):
        errors = likelihood.standard_errors(at, np.array([tail.xi, 1.0]))
    return None if errors is None else (float(errors[0]), float(errors[1]) * tail.beta)


@dataclass(frozen=True, kw_only=True, eq=False)
class GpdIntervals:
    """Profile-likelihood intervals, with the share above the threshold held fixed.

    `shapes` and `scales` outline the parameters that the likelihood ratio test accepts. The
    least and the greatest value of a figure on that outline are its profile limits.
    """

    tail: GpdTail
    shapes: Floats
    scales: Floats

    @property
    def xi(self) -> Interval:
        """The shape, with its limits."""
        return _limits(self.tail.xi, self.shapes)

    def var(self, level: float) -> Interval:
        """VaR, with its limits."""
        return _limits(self.tail.var(level), self.tail.threshold + self._excesses(level))

    def es(self, level: float) -> Interval:
        """The upper limit is infinite when the data cannot rule out xi = 1."""
        estimate = self.tail.es(level)
        with np.errstate(divide="ignore"):
            beyond = (self._excesses(level) + self.scales) / np.maximum(1 - self.shapes, 0.0)
        return _limits(estimate, self.tail.threshold + beyond)

    def _excesses(self, level: float) -> Floats:
        depth = math.log(self.tail.probability / (1 - level))
        return self.scales * likelihood.growth(self.shapes, depth)


def _limits(estimate: float, values: Floats) -> Interval:
    return Interval(estimate=estimate, lower=float(values.min()), upper=float(values.max()))


def gpd_intervals(tail: GpdTail, losses: ArrayLike, confidence: float = 0.95) -> GpdIntervals:
    """Intervals for `tail`, which was fitted to `losses`. Shapes below -1 are not admitted.

    At a given theta = xi / beta the straightened excesses are exponential with mean beta, so the
    accepted scales follow in closed form.
    """
    excesses = _fitted_excesses(tail, losses)
    unit = float(excesses.max())
    scaled = excesses / unit

    def profile(bend: float, *, admitted: bool) -> tuple[float, float]:
        """The mean straightened excess, and the best log-likelihood per excess."""
        theta = math.expm1(bend)
        mean = float(likelihood.straighten(scaled, theta).mean())
        beta = min(mean, -1 / theta) if admitted and theta < 0 else mean
        return mean, -math.log(beta) - theta * mean - mean / beta

    best = math.log1p(tail.xi / tail.beta * unit)
    cut = profile(best, admitted=True)[1] - likelihood.likelihood_drop(confidence) / scaled.size
    low, high = (
        likelihood.crossing(lambda bend: profile(bend, admitted=True)[1] - cut, best, limit)
        for limit in likelihood.BEND_LIMITS
    )
    bends = likelihood.span(low, high, _OUTLINE_POINTS)
    means, heights = np.array([profile(bend, admitted=False) for bend in bends]).T
    scales = means / np.array(likelihood.rate_ratios(heights - cut))
    shapes = np.expm1(bends) * scales
    scales /= np.maximum(-shapes, 1.0)
    return GpdIntervals(
        tail=tail, shapes=np.maximum(shapes, -1.0).ravel(), scales=unit * scales.ravel()
    )
