"""Component VaR and ES: a model's figure, shared out so that the parts sum to it.

A part's share is sum(w L_i) / sum(w L), for its losses L_i, the book's losses L and weights w on
the days. This is the Euler allocation (Tasche 2008) of a standard deviation when w follows L, and
of an expected shortfall when w marks the tail. The weights never give a negative denominator or
rest on the one day that sets a quantile, which is what unsettles hedged books.
"""

import math
from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike

from tailbook.risk.arrays import Floats, as_floats, check_finite, check_level, check_oldest_first
from tailbook.risk.measures import empirical_var_es
from tailbook.risk.models.normal import EWMA_DECAY

# A net loss this small against the gross ones is rounding, and says nothing about the parts.
_ROUNDING = 1e-10


class Allocation(StrEnum):
    """How days are weighted: all alike, the recent ones more (as in EWMA), or the worst alone."""

    COVARIANCE = "covariance"
    RECENT_COVARIANCE = "recent-covariance"
    TAIL = "tail"


def allocation_for(model: str) -> Allocation:
    """The allocation that reads the past most as the model does."""
    if model in ("normal", "student-t"):
        return Allocation.COVARIANCE
    if model in ("ewma", "garch-normal", "garch-evt", "gjr-evt", "filtered-historical"):
        return Allocation.RECENT_COVARIANCE
    return Allocation.TAIL


def _tail_weights(book: Floats, level: float) -> tuple[Floats, Floats]:
    """For ES, the worst n (1 - q) days. For VaR, the worst days whose mean loss is the VaR."""
    rank = np.empty(book.size)
    order = np.argsort(-book, kind="stable")
    rank[order] = np.arange(book.size)
    var, _ = empirical_var_es(book, level)
    # The excess over VaR rises, then falls through zero part of the way into some day.
    excess = np.cumsum(book[order] - var)
    whole = int((excess >= 0).sum())
    part = excess[whole - 1] / (var - book[order[whole]]) if whole < book.size else 0.0
    var_days, es_days = whole + part, book.size * (1 - level)
    return np.clip(var_days - rank, 0, 1) * (book > 0), np.clip(es_days - rank, 0, 1) * (book > 0)


def _weights(book: Floats, level: float, allocation: Allocation) -> tuple[Floats, Floats]:
    if allocation is Allocation.TAIL:
        return _tail_weights(book, level)
    if allocation is Allocation.COVARIANCE:
        weights = book - book.mean()
    else:
        weights = book * EWMA_DECAY ** np.arange(book.size - 1, -1, -1)
    return weights, weights


def _share_out(amount: float, losses: Floats, weights: Floats) -> Floats:
    weighted = weights @ losses
    if weighted.sum() <= _ROUNDING * np.abs(weighted).sum():
        raise ArithmeticError("the book loses on none of the days that set the shares")
    parts: Floats = amount * weighted / math.fsum(weighted)
    parts[np.abs(parts).argmax()] += amount - math.fsum(parts)
    return parts


def components(
    losses: ArrayLike, *, var: float, es: float, level: float, allocation: Allocation
) -> tuple[Floats, Floats]:
    """Each part's component of `var` and of `es`. `losses` is days x parts, oldest first.

    A hedge has a negative component. Raises ArithmeticError when the book has risk and yet
    loses on none of the days that set the shares.
    """
    check_level(level)
    check_finite(var=var, es=es)
    check_oldest_first(losses, "losses")
    parts, allocation = as_floats(losses, "losses"), Allocation(allocation)
    if parts.ndim != 2 or not parts.size or not np.isfinite(parts).all():
        raise ValueError(
            "losses must be finite, with a row for each day and a column for each part"
        )
    book, count = parts.sum(axis=1), parts.shape[1]
    noise = _ROUNDING * max(parts.max(), -parts.min())
    if max(abs(var), abs(es)) <= noise:
        return np.full(count, var / count), np.full(count, es / count)
    for_var, for_es = _weights(book, level, allocation)
    return _share_out(var, parts, for_var), _share_out(es, parts, for_es)
