"""The Gumbel copula, plain and nested (Latorre 2017, II.6 and IV.3)."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
from scipy import special

from tailbook.risk.arrays import Floats
from tailbook.risk.copulas.archimedean import MAX_THETA, Archimedean
from tailbook.risk.copulas.base import Copula, Free, Sampler, TailDependence, scores_of

# Each nest, from the innermost: the risks that it adds, and its theta.
Nests = Sequence[tuple[list[int], float]]

_NEWTON_STEPS = 60


def _log_lengths(points: Floats, nests: Nests) -> list[Floats]:
    """ln(-ln C) of each nest: the theta-norm of its -ln u and of the nest within."""
    logs = np.log(-np.log(points))
    lengths: list[Floats] = []
    for risks, theta in nests:
        parts = np.concatenate([logs[..., risks], *(x[..., None] for x in lengths[-1:])], axis=-1)
        lengths.append(np.logaddexp.reduce(theta * parts, axis=-1) / theta)
    return lengths


def _log_density(points: Floats, nests: Nests) -> Floats:
    """Faà di Bruno's formula, from the innermost nest outwards. All its terms share one sign.

    `orders[k]` is the logarithm of the weight on the k-th derivative of what lies outside.
    """
    lengths, logs = _log_lengths(points, nests), np.log(-np.log(points))
    total, orders = -np.log(points).sum(axis=-1), {0: np.zeros(points.shape[:-1])}
    outer = [theta for _, theta in nests[1:]] + [1.0]
    for (risks, theta), length, beyond in zip(nests, lengths, outer, strict=True):
        total = total + (math.log(theta) + (theta - 1) * logs[..., risks]).sum(axis=-1)
        inner = {order + len(risks): weight for order, weight in orders.items()}
        power, bell, orders = beyond / theta, np.ones(1), {}
        for n in range(1, max(inner) + 1):
            bell = np.append(bell * (n - 1 - power * np.arange(n)), 0) + np.append(0, power * bell)
            for k in np.flatnonzero(bell > 0).tolist() if n in inner else ():
                term = inner[n] + math.log(bell[k]) + (beyond * k - theta * n) * length
                orders[k] = np.logaddexp(orders.get(k, -np.inf), term)
    return np.asarray(total - np.exp(lengths[-1]) + np.logaddexp.reduce(list(orders.values())))


def _stable(index: float, uniforms: Floats) -> Floats:
    """index x ln S, for S positive stable with Laplace transform exp(-t^index) (Kanter 1975)."""
    if index == 1:
        return np.zeros(len(uniforms))
    angle, exponential = math.pi * uniforms[:, 0], -np.log(uniforms[:, 1])
    rest = (1 - index) * np.log(np.sin((1 - index) * angle) / exponential)
    return np.asarray(index * np.log(np.sin(index * angle)) - np.log(np.sin(angle)) + rest)


def _sampler(nests: Nests) -> Sampler:
    """Each nest multiplies the frailty of the one around it by a stable draw (McNeil 2008)."""

    def transform(uniforms: Floats) -> Floats:
        logs = np.log(-np.log(uniforms[:, 2 * len(nests) :]))
        frailty, outer = np.zeros(len(uniforms)), 1.0
        for depth, (risks, theta) in enumerate(reversed(nests)):
            frailty += _stable(outer / theta, uniforms[:, 2 * depth : 2 * depth + 2]) / outer
            logs[:, risks] = logs[:, risks] / theta - frailty[:, None]
            outer = theta
        return np.asarray(np.exp(-np.exp(logs)))

    return scores_of(transform)


class GumbelCopula(Archimedean):
    """Dependent in the upper tail, where losses are."""

    family = "gumbel"
    INDEPENDENT = LOWEST = 1.0

    @classmethod
    def _theta_of(cls, tau: float) -> float:
        return 1 / (1 - tau)

    @property
    def _nests(self) -> Nests:
        return [(list(range(self.dimension)), self.theta)]

    @property
    def inputs(self) -> int:
        return self.dimension + 2

    def sampler(self, weights: Floats) -> Sampler:
        return _sampler(self._nests)

    def _cdf(self, points: Floats) -> Floats:
        return np.asarray(np.exp(-np.exp(_log_lengths(points, self._nests)[0])))

    def _log_density(self, points: Floats) -> Floats:
        return _log_density(points, self._nests)

    def _conditional(self, u: Floats, v: Floats) -> Floats:
        x = -np.log(u)
        growth = np.logaddexp(0, self.theta * np.log(-np.log(v) / x)) / self.theta
        return np.asarray(np.exp(-x * np.expm1(growth) - (self.theta - 1) * growth))

    def _conditional_quantile(self, u: Floats, probability: Floats) -> Floats:
        # The exponent of `_conditional` is convex in `growth`, so Newton's steps fall to the root.
        x, target, excess = -np.log(u), -np.log(probability), self.theta - 1
        growth = np.minimum(np.log1p(target / x), target / excess if excess else np.inf)
        for _ in range(_NEWTON_STEPS):
            gap = x * np.expm1(growth) + excess * growth - target
            step = gap / (x * np.exp(growth) + excess)
            growth = growth - step
            if (step <= 1e-13 * growth).all():
                break
        share = (-special.expm1(-self.theta * growth)) ** (1 / self.theta)
        return np.asarray(np.exp(-x * np.exp(growth) * share))

    def _kendall_tau(self) -> float:
        return 1 - 1 / self.theta

    def _tail_dependence(self) -> TailDependence:
        return TailDependence(0.0, 2 - 2 ** (1 / self.theta))

    def _kendall_function(self, w: Floats) -> Floats:
        return np.asarray(w - w * np.log(w) / self.theta)


class NestedGumbelCopula(Copula):
    """`groups[0]` is joined with `thetas[0]`, that whole and `groups[1]` with `thetas[1]`, ...

    The groups number the risks from 0. Two risks have the theta of the later one's group.
    """

    family = "nested_gumbel"

    def __init__(self, groups: Sequence[Sequence[int]], thetas: Sequence[float]) -> None:
        groups, thetas = [list(group) for group in groups], [float(theta) for theta in thetas]
        risks = sorted(risk for group in groups for risk in group)
        if len(groups) < 2 or len(groups[0]) < 2 or not all(groups):
            raise ValueError("a nesting needs at least two risks inside it and one outside")
        if risks != list(range(len(risks))):
            raise ValueError("each risk must appear in the nesting exactly once")
        if len(thetas) != len(groups):
            raise ValueError(f"{len(groups)} levels of nesting need {len(groups)} values of theta")
        for theta in thetas:
            GumbelCopula(theta)
        for inner, outer in pairwise(thetas):
            if outer > inner:
                raise ValueError(
                    f"this nesting is not a copula: the outer theta, {outer:g}, exceeds the inner, "
                    f"{inner:g}. Put the most dependent risks inside"
                )
        self.groups, self.thetas = groups, thetas
        self.dimension = len(risks)
        self._nests = list(zip(self.groups, self.thetas, strict=True))

    @property
    def parameters(self) -> dict[str, float]:
        return {f"theta_{depth}": theta for depth, theta in enumerate(self.thetas, 1)}

    def _pair(self, first: int, second: int) -> Copula:
        return GumbelCopula(min(t for risks, t in self._nests if {first, second} & set(risks)))

    @property
    def inputs(self) -> int:
        return self.dimension + 2 * len(self.groups)

    def sampler(self, weights: Floats) -> Sampler:
        return _sampler(self._nests)

    def with_tau(self, tau: Floats) -> Copula:
        thetas: list[float] = []
        within: list[int] = []
        for group in self.groups:
            pairs = [tau[i, j] for n, i in enumerate(group) for j in within + group[:n]]
            mean = float(np.clip(np.mean(pairs), *GumbelCopula.tau_range(2)))
            thetas.append(min([GumbelCopula.from_tau(mean).theta, *thetas]))
            within += group
        return NestedGumbelCopula(self.groups, thetas)

    @property
    def free(self) -> dict[str, Free]:
        """Each theta's rise over the one around it, so that every value gives a copula."""
        rises = [inner - outer for inner, outer in pairwise([*self.thetas, 1.0])]
        most = (MAX_THETA - 1) / len(rises)
        return {f"rise_{depth}": Free(rise, 0.0, most) for depth, rise in enumerate(rises)}

    def with_free(self, values: Mapping[str, float]) -> Copula:
        rises = [values[name] for name in reversed(self.free)]
        return NestedGumbelCopula(self.groups, (1 + np.cumsum(rises))[::-1].tolist())

    def _cdf(self, points: Floats) -> Floats:
        return np.asarray(np.exp(-np.exp(_log_lengths(points, self._nests)[-1])))

    def _log_density(self, points: Floats) -> Floats:
        return _log_density(points, self._nests)
