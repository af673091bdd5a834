"""The loss distribution of a single risk. Each has a mean, since capital is measured from it."""

import math
from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from tailbook.risk.arrays import Floats, as_floats, check_level
from tailbook.risk.copulas.numerics import (
    Tabulated,
    as_probabilities,
    gamma_at_scores,
    student_at_scores,
)
from tailbook.risk.measures import normal_var_es

# Beyond this the mean exceeds the 99.5% quantile, and there is no capital to speak of.
_MAX_LOGNORMAL_SIGMA = 5.0
_MAX_LOGNORMAL_MU = 100.0


def _not_nan(losses: ArrayLike) -> Floats:
    array = as_floats(losses, "losses")
    if np.isnan(array).any():
        raise ValueError("losses must be numbers, not nan")
    return array


class Margin(ABC):
    """The law of one risk's loss, with its `family`, `mean` and `sd`.

    `sd` is infinite when there is no variance.
    """

    if TYPE_CHECKING:  # each is a field of one family and a property of another

        @property
        def family(self) -> str: ...
        @property
        def mean(self) -> float: ...
        @property
        def sd(self) -> float: ...

    @property
    def shape_parameter(self) -> tuple[str, float] | None:
        """The name and value of what sets its shape, whatever its size."""
        return None

    @abstractmethod
    def _cdf(self, losses: Floats) -> Floats: ...

    @abstractmethod
    def _at_scores(self, scores: Floats) -> Floats: ...

    @abstractmethod
    def _es(self, level: float) -> float: ...

    def cdf(self, losses: ArrayLike) -> Floats:
        """P(X <= loss) for each of `losses`."""
        return self._cdf(_not_nan(losses))

    def at_scores(self, scores: ArrayLike) -> Floats:
        """The quantile at Phi(scores), which keeps its digits far in the tail."""
        return self._at_scores(as_floats(scores, "scores"))

    def es(self, level: float) -> float:
        """The mean loss beyond the quantile at `level`."""
        check_level(level)
        return self._es(level)

    def quantile(self, probabilities: ArrayLike) -> Floats:
        """The loss at each of `probabilities`."""
        return self.at_scores(np.asarray(special.ndtri(as_probabilities(probabilities))))

    def var(self, level: float) -> float:
        """The value at risk, not the variance: the quantile at `level`."""
        check_level(level)
        return float(self.quantile(level))

    def capital(self, level: float) -> float:
        """VaR less the expected loss."""
        return self.var(level) - self.mean

    def times(self, factor: float) -> "Margin":
        """This loss multiplied by `factor`, such as a loss ratio times a volume."""
        if not 0 <= factor < math.inf:
            raise ValueError(f"a loss cannot be multiplied by {factor}")
        return _Scaled(self, factor) if factor and self.sd else _constant(self.mean * factor)

    def scaled_to(self, capital: float, level: float) -> "Margin":
        """The multiple of this loss whose VaR at `level` exceeds its mean by `capital`."""
        own = self.capital(level)
        if own <= 0:
            raise ValueError(
                f"this shape is so skewed that its VaR at {level:g} is below its mean, "
                "so no multiple of it has a capital"
            )
        return self.times(capital / own)


@dataclass(frozen=True)
class _Scaled(Margin):
    base: Margin
    factor: float

    @property
    def family(self) -> str:
        return self.base.family

    @property
    def mean(self) -> float:
        return self.factor * self.base.mean

    @property
    def sd(self) -> float:
        return self.factor * self.base.sd

    @property
    def shape_parameter(self) -> tuple[str, float] | None:
        return self.base.shape_parameter

    def _cdf(self, losses: Floats) -> Floats:
        return self.base.cdf(losses / self.factor)

    def _at_scores(self, scores: Floats) -> Floats:
        return self.factor * self.base.at_scores(scores)

    def _es(self, level: float) -> float:
        return self.factor * self.base.es(level)


@dataclass(frozen=True, kw_only=True)
class ParametricMargin(Margin):
    """A margin that `fit_margin` can fit."""

    family: ClassVar[str]
    # The fields that set the shape, and that may be negative.
    SHAPE: ClassVar[str | None] = None
    SIGNED: ClassVar[str | None] = None

    def __post_init__(self) -> None:
        for name, value in self.parameters.items():
            if not math.isfinite(value) or (name != self.SIGNED and value <= 0):
                wanted = "finite" if name == self.SIGNED else "positive"
                raise ValueError(
                    f"{name} of a {self.family} margin must be {wanted}, not {value:g}"
                )

    @property
    def parameters(self) -> dict[str, float]:
        """Its fields by name."""
        return asdict(self)

    @property
    def shape_parameter(self) -> tuple[str, float] | None:
        return (self.SHAPE, self.parameters[self.SHAPE]) if self.SHAPE else None

    def log_density(self, losses: ArrayLike) -> Floats:
        """Minus infinity where a loss is impossible."""
        return self._log_density(_not_nan(losses))

    @abstractmethod
    def _log_density(self, losses: Floats) -> Floats: ...


