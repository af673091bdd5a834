"""Estimating margins and copulas (Latorre 2017, III.2 and V.5-10)."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, stats

from tailbook.risk.arrays import Floats, as_floats, check_choice, finite_vector
from tailbook.risk.copulas.base import Copula, Free
from tailbook.risk.copulas.margins import (
    GammaMargin,
    LognormalMargin,
    LomaxMargin,
    Margin,
    NormalMargin,
    ParametricMargin,
    StudentMargin,
)
from tailbook.risk.copulas.registry import MARGINS
from tailbook.risk.errors import FitError

Method = Literal["tau", "pseudo-likelihood", "two-step", "full-likelihood"]

# Fewer observations say nothing about dependence, let alone about a tail.
MIN_OBSERVATIONS = 20
# A fitted tail index stays between a law with no mean and one that is exponential or normal.
_INDEX_RANGE = (1.001, 200.0)
# Stands in for an impossible observation, so that the search can step back from it.
_IMPOSSIBLE = 1e6


@dataclass(frozen=True, kw_only=True)
class MarginFit:
    """`p_value` is that of the chi-square test on bins of equal probability."""

    margin: ParametricMargin
    log_likelihood: float
    aic: float
    chi_square: float
    p_value: float


@dataclass(frozen=True, kw_only=True)
class CopulaFit:
    """`margins` are those it was fitted with, which the full likelihood has moved.

    The log-likelihood is the copula's alone, except under the full likelihood.
    """

    copula: Copula
    margins: tuple[Margin, ...]
    log_likelihood: float
    aic: float


def checked_table(observations: ArrayLike, risks: int) -> Floats:
    table = as_floats(observations, "observations")
    if table.ndim != 2 or not np.isfinite(table).all():
        raise ValueError("the observations must be a finite table, with a column for each risk")
    if table.shape[1] != risks:
        raise ValueError(f"the copula needs {risks} columns of observations, not {table.shape[1]}")
    if len(table) < MIN_OBSERVATIONS:
        raise FitError(f"a fit needs at least {MIN_OBSERVATIONS} observations, not {len(table)}")
    if not np.ptp(table, axis=0).all():
        raise FitError("a risk has the same value in every observation")
    return table


def pseudo_observations(observations: ArrayLike) -> Floats:
    """Rank / (n + 1) in each column; ties share their mean rank."""
    table = as_floats(observations, "observations")
    if not table.ndim or np.isnan(table).any():
        raise ValueError("the observations must be a column or a table of numbers, with no nan")
    return np.asarray(stats.rankdata(table, axis=0) / (len(table) + 1))


def kendall_matrix(table: Floats) -> Floats:
    matrix = np.eye(table.shape[1])
    for i, j in combinations(range(len(matrix)), 2):
        tau = stats.kendalltau(table[:, i], table[:, j], method="asymptotic").statistic
        matrix[i, j] = matrix[j, i] = tau
    return matrix


def _maximise(mean_log_density: Callable[[Floats], float], free: Sequence[Free]) -> Floats:
    def loss(values: Floats) -> float:
        found = -mean_log_density(values)
        return found if math.isfinite(found) else _IMPOSSIBLE

    if not free:
        return np.empty(0)
    start, low, high = np.array(free).T
    search = {"x0": start.clip(low, high), "bounds": list(zip(low, high, strict=True))}
    precision = {"ftol": 1e-12, "gtol": 1e-7}
    result = optimize.minimize(loss, method="L-BFGS-B", options=precision, **search)
    if not result.success:  # differences can be too rough for its line search
        limits = {"xatol": 1e-6, "fatol": 1e-10, "maxfev": 2000 * len(free), "adaptive": True}
        search["x0"] = result.x
        result = optimize.minimize(loss, method="Nelder-Mead", options=limits, **search)
    if not result.success or result.fun >= _IMPOSSIBLE:
        raise FitError("the search for the greatest likelihood did not converge")
    return np.asarray(result.x.clip(low, high))


class _Adjustable:
    """A margin as steps from a start, which have one scale whatever the unit of the losses."""

    def __init__(self, start: ParametricMargin, spread: float) -> None:
        self._start = start
        self._unit = start.sigma if isinstance(start, LognormalMargin) else spread
        self.free = [self._range(name, value) for name, value in start.parameters.items()]

    def _range(self, name: str, value: float) -> Free:
        if name == self._start.SHAPE and isinstance(self._start, StudentMargin | LomaxMargin):
            return Free(0.0, *(math.log(end / value) for end in _INDEX_RANGE))
        return Free(0.0, -10.0, 10.0)

    def moved(self, steps: Floats) -> ParametricMargin:
        values = {
            name: value + step * self._unit
            if name == self._start.SIGNED
            else value * math.exp(step)
            for (name, value), step in zip(self._start.parameters.items(), steps, strict=True)
        }
        return replace(self._start, **{name: float(value) for name, value in values.items()})


def _search(start: ParametricMargin, sample: Floats) -> ParametricMargin:
    margin = _Adjustable(start, float(stats.iqr(sample) or sample.std()))
    steps = _maximise(lambda x: float(margin.moved(x).log_density(sample).mean()), margin.free)
    found = margin.moved(steps)
    if found.parameters[str(found.SHAPE)] < _INDEX_RANGE[0] * 1.001:
        raise FitError(f"the {found.family} law that fits these losses has no mean")
    return found


def _greatest_likelihood(family: type[ParametricMargin], sample: Floats) -> ParametricMargin:
    if family is NormalMargin:
        return NormalMargin(mean=float(sample.mean()), sd=float(sample.std()))
    if family is StudentMargin:
        scale = float(stats.iqr(sample) or sample.std()) / 1.5
        return _search(StudentMargin(mean=float(np.median(sample)), scale=scale, df=5.0), sample)
    if sample.min() <= 0:
        raise FitError(f"a {family.family} margin needs every loss to be positive")
    if family is LognormalMargin:
        return LognormalMargin(mu=float(np.log(sample).mean()), sigma=float(np.log(sample).std()))
    if family is GammaMargin:
        shape, _, scale = stats.gamma.fit(sample, floc=0)
        return GammaMargin(shape=float(shape), scale=float(scale))
    return _search(LomaxMargin(shape=4.0, scale=5 * float(np.median(sample))), sample)


def chi_square_test(
    margin: ParametricMargin, edges: ArrayLike, counts: ArrayLike
) -> tuple[float, float]:
    """Pearson's statistic and p-value for a fitted margin. The two outer bins are open."""
    observed = finite_vector(counts, "counts")
    expected = observed.sum() * np.diff([0, *margin.cdf(finite_vector(edges, "edges")), 1])
    test = stats.chisquare(observed, expected, ddof=len(margin.parameters))
    return float(test.statistic), float(test.pvalue)


