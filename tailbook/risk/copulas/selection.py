"""How well a copula fits a sample (Latorre 2017, V.7-9). More risks are judged pair by pair."""

from collections.abc import Collection
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from tailbook.risk.arrays import Floats, check_above_zero, whole
from tailbook.risk.copulas.base import Copula
from tailbook.risk.copulas.constructions import MixtureCopula
from tailbook.risk.copulas.fitting import (
    checked_table,
    fit_copula,
    held_values,
    kendall_matrix,
    pseudo_observations,
)

DEFAULT_BOOTSTRAP = 199
_GRID = np.linspace(0, 1, 21)
_CORNERS = np.stack(np.meshgrid(_GRID[1:-1], _GRID[1:-1], indexing="ij"), axis=-1)


def kendall_levels(pairs: Floats) -> Floats:
    """For each observation, the share of the others below it on both risks; sorted.

    Their distribution estimates K(w) (Genest and Rivest 1993).
    """
    x, y = pairs.T.copy()
    below = [np.count_nonzero((x < a) & (y < b)) for a, b in pairs]
    return np.sort(np.array(below) / (len(pairs) - 1))


def frees_valdez_distance(copula: Copula, observations: ArrayLike) -> float:
    """The mean squared gap between the copula's K(w) and the sample's, under the sample's."""
    table, distances = checked_table(observations, copula.dimension), []
    for i, j in combinations(range(copula.dimension), 2):
        levels = kendall_levels(table[:, [i, j]])
        sample = np.searchsorted(levels, levels, side="right") / levels.size
        distances.append(np.mean((copula.pair(i, j).kendall_function(levels) - sample) ** 2))
    return float(np.mean(distances))


def tail_concentration(diagonal: Floats, levels: Floats) -> Floats:
    """From C(a, a): P(V <= a | U <= a) below one half, and P(V > a | U > a) above."""
    return np.where(levels <= 0.5, diagonal / levels, (1 - 2 * levels + diagonal) / (1 - levels))


def _squared_gap(copula: Copula, points: Floats) -> float:
    total = 0.0
    for i, j in combinations(range(copula.dimension), 2):
        counts = np.histogram2d(points[:, i], points[:, j], bins=[_GRID, _GRID])[0]
        sample = counts.cumsum(axis=0).cumsum(axis=1)[:-1, :-1] / len(points)
        total += np.mean((sample - copula.pair(i, j).cdf(_CORNERS)) ** 2)
    return float(total)


def goodness_of_fit(
    copula: Copula,
    observations: ArrayLike,
    *,
    samples: int = DEFAULT_BOOTSTRAP,
    seed: int = 0,
    hold: Collection[str] = (),
) -> float:
    """The p-value of this copula's family, by parametric bootstrap (Genest et al. 2009).

    The statistic is Cramér-von Mises's, on a grid. The data and each sample are fitted alike: by
    Kendall's tau, a t copula keeping its df, or by likelihood for a mixture. Samples are given the
    ties of the data (Kojadinovic 2017), without which rounded data would fail every family.
    """
    check_above_zero(samples=samples)
    held = held_values(copula, hold)

    def refit(points: Floats) -> Copula:
        if isinstance(copula, MixtureCopula):
            return fit_copula(copula, points, hold=hold).copula
        fitted = copula.with_tau(kendall_matrix(points))
        values = {name: free.value for name, free in fitted.free.items()}
        return fitted if values | held == values else fitted.with_free(values | held)

    points = pseudo_observations(checked_table(observations, copula.dimension))
    fitted, ordered = refit(points), np.sort(points, axis=0)
    observed, generator, larger = _squared_gap(fitted, points), np.random.default_rng(seed), 0
    for _ in range(whole(samples, "samples")):
        ranks = fitted.sample(len(points), seed=generator).argsort(axis=0).argsort(axis=0)
        sample = np.take_along_axis(ordered, ranks, axis=0)
        larger += _squared_gap(refit(sample), sample) >= observed
    return (larger + 1) / (samples + 1)
