"""The generalised extreme value law of block maxima (Campa 2001, sections 3.3 and 3.4.1)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from tailbook.risk.arrays import (
    Floats,
    as_floats,
    check_above_zero,
    check_finite,
    check_level,
    finite_vector,
)
from tailbook.risk.errors import FitError
from tailbook.risk.extremes import likelihood
from tailbook.risk.extremes.gpd_profile import IRREGULAR_XI
from tailbook.risk.extremes.likelihood import Interval
from tailbook.risk.extremes.weibull import likeliest_weibull

# Three parameters from fewer maxima than this are noise.
MIN_BLOCKS = 10
# Closer to zero than this, the closed form of ES cancels; its value here is as good.
_NEAR_ZERO = 1e-7
# Points a side of the confidence region: limits are within about 0.1% of the interval's width.
_OUTLINE_POINTS = 64


def level_for_period(period: float, block_size: float, *, extremal_index: float = 1.0) -> float:
    """The VaR level that matches one block in `period`: q = (1 - 1/k)^(1 / (n theta))."""
    return math.exp(-math.exp(-_depth(period)) / _independent(block_size, extremal_index))


def period_for_level(level: float, block_size: float, *, extremal_index: float = 1.0) -> float:
    """k = 1 / (1 - q^(n theta)), which must not be rounded."""
    check_level(level)
    return -1 / math.expm1(_independent(block_size, extremal_index) * math.log(level))


def _independent(block_size: float, extremal_index: float) -> float:
    """n theta: a block's worth in independent observations."""
    check_above_zero(block_size=block_size, extremal_index=extremal_index)
    return block_size * extremal_index


def _depth(period: float) -> float:
    """The Gumbel quantile at 1 - 1/k."""
    if not 1 < period < math.inf:
        raise ValueError(f"a return period is more than one block, not {period}")
    return -math.log(-math.log1p(-1 / period))


@dataclass(frozen=True, kw_only=True)
class Gev:
    """P(maximum <= x) = exp(-(1 + xi (x - mu) / sigma)^(-1/xi))."""

    xi: float
    sigma: float
    mu: float

    def __post_init__(self) -> None:
        check_finite(xi=self.xi, mu=self.mu)
        check_above_zero(sigma=self.sigma)

    def residuals(self, maxima: ArrayLike) -> Floats:
        """-ln P(maximum <= x): standard exponential under the law, and NaN outside its range."""
        scaled = (as_floats(maxima, "maxima") - self.mu) / self.sigma
        with np.errstate(all="ignore"):
            return np.exp(-likelihood.straighten(scaled, self.xi))

    def log_likelihood(self, maxima: ArrayLike) -> float:
        """Minus infinity if a maximum lies outside the law's range."""
        residuals = self.residuals(finite_vector(maxima, "maxima"))
        with np.errstate(all="ignore"):
            terms = (1 + self.xi) * np.log(residuals) - residuals - math.log(self.sigma)
        return float(terms.sum()) if np.isfinite(terms).all() else -math.inf

    def return_level(self, period: float) -> float:
        """The loss exceeded in one block out of `period`."""
        return self.mu + self.sigma * float(likelihood.growth(self.xi, _depth(period)))

    def var(self, level: float, block_size: float, *, extremal_index: float = 1.0) -> float:
        """The VaR of one observation: the return level at `period_for_level`."""
        check_level(level)
        depth = -math.log(-_independent(block_size, extremal_index) * math.log(level))
        return self.mu + self.sigma * float(likelihood.growth(self.xi, depth))

    def es(self, level: float, block_size: float, *, extremal_index: float = 1.0) -> float:
        """The mean of `var` beyond `level`, by the incomplete gamma function."""
        check_level(level)
        independent = _independent(block_size, extremal_index)
        if self.xi >= 1:
            return math.inf
        xi = self.xi if abs(self.xi) > _NEAR_ZERO else _NEAR_ZERO
        integral = math.gamma(1 - xi) * float(special.gammainc(1 - xi, -math.log(level)))
        mean_power = math.pow(independent, -xi) * integral / (1 - level)
        return self.mu + self.sigma * (mean_power - 1) / xi


class _Slice:
    """The likelihood at one bend, where the straightened maxima are Gumbel with some rate."""

    def __init__(self, scaled: Floats, bend: float) -> None:
        self.theta = math.expm1(bend)
        self._values = likelihood.straighten(scaled, self.theta)
        self._mean = float(self._values.mean())
        # The exponential of a negated Gumbel variable is Weibull. xi = theta / rate >= -1.
        self.rate = max(likeliest_weibull(-self._values / self._mean)[0] / self._mean, -self.theta)

    def at(self, rates: Floats | float) -> tuple[Floats, Floats]:
        """For each rate, the best location and the log-likelihood per block there."""
        spread = np.log(np.exp(-np.multiply.outer(rates, self._values)).mean(axis=-1))
        return -spread / rates, np.log(rates) - (rates + self.theta) * self._mean - spread - 1

    @property
    def height(self) -> float:
        return float(self.at(self.rate)[1])

    def parameters(self, rates: Floats, locations: Floats) -> Floats:
        """Rows of xi, sigma and mu, in the unit of the scaled maxima."""
        sigmas = np.exp(self.theta * locations) / rates
        return np.array([self.theta / rates, sigmas, likelihood.growth(self.theta, locations)])

    def outline(self, cut: float) -> Floats:
        """The `parameters` at which the log-likelihood per block falls to `cut`."""

        def slack(log_rate: float) -> float:
            return float(self.at(math.exp(log_rate))[1]) - cut

        low = high = best = math.log(self.rate)
        if slack(best) > 0:
            floor = math.log(-self.theta) if self.theta < 0 else best - 10
            low, high = (likelihood.crossing(slack, best, end) for end in (floor, best + 10))
        rates = np.exp(likelihood.span(low, high, _OUTLINE_POINTS))
        locations, heights = self.at(rates)
        ratios = likelihood.rate_ratios(heights - cut)
        return np.hstack([self.parameters(rates, locations + np.log(r) / rates) for r in ratios])