def fit_margin(family: type[ParametricMargin], losses: ArrayLike) -> MarginFit:
    """Fit by maximum likelihood, or raise `FitError`."""
    if family not in MARGINS.values():
        names = ", ".join(kind.__name__ for kind in MARGINS.values())
        raise TypeError(f"family is one of the classes {names}, not {family!r}")
    sample = checked_table(finite_vector(losses, "losses")[:, None], 1)[:, 0]
    try:
        margin = _greatest_likelihood(family, sample)
    except ValueError as error:
        raise FitError(str(error)) from None
    log_likelihood = float(margin.log_density(sample).sum())
    # Five expected in a bin if possible, and few enough bins that rounded data still fill them.
    bins = min(max(sample.size // 5, 5), 10)
    edges = margin.quantile(np.arange(1, bins) / bins)
    counts = np.bincount(np.searchsorted(edges, sample), minlength=bins)
    statistic, p_value = chi_square_test(margin, edges, counts)
    return MarginFit(
        margin=margin,
        log_likelihood=log_likelihood,
        aic=2 * len(margin.parameters) - 2 * log_likelihood,
        chi_square=statistic,
        p_value=p_value,
    )


def _probabilities(margins: Sequence[Margin], table: Floats) -> Floats:
    """An empirical margin's own sample stands at its ranks, which keeps it off 0 and 1."""
    columns = [
        margin.cdf(column) if isinstance(margin, ParametricMargin) else pseudo_observations(column)
        for margin, column in zip(margins, table.T, strict=True)
    ]
    return np.column_stack(columns)


def held_values(copula: Copula, hold: Collection[str]) -> dict[str, float]:
    """The entries of `copula.free` that `hold` names. "df" stands for "1/df"."""
    free = copula.free
    names = {name.replace("1/df", "df"): name for name in free}
    held = {}
    for asked in [hold] if isinstance(hold, str) else hold:
        name = names.get(asked, asked)
        if name not in free:
            raise ValueError(f"this copula can hold {', '.join(names) or 'nothing'}, not {asked!r}")
        held[name] = free[name].value
    return held


def fit_copula(
    family: Copula,
    observations: ArrayLike,
    *,
    method: Method = "pseudo-likelihood",
    margins: Sequence[Margin] = (),
    hold: Collection[str] = (),
) -> CopulaFit:
    """Fit the family of this copula, keeping the names in `hold`, such as "df", as they are.

    "tau" inverts Kendall's tau, and takes by likelihood only what tau leaves open (a t copula's
    df, a mixture's weights). "two-step" and "full-likelihood" need fitted `margins`.
    """
    if not isinstance(family, Copula):
        raise TypeError(
            f"family is any copula of the family, such as GumbelCopula(2), not {family!r}"
        )
    check_choice(method, get_args(Method), "method")
    table, held = checked_table(observations, family.dimension), held_values(family, hold)
    on_ranks = method in ("tau", "pseudo-likelihood")
    if not (on_ranks or len(margins) == family.dimension):
        raise ValueError(f"a fit by {method} needs the {family.dimension} columns' margins")
    start = family.with_tau(kendall_matrix(table))
    values = {name: free.value for name, free in start.free.items()} | held
    by_tau = {name for name in values if method == "tau" and not ("df" in name or "share" in name)}
    names = [name for name in values if name not in held and name not in by_tau]
    points = pseudo_observations(table) if on_ranks else _probabilities(margins, table)

    def copula_at(x: Floats) -> Copula:
        return start.with_free(values | dict(zip(names, x.tolist(), strict=False)))

    free = [start.free[name] for name in names]
    best = _maximise(lambda x: float(copula_at(x).log_density(points).mean()), free)
    copula, count = copula_at(best), start.parameter_count - len(held)
    log_likelihood = float(copula.log_density(points).sum())
    if method == "full-likelihood":
        free = [each._replace(value=value) for each, value in zip(free, best, strict=True)]
        copula, margins, log_likelihood = _fit_jointly(copula_at, free, margins, table)
        count += sum(len(m.parameters) for m in margins if isinstance(m, ParametricMargin))
    return CopulaFit(
        copula=copula,
        margins=tuple(margins),
        log_likelihood=log_likelihood,
        aic=2 * count - 2 * log_likelihood,
    )


def _fit_jointly(
    copula_at: Callable[[Floats], Copula],
    free: list[Free],
    margins: Sequence[Margin],
    table: Floats,
) -> tuple[Copula, list[ParametricMargin], float]:
    if (np.abs(kendall_matrix(table)) > 1 - 1e-12).sum() > len(margins):
        raise FitError("two risks move in lockstep, so the full likelihood has no maximum")
    adjustable = []
    for margin, column in zip(margins, table.T, strict=True):
        if not isinstance(margin, ParametricMargin):
            raise FitError("the full likelihood needs parametric margins")
        adjustable.append(_Adjustable(margin, float(stats.iqr(column) or column.std())))
    cuts = np.cumsum([len(free), *(len(margin.free) for margin in adjustable[:-1])])

    def model(x: Floats) -> tuple[Copula, list[ParametricMargin], float]:
        own, *steps = np.split(x, cuts)
        copula, moved = copula_at(own), [m.moved(s) for m, s in zip(adjustable, steps, strict=True)]
        apart = sum(m.log_density(column).sum() for m, column in zip(moved, table.T, strict=True))
        return copula, moved, float(apart + copula.log_density(_probabilities(moved, table)).sum())

    def mean_log_density(x: Floats) -> float:
        try:
            return model(x)[2] / len(table)
        except ValueError:  # a step beyond the margin's family
            return -math.inf

    return model(_maximise(mean_log_density, free + [f for m in adjustable for f in m.free]))
