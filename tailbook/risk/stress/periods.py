"""Changes over several days, and the worst periods that do not overlap."""

import numpy as np
from numpy.typing import ArrayLike

from tailbook.risk.arrays import Floats, as_floats, check_oldest_first, whole


def period_changes(changes: ArrayLike, absolute: ArrayLike, days: int) -> Floats:
    """Overlapping changes over `days` days: row i joins the daily rows i to i + days - 1.

    `changes` is days x series. A series marked in `absolute` is summed, and any other is
    compounded, prod(1 + r) - 1. With fewer than `days` rows, the result has none.
    """
    check_oldest_first(changes, "changes")
    daily, flags, days = as_floats(changes, "changes"), np.asarray(absolute), whole(days, "days")
    if flags.size and flags.dtype.kind not in "biu":
        raise ValueError("absolute holds True or False for each series, not their names")
    summed = flags.astype(bool)
    if daily.ndim != 2 or summed.shape != daily.shape[1:]:
        raise ValueError("changes must be days x series, with one flag in absolute for each series")
    if days < 1:
        raise ValueError(f"a period has at least one day, not {days}")
    if not np.isfinite(daily).all() or ((daily <= -1) & ~summed).any():
        raise ValueError("changes must be finite, and relative ones above -100%")
    if days == 1:
        return daily.copy(order="F")
    running = np.zeros((len(daily) + 1, summed.size), order="F")
    running[1:] = daily
    running[:, summed] = 0.0
    np.log1p(running, out=running)
    running[1:, summed] = daily[:, summed]
    np.cumsum(running, axis=0, out=running)
    joined: Floats = running[days:] - running[:-days]
    # Setting the sums aside is several times faster than a masked exponential.
    sums = joined[:, summed]
    joined[:, summed] = 0.0
    np.expm1(joined, out=joined)
    joined[:, summed] = sums
    return joined


def worst_apart(losses: Floats, days: int, count: int) -> list[int]:
    """Up to `count` periods, worst first, each sharing no day's change with a worse one.

    `losses[i]` belongs to the period of `days` days that starts at i; -inf leaves it out.
    """
    remaining, found = losses.copy(), list[int]()
    while len(found) < count and remaining.max(initial=-np.inf) > -np.inf:
        found.append(start := int(remaining.argmax()))
        remaining[max(0, start - days + 1) : start + days] = -np.inf
    return found
