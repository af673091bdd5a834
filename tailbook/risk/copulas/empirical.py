"""The copula of a sample (Latorre 2017, III.1)."""

from itertools import product

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from tailbook.risk.arrays import Floats, as_floats
from tailbook.risk.copulas.base import Copula, Sampler, TailDependence, check_dimension, scores_of


class EmpiricalCopula(Copula):
    """Each observation spread evenly over the box of its ranks, so the margins are uniform.

    It has no tail dependence beyond the sample. Its tau and rho are the sample's.
    """

    family = "empirical"

    def __init__(self, observations: ArrayLike) -> None:
        self.observations = as_floats(observations, "observations").copy()
        if self.observations.ndim != 2 or not np.isfinite(self.observations).all():
            raise ValueError("the observations must be a finite table, with a column for each risk")
        if (size := len(self.observations)) < 2:
            raise ValueError("an empirical copula needs at least two observations")
        self.dimension = check_dimension(self.observations.shape[1])
        self._low = (stats.rankdata(self.observations, "min", axis=0) - 1) / size
        self._high = stats.rankdata(self.observations, "max", axis=0) / size
        self._width = self._high - self._low

    def _pair(self, first: int, second: int) -> Copula:
        return EmpiricalCopula(self.observations[:, [first, second]])

    @property
    def inputs(self) -> int:
        return self.dimension + 1

    def sampler(self, weights: Floats) -> Sampler:
        by_sum = np.argsort(self._low @ weights, kind="stable")

        def transform(uniforms: Floats) -> Floats:
            rows = by_sum[(uniforms[:, 0] * by_sum.size).astype(np.intp)]
            return np.asarray(self._low[rows] + self._width[rows] * uniforms[:, 1:])

        return scores_of(transform)

    @property
    def integrable(self) -> bool:
        return False

    def quadrature(self) -> tuple[Floats, Floats, Floats]:
        nodes, weights = np.polynomial.legendre.leggauss(6)
        offsets = np.array(list(product(nodes / 2 + 0.5, repeat=2)))
        u, v = (self._low[:, None] + self._width[:, None] * offsets).reshape(-1, 2).T
        size = len(self._low)
        return u, v, np.tile(np.outer(weights, weights).ravel() / (4 * size), size)

    def _cdf(self, points: Floats) -> Floats:
        shares = [
            ((point - self._low) / self._width).clip(0, 1).prod(axis=1).mean()
            for point in points.reshape(-1, self.dimension)
        ]
        return np.reshape(shares, points.shape[:-1])

    def _conditional(self, u: Floats, v: Floats) -> Floats:
        both, shares = np.broadcast(u, v), []
        for given, value in both:
            rows = (self._low[:, 0] < given) & (given <= self._high[:, 0])
            shares.append(((value - self._low[rows, 1]) / self._width[rows, 1]).clip(0, 1).mean())
        return np.reshape(shares, both.shape)

    def _kendall_tau(self) -> float:
        return float(stats.kendalltau(*self.observations.T).statistic)

    def _spearman_rho(self) -> float:
        return float(stats.spearmanr(self.observations).statistic)

    def _tail_dependence(self) -> TailDependence:
        return TailDependence(0.0, 0.0)
