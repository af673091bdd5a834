"""The square-root formula against copulas on the same risks (Latorre 2017, IV.4 and V.12-14)."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tailbook.risk.arrays import Floats, check_not_nan, finite_vector
from tailbook.risk.copulas import integration
from tailbook.risk.copulas.aggregation import DEFAULT_DRAWS, Aggregate, aggregate, uncertain
from tailbook.risk.copulas.base import Copula
from tailbook.risk.copulas.bounds import var_bounds
from tailbook.risk.copulas.elliptical import GaussianCopula
from tailbook.risk.copulas.margins import Margin
from tailbook.risk.correlation import correlation_matrix
from tailbook.risk.solvency import square_root_formula

GAUSSIAN = GaussianCopula.family


@dataclass(frozen=True, kw_only=True)
class CopulaView:
    """One copula's answer. `dependence_effect` is its capital less the Gaussian copula's.

    None marks what does not exist: `exact` (VaR and ES) unless there are two risks, the proxies
    (each a VaR) without a variance, the lognormal one unless every risk has a positive mean, and
    the implied correlation when none gives this capital.
    """

    copula: Copula
    total: Aggregate
    exact: tuple[float, float] | None
    dependence_effect: float
    dependence_standard_error: float
    implied_correlation: float | None
    normal_proxy: float | None
    lognormal_proxy: float | None


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """`views` starts with "gaussian", the Gaussian copula with the formula's correlations.

    `margin_effect` is that copula's capital less the formula's.
    """

    level: float
    margins: tuple[Margin, ...]
    charges: tuple[float, ...]
    expected_loss: float
    formula: float
    formula_allocation: tuple[float, ...]
    formula_correlation: float | None
    margin_effect: float
    best_var: float
    worst_var: float
    views: Mapping[str, CopulaView]


def euler_allocation(charges: ArrayLike, correlation: ArrayLike) -> Floats:
    """Each charge times the formula's slope in it. The parts add up to the formula."""
    vector, total = finite_vector(charges, "charges"), square_root_formula(charges, correlation)
    parts = vector * (correlation_matrix(correlation) @ vector)
    return parts / total if total else np.zeros(vector.size)


def implied_correlation(charges: ArrayLike, capital: float) -> float | None:
    """The one correlation between all the risks with which the formula gives `capital`."""
    check_not_nan(capital, "capital")
    vector = finite_vector(charges, "charges")
    risks, squares = np.count_nonzero(vector), vector @ vector
    if risks < 2 or capital < 0:
        return None
    found = float((capital**2 - squares) / (vector.sum() ** 2 - squares))
    return min(found, 1.0) if -1 / (risks - 1) <= found <= 1 + 1e-9 else None


def mean_tau(charges: ArrayLike, correlation: ArrayLike) -> float:
    """Kendall's tau of each pair under the Gaussian copula, weighted as the formula weights it."""
    vector, matrix = finite_vector(charges, "charges"), correlation_matrix(correlation)
    pairs = np.triu_indices(vector.size, 1)
    weights = np.outer(vector, vector)[pairs]
    taus = 2 / math.pi * np.arcsin(matrix[pairs].clip(-1, 1))
    return float(np.average(taus, weights=weights if weights.any() else None))


def exact_if_possible(
    copula: Copula, margins: Sequence[Margin], level: float
) -> tuple[float, float] | None:
    """VaR and ES by integration, if just two of the risks are uncertain."""
    places = uncertain(margins)
    if len(places) != 2 or not (pair := copula.pair(*places)).integrable:
        return None
    var, es = integration.exact_var_es(pair, [margins[place] for place in places], level=level)
    constants = sum(margin.mean for margin in margins if not margin.sd)
    return var + constants, es + constants


def _proxies(
    copula: Copula, margins: Sequence[Margin], level: float
) -> tuple[float | None, float | None]:
    risky = [margins[place] for place in uncertain(margins)]
    if not all(map(integration.has_variance, risky)):
        return None, None
    sds, mean = np.array([m.sd for m in margins]), sum(m.mean for m in margins)
    sd = math.sqrt(max(sds @ integration.pearson_correlation(copula, margins) @ sds, 0))
    # A loss measured from its mean has no natural zero, and the proxy would depend on the choice.
    positive = mean > 0 and all(margin.mean > 0 for margin in risky)
    lognormal = integration.lognormal_proxy(mean, sd, level) if positive else None
    return integration.normal_proxy(mean, sd, level), lognormal


def compare(
    margins: Sequence[Margin],
    correlation: ArrayLike,
    copulas: Mapping[str, Copula],
    *,
    charges: ArrayLike | None = None,
    level: float = 0.995,
    draws: int = DEFAULT_DRAWS,
    seed: int | Callable[[str], int] = 0,
) -> Comparison:
    """The formula joins `charges`, by default each margin's own capital.

    The copulas take the seeds from `seed` upwards. A function gives each its own, from its name:
    they must differ, as the errors assume.
    """
    if charges is None:
        charges = [margin.capital(level) for margin in margins]
    if GAUSSIAN in copulas:
        raise ValueError(f"'{GAUSSIAN}' names the copula with the formula's own correlations")
    formula = square_root_formula(charges, correlation)
    views: dict[str, CopulaView] = {}
    for name, copula in {GAUSSIAN: GaussianCopula(correlation), **copulas}.items():
        own_seed = seed(name) if callable(seed) else seed + len(views)
        total = aggregate(copula, margins, level=level, draws=draws, seed=own_seed)
        gaussian = views[GAUSSIAN].total if views else total
        error = math.hypot(total.standard_error, gaussian.standard_error)
        normal, lognormal = _proxies(copula, margins, level)
        views[name] = CopulaView(
            copula=copula,
            total=total,
            exact=exact_if_possible(copula, margins, level),
            dependence_effect=total.capital - gaussian.capital,
            dependence_standard_error=error if views else 0.0,
            implied_correlation=implied_correlation(charges, total.capital),
            normal_proxy=normal,
            lognormal_proxy=lognormal,
        )
    best, worst = var_bounds(margins, level=level)
    return Comparison(
        level=level,
        margins=tuple(margins),
        charges=tuple(finite_vector(charges, "charges").tolist()),
        expected_loss=math.fsum(margin.mean for margin in margins),
        formula=formula,
        formula_allocation=tuple(euler_allocation(charges, correlation).tolist()),
        formula_correlation=implied_correlation(charges, formula),
        margin_effect=views[GAUSSIAN].total.capital - formula,
        best_var=best,
        worst_var=worst,
        views=views,
    )
