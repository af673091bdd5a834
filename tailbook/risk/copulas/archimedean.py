"""What the Archimedean copulas share, and Clayton's and Frank's (Latorre 2017, II.6 and IV.3).

The formulas are in logarithms, so they hold near independence and at extreme parameters.
"""

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar, Self

import numpy as np
from scipy import integrate, optimize

from tailbook.risk.arrays import Floats
from tailbook.risk.copulas.base import (
    Copula,
    Free,
    Sampler,
    TailDependence,
    check_dimension,
    scores_of,
)
from tailbook.risk.copulas.numerics import inside, log1mexp

# Kendall's tau is then over 0.99, and exp(-theta) is still a double.
MAX_THETA = 500.0
# Stands in for theta = 0, where the formulas read 0 / 0.
_NEAR_ZERO = 1e-13


class Archimedean(Copula):
    """Every pair has the same dependence. Only two risks can have a negative one."""

    INDEPENDENT: ClassVar[float] = 0.0
    LOWEST: ClassVar[float]

    def __init__(self, theta: float, dimension: int = 2) -> None:
        self.dimension = check_dimension(dimension)
        lowest = self._lowest(dimension)
        if not lowest <= theta <= MAX_THETA:
            raise ValueError(
                f"theta of a {self.family} copula of {dimension} risks must lie between "
                f"{lowest:g} and {MAX_THETA:g}, not {theta:g}"
            )
        self.theta = float(theta)
        self._theta = self.theta if abs(theta) > _NEAR_ZERO else _NEAR_ZERO

    @classmethod
    def _lowest(cls, dimension: int) -> float:
        return cls.LOWEST if dimension == 2 else cls.INDEPENDENT

    @classmethod
    @abstractmethod
    def _theta_of(cls, tau: float) -> float: ...

    @classmethod
    def tau_range(cls, dimension: int) -> tuple[float, float]:
        """The least and greatest Kendall's tau of the family."""
        return cls(cls._lowest(dimension)).kendall_tau(), cls(MAX_THETA).kendall_tau()

    @classmethod
    def from_tau(cls, tau: float, dimension: int = 2) -> Self:
        """The member of the family with this Kendall's tau."""
        low, high = cls.tau_range(dimension)
        if not low <= tau <= high:
            raise ValueError(
                f"no {cls.family} copula of {dimension} risks has a Kendall's tau of {tau:.3g}"
            )
        return cls(min(max(cls._theta_of(tau), cls._lowest(dimension)), MAX_THETA), dimension)

    @property
    def parameters(self) -> dict[str, float]:
        return {"theta": self.theta}

    def _pair(self, first: int, second: int) -> Copula:
        return type(self)(self.theta)

    def with_tau(self, tau: Floats) -> Copula:
        mean = tau[np.triu_indices(self.dimension, 1)].mean()
        return self.from_tau(float(np.clip(mean, *self.tau_range(self.dimension))), self.dimension)

    @property
    def free(self) -> dict[str, Free]:
        return {"theta": Free(self.theta, self._lowest(self.dimension), MAX_THETA)}

    def with_free(self, values: Mapping[str, float]) -> Copula:
        return type(self)(values["theta"], self.dimension)


class ClaytonCopula(Archimedean):
    """Dependent in the lower tail. Its survival form is the one with a heavy right tail."""

    family = "clayton"
    # At -1 all the mass lies on a line.
    LOWEST = -0.999

    @classmethod
    def _theta_of(cls, tau: float) -> float:
        return 2 * tau / (1 - tau)

    def with_tau(self, tau: Floats) -> Copula:
        """Not below independence: a negative theta declares a corner of the square impossible."""
        mean = tau[np.triu_indices(self.dimension, 1)].mean()
        return super().with_tau(np.full_like(tau, max(mean, 0)))

    @property
    def free(self) -> dict[str, Free]:
        return {"theta": Free(self.theta, self.INDEPENDENT, MAX_THETA)}

    def _log_sum(self, points: Floats) -> Floats:
        """ln(1 + sum(u^-theta - 1)); minus infinity outside the support."""
        powers = np.sort(-self._theta * np.log(points), axis=-1)
        if self._theta < 0:
            with np.errstate(divide="ignore"):
                return np.asarray(np.log1p(np.maximum(np.expm1(powers).sum(axis=-1), -1)))
        top, rest = powers[..., -1:], powers[..., :-1]
        return np.asarray(top[..., 0] + np.log1p((-np.expm1(-rest) * np.exp(rest - top)).sum(-1)))

    def _cdf(self, points: Floats) -> Floats:
        return np.asarray(np.exp(-self._log_sum(points) / self._theta))

    def _log_density(self, points: Floats) -> Floats:
        theta, log_sum = self._theta, self._log_sum(points)
        constant = np.log1p(theta * np.arange(self.dimension)).sum()
        outside = np.isinf(log_sum)
        power = (self.dimension + 1 / theta) * np.where(outside, 0, log_sum)
        return np.where(outside, -np.inf, constant - (1 + theta) * np.log(points).sum(-1) - power)

    def _conditional(self, u: Floats, v: Floats) -> Floats:
        log_cdf = -self._log_sum(np.stack(np.broadcast_arrays(u, v), axis=-1)) / self._theta
        return np.asarray(np.exp((1 + self._theta) * (log_cdf - np.log(u))))

    def _next(self, log_sum: Floats, probability: Floats, known: int) -> tuple[Floats, Floats]:
        """The conditional quantile after `known` risks, and the new `_log_sum`."""
        step = -np.log(probability) * self._theta / (1 + known * self._theta)
        if self._theta < 0:
            power = np.log1p(np.maximum(np.exp(log_sum) * np.expm1(step), -1 + 1e-16))
        else:
            power = np.logaddexp(0, log_sum + step + log1mexp(step))
        return np.exp(-power / self._theta), log_sum + step

    def _conditional_quantile(self, u: Floats, probability: Floats) -> Floats:
        return self._next(-self._theta * np.log(u), probability, 1)[0]

    def sampler(self, weights: Floats) -> Sampler:
        def transform(uniforms: Floats) -> Floats:
            joint, log_sum = np.empty_like(uniforms), np.zeros(len(uniforms))
            for known, risk in enumerate(np.argsort(-weights, kind="stable").tolist()):
                joint[:, risk], log_sum = self._next(log_sum, uniforms[:, known], known)
            return joint

        return scores_of(transform)

    def _kendall_tau(self) -> float:
        return self.theta / (self.theta + 2)

    def _tail_dependence(self) -> TailDependence:
        return TailDependence(2 ** (-1 / self.theta) if self.theta > 0 else 0.0, 0.0)

    def _kendall_function(self, w: Floats) -> Floats:
        return np.asarray(w - w * np.expm1(self._theta * np.log(w)) / self._theta)


