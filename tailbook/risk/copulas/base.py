"""The interface of a copula (Latorre 2017, II.2-3)."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from tailbook.risk.arrays import Floats, whole
from tailbook.risk.copulas.numerics import as_probabilities, inside, normal_grid, sobol_points

Sampler = Callable[[Floats], Floats]

# Enough to close in on a double.
_BISECTIONS = 54
# Gives the Kendall function to about 0.001.
_KENDALL_POINTS = 2**15


class TailDependence(NamedTuple):
    """The limits of P(V <= q | U <= q) as q nears 0, and of P(V > q | U > q) as it nears 1."""

    lower: float
    upper: float


class Free(NamedTuple):
    """A number that a likelihood fit may move, and its range."""

    value: float
    low: float
    high: float


class Copula(ABC):
    """Points have the risks on their last axis.

    The conditional law and the measures of dependence are those of two risks: with more, take a
    `pair` first. What does not exist for a family raises ValueError.
    """

    family: ClassVar[str]
    dimension: int

    @property
    def parameters(self) -> dict[str, float]:
        """Its parameters by name, except a correlation matrix of more than two risks."""
        return {}

    def pair(self, first: int, second: int) -> "Copula":
        """The copula of two of the risks, numbered from 0, in this order."""
        risks = range(self.dimension)
        if first == second or first not in risks or second not in risks:
            raise ValueError(
                f"a pair is two different risks from 0 to {risks[-1]}, not {first} and {second}"
            )
        return self._pair(first, second)

    def cdf(self, points: ArrayLike) -> Floats:
        """P(U <= point), for each point."""
        return np.asarray(np.clip(self._cdf(self._points(points)), 0, 1))

    def log_density(self, points: ArrayLike) -> Floats:
        """The logarithm of `density`, which keeps its digits in the corners."""
        return self._log_density(self._points(points))

    def density(self, points: ArrayLike) -> Floats:
        """At each point. A copula with mass on a curve has none."""
        return np.asarray(np.exp(self.log_density(points)))

    def conditional(self, v: ArrayLike, *, given: ArrayLike) -> Floats:
        """P(V <= v | U = given)."""
        self._need_two()
        return np.asarray(
            np.clip(self._conditional(as_probabilities(given), as_probabilities(v)), 0, 1)
        )

    def conditional_quantile(self, probability: ArrayLike, *, given: ArrayLike) -> Floats:
        """The v at which `conditional` reaches `probability`."""
        self._need_two()
        return inside(
            self._conditional_quantile(as_probabilities(given), as_probabilities(probability))
        )

    def sample(self, draws: int, *, seed: int | np.random.Generator = 0) -> Floats:
        """Independent draws (draws x dimension)."""
        uniforms = inside(np.random.default_rng(seed).random((whole(draws, "draws"), self.inputs)))
        return inside(special.ndtr(self.sampler(np.ones(self.dimension))(uniforms)))

    def kendall_tau(self) -> float:
        """The chance that two draws are concordant, less the chance that they are not."""
        self._need_two()
        return self._kendall_tau()

    def spearman_rho(self) -> float:
        """The correlation of U and V."""
        self._need_two()
        return self._spearman_rho()

    def tail_dependence(self) -> TailDependence:
        """The coefficients of the lower and the upper tail."""
        self._need_two()
        return self._tail_dependence()

    def kendall_function(self, w: ArrayLike) -> Floats:
        """K(w) = P(C(U, V) <= w)."""
        self._need_two()
        return self._kendall_function(as_probabilities(w))

    # For simulation, integration and fitting.

    @property
    def inputs(self) -> int:
        """The number of independent uniforms that one draw consumes."""
        return self.dimension

    @abstractmethod
    def sampler(self, weights: Floats) -> Sampler:
        """A map from uniforms (draws x inputs) to normal scores (draws x dimension).

        Sobol points are most even in their first inputs, so those should matter most to the sum
        of the scores with these `weights`. The law does not depend on the weights.
        """

    @property
    def integrable(self) -> bool:
        """Whether the conditional law of a pair is regular enough for exact integration."""
        return True

    def quadrature(self) -> tuple[Floats, Floats, Floats]:
        """Points u, v and weights that give expectations under a copula of two risks."""
        scores, weights = normal_grid()
        grid = special.ndtr(scores)
        v = self.conditional_quantile(grid, given=grid[:, None])
        return np.repeat(grid, grid.size), v.ravel(), np.outer(weights, weights).ravel()

    def with_tau(self, tau: Floats) -> "Copula":
        """The member of the family nearest to a matrix of Kendall's tau."""
        return self

    @property
    def free(self) -> dict[str, Free]:
        """The numbers that a likelihood fit moves, by name."""
        return {}

    def with_free(self, values: Mapping[str, float]) -> "Copula":
        """The member of the family with these values for all of `free`."""
        return self

    @property
    def parameter_count(self) -> int:
        """The parameters that a fit estimates, by any means."""
        return len(self.free)

    @abstractmethod
    def _pair(self, first: int, second: int) -> "Copula": ...

    @abstractmethod
    def _cdf(self, points: Floats) -> Floats: ...

    def _conditional(self, u: Floats, v: Floats) -> Floats:
        raise ValueError(f"the {self.family} copula has no conditional law")

    def _tail_dependence(self) -> TailDependence:
        raise ValueError(f"the {self.family} copula has no tail dependence coefficient")

    def _log_density(self, points: Floats) -> Floats:
        raise ValueError(f"the {self.family} copula has no density")

    def _conditional_quantile(self, u: Floats, probability: Floats) -> Floats:
        low, step = np.zeros(np.broadcast_shapes(u.shape, probability.shape)), 1.0
        for _ in range(_BISECTIONS):
            step /= 2
            low += step * (self._conditional(u, inside(low + step)) < probability)
        return low + step

    def _kendall_tau(self) -> float:
        u, v, weights = self.quadrature()
        return float(4 * weights @ self.cdf(np.column_stack([u, v])) - 1)

    def _spearman_rho(self) -> float:
        u, v, weights = self.quadrature()
        return float(12 * weights @ ((u - 0.5) * (v - 0.5)))

    def _kendall_function(self, w: Floats) -> Floats:
        uniforms = sobol_points(self.inputs, np.random.default_rng(0))(_KENDALL_POINTS)
        levels = np.sort(self.cdf(special.ndtr(self.sampler(np.ones(2))(uniforms))))
        return np.asarray(np.searchsorted(levels, w, side="right") / levels.size)

    def _points(self, points: ArrayLike) -> Floats:
        checked = as_probabilities(points)
        if checked.shape[-1:] != (self.dimension,):
            raise ValueError(f"a point needs {self.dimension} coordinates on its last axis")
        return checked

    def _need_two(self) -> None:
        if self.dimension != 2:
            raise ValueError(f"this is defined for two risks, not {self.dimension}; take a pair")


def check_dimension(dimension: int) -> int:
    if dimension < 2:
        raise ValueError(f"a copula joins at least two risks, not {dimension}")
    return whole(dimension, "dimension")


def scores_of(transform: Sampler) -> Sampler:
    """The sampler of a map from independent uniforms to the copula."""
    return lambda uniforms: special.ndtri(inside(transform(uniforms)))
