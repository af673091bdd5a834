"""VaR, ES and Euler allocation of a sum of risks, by randomised quasi-Monte Carlo (Owen 1997).

Sobol points are not independent, so errors are measured across separate scramblings. Estimates
come from all of them pooled: a mean of their quantiles would keep the bias of one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tailbook.risk.arrays import Floats, check_level, whole
from tailbook.risk.copulas.base import Copula
from tailbook.risk.copulas.extreme_cases import ComonotonicCopula
from tailbook.risk.copulas.margins import Margin
from tailbook.risk.copulas.numerics import sobol_points
from tailbook.risk.measures import quantile_rank

REPLICATIONS = 32
DEFAULT_DRAWS = 2**20
MAX_DRAWS = 2**26
_MIN_TAIL_DRAWS = 160
# The kept scenarios take at most 128 MB, and sorting them a few times that.
_MAX_KEPT_NUMBERS = 2**24
# Small enough for the arrays of a chunk to stay in the processor's cache.
_CHUNK = 2**12
# The density and the allocation at the VaR are read between its tail probability divided and
# multiplied by this.
_WINDOW = 1.5
# With more tail draws than this the window narrows, so that its bias falls with the noise.
_NARROWING_FROM = 1000
# A margin's tail is heavy when ES - VaR exceeds this share of its capital (a normal's is 0.12).
_HEAVY = 1 / 3


@dataclass(frozen=True, kw_only=True)
class Aggregate:
    """`capital` is VaR less the expected loss; `standard_error` is that of both.

    `allocation` splits the capital by Euler's rule, E[X | sum = VaR] - E[X]. With no `draws`, the
    figures are exact.
    """

    var: float
    es: float
    capital: float
    standard_error: float
    es_standard_error: float
    allocation: tuple[float, ...]
    allocation_standard_errors: tuple[float, ...]
    draws: int


def check_draws(draws: int, level: float, risks: int) -> int:
    """Return `draws` rounded up to a power of two, if that can be simulated."""
    check_level(level)
    draws = whole(draws, "draws")
    fewest = round(_MIN_TAIL_DRAWS / min(level, 1 - level))
    if draws < fewest:
        raise ValueError(f"level {level} needs at least {fewest} draws, not {draws}")
    rounded = 1 << (draws - 1).bit_length()
    most = min(MAX_DRAWS, _MAX_KEPT_NUMBERS / (_WINDOW * (1 - level) * (risks + 2)))
    if rounded > most:
        raise ValueError(
            f"{risks} risks at level {level} are limited to {1 << int(math.log2(most))} draws"
        )
    return rounded


def uncertain(margins: Sequence[Margin]) -> list[int]:
    """The places of the risks that are not constants."""
    return [place for place, margin in enumerate(margins) if margin.sd]


class _Tail:
    """The `size` worst scenarios so far. Their rows are total, replication, then each risk."""

    def __init__(self, size: int) -> None:
        self._size, self._floor, self._count = size, -math.inf, 0
        self._parts: list[Floats] = []

    def add(self, losses: Floats, replication: int) -> None:
        totals = losses.sum(axis=0)
        kept = np.flatnonzero(totals > self._floor)
        labels = np.full(kept.size, replication)
        self._parts.append(np.vstack([totals[kept], labels, losses[:, kept]]))
        self._count += kept.size
        if self._count > 1.5 * self._size:
            self._floor = self.worst_first()[0, -1]

    def worst_first(self) -> Floats:
        scenarios, self._parts = np.hstack(self._parts), []
        self._parts = [scenarios[:, np.argsort(-scenarios[0], kind="stable")[: self._size]]]
        self._count = self._parts[0].shape[1]
        return self._parts[0]


def _simulate(
    copula: Copula, margins: Sequence[Margin], level: float, draws: int, seed: int, keep: int
) -> tuple[Floats, Floats]:
    """The worst scenarios, and each replication's error in the heavy margins' own excess losses.

    Those have a known mean, so they serve as a control variate. It gives the simulated ES a finite
    variance even when a margin has none.
    """
    own = [margin.var(level) for margin in margins]
    excess = [margin.es(level) - var for margin, var in zip(margins, own, strict=True)]
    heavy = [i for i in uncertain(margins) if excess[i] > _HEAVY * (own[i] - margins[i].mean)]
    draw = copula.sampler(np.array(own) - [margin.var(0.5) for margin in margins])
    each = draws // REPLICATIONS
    tail, control = _Tail(keep), np.zeros(REPLICATIONS)
    losses = np.empty((len(margins), min(each, _CHUNK)))
    for replication, generator in enumerate(np.random.default_rng(seed).spawn(REPLICATIONS)):
        points = sobol_points(copula.inputs, generator)
        for _ in range(each // losses.shape[1]):
            for place, scores in enumerate(draw(points(losses.shape[1])).T):
                losses[place] = margins[place].at_scores(scores)
            tail.add(losses, replication)
            control[replication] += sum(np.maximum(losses[i] - own[i], 0).sum() for i in heavy)
    return tail.worst_first(), control / (each * (1 - level)) - sum(excess[i] for i in heavy)


def _by_replication(scenarios: Floats, values: Floats | None = None) -> Floats:
    labels = scenarios[1].astype(np.intp)
    return np.bincount(labels, values, minlength=REPLICATIONS).astype(np.float64)


def _error_of_sum(sums: Floats) -> float:
    return float(np.std(sums, ddof=1) * math.sqrt(REPLICATIONS))


def _allocate(window: Floats, var: float, var_error: float) -> tuple[Floats, Floats]:
    """Each risk's line against the total, read at the VaR. The readings add up to the VaR."""
    totals, losses = window[0] - window[0].mean(), window[2:]
    centred = losses - losses.mean(axis=1, keepdims=True)
    # Risks that cancel exactly leave a total that differs only by rounding.
    varies = np.ptp(totals) > 1e-12 * np.abs(losses).max()
    slopes = centred @ totals / (totals @ totals) if varies else np.zeros(len(losses))
    residuals = centred - np.outer(slopes, totals)
    errors = [_error_of_sum(_by_replication(window, row)) / totals.size for row in residuals]
    shares = losses.mean(axis=1) + slopes * (var - window[0].mean())
    return shares, np.hypot(errors, slopes * var_error)


