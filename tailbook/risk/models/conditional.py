"""Models that scale a residual distribution by a fitted filter (McNeil and Frey 2000)."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal

import numpy as np

from tailbook.risk.arrays import Floats
from tailbook.risk.errors import FitError
from tailbook.risk.measures import empirical_survival, empirical_var_es, normal_var_es
from tailbook.risk.models import guards
from tailbook.risk.models.base import Estimate, Model, Parameters, Sample, Survival
from tailbook.risk.models.garch import GarchFit
from tailbook.risk.models.normal import normal_survival
from tailbook.risk.models.tail_laws import gpd_law, gpd_survival

# Below this share of its usual level, the volatility of a frozen stretch is what was fitted.
_COLLAPSED = 0.1
# A residual that the filter cannot have expected, in standard deviations.
_SURPRISE = 10.0

ResidualLaw = Callable[[Floats, int, Sequence[float]], Estimate]


def _normal_law(residuals: Floats, tail_size: int, levels: Sequence[float]) -> Estimate:
    return Estimate(risk={level: normal_var_es(level) for level in levels})


def _empirical_law(residuals: Floats, tail_size: int, levels: Sequence[float]) -> Estimate:
    """Barone-Adesi, Giannopoulos and Vosper (1999)."""
    return Estimate(
        risk={level: empirical_var_es(residuals, level) for level in levels},
        survival=partial(empirical_survival, residuals),
    )


def _trusted_filter(sample: Sample, *, asymmetric: bool) -> GarchFit:
    """The fitted filter, unless its optimum describes an accident of the window."""
    losses = sample.losses
    fit = sample._filtered(asymmetric=asymmetric)
    guards.check_moving(losses)
    guards.check_no_outlier(losses)
    if guards.has_freeze(losses):
        usual = np.median(fit.volatilities[losses[1:] != 0])
        if fit.volatilities.min() < _COLLAPSED * usual:
            raise FitError("the fitted volatility collapses over a frozen stretch")
    if abs(fit.residuals[-1]) > _SURPRISE and abs(fit.ar * losses[-1]) > fit.next_volatility:
        raise FitError("the last day is an outlier, and moves the mean but not the volatility")
    return fit


def _rescaled(survival: Survival, mean: float, volatility: float, loss: float) -> float | None:
    return survival((loss - mean) / volatility)


def _filtered_gpd_survival(parameters: Parameters, loss: float) -> float | None:
    return gpd_survival(parameters, (loss - parameters["mean"]) / parameters["volatility"])


def _estimate(
    sample: Sample, levels: Sequence[float], *, asymmetric: bool, law: ResidualLaw
) -> Estimate:
    fit = _trusted_filter(sample, asymmetric=asymmetric)
    standard = law(fit.residuals, sample.tail_size, levels)
    mean, volatility = fit.next_mean, fit.next_volatility
    return Estimate(
        risk={
            level: (mean + volatility * var, mean + volatility * es)
            for level, (var, es) in standard.risk.items()
        },
        parameters={
            "constant": fit.constant,
            "ar": fit.ar,
            "omega": fit.omega,
            "alpha": fit.alpha,
            "gamma": fit.gamma,
            "beta": fit.beta,
            "log_likelihood": fit.log_likelihood,
            "mean": mean,
            "volatility": volatility,
            **standard.parameters,
        },
        survival=standard.survival and partial(_rescaled, standard.survival, mean, volatility),
    )


def _model(
    name: str,
    kind: Literal["garch", "gjr"],
    law: ResidualLaw,
    survival: Callable[[Parameters, float], float | None] | None = None,
) -> Model:
    estimate = partial(_estimate, asymmetric=kind == "gjr", law=law)
    return Model(
        name=name, window=1000, minimum=500, estimate=estimate, survival=survival, filter=kind
    )


GARCH_NORMAL = _model("garch-normal", "garch", _normal_law, normal_survival)
FILTERED_HISTORICAL = _model("filtered-historical", "garch", _empirical_law)
GARCH_EVT = _model("garch-evt", "garch", gpd_law, _filtered_gpd_survival)
GJR_EVT = _model("gjr-evt", "gjr", gpd_law, _filtered_gpd_survival)
