"""Copulas, margins, and the distribution of a sum of dependent risks."""

from tailbook.risk.copulas.aggregation import Aggregate, aggregate
from tailbook.risk.copulas.archimedean import ClaytonCopula, FrankCopula
from tailbook.risk.copulas.base import Copula, TailDependence
from tailbook.risk.copulas.bounds import var_bounds
from tailbook.risk.copulas.comparison import (
    Comparison,
    CopulaView,
    compare,
    euler_allocation,
    implied_correlation,
)
from tailbook.risk.copulas.constructions import MixtureCopula, SurvivalCopula
from tailbook.risk.copulas.elliptical import GaussianCopula, StudentCopula
from tailbook.risk.copulas.empirical import EmpiricalCopula
from tailbook.risk.copulas.extreme_cases import ComonotonicCopula, IndependenceCopula
from tailbook.risk.copulas.fitting import (
    CopulaFit,
    MarginFit,
    fit_copula,
    fit_margin,
    pseudo_observations,
)
from tailbook.risk.copulas.gumbel import GumbelCopula, NestedGumbelCopula
from tailbook.risk.copulas.integration import exact_var_es, pearson_correlation, quantile_regression
from tailbook.risk.copulas.margins import (
    GammaMargin,
    LognormalMargin,
    LomaxMargin,
    Margin,
    NormalMargin,
    ParametricMargin,
    StudentMargin,
)
from tailbook.risk.copulas.marshall_olkin import MarshallOlkinCopula
from tailbook.risk.copulas.selection import frees_valdez_distance, goodness_of_fit
from tailbook.risk.copulas.spliced import EmpiricalMargin

__all__ = [
    "Aggregate",
    "ClaytonCopula",
    "ComonotonicCopula",
    "Comparison",
    "Copula",
    "CopulaFit",
    "CopulaView",
    "EmpiricalCopula",
    "EmpiricalMargin",
    "FrankCopula",
    "GammaMargin",
    "GaussianCopula",
    "GumbelCopula",
    "IndependenceCopula",
    "LognormalMargin",
    "LomaxMargin",
    "Margin",
    "MarginFit",
    "MarshallOlkinCopula",
    "MixtureCopula",
    "NestedGumbelCopula",
    "NormalMargin",
    "ParametricMargin",
    "StudentCopula",
    "StudentMargin",
    "SurvivalCopula",
    "TailDependence",
    "aggregate",
    "compare",
    "euler_allocation",
    "exact_var_es",
    "fit_copula",
    "fit_margin",
    "frees_valdez_distance",
    "goodness_of_fit",
    "implied_correlation",
    "pearson_correlation",
    "pseudo_observations",
    "quantile_regression",
    "var_bounds",
]