def _added_up(margins: Sequence[Margin], level: float) -> Aggregate:
    capitals = tuple(margin.capital(level) for margin in margins)
    return Aggregate(
        var=math.fsum(margin.var(level) for margin in margins),
        es=math.fsum(margin.es(level) for margin in margins),
        capital=math.fsum(capitals),
        standard_error=0.0,
        es_standard_error=0.0,
        allocation=capitals,
        allocation_standard_errors=(0.0,) * len(margins),
        draws=0,
    )


def aggregate(
    copula: Copula,
    margins: Sequence[Margin],
    *,
    level: float = 0.995,
    draws: int = DEFAULT_DRAWS,
    seed: int = 0,
) -> Aggregate:
    """Simulate the total loss. `draws` is rounded up to a power of two."""
    if len(margins) != copula.dimension:
        raise ValueError(f"the copula joins {copula.dimension} risks, not {len(margins)}")
    draws = check_draws(draws, level, len(margins))
    if len(uncertain(margins)) < 2 or isinstance(copula, ComonotonicCopula):
        return _added_up(margins, level)

    beyond = draws - quantile_rank(draws, level)
    window = _WINDOW ** min(1, (_NARROWING_FROM / beyond) ** 0.25)
    near, far = round(beyond / window), min(round(beyond * window), draws - 1)
    scenarios, control = _simulate(copula, margins, level, draws, seed, far + 1)
    var, worse = float(scenarios[0, beyond]), scenarios[:, :beyond]
    # The error in the count beyond the VaR, times the loss per scenario there (Woodruff 1952).
    # One scenario is added for the quantile's own granularity.
    spacing = (scenarios[0, near] - scenarios[0, far]) / (beyond * math.log(far / near))
    var_error = float(spacing * math.hypot(_error_of_sum(_by_replication(worse)), 1))
    excess = _by_replication(worse, worse[0] - var) / (draws * (1 - level)) - control / REPLICATIONS

    shares, errors = _allocate(scenarios[:, near:], var, var_error)
    means = np.array([margin.mean for margin in margins])
    constant = np.array([not margin.sd for margin in margins])
    return Aggregate(
        var=var,
        es=var + float(excess.sum()),
        capital=var - math.fsum(means),
        standard_error=var_error,
        es_standard_error=_error_of_sum(excess),
        allocation=tuple(np.where(constant, 0, shares - means).tolist()),
        allocation_standard_errors=tuple(np.where(constant, 0, errors).tolist()),
        draws=draws,
    )
