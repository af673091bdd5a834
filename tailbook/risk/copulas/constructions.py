"""Copulas made from others (Latorre 2017, II.8 and IV.1)."""

import math
from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from tailbook.risk.arrays import Floats, finite_vector
from tailbook.risk.copulas.base import (
    Copula,
    Free,
    Sampler,
    TailDependence,
)

# The distribution function of a survival copula has 2^dimension terms.
_MAX_CORNERS_DIMENSION = 16


class SurvivalCopula(Copula):
    """The copula of 1 - U: the same rank correlations, with the tails swapped."""

    family = "survival"

    def __init__(self, base: Copula) -> None:
        self.base, self.dimension = base, base.dimension

    @property
    def parameters(self) -> dict[str, float]:
        return self.base.parameters

    def _pair(self, first: int, second: int) -> Copula:
        return SurvivalCopula(self.base.pair(first, second))

    @property
    def inputs(self) -> int:
        return self.base.inputs

    def sampler(self, weights: Floats) -> Sampler:
        draw = self.base.sampler(weights)
        return lambda uniforms: -draw(uniforms)

    @property
    def integrable(self) -> bool:
        return self.base.integrable

    def quadrature(self) -> tuple[Floats, Floats, Floats]:
        u, v, weights = self.base.quadrature()
        return 1 - u, 1 - v, weights

    def with_tau(self, tau: Floats) -> Copula:
        return SurvivalCopula(self.base.with_tau(tau))

    @property
    def free(self) -> dict[str, Free]:
        return self.base.free

    def with_free(self, values: Mapping[str, float]) -> Copula:
        return SurvivalCopula(self.base.with_free(values))

    @property
    def parameter_count(self) -> int:
        return self.base.parameter_count

    def _cdf(self, points: Floats) -> Floats:
        if self.dimension > _MAX_CORNERS_DIMENSION:
            raise ValueError(
                f"a survival copula's cdf is limited to {_MAX_CORNERS_DIMENSION} risks"
            )
        corners = product((False, True), repeat=self.dimension)
        terms = ((-1) ** sum(low) * self.base.cdf(np.where(low, 1 - points, 1)) for low in corners)
        return np.asarray(sum(terms))

    def _log_density(self, points: Floats) -> Floats:
        return self.base.log_density(1 - points)

    def _conditional(self, u: Floats, v: Floats) -> Floats:
        return 1 - self.base.conditional(1 - v, given=1 - u)

    def _conditional_quantile(self, u: Floats, probability: Floats) -> Floats:
        return 1 - self.base.conditional_quantile(1 - probability, given=1 - u)

    def _kendall_tau(self) -> float:
        return self.base.kendall_tau()

    def _spearman_rho(self) -> float:
        return self.base.spearman_rho()

    def _tail_dependence(self) -> TailDependence:
        return TailDependence(*reversed(self.base.tail_dependence()))


class MixtureCopula(Copula):
    """Each scenario comes from one of the `components`, with the chances `weights`."""

    family = "mixture"

    def __init__(self, components: Sequence[Copula], weights: Sequence[float]) -> None:
        shares = finite_vector(weights, "the weights")
        if len(components) < 2 or shares.size != len(components):
            raise ValueError("a mixture needs at least two components, and a weight for each")
        if shares.min() < 0 or abs(shares.sum() - 1) > 1e-6:
            raise ValueError(f"the weights must be shares that add up to 1, not {shares.sum():g}")
        if len({component.dimension for component in components}) > 1:
            raise ValueError("the components of a mixture must join the same risks")
        self.components = list(components)
        self.weights: list[float] = (shares / shares.sum()).tolist()
        self.dimension = components[0].dimension
        self._parts = list(zip(self.weights, self.components, strict=True))

    @property
    def parameters(self) -> dict[str, float]:
        return {
            f"{name}_{place}": value
            for place, (weight, part) in enumerate(self._parts, 1)
            for name, value in ({"weight": weight} | part.parameters).items()
        }

    def _pair(self, first: int, second: int) -> Copula:
        return MixtureCopula([part.pair(first, second) for part in self.components], self.weights)

    @property
    def inputs(self) -> int:
        return 1 + max(part.inputs for part in self.components)

    def sampler(self, weights: Floats) -> Sampler:
        samplers = [part.sampler(weights) for part in self.components]

        def draw(uniforms: Floats) -> Floats:
            chosen = np.searchsorted(np.cumsum(self.weights[:-1]), uniforms[:, 0])
            scores = np.empty((len(uniforms), self.dimension))
            for place, part in enumerate(self.components):
                rows = chosen == place
                scores[rows] = samplers[place](uniforms[rows, 1 : 1 + part.inputs])
            return scores

        return draw

    @property
    def integrable(self) -> bool:
        return all(part.integrable for part in self.components)

    def quadrature(self) -> tuple[Floats, Floats, Floats]:
        rules = [np.array(part.quadrature()) * [[1], [1], [weight]] for weight, part in self._parts]
        u, v, weights = np.hstack(rules)
        return u, v, weights

    def with_tau(self, tau: Floats) -> Copula:
        return MixtureCopula([part.with_tau(tau) for part in self.components], self.weights)

    @property
    def free(self) -> dict[str, Free]:
        """Each component but the last takes a `share` of the weight that is left."""
        free: dict[str, Free] = {}
        for place, (weight, part) in enumerate(self._parts):
            free |= {f"{place}:{name}": value for name, value in part.free.items()}
            if place < len(self._parts) - 1:
                free[f"share_{place}"] = Free(weight / (sum(self.weights[place:]) or 1), 0.0, 1.0)
        return free

    def with_free(self, values: Mapping[str, float]) -> Copula:
        parts, weights, left = [], [], 1.0
        for place, part in enumerate(self.components):
            parts.append(part.with_free({name: values[f"{place}:{name}"] for name in part.free}))
            weights.append(left * values.get(f"share_{place}", 1.0))
            left -= weights[-1]
        return MixtureCopula(parts, weights)

    @property
    def parameter_count(self) -> int:
        return sum(1 + part.parameter_count for part in self.components) - 1

    def _cdf(self, points: Floats) -> Floats:
        return np.asarray(sum(weight * part.cdf(points) for weight, part in self._parts))

    def _log_density(self, points: Floats) -> Floats:
        logs = [math.log(w) + part.log_density(points) for w, part in self._parts if w]
        return np.asarray(np.logaddexp.reduce(logs))

    def _conditional(self, u: Floats, v: Floats) -> Floats:
        return np.asarray(sum(w * part.conditional(v, given=u) for w, part in self._parts))

    def _spearman_rho(self) -> float:
        return sum(weight * part.spearman_rho() for weight, part in self._parts)

    def _tail_dependence(self) -> TailDependence:
        tails = [part.tail_dependence() for part in self.components]
        return TailDependence(*np.dot(self.weights, tails).tolist())
