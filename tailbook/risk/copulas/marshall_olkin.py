"""The copula of a common shock (Latorre 2017, II.9)."""

from collections.abc import Sequence

import numpy as np

from tailbook.risk.arrays import Floats, finite_vector
from tailbook.risk.copulas.base import Copula, Sampler, TailDependence, check_dimension, scores_of


class MarshallOlkinCopula(Copula):
    """C = prod(u^(1 - alpha)) min(u^alpha): `alphas` are the risks' shares of a common shock.

    Part of the mass lies on a curve, so there is no density.
    """

    family = "marshall_olkin"

    def __init__(self, alphas: Sequence[float]) -> None:
        self.alphas = finite_vector(alphas, "alphas").copy()
        self.dimension = check_dimension(self.alphas.size)
        if not ((self.alphas > 0) & (self.alphas < 1)).all():
            raise ValueError("each of the alphas must lie strictly between 0 and 1")

    @property
    def parameters(self) -> dict[str, float]:
        return {f"alpha_{place}": alpha for place, alpha in enumerate(self.alphas.tolist(), 1)}

    def _pair(self, first: int, second: int) -> Copula:
        return MarshallOlkinCopula(self.alphas[[first, second]].tolist())

    @property
    def inputs(self) -> int:
        return self.dimension + 1

    def sampler(self, weights: Floats) -> Sampler:
        common, own = 1 / self.alphas, 1 / (1 - self.alphas)
        return scores_of(lambda u: np.maximum(u[:, :1] ** common, u[:, 1:] ** own))

    def _cdf(self, points: Floats) -> Floats:
        return np.asarray((points ** (1 - self.alphas)).prod(-1) * (points**self.alphas).min(-1))

    def _conditional(self, u: Floats, v: Floats) -> Floats:
        a, b = self.alphas
        return np.asarray(np.where(v**b < u**a, (1 - a) * u**-a * v, v ** (1 - b)))

    def _conditional_quantile(self, u: Floats, probability: Floats) -> Floats:
        a, b = self.alphas
        below, above = probability * u**a / (1 - a), probability ** (1 / (1 - b))
        return np.asarray(np.maximum(np.minimum(below, u ** (a / b)), above))

    def _kendall_tau(self) -> float:
        """This is also the mass on the curve."""
        a, b = self.alphas
        return float(a * b / (a + b - a * b))

    def _spearman_rho(self) -> float:
        a, b = self.alphas
        return float(3 * a * b / (2 * a + 2 * b - a * b))

    def _tail_dependence(self) -> TailDependence:
        return TailDependence(0.0, float(self.alphas.min()))
