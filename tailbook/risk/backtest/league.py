"""Models ranked by scoring functions that the true VaR and ES minimise."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from tailbook.risk.arrays import Floats, check_same_index
from tailbook.risk.backtest.battery import by_day
from tailbook.risk.backtest.coverage import check_var_level
from tailbook.risk.backtest.outcomes import (
    SIGNIFICANCE,
    HypothesisTest,
    NotComputed,
    Outcome,
    Reason,
)

# Between exceptions the lower VaR scores better every day, with almost no variance. A sample
# with fewer exceptions than this would therefore find any lower VaR significantly better.
_MIN_EXCEPTIONS = 5
_MIN_DAYS = 20


@dataclass(frozen=True, kw_only=True)
class Score:
    """A mean loss, lower being better, and its rank from 1.

    `comparison` is Diebold-Mariano against the official model, which itself has None. `better`
    says that the model beats it at 5%, after Holm's allowance for the number of challengers.
    """

    mean: float
    rank: int
    comparison: Outcome | None
    better: bool


@dataclass(frozen=True, kw_only=True)
class League:
    """Scores by model, over the `observations` days that all the models forecast."""

    official: str
    level: float
    observations: int
    quantile: Mapping[str, Score | NotComputed]
    fissler_ziegel: Mapping[str, Score | NotComputed]


def quantile_loss(losses: Floats, var: Floats, level: float) -> Floats:
    """(1[loss > VaR] - p) (loss - VaR), in the unit of the losses (Koenker and Bassett 1978)."""
    return ((losses > var) - (1 - level)) * (losses - var)


def fissler_ziegel_loss(losses: Floats, var: Floats, es: Floats, level: float) -> Floats:
    """The FZ0 loss of Patton, Ziegel and Chen (2019), whose differences have no unit."""
    score: Floats = (np.maximum(losses - var, 0) / (1 - level) + var) / es + np.log(es) - 1
    return score


def diebold_mariano(differences: Floats) -> Outcome:
    """Diebold and Mariano (1995), two-sided, with Newey and West's (1994) variance and lags."""
    days = differences.size
    if days < _MIN_DAYS:
        return NotComputed(Reason.FEW_DAYS)
    centred, lags = differences - differences.mean(), int(4 * (days / 100) ** (2 / 9))
    variance = centred @ centred + 2 * sum(
        (1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1)
    )
    if variance <= 1e-20 * (differences @ differences):
        return NotComputed(Reason.NO_VARIATION)
    statistic = float(differences.sum()) / math.sqrt(variance)
    return HypothesisTest(statistic=statistic, p_value=float(2 * special.ndtr(-abs(statistic))))


def _winners(comparisons: Mapping[str, Outcome]) -> set[str]:
    """Holm (1979): with a dozen challengers, one would otherwise often win by chance."""
    tests = [(name, c) for name, c in comparisons.items() if isinstance(c, HypothesisTest)]
    winners = set()
    for place, (name, test) in enumerate(sorted(tests, key=lambda pair: pair[1].p_value)):
        if test.p_value * (len(tests) - place) >= SIGNIFICANCE:
            break
        if test.statistic < 0:
            winners.add(name)
    return winners


def _scores(
    daily: Mapping[str, Floats | NotComputed], exceptions: Mapping[str, int], official: str
) -> dict[str, Score | NotComputed]:
    scored = {name: each for name, each in daily.items() if not isinstance(each, NotComputed)}
    benchmark = daily[official]
    comparisons: dict[str, Outcome] = {}
    for name, each in scored.items():
        if name == official:
            continue
        if isinstance(benchmark, NotComputed):
            comparisons[name] = benchmark
        elif max(exceptions[name], exceptions[official]) < _MIN_EXCEPTIONS:
            comparisons[name] = NotComputed(Reason.FEW_EXCEPTIONS)
        else:
            comparisons[name] = diebold_mariano(each - benchmark)
    means = {name: float(each.mean()) for name, each in scored.items()}
    winners = _winners(comparisons)
    return {
        name: each
        if isinstance(each, NotComputed)
        else Score(
            mean=means[name],
            rank=1 + sum(other < means[name] for other in means.values()),
            comparison=comparisons.get(name),
            better=name in winners,
        )
        for name, each in daily.items()
    }


def rank_models(
    pnl: ArrayLike,
    var: Mapping[str, ArrayLike],
    level: float,
    *,
    official: str,
    es: Mapping[str, ArrayLike] | None = None,
) -> League:
    """Rank the models on their common days, and compare each with the `official` one.

    A model with no forecast at all is not scored. Fissler-Ziegel loss leaves out the days on
    which no model's ES is positive (nothing was held), and needs a usable ES on all the others.
    """
    es_by_model = {} if es is None else es
    check_var_level(level)
    check_same_index(
        pnl=pnl,
        **{f"var of {name}": each for name, each in var.items()},
        **{f"es of {name}": each for name, each in es_by_model.items()},
    )
    if official not in var:
        raise ValueError(f"the official model {official} is not among {', '.join(map(str, var))}")
    losses = -by_day(pnl, "pnl")
    limits = {name: by_day(each, f"var of {name}", losses.size) for name, each in var.items()}
    limits = {name: each for name, each in limits.items() if np.isfinite(each).any()}
    common = np.isfinite([losses, *limits.values()]).all(axis=0) & bool(limits)
    means = {
        name: by_day(each, f"es of {name}", losses.size)[common]
        for name, each in es_by_model.items()
    }
    losses, limits = losses[common], {name: each[common] for name, each in limits.items()}
    held = np.any([np.zeros(losses.size), *(each > 0 for each in means.values())], axis=0)

    unscored = NotComputed(Reason.FEW_DAYS)
    quantile: dict[str, Floats | NotComputed] = dict.fromkeys(var, unscored)
    joint = quantile.copy()
    for name, limit in limits.items() if losses.size else ():
        quantile[name] = quantile_loss(losses, limit, level)
        if name not in means:
            joint[name] = NotComputed(Reason.NO_ES)
        elif held.any() and (np.isfinite(mean := means[name][held]) & (mean > 0)).all():
            joint[name] = fissler_ziegel_loss(losses[held], limit[held], mean, level)
        else:
            joint[name] = NotComputed(Reason.UNUSABLE_ES)
    exceptions = {name: int((losses > limit).sum()) for name, limit in limits.items()}
    return League(
        official=official,
        level=level,
        observations=losses.size,
        quantile=_scores(quantile, exceptions, official),
        fissler_ziegel=_scores(joint, exceptions, official),
    )
