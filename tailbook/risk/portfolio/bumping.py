"""A book's deltas and gammas, by central differences on its full revaluation.

An instrument depends on few series. Series that no instrument shares get one colour and are bumped
together (Curtis, Powell and Reid 1974), so the scenarios needed do not grow with the book.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations, count
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from tailbook.risk.arrays import Floats, Integers, finite_vector
from tailbook.risk.portfolio.book import Book
from tailbook.risk.portfolio.exposure import Exposure
from tailbook.risk.portfolio.sensitivities import Sensitivity
from tailbook.risk.portfolio.totals import Layout

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# The fourth root of the machine's precision balances truncation and rounding in a gamma.
_BUMP = 1e-4
_ROUNDING = 32 * np.finfo(np.float64).eps
_CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Greeks:
    """The P&L of changes w in `series` is close to delta'w + w'gamma w / 2.

    Changes are those of `History`: fractions, or absolute in the series' own unit.
    """

    series: tuple[str, ...]
    delta: Floats
    gamma: csr_array


@dataclass(frozen=True)
class _Plan:
    """Each series' colour; colours x instruments, the column bumped; the colours that interact."""

    colours: Integers
    columns: Integers
    pairs: Integers


_PLANS: WeakKeyDictionary[Layout, _Plan] = WeakKeyDictionary()


def _colour(groups: set[tuple[int, ...]], size: int) -> list[int]:
    neighbours: list[set[int]] = [set() for _ in range(size)]
    for group in groups:
        for column in group:
            neighbours[column].update(group)
    colours = [-1] * size
    for column in sorted(range(size), key=lambda column: -len(neighbours[column])):
        taken = {colours[other] for other in neighbours[column]}
        colours[column] = next(colour for colour in count() if colour not in taken)
    return colours


def _plan(book: Book) -> _Plan:
    groups = [tuple(book.columns_of(held)) for held in book.instruments]
    colours = _colour(set(groups), len(book.series))
    colour_of = dict(zip(book.series, colours, strict=True))
    columns = np.full((max(colours, default=-1) + 1, len(groups)), -1)
    together: set[tuple[int, ...]] = set()
    for index, (held, group) in enumerate(zip(book.instruments, groups, strict=True)):
        own = tuple(colours[column] for column in group)
        columns[own, index] = group
        if isinstance(held, Sensitivity):
            # Only the pairs it names interact, and each series with the exchange rates.
            rates = [c for c in group if book.factors[book.series[c]].asset_class == "fx"]
            together |= {(colours[rate], colour) for rate in rates for colour in own}
            together |= {
                (colour_of[greek.series], colour_of[greek.cross_series])
                for greek in held.greeks
                if greek.cross_series
            }
        else:
            together.add(own)
    pairs = {pair for own in together for pair in combinations(sorted(set(own)), 2)}
    return _Plan(np.array(colours), columns, np.array(sorted(pairs), dtype=np.int64).reshape(-1, 2))


def _bumps(exposure: Exposure) -> Floats:
    book, history = exposure.book, exposure.history
    columns = history.places(book.series)
    sizes = np.abs(history.levels[exposure.day, columns])
    for column, name in enumerate(book.series):
        if book.factors[name].is_rate:
            sizes[column] = 1 / book.factors[name].unit
    return _BUMP * np.where(history.absolute[columns] & (sizes > 0), sizes, 1.0)


def greeks(exposure: Exposure, *, scales: ArrayLike | None = None) -> Greeks:
    """With `scales`, instrument i of the book sees each change multiplied by `scales[i]`."""
    from scipy.sparse import csr_array

    book, size = exposure.book, len(exposure.book.series)
    if not size:
        return Greeks(series=(), delta=np.zeros(0), gamma=csr_array((0, 0)))
    if (plan := _PLANS.get(book._layout)) is None:
        plan = _PLANS[book._layout] = _plan(book)
    scales = np.ones(len(book.instruments)) if scales is None else finite_vector(scales, "scales")
    if scales.size != len(book.instruments):
        raise ValueError(f"give {len(book.instruments)} scales, one for each instrument")
    bumps = _bumps(exposure)
    singles = (plan.colours == np.arange(len(plan.columns))[:, np.newaxis]) * bumps

    def differences(changes: Floats) -> tuple[Floats, Floats, Floats]:
        both = np.asfortranarray(np.vstack([np.zeros(size), changes, -changes]))
        values = book.values(book.market_on(exposure.history, exposure.day, both))
        up, down = values[1 : len(changes) + 1], values[len(changes) + 1 :]
        return values[0], (up - down) / 2, (up - values[0]) + (down - values[0])

    base, first, second = differences(singles)
    # Without this floor, rounding would give every linear position a little gamma.
    noise = _ROUNDING * (np.abs(base) + np.abs(first).sum(axis=0) / _BUMP)
    bumped = plan.columns >= 0
    delta = np.bincount(plan.columns[bumped], (first * scales)[bumped], size) / bumps

    def entries(a: Integers, b: Integers, curvature: Floats) -> tuple[Floats, Integers, Integers]:
        real = bumped[a] & bumped[b] & (np.abs(curvature) > noise)
        rows, columns = plan.columns[a][real], plan.columns[b][real]
        return (curvature * scales**2)[real] / (bumps[rows] * bumps[columns]), rows, columns

    every = np.arange(len(singles))
    found = [entries(every, every, second)]
    batch = max(1, _CELLS_AT_ONCE // max(size, len(book.instruments)))
    for start in range(0, len(plan.pairs), batch):
        a, b = plan.pairs[start : start + batch].T
        joint = differences(singles[a] + singles[b])[2]
        values, rows, columns = entries(a, b, (joint - second[a] - second[b]) / 2)
        found += [(values, rows, columns), (values, columns, rows)]
    values, rows, columns = map(np.concatenate, zip(*found, strict=True))
    gamma = csr_array((values, (rows, columns)), shape=(size, size))
    return Greeks(series=book.series, delta=delta, gamma=gamma)
