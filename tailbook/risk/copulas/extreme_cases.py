"""No dependence, and total dependence."""

import numpy as np
from scipy import special

from tailbook.risk.arrays import Floats
from tailbook.risk.copulas.base import Copula, Sampler, TailDependence, check_dimension, scores_of


class _Limit(Copula):
    def __init__(self, dimension: int = 2) -> None:
        self.dimension = check_dimension(dimension)

    def _pair(self, first: int, second: int) -> Copula:
        return type(self)()


class IndependenceCopula(_Limit):
    """No risk says anything about another."""

    family = "independence"

    def sampler(self, weights: Floats) -> Sampler:
        places = np.argsort(np.argsort(-weights, kind="stable"))
        return scores_of(lambda uniforms: uniforms[:, places])

    def _cdf(self, points: Floats) -> Floats:
        return np.asarray(points.prod(axis=-1))

    def _log_density(self, points: Floats) -> Floats:
        return np.zeros(points.shape[:-1])

    def _conditional(self, u: Floats, v: Floats) -> Floats:
        return v + 0 * u

    def _conditional_quantile(self, u: Floats, probability: Floats) -> Floats:
        return probability + 0 * u

    def _kendall_tau(self) -> float:
        return 0.0

    def _spearman_rho(self) -> float:
        return 0.0

    def _tail_dependence(self) -> TailDependence:
        return TailDependence(0.0, 0.0)

    def _kendall_function(self, w: Floats) -> Floats:
        return np.asarray(w - w * np.log(w))


class ComonotonicCopula(_Limit):
    """Every risk stands at the same quantile, so VaR and ES add up."""

    family = "comonotonic"

    @property
    def inputs(self) -> int:
        return 1

    def sampler(self, weights: Floats) -> Sampler:
        return lambda uniforms: np.repeat(special.ndtri(uniforms), self.dimension, axis=1)

    def _cdf(self, points: Floats) -> Floats:
        return np.asarray(points.min(axis=-1))

    def _conditional(self, u: Floats, v: Floats) -> Floats:
        return np.asarray(v >= u, dtype=np.float64)

    def _conditional_quantile(self, u: Floats, probability: Floats) -> Floats:
        return u + 0 * probability

    def _kendall_tau(self) -> float:
        return 1.0

    def _spearman_rho(self) -> float:
        return 1.0

    def _tail_dependence(self) -> TailDependence:
        return TailDependence(1.0, 1.0)

    def _kendall_function(self, w: Floats) -> Floats:
        return w