def _need_mean(family: str, name: str, value: float) -> None:
    if value <= 1:
        raise ValueError(
            f"a {family} margin with {name} {value:g} has no mean, so it has no expected loss, "
            f"capital or ES. {name} must exceed 1"
        )


def _variation(mean: float, sd: float, family: str) -> float:
    if not (mean > 0 and sd > 0):
        raise ValueError(f"a {family} margin needs a positive mean and sd")
    return sd / mean


@dataclass(frozen=True, kw_only=True)
class NormalMargin(ParametricMargin):
    """With no `sd`, a constant."""

    family: ClassVar[str] = "normal"
    SIGNED = "mean"
    mean: float
    sd: float

    def __post_init__(self) -> None:
        if not (math.isfinite(self.mean) and 0 <= self.sd < math.inf):
            raise ValueError(f"no normal law has mean {self.mean:g} and sd {self.sd:g}")

    @classmethod
    def with_capital(cls, capital: float, level: float) -> Self:
        """The centred normal loss whose VaR at `level` is `capital`."""
        return cls(mean=0.0, sd=capital / normal_var_es(level)[0])

    def _cdf(self, losses: Floats) -> Floats:
        if not self.sd:
            return np.asarray(losses >= self.mean, dtype=np.float64)
        return np.asarray(special.ndtr((losses - self.mean) / self.sd))

    def _at_scores(self, scores: Floats) -> Floats:
        return self.mean + self.sd * scores

    def _es(self, level: float) -> float:
        return self.mean + self.sd * normal_var_es(level)[1]

    def _log_density(self, losses: Floats) -> Floats:
        return np.asarray(stats.norm.logpdf(losses, self.mean, self.sd))


def _constant(loss: float) -> Margin:
    return NormalMargin(mean=loss + 0.0, sd=0.0)


@dataclass(frozen=True, kw_only=True)
class LognormalMargin(ParametricMargin):
    """`mu` and `sigma` are those of the logarithm."""

    family: ClassVar[str] = "lognormal"
    SHAPE, SIGNED = "sigma", "mu"
    mu: float
    sigma: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sigma > _MAX_LOGNORMAL_SIGMA or abs(self.mu) > _MAX_LOGNORMAL_MU:
            raise ValueError(
                f"mu and sigma are those of the loss's logarithm, so at most {_MAX_LOGNORMAL_MU:g} "
                f"and {_MAX_LOGNORMAL_SIGMA:g}. For the loss itself, give mean and sd"
            )

    @classmethod
    def from_moments(cls, mean: float, sd: float) -> Self:
        """The law with this mean and standard deviation, of the loss itself."""
        square = math.log1p(_variation(mean, sd, cls.family) ** 2)
        return cls(mu=math.log(mean) - square / 2, sigma=math.sqrt(square))

    @property
    def mean(self) -> float:
        return math.exp(self.mu + self.sigma**2 / 2)

    @property
    def sd(self) -> float:
        return self.mean * math.sqrt(math.expm1(self.sigma**2))

    def _cdf(self, losses: Floats) -> Floats:
        return np.asarray(special.ndtr((np.log(np.maximum(losses, 1e-300)) - self.mu) / self.sigma))

    def _at_scores(self, scores: Floats) -> Floats:
        return np.asarray(np.exp(self.mu + self.sigma * scores))

    def _es(self, level: float) -> float:
        return self.mean * float(special.ndtr(self.sigma - special.ndtri(level))) / (1 - level)

    def _log_density(self, losses: Floats) -> Floats:
        return np.asarray(stats.lognorm.logpdf(losses, self.sigma, scale=math.exp(self.mu)))