def _frank_tau(theta: float) -> float:
    """1 - 4 (1 - D1(theta)) / theta, by its series where that cancels."""
    size = abs(theta)
    if size < 0.05:
        return theta / 9 - theta**3 / 900 + theta**5 / 52920
    # Beyond 50 the Debye integrand is below rounding.
    debye = integrate.quad(lambda s: s / math.expm1(s), 0, min(size, 50))[0] / size
    return math.copysign(1 - 4 * (1 - debye) / size, theta)


class FrankCopula(Archimedean):
    """No tail dependence. A negative theta is the positive one with the second risk reversed."""

    family = "frank"
    LOWEST = -MAX_THETA

    @classmethod
    def _theta_of(cls, tau: float) -> float:
        reach = 2 * MAX_THETA
        return float(optimize.brentq(lambda t: _frank_tau(t) - tau, -reach, reach)) if tau else 0.0

    def _log_z(self, points: Floats) -> Floats:
        """ln z, where C = -ln(1 - z) / theta."""
        size = abs(self._theta)
        return np.asarray(log1mexp(size * points).sum(-1) - (self.dimension - 1) * log1mexp(size))

    def _reversed(self, points: Floats) -> Floats:
        return points if self._theta > 0 else inside(points * [1, -1] + [0, 1])

    def _cdf(self, points: Floats) -> Floats:
        positive = -log1mexp(-self._log_z(self._reversed(points))) / abs(self._theta)
        return positive if self._theta > 0 else points[..., 0] - positive

    def _log_density(self, points: Floats) -> Floats:
        # The generator's derivatives are polylogarithms, which Eulerian numbers make rational.
        size, points, order = abs(self._theta), self._reversed(points), self.dimension - 1
        eulerian = np.ones(1)
        for n in range(2, order + 1):
            rising = np.arange(1, n + 1) * np.append(eulerian, 0)
            eulerian = rising + rising[::-1]
        log_z = self._log_z(points)
        constant = order * (math.log(size) - log1mexp(size))
        rational = np.log(np.polyval(eulerian, np.exp(log_z))) - self.dimension * log1mexp(-log_z)
        return np.asarray(constant - size * points.sum(axis=-1) + rational)

    def _conditional(self, u: Floats, v: Floats) -> Floats:
        size = abs(self._theta)
        points = self._reversed(np.stack(np.broadcast_arrays(u, v), axis=-1))
        share = log1mexp(size * points[..., 1]) - log1mexp(size)
        positive = np.exp(share - size * u - log1mexp(-self._log_z(points)))
        return np.asarray(positive if self._theta > 0 else 1 - positive)

    def _conditional_quantile(self, u: Floats, probability: Floats) -> Floats:
        theta = self._theta
        other = (1 - probability) * np.exp(-theta * u)
        if abs(theta) < 1:
            change = probability * math.expm1(-theta) / (probability + other)
            return np.asarray(-np.log1p(change) / theta)
        ratio = (probability + other) / (probability * math.exp(-theta) + other)
        return np.asarray(np.log(ratio) / theta)

    @property
    def inputs(self) -> int:
        return 2 if self.dimension == 2 else self.dimension + 2

    def sampler(self, weights: Floats) -> Sampler:
        def by_inversion(uniforms: Floats) -> Floats:
            u, probability = uniforms.T
            return np.column_stack([u, self._conditional_quantile(u, probability)])

        def by_frailty(uniforms: Floats) -> Floats:
            # The frailty has the logarithmic law, a mixture of geometric ones (Kemp 1981).
            theta = self._theta
            frailty = np.floor(1 + np.log(uniforms[:, 1:2]) / log1mexp(theta * uniforms[:, :1]))
            return -log1mexp(-np.log(uniforms[:, 2:]) / frailty - log1mexp(theta)) / theta

        return scores_of(by_inversion if self.dimension == 2 else by_frailty)

    def _kendall_tau(self) -> float:
        return _frank_tau(self.theta)

    def _tail_dependence(self) -> TailDependence:
        return TailDependence(0.0, 0.0)

    def _kendall_function(self, w: Floats) -> Floats:
        size = abs(self._theta)
        generator = log1mexp(size) - log1mexp(size * w) + (self._theta < 0) * size * (1 - w)
        return np.asarray(w + generator * np.expm1(self._theta * w) / self._theta)
