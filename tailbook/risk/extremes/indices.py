"""Estimates of the shape xi from the largest observations alone."""

import numpy as np
from numpy.typing import ArrayLike

from tailbook.risk.arrays import Floats, finite_vector, whole
from tailbook.risk.errors import FitError


def _log_ratios(losses: ArrayLike, count: int, anchor: int) -> Floats:
    """ln X(j) - ln X(anchor) for j up to `count`, where X(1) is the largest."""
    sample = finite_vector(losses, "losses")
    count, anchor = whole(count, "count"), int(anchor)
    if not 1 < count <= anchor <= sample.size:
        raise FitError(f"cannot use the largest {count} of {sample.size} losses")
    largest = np.sort(np.partition(sample, -anchor)[-anchor:])[::-1]
    if largest[-1] <= 0:
        raise FitError(f"fewer than {anchor} losses are above zero")
    return np.asarray(np.log(largest[:count] / largest[-1]))


def hill_estimate(losses: ArrayLike, count: int, *, over_next: bool = True) -> float:
    """The mean of ln(X(j) / X(k + 1)) over the k largest; valid for xi > 0 (Hill 1975).

    With `over_next` false the anchor is X(k), as in Campa (2001), section 3.4.2.
    """
    return float(_log_ratios(losses, count, count + over_next).mean())


def moment_estimate(losses: ArrayLike, count: int) -> float:
    """1 + H1 + 1 / (2 (H1^2 / H2 - 1)), for any xi (Dekkers, Einmahl and de Haan 1989)."""
    ratios = _log_ratios(losses, count, count + 1)
    if ratios[0] == ratios[-1]:
        raise FitError(f"the largest {count} losses are all equal")
    return float(1 + ratios.mean() - np.mean(ratios**2) / (2 * ratios.var()))
