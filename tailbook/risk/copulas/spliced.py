"""An empirical margin with a parametric tail (Latorre 2017, V.4)."""

import math
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from tailbook.risk.arrays import Floats, check_choice, finite_vector
from tailbook.risk.copulas.margins import LognormalMargin, Margin
from tailbook.risk.errors import FitError
from tailbook.risk.extremes.gpd import fit_gpd_to_largest
from tailbook.risk.extremes.tail import MIN_EXCEEDANCES

# Where the book attaches its lognormal tail, and the usual share of a sample given to a GPD.
_LOGNORMAL_START = 0.999
_GPD_SHARE = 0.1


class _LognormalTail:
    """The lognormal law with this `mean` that passes through (threshold, start)."""

    family = "empirical_lognormal"

    def __init__(self, threshold: float, start: float, mean: float) -> None:
        score = float(special.ndtri(start))
        if not (score > 0 and 0 < mean < threshold <= mean * math.exp(score**2 / 2)):
            raise ValueError(
                f"no lognormal law with mean {mean:g} has its {start:g} quantile at {threshold:g}; "
                "use a gpd tail"
            )
        sigma = score - math.sqrt(max(score**2 - 2 * math.log(threshold / mean), 0))
        law = LognormalMargin(mu=math.log(mean) - sigma**2 / 2, sigma=sigma)
        self.cdf, self.at_scores, self.es = law.cdf, law.at_scores, law.es
        self.shape = ("sigma", sigma)
        beyond = float(special.ndtr(2 * sigma - score)) / (1 - start)
        self.mean_square = (law.sd**2 + mean**2) * beyond


class _ParetoTail:
    family = "empirical_gpd"

    def __init__(self, threshold: float, start: float, xi: float, beta: float) -> None:
        if xi >= 1:
            raise ValueError(
                f"a gpd tail with xi {xi:g} has no mean, so it has no expected loss, capital or ES"
            )
        if not beta > 0:
            raise ValueError(f"beta of a gpd tail must be positive, not {beta:g}")
        self._threshold, self._share, self._xi, self._beta = threshold, 1 - start, xi, beta
        self.shape = ("xi", xi)
        excess = beta / (1 - xi)
        variance = excess**2 / (1 - 2 * xi) if xi < 0.5 else math.inf
        self.mean_square = variance + (threshold + excess) ** 2

    def cdf(self, losses: Floats) -> Floats:
        beyond = stats.genpareto.sf(losses, self._xi, self._threshold, self._beta)
        return np.asarray(1 - self._share * beyond)

    def at_scores(self, scores: Floats) -> Floats:
        depth = math.log(self._share) - special.log_ndtr(-scores)
        return np.asarray(self._threshold + self._beta * depth * special.exprel(self._xi * depth))

    def es(self, level: float) -> float:
        var = float(self.at_scores(np.asarray(special.ndtri(level))))
        return var + (self._beta + self._xi * (var - self._threshold)) / (1 - self._xi)


class EmpiricalMargin(Margin):
    """A distribution function through the knots (values, probabilities), and a tail above them.

    The tail is the GPD with `xi` and `beta`, or else the lognormal law of mean `tail_mean` that
    passes through the last knot.
    """

    def __init__(
        self,
        values: ArrayLike,
        probabilities: ArrayLike,
        *,
        tail_mean: float | None = None,
        xi: float | None = None,
        beta: float | None = None,
    ) -> None:
        self._values = finite_vector(values, "values").copy()
        self._probabilities = finite_vector(probabilities, "probabilities").copy()
        if not 2 <= self._values.size == self._probabilities.size:
            raise ValueError("give at least two values, and a probability for each")
        if min(np.diff(self._values).min(), np.diff(self._probabilities).min()) <= 0:
            raise ValueError("the values and their probabilities must both rise")
        self._threshold, self._start = float(self._values[-1]), float(self._probabilities[-1])
        if self._probabilities[0] != 0 or self._start >= 1:
            raise ValueError(
                "the probabilities start at 0 and end below 1, leaving room for a tail"
            )
        self._tail: _LognormalTail | _ParetoTail
        if tail_mean is None and xi is not None and beta is not None:
            self._tail = _ParetoTail(self._threshold, self._start, xi, beta)
        elif tail_mean is not None and xi is None and beta is None:
            self._tail = _LognormalTail(self._threshold, self._start, tail_mean)
        else:
            raise ValueError("give tail_mean for a lognormal tail, or xi and beta for a gpd tail")

    @classmethod
    def from_sample(cls, losses: ArrayLike, tail: Literal["lognormal", "gpd"]) -> Self:
        """Each distinct loss stands at rank / (n + 1). Raises `FitError` if no tail fits."""
        check_choice(tail, ("lognormal", "gpd"), "tail")
        sample = finite_vector(losses, "losses")
        if not sample.size:
            raise FitError("losses is empty")
        values, counts = np.unique(sample, return_counts=True)
        probabilities = (np.cumsum(counts) - (counts - 1) / 2) / (sample.size + 1)
        probabilities[0] = 0
        try:
            if tail == "lognormal":
                body = probabilities <= _LOGNORMAL_START
                return cls(values[body], probabilities[body], tail_mean=float(sample.mean()))
            count = max(MIN_EXCEEDANCES, round(_GPD_SHARE * sample.size))
            gpd = fit_gpd_to_largest(sample, count)
            body = values <= gpd.threshold
            probabilities[body.sum() - 1] = 1 - gpd.probability
            return cls(values[body], probabilities[body], xi=gpd.xi, beta=gpd.beta)
        except ValueError as error:
            raise FitError(str(error)) from None

    @property
    def family(self) -> str:
        return self._tail.family

    @property
    def shape_parameter(self) -> tuple[str, float]:
        return self._tail.shape

    @property
    def mean(self) -> float:
        return self._es(0.0)

    @property
    def sd(self) -> float:
        low, high = self._values[:-1], self._values[1:]
        body = np.diff(self._probabilities) @ (low**2 + low * high + high**2) / 3
        return math.sqrt(body + (1 - self._start) * self._tail.mean_square - self.mean**2)

    def _cdf(self, losses: Floats) -> Floats:
        body = np.interp(losses, self._values, self._probabilities)
        return np.where(losses > self._threshold, self._tail.cdf(losses), body)

    def _at_scores(self, scores: Floats) -> Floats:
        probabilities = special.ndtr(scores)
        losses = np.array(np.interp(probabilities, self._probabilities, self._values))
        beyond = probabilities > self._start
        losses[beyond] = self._tail.at_scores(scores[beyond])
        return losses

    def _es(self, level: float) -> float:
        if level >= self._start:
            return self._tail.es(level)
        knots = np.append(level, self._probabilities[self._probabilities > level])
        body = np.trapezoid(np.interp(knots, self._probabilities, self._values), knots)
        return (float(body) + (1 - self._start) * self._tail.es(self._start)) / (1 - level)
