"""What every law of the losses above a threshold has in common."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tailbook.risk.arrays import Floats, check_finite, check_level, whole
from tailbook.risk.errors import FitError

# Two parameters from fewer points than this are noise.
MIN_EXCEEDANCES = 10


@dataclass(frozen=True, kw_only=True)
class Tail(ABC):
    """P(X > x) = p exp(-H(x - u)) above the threshold u, with p = N_u / n and H the hazard."""

    threshold: float
    exceedances: int
    observations: int

    def __post_init__(self) -> None:
        check_finite(threshold=self.threshold)
        if not 0 < self.exceedances <= self.observations:
            raise ValueError(
                f"cannot have {self.exceedances} exceedances in {self.observations} losses"
            )

    def _check_within(self, loss: float) -> None:
        if not loss >= self.threshold:
            raise ValueError(f"loss {loss:g} lies below the threshold {self.threshold:g}")

    @abstractmethod
    def hazard(self, excesses: ArrayLike) -> Floats:
        """H(y) = -ln P(X - u > y | X > u). Under the fitted law it is a standard exponential."""

    @abstractmethod
    def excess_at(self, hazard: float) -> float:
        """The inverse of `hazard`."""

    @abstractmethod
    def mean_excess(self, loss: float) -> float:
        """E[X - loss | X > loss], for a loss at or above the threshold."""

    @property
    def probability(self) -> float:
        """The share p of observations above the threshold."""
        return self.exceedances / self.observations

    def covers(self, level: float) -> bool:
        """Whether the quantile at `level` lies above the threshold."""
        check_level(level)
        return round((1 - level) * self.observations, 7) < self.exceedances

    def survival(self, loss: float) -> float:
        """P(X > loss), for a loss at or above the threshold."""
        self._check_within(loss)
        return self.probability * math.exp(-float(self.hazard(loss - self.threshold)))

    def var(self, level: float) -> float:
        """The loss exceeded with probability 1 - q, for q > 1 - p."""
        if not self.covers(level):
            raise ValueError(
                f"level {level} lies below the threshold, which starts at "
                f"{1 - self.probability:.4f}; lower the threshold or raise the level"
            )
        return self.threshold + self.excess_at(math.log(self.probability / (1 - level)))

    def es(self, level: float) -> float:
        """VaR plus the mean excess over it; infinite where the tail has no mean."""
        var = self.var(level)
        return var + self.mean_excess(var)


def excesses_over(sample: Floats, threshold: float, *, ties: float = 0.0) -> Floats:
    """The excesses larger than `ties`, or a `FitError` if they are too few to fit."""
    if not math.isfinite(threshold):
        raise ValueError(f"the threshold must be finite, not {threshold}")
    excesses = sample[sample > threshold + ties] - threshold
    if excesses.size < MIN_EXCEEDANCES:
        raise FitError(
            f"{excesses.size} losses exceed the threshold {threshold:g}; "
            f"a tail fit needs at least {MIN_EXCEEDANCES}"
        )
    return excesses


def threshold_below_largest(sample: Floats, count: int) -> float:
    """The (count + 1)-th largest loss."""
    if not 0 < count < sample.size:
        raise FitError(f"cannot fit the largest {count} of {sample.size} losses")
    index = sample.size - whole(count, "count") - 1
    return float(np.partition(sample, index)[index])