@dataclass(frozen=True, kw_only=True)
class StudentMargin(ParametricMargin):
    """`mean` plus `scale` times a Student t variable; `scale` is not the standard deviation."""

    family: ClassVar[str] = "t"
    SHAPE, SIGNED = "df", "mean"
    mean: float
    scale: float
    df: float

    def __post_init__(self) -> None:
        super().__post_init__()
        _need_mean(self.family, "df", self.df)

    @classmethod
    def from_moments(cls, mean: float, sd: float, df: float) -> Self:
        """The law with this mean and standard deviation, which needs `df` above 2."""
        _need_mean(cls.family, "df", df)
        if df <= 2:
            raise ValueError(f"a t margin with df {df:g} has no sd; give its scale")
        return cls(mean=mean, scale=sd * math.sqrt(1 - 2 / df), df=df)

    @property
    def sd(self) -> float:
        return self.scale / math.sqrt(1 - 2 / self.df) if self.df > 2 else math.inf

    @cached_property
    def _table(self) -> Tabulated:
        return Tabulated(lambda scores: np.arcsinh(student_at_scores(self.df, scores)))

    def _cdf(self, losses: Floats) -> Floats:
        return np.asarray(special.stdtr(self.df, (losses - self.mean) / self.scale))

    def _at_scores(self, scores: Floats) -> Floats:
        return np.asarray(self.mean + self.scale * np.sinh(self._table(scores)))

    def _es(self, level: float) -> float:
        t = special.stdtrit(self.df, level)
        beyond = stats.t.pdf(t, self.df) * (self.df + t**2) / (self.df - 1)
        return self.mean + self.scale * float(beyond) / (1 - level)

    def _log_density(self, losses: Floats) -> Floats:
        return np.asarray(stats.t.logpdf(losses, self.df, self.mean, self.scale))


@dataclass(frozen=True, kw_only=True)
class GammaMargin(ParametricMargin):
    """Its mean is shape x scale."""

    family: ClassVar[str] = "gamma"
    SHAPE = "shape"
    shape: float
    scale: float

    @classmethod
    def from_moments(cls, mean: float, sd: float) -> Self:
        """The law with this mean and standard deviation."""
        square = _variation(mean, sd, cls.family) ** 2
        return cls(shape=1 / square, scale=mean * square)

    @property
    def mean(self) -> float:
        return self.shape * self.scale

    @property
    def sd(self) -> float:
        return math.sqrt(self.shape) * self.scale

    @cached_property
    def _table(self) -> Tabulated:
        return Tabulated(lambda scores: gamma_at_scores(self.shape, scores))

    def _cdf(self, losses: Floats) -> Floats:
        return np.asarray(special.gammainc(self.shape, np.maximum(losses, 0) / self.scale))

    def _at_scores(self, scores: Floats) -> Floats:
        return np.asarray(self.scale * np.maximum(self._table(scores), 0))

    def _es(self, level: float) -> float:
        beyond = special.gammaincc(self.shape + 1, special.gammainccinv(self.shape, 1 - level))
        return self.mean * float(beyond) / (1 - level)

    def _log_density(self, losses: Floats) -> Floats:
        return np.asarray(stats.gamma.logpdf(losses, self.shape, scale=self.scale))


@dataclass(frozen=True, kw_only=True)
class LomaxMargin(ParametricMargin):
    """P(X > x) = (1 + x / scale)^-shape."""

    family: ClassVar[str] = "lomax"
    SHAPE = "shape"
    shape: float
    scale: float

    def __post_init__(self) -> None:
        super().__post_init__()
        _need_mean(self.family, "shape", self.shape)

    @classmethod
    def from_moments(cls, mean: float, sd: float) -> Self:
        """The law with this mean and a greater standard deviation."""
        square = _variation(mean, sd, cls.family) ** 2
        if square <= 1:
            raise ValueError("the sd of a lomax margin exceeds its mean; for less, use gamma")
        shape = 2 * square / (square - 1)
        return cls(shape=shape, scale=mean * (shape - 1))

    @property
    def mean(self) -> float:
        return self.scale / (self.shape - 1)

    @property
    def sd(self) -> float:
        return self.mean / math.sqrt(1 - 2 / self.shape) if self.shape > 2 else math.inf

    def _cdf(self, losses: Floats) -> Floats:
        return np.asarray(-np.expm1(-self.shape * np.log1p(np.maximum(losses, 0) / self.scale)))

    def _at_scores(self, scores: Floats) -> Floats:
        return np.asarray(self.scale * np.expm1(-special.log_ndtr(-scores) / self.shape))

    def _es(self, level: float) -> float:
        return (self.shape * self.var(level) + self.scale) / (self.shape - 1)

    def _log_density(self, losses: Floats) -> Floats:
        return np.asarray(stats.lomax.logpdf(losses, self.shape, scale=self.scale))
