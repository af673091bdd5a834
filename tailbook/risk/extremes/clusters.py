"""Blocks of observations, and the clustering of extremes (Campa 2001, section 4.3.2)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tailbook.risk.arrays import (
    Days,
    Floats,
    Integers,
    as_days,
    check_finite,
    finite_vector,
    series_in_time,
    whole,
)
from tailbook.risk.errors import FitError


@dataclass(frozen=True, kw_only=True, eq=False)
class Blocks:
    """The maximum of each block that holds an observation; `empty` blocks hold none.

    `size` is the rounded mean length of the interior blocks, since those at the ends are partial.
    """

    maxima: Floats
    size: int
    empty: int = 0


def _dates_of(sample: Floats, dates: ArrayLike) -> Days:
    days = as_days(dates, "dates")
    if days.shape != sample.shape or (days[1:] < days[:-1]).any():
        raise ValueError("dates must be one for each loss, oldest first")
    return days


def _blocks(sample: Floats, labels: Integers) -> Blocks:
    if not sample.size:
        raise ValueError("losses is empty")
    _, starts, lengths = np.unique(labels, return_index=True, return_counts=True)
    interior = lengths[1:-1] if lengths.size > 2 else lengths
    return Blocks(
        maxima=np.maximum.reduceat(sample, starts),
        size=round(float(interior.mean())),
        empty=int(labels[-1] - labels[0]) + 1 - starts.size,
    )


def calendar_blocks(losses: ArrayLike, dates: ArrayLike, months: int) -> Blocks:
    """Calendar months (1), quarters (3), half-years (6) or years (12), partial ones included."""
    if months not in (1, 3, 6, 12):
        raise ValueError(f"a calendar block has 1, 3, 6 or 12 months, not {months}")
    sample = finite_vector(losses, "losses")
    labels = _dates_of(sample, dates).astype("datetime64[M]").astype(np.int64) // months
    return _blocks(sample, labels)


def equal_blocks(losses: ArrayLike, size: int) -> Blocks:
    """Blocks of `size` consecutive observations. A shorter remainder joins the last block."""
    sample, size = series_in_time(losses, "losses"), whole(size, "size")
    if size < 1:
        raise ValueError(f"a block holds at least one observation, not {size}")
    size = max(1, min(size, sample.size))
    return _blocks(sample, np.minimum(np.arange(sample.size) // size, sample.size // size - 1))


def extremal_index(losses: ArrayLike, blocks: Blocks, threshold: float) -> float:
    """theta = ln(1 - K / m) / (n ln(1 - N_u / T)), with K of m = T / n blocks above `threshold`.

    Its inverse is the mean size of a cluster. The estimate can exceed 1 by chance.
    """
    sample = finite_vector(losses, "losses")
    if not sample.size or sample.max() != blocks.maxima.max():
        raise ValueError("the blocks are not those of these losses")
    count = round(sample.size / blocks.size)
    hit = int((blocks.maxima > threshold).sum())
    if not 0 < hit < min(count, blocks.maxima.size):
        raise FitError("the extremal index needs blocks with an exceedance and blocks without")
    share = float((sample > threshold).mean())
    return math.log1p(-hit / count) / (blocks.size * math.log1p(-share))


def cluster_peaks(
    losses: ArrayLike, threshold: float, run: int, *, dates: ArrayLike | None = None
) -> Floats:
    """The largest loss of each cluster. A gap between exceedances longer than `run` ends one.

    `run` counts calendar days if there are `dates`, and observations otherwise. With a run of
    zero, every exceedance is a peak.
    """
    check_finite(threshold=threshold)
    if not run >= 0:
        raise ValueError(f"a run is not negative, and {run} is")
    sample = series_in_time(losses, "losses")
    above = np.flatnonzero(sample > threshold)
    if not run or not above.size:
        return sample[above]
    times = above if dates is None else _dates_of(sample, dates)[above].astype(np.int64)
    starts = np.append(0, np.flatnonzero(np.diff(times) > run) + 1)
    return np.maximum.reduceat(sample[above], starts)


def observations_per_year(dates: Days) -> float | None:
    """None if the dates span under a quarter, which says little about a year."""
    days = int((dates[-1] - dates[0]).astype(np.int64))
    return (dates.size - 1) * 365.25 / days if days >= 90 else None
