"""The Gaussian and Student t copulas (Latorre 2017, II.4 and III.3)."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from tailbook.risk.arrays import Floats
from tailbook.risk.copulas.base import Copula, Free, Sampler, TailDependence, check_dimension
from tailbook.risk.copulas.numerics import Tabulated, gamma_at_scores, student_at_scores
from tailbook.risk.correlation import correlation_matrix, ordered_factors, positive_definite

MAX_DF = 1e6
# A fit stops here: beyond, no sample tells the copula from the Gaussian.
_MAX_FITTED_DF = 200.0
_MAX_FITTED_RHO = 0.9999
# Stands in for no spread at all when a correlation is 1 or -1.
_MIN_SPREAD = 1e-12
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)


class _Elliptical(Copula):
    def __init__(self, correlation: ArrayLike) -> None:
        self.correlation = correlation_matrix(correlation).clip(-1, 1)
        self.dimension = check_dimension(len(self.correlation))
        self._rho = float(self.correlation[0, 1])
        self._spread = max(math.sqrt(1 - self._rho**2), _MIN_SPREAD)

    @abstractmethod
    def _with_correlation(self, correlation: ArrayLike) -> Copula: ...

    @abstractmethod
    def _quantile(self, probabilities: Floats) -> Floats: ...

    @abstractmethod
    def _radial_survival(self, square: Floats) -> Floats:
        """The chance that the squared length of a spherical pair exceeds `square`."""

    @abstractmethod
    def _joint_cdf(self, variates: Floats) -> Floats: ...

    @property
    def parameters(self) -> dict[str, float]:
        return {"rho": self._rho} if self.dimension == 2 else {}

    def _pair(self, first: int, second: int) -> Copula:
        return self._with_correlation(self.correlation[np.ix_([first, second], [first, second])])

    @property
    def integrable(self) -> bool:
        return abs(self._rho) < 1

    def with_tau(self, tau: Floats) -> Copula:
        return self._with_correlation(positive_definite(np.sin(math.pi / 2 * tau)))

    @property
    def free(self) -> dict[str, Free]:
        """With more than two risks the matrix stays as Kendall's tau gives it."""
        rho = Free(self._rho, -_MAX_FITTED_RHO, _MAX_FITTED_RHO)
        return {"rho": rho} if self.dimension == 2 else {}

    def _free_correlation(self, values: Mapping[str, float]) -> ArrayLike:
        return [[1, values["rho"]], [values["rho"], 1]] if "rho" in values else self.correlation

    @property
    def parameter_count(self) -> int:
        return math.comb(self.dimension, 2) + len(self.free.keys() - {"rho"})

    def _cdf(self, points: Floats) -> Floats:
        variates = self._quantile(points)
        if self.dimension > 2:
            flat = self._joint_cdf(variates.reshape(-1, self.dimension))
            return np.reshape(flat, points.shape[:-1])
        # Integrates dC/drho from the nearer Fréchet bound (Genz 2004). Cubing the nodes gathers
        # them at the bound, where the integrand is steep.
        sign, reach, nodes = (
            math.copysign(1, self._rho),
            math.acos(abs(self._rho)),
            _NODES / 2 + 0.5,
        )
        angles = max(reach, _MIN_SPREAD) * nodes**3
        x, y = variates[..., :1], sign * variates[..., 1:]
        square = (x - y) ** 2 / np.sin(angles) ** 2 + 2 * x * y / (1 + np.cos(angles))
        gap = self._radial_survival(square) @ (1.5 * reach * nodes**2 * _WEIGHTS) / (2 * math.pi)
        bound = points.min(axis=-1) if sign > 0 else np.maximum(points.sum(axis=-1) - 1, 0)
        return np.asarray(bound - sign * gap)

    def _quadratic_form(self, variates: Floats) -> tuple[Floats, float]:
        """x' R^-1 x and ln det R."""
        eigenvalues, eigenvectors = np.linalg.eigh(self.correlation)
        if eigenvalues[0] < _MIN_SPREAD:
            raise ValueError("a copula with a singular correlation matrix has no density")
        return (variates @ eigenvectors) ** 2 @ (1 / eigenvalues), float(np.log(eigenvalues).sum())

    def _kendall_tau(self) -> float:
        return 2 / math.pi * math.asin(self._rho)


class GaussianCopula(_Elliptical):
    """The dependence of normal variables with this `correlation` matrix: none in the tails."""

    family = "gaussian"

    def _with_correlation(self, correlation: ArrayLike) -> Copula:
        return GaussianCopula(correlation)

    def with_free(self, values: Mapping[str, float]) -> Copula:
        return GaussianCopula(self._free_correlation(values))

    def sampler(self, weights: Floats) -> Sampler:
        loadings = ordered_factors(self.correlation, weights)
        return lambda uniforms: (loadings @ special.ndtri(uniforms).T).T

    def _quantile(self, probabilities: Floats) -> Floats:
        return np.asarray(special.ndtri(probabilities))

    def _radial_survival(self, square: Floats) -> Floats:
        return np.asarray(np.exp(-square / 2))

    def _joint_cdf(self, variates: Floats) -> Floats:
        law = stats.multivariate_normal(cov=self.correlation, allow_singular=True, seed=0)
        return np.asarray(law.cdf(variates))

    def _log_density(self, points: Floats) -> Floats:
        variates = self._quantile(points)
        form, log_determinant = self._quadratic_form(variates)
        return np.asarray(((variates**2).sum(axis=-1) - form - log_determinant) / 2)

    def _conditional(self, u: Floats, v: Floats) -> Floats:
        gap = self._quantile(v) - self._rho * self._quantile(u)
        return np.asarray(special.ndtr(gap / self._spread))

    def _conditional_quantile(self, u: Floats, probability: Floats) -> Floats:
        score = self._rho * self._quantile(u) + self._spread * self._quantile(probability)
        return np.asarray(special.ndtr(score))

    def _spearman_rho(self) -> float:
        return 6 / math.pi * math.asin(self._rho / 2)

    def _tail_dependence(self) -> TailDependence:
        return TailDependence(float(self._rho == 1), float(self._rho == 1))


