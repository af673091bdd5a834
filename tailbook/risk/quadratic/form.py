"""The delta-gamma approximation (Reyes 2004, chapters 2 and 3)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from tailbook.risk.arrays import (
    Floats,
    as_floats,
    check_level,
    check_not_nan,
    check_not_negative,
    check_same_index,
    finite_vector,
)
from tailbook.risk.quadratic.covariance import check_symmetric, covariance_root
from tailbook.risk.quadratic.inversion import QuadraticLaw
from tailbook.risk.quadratic.trust_region import nearest_losing, worst_within

# Relative to the largest delta or gamma, anything smaller is left over from the rotation.
_ROUNDING = 1e-13
# Beyond these, squares and products leave the range of a float.
_LARGEST = 1e100


@dataclass(frozen=True, kw_only=True, eq=False)
class Scenario:
    """Factor `changes`, the same in standard `deviations`, and the quadratic `loss` there.

    `contributions` add up to the loss; a cross gamma's part is split equally between its factors.
    `distance` is Mahalanobis's, and None for a scenario that takes no account of correlations.
    """

    changes: Floats
    deviations: Floats
    contributions: Floats
    loss: float
    distance: float | None

    @property
    def shares(self) -> Floats:
        """The contributions as fractions of the loss."""
        return self.contributions / self.loss if self.loss else np.zeros_like(self.contributions)


def _square(values: ArrayLike, name: str, size: int) -> Floats:
    matrix = as_floats(values, name).copy()
    if matrix.shape != (size, size):
        raise ValueError(f"{name} must be {size} x {size} to match delta, not {matrix.shape}")
    if not (np.abs(matrix) < _LARGEST).all():
        raise ValueError(f"{name} must be finite, and below {_LARGEST:g}")
    return matrix


class Quadratic:
    """P&L = delta'w + w'gamma w / 2, where w is normal with zero mean and this `covariance`.

    Raises ValueError if a matrix is not symmetric, or the covariance not positive semidefinite.
    `factors` names the factors in such a message.
    """

    def __init__(
        self,
        *,
        delta: ArrayLike,
        covariance: ArrayLike,
        gamma: ArrayLike | None = None,
        factors: Sequence[str] | None = None,
    ) -> None:
        check_same_index(delta=delta, covariance=covariance, gamma=gamma)
        slopes = finite_vector(delta, "delta").copy()
        size = slopes.size
        names = [f"factor {i + 1}" for i in range(size)] if factors is None else list(factors)
        if len(names) != size:
            raise ValueError(f"{len(names)} factors cannot name {size} deltas")
        curvatures = np.zeros((size, size)) if gamma is None else _square(gamma, "gamma", size)
        check_symmetric(curvatures, "gamma", names)
        root = covariance_root(_square(covariance, "covariance", size), names)
        self._diagonalise(slopes, curvatures, root)

    @classmethod
    def _from_root(cls, delta: Floats, gamma: Any, root: Floats) -> Self:
        """Unchecked: `gamma` is dense or sparse, and `root` has independent columns."""
        form = cls.__new__(cls)
        form._diagonalise(delta, gamma, root)
        return form

    def _diagonalise(self, delta: Floats, gamma: Any, root: Floats) -> None:
        """With L'GL = O diag(l) O' and b = O'L'g, the P&L is sum(b y + l y^2 / 2) for w = LOy."""
        self._delta, self._gamma, self.root = delta, gamma, root
        bent, linear = gamma @ root, delta @ root
        if bent.any():
            curvature, self._axes = np.linalg.eigh(root.T @ bent)
            linear = linear @ self._axes
        else:
            curvature, self._axes = np.zeros_like(linear), np.eye(linear.size)
        floor = _ROUNDING * np.abs([*linear, *curvature, 0.0]).max()
        if not floor < _ROUNDING * _LARGEST:
            raise ValueError(f"the P&L is beyond {_LARGEST:g}; use larger units")
        self._linear = np.where(np.abs(linear) > floor, linear, 0.0)
        self._curvature = np.where(np.abs(curvature) > floor, curvature, 0.0)

    @property
    def rank(self) -> int:
        """M, the number of independent factors."""
        return self._linear.size

    @cached_property
    def factor_deviations(self) -> Floats:
        """Each factor's standard deviation."""
        return np.asarray(np.linalg.norm(self.root, axis=1))

    @cached_property
    def _law(self) -> QuadraticLaw | None:
        still = not (self._linear.any() or self._curvature.any())
        return None if still else QuadraticLaw(-self._linear, -self._curvature)

    @property
    def volatility(self) -> float:
        """The standard deviation of the P&L."""
        return self._law.deviation if self._law else 0.0

    def var_es(self, level: float) -> tuple[float, float]:
        """By inverting the characteristic function."""
        check_level(level)
        return self._law.var_es(level) if self._law else (0.0, 0.0)

    def survival(self, loss: float) -> float:
        """The probability of a greater loss."""
        check_not_nan(loss, "loss")
        return self._law.survival(loss) if self._law else float(loss < 0)

    def radius(self, level: float) -> float:
        """The root of the `level` quantile of chi-squared with `rank` degrees of freedom."""
        from scipy.special import chdtri

        check_level(level)
        return math.sqrt(chdtri(self.rank, 1 - level)) if self.rank else 0.0

    def scenario(self, changes: ArrayLike) -> Scenario:
        """The loss under these changes of the factors, and each one's part in it."""
        moves = finite_vector(changes, "changes")
        if moves.size != self._delta.size:
            raise ValueError(
                f"give a change for each of {self._delta.size} factors, not {moves.size}"
            )
        return self._scenario(moves, None)

    def _scenario(self, changes: Floats, distance: float | None) -> Scenario:
        contributions = 0.0 - changes * (self._delta + self._gamma @ changes / 2)
        scale = self.factor_deviations
        return Scenario(
            changes=changes + 0.0,
            deviations=np.divide(changes, scale, out=np.zeros_like(changes), where=scale > 0) + 0.0,
            contributions=contributions,
            loss=math.fsum(contributions),
            distance=distance,
        )

    def _scenario_at(self, y: Floats) -> Scenario:
        return self._scenario(self.root @ (self._axes @ y), math.hypot(*y))

    def max_loss(self, level: float) -> Scenario:
        """The global worst case on the ellipsoid that holds the share `level` of outcomes."""
        return self._scenario_at(worst_within(self._linear, self._curvature, self.radius(level)))

    def reverse_stress(self, loss: float) -> Scenario | None:
        """The most plausible scenario with this loss, or None if no scenario has it."""
        if not 0 < loss < _LARGEST:
            raise ValueError(f"the loss must be a positive amount below {_LARGEST:g}, not {loss:g}")
        y = nearest_losing(self._linear, self._curvature, loss)
        return None if y is None else self._scenario_at(y)

    def factor_push(self, deviations: float) -> Scenario:
        """Each factor moved that many of its standard deviations against its delta.

        One with no delta goes the way its cross gammas make worse, and otherwise down.
        """
        check_not_negative(deviations=deviations)
        sizes = deviations * self.factor_deviations
        changes = -np.sign(self._delta) * sizes
        for factor in np.flatnonzero(self._delta == 0):
            changes[factor] = sizes[factor] * (1 if (self._gamma @ changes)[factor] < 0 else -1)
        return self.scenario(changes)