def _scale(maxima: ArrayLike) -> tuple[Floats, float, float]:
    sample = finite_vector(maxima, "maxima")
    if np.unique(sample).size < MIN_BLOCKS:
        raise FitError(f"a GEV fit needs at least {MIN_BLOCKS} different maxima")
    least, unit = float(sample.min()), float(np.ptp(sample))
    return (sample - least) / unit, least, unit


def fit_gev(maxima: ArrayLike) -> Gev:
    """Fit by maximum likelihood, or raise `FitError`.

    The likelihood grows without bound towards both ends of the range of xi, so the estimate is
    the peak reached by walking uphill from the Gumbel law.
    """
    scaled, least, unit = _scale(maxima)

    def cost(bend: float) -> float:
        return -_Slice(scaled, bend).height

    step = 0.25 if cost(0.25) < cost(0.0) else -0.25
    bend, lowest = 0.0, cost(0.0)
    while (ahead := cost(bend + step)) < lowest:
        bend, lowest = bend + step, ahead
        if not likelihood.BEND_LIMITS[0] < bend < likelihood.BEND_LIMITS[1]:
            raise FitError("the GEV likelihood of these maxima has no peak")
    found = optimize.minimize_scalar(
        cost, bounds=(bend - abs(step), bend + abs(step)), options={"xatol": 1e-9}
    )
    best = _Slice(scaled, found.x)
    rates = np.array([best.rate])
    xi, sigma, mu = best.parameters(rates, best.at(rates)[0]).ravel().tolist()
    if xi <= -1:
        raise FitError("the GEV likelihood of these maxima has no peak")
    return Gev(xi=xi, sigma=unit * sigma, mu=least + unit * mu)


def gev_standard_errors(fit: Gev, maxima: ArrayLike) -> tuple[float, float, float] | None:
    """Those of xi, sigma and mu, from the observed information. None for xi <= -1/2."""
    likelihood.check_fitted(fit.residuals(finite_vector(maxima, "maxima")), "maxima")
    if fit.xi <= IRREGULAR_XI:
        return None
    scaled = (finite_vector(maxima, "maxima") - fit.mu) / fit.sigma
    errors = likelihood.standard_errors(
        lambda point: Gev(xi=point[0], sigma=point[1], mu=point[2]).log_likelihood(scaled),
        np.array([fit.xi, 1.0, 0.0]),
    )
    if errors is None:
        return None
    return float(errors[0]), float(errors[1]) * fit.sigma, float(errors[2]) * fit.sigma


@dataclass(frozen=True, kw_only=True, eq=False)
class GevIntervals:
    """Profile-likelihood intervals. `outline` has rows of xi, sigma and mu, as in `GpdIntervals`.

    Where the maxima are too few to rule out any heavy tail, the region is not `closed`.
    """

    fit: Gev
    outline: Floats
    closed: bool

    def return_level(self, period: float) -> Interval:
        """The loss exceeded in one block out of `period`, with its limits."""
        shapes, scales, locations = self.outline
        with np.errstate(over="ignore", invalid="ignore"):
            levels = locations + scales * likelihood.growth(shapes, _depth(period))
        return Interval(
            estimate=self.fit.return_level(period),
            lower=float(np.nanmin(levels)),
            upper=float(levels.max()) if self.closed else math.inf,
        )


def gev_intervals(fit: Gev, maxima: ArrayLike, confidence: float = 0.95) -> GevIntervals:
    """Intervals for `fit`, which was fitted to `maxima`. Shapes below -1 are not admitted."""
    scaled, least, unit = _scale(maxima)
    likelihood.check_fitted(fit.residuals(maxima), "maxima")
    best = math.log1p(fit.xi * unit / (fit.sigma + fit.xi * (least - fit.mu)))
    cut = _Slice(scaled, best).height - likelihood.likelihood_drop(confidence) / scaled.size
    low, high = (
        likelihood.crossing(lambda bend: _Slice(scaled, bend).height - cut, best, limit)
        for limit in likelihood.BEND_LIMITS
    )
    # An open side is long, and must not take the points that the part near the estimate needs.
    bends = np.union1d(
        *(likelihood.span(best, end, _OUTLINE_POINTS * 2 // 3) for end in (low, high))
    )
    with np.errstate(over="ignore"):  # only far along an open side
        shapes, scales, locations = np.hstack([_Slice(scaled, bend).outline(cut) for bend in bends])
        outline = np.array([shapes, unit * scales, least + unit * locations])
    return GevIntervals(
        fit=fit,
        outline=outline[:, np.isfinite(outline).all(axis=0)],
        closed=high < likelihood.BEND_LIMITS[1],
    )