@lru_cache(maxsize=32)
def _student_tables(df: float) -> tuple[Tabulated, Tabulated, Tabulated]:
    """Normal score to asinh(t), back again, and normal score to ln chi(df + 1)."""

    def stretched(scores: Floats) -> Floats:
        return np.asarray(np.arcsinh(student_at_scores(df, scores)))

    def score(x: Floats) -> Floats:
        tail = np.maximum(special.stdtr(df, -np.sinh(np.abs(x))), 1e-300)
        return np.asarray(-np.sign(x) * special.ndtri(tail))

    def log_chi(scores: Floats) -> Floats:
        return np.asarray(np.log(2 * gamma_at_scores((df + 1) / 2, scores)) / 2)

    reach = float(stretched(np.array(6.0)))
    return Tabulated(stretched), Tabulated(score, reach), Tabulated(log_chi)


class StudentCopula(_Elliptical):
    """One chi-square draw scales all the risks of a scenario, which ties their tails together."""

    family = "t"

    def __init__(self, correlation: ArrayLike, df: float) -> None:
        if not 1 <= df <= MAX_DF:
            raise ValueError(f"df must lie between 1 and {MAX_DF:,.0f}, not {df:g}")
        super().__init__(correlation)
        self.df = float(df)

    @property
    def parameters(self) -> dict[str, float]:
        return {"df": self.df} | super().parameters

    def _with_correlation(self, correlation: ArrayLike) -> Copula:
        return StudentCopula(correlation, self.df)

    @property
    def free(self) -> dict[str, Free]:
        """The likelihood is nearly flat in df, but not in its reciprocal."""
        return super().free | {"1/df": Free(1 / self.df, 1 / _MAX_FITTED_DF, 1.0)}

    def with_free(self, values: Mapping[str, float]) -> Copula:
        return StudentCopula(self._free_correlation(values), 1 / values["1/df"])

    @property
    def inputs(self) -> int:
        return self.dimension + 1

    def sampler(self, weights: Floats) -> Sampler:
        """The first input alone sets the weighted sum of the t variates.

        Given that factor T, the others are normal times sqrt(df + T^2) / chi(df + 1).
        """
        loadings = ordered_factors(self.correlation, weights)
        stretched, score, log_chi = _student_tables(self.df)

        def draw(uniforms: Floats) -> Floats:
            factors = special.ndtri(uniforms.T, order="C")
            leading = np.sinh(stretched(factors[0]))
            factors[2:] *= np.sqrt(self.df + leading**2) * np.exp(-log_chi(factors[1]))
            factors[1] = leading
            return score(np.arcsinh(loadings @ factors[1:])).T

        return draw

    def _quantile(self, probabilities: Floats) -> Floats:
        return np.asarray(special.stdtrit(self.df, probabilities))

    def _radial_survival(self, square: Floats) -> Floats:
        return np.asarray(np.exp(-self.df / 2 * np.log1p(square / self.df)))

    def _joint_cdf(self, variates: Floats) -> Floats:
        law = stats.multivariate_t(shape=self.correlation, df=self.df, allow_singular=True)
        return np.asarray(law.cdf(variates, maxpts=20_000 * self.dimension, random_state=0))

    def _log_density(self, points: Floats) -> Floats:
        variates, df, size = self._quantile(points), self.df, self.dimension
        form, log_determinant = self._quadratic_form(variates)
        constant = math.lgamma((df + size) / 2) + (size - 1) * math.lgamma(df / 2)
        constant -= size * math.lgamma((df + 1) / 2) + log_determinant / 2
        apart = (df + 1) / 2 * np.log1p(variates**2 / df).sum(axis=-1)
        return np.asarray(constant + apart - (df + size) / 2 * np.log1p(form / df))

    def _given(self, u: Floats) -> tuple[Floats, Floats]:
        """The centre and scale of the second variate, which is then t with df + 1."""
        x = self._quantile(u)
        return self._rho * x, self._spread * np.sqrt((self.df + x**2) / (self.df + 1))

    def _conditional(self, u: Floats, v: Floats) -> Floats:
        centre, scale = self._given(u)
        return np.asarray(special.stdtr(self.df + 1, (self._quantile(v) - centre) / scale))

    def _conditional_quantile(self, u: Floats, probability: Floats) -> Floats:
        centre, scale = self._given(u)
        variate = centre + scale * special.stdtrit(self.df + 1, probability)
        return np.asarray(special.stdtr(self.df, variate))

    def _tail_dependence(self) -> TailDependence:
        distance = math.sqrt(self.df + 1) * math.tan(math.acos(self._rho) / 2)
        both = float(2 * special.stdtr(self.df + 1, -distance))
        return TailDependence(both, both)
