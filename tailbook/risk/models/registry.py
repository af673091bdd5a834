"""The models by name, and the rules on windows and failed fits that all of them share."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from types import MappingProxyType

from numpy.typing import ArrayLike

from tailbook.risk.arrays import check_level, check_not_nan, whole
from tailbook.risk.errors import FitError
from tailbook.risk.measures import empirical_survival
from tailbook.risk.models import (
    conditional,
    delta_gamma,
    historical,
    monte_carlo,
    normal,
    student,
    tail_laws,
)
from tailbook.risk.models.base import DEFAULT_LEVELS, Forecast, Model, Parameters, Sample, Status

MODELS: Mapping[str, Model] = MappingProxyType(
    {
        model.name: model
        for model in (
            normal.NORMAL,
            student.STUDENT_T,
            historical.HISTORICAL,
            normal.EWMA,
            delta_gamma.DELTA_GAMMA,
            monte_carlo.MONTE_CARLO,
            conditional.GARCH_NORMAL,
            conditional.FILTERED_HISTORICAL,
            conditional.GARCH_EVT,
            conditional.GJR_EVT,
            tail_laws.EVT,
            tail_laws.WEIBULL,
        )
    }
)


def model_named(name: str) -> Model:
    if name not in MODELS:
        raise ValueError(f"unknown model {name!r}; choose from {', '.join(MODELS)}")
    return MODELS[name]


def checked_window(window: int | None) -> int | None:
    if window is not None and (window := whole(window, "window")) < 2:
        raise ValueError(f"a window needs at least 2 days, not {window}")
    return window


def checked_levels(levels: float | Sequence[float]) -> list[float]:
    listed = list(levels) if isinstance(levels, Iterable) else [levels]
    if not listed:
        raise ValueError("levels is empty")
    for level in listed:
        check_level(level)
    return listed


def forecast(
    model: str,
    losses: ArrayLike | Sample,
    levels: float | Sequence[float] = DEFAULT_LEVELS,
    *,
    window: int | None = None,
) -> Forecast:
    """Forecast the loss that follows `losses` (oldest first), from their last `window` days.

    Too short a history and a failed fit are outcomes, not exceptions: see `Forecast.status`.
    """
    chosen, levels, window = model_named(model), checked_levels(levels), checked_window(window)
    wanted = window or chosen.window
    history = losses if isinstance(losses, Sample) else Sample(losses)
    sample = history._last(wanted)
    days, minimum = sample.losses.size, min(wanted, chosen.minimum)
    if days < minimum:
        reason = f"needs {minimum} days of changes, and there are {days}"
        return Forecast(model=model, status=Status.NOT_COMPUTED, observations=days, reason=reason)
    if not sample.losses.any():
        zeros = dict.fromkeys(levels, 0.0)
        return Forecast(
            model=model,
            status=Status.FLAT,
            observations=days,
            var=zeros,
            es=zeros,
            survival=partial(empirical_survival, sample.losses),
        )
    try:
        estimate = chosen.estimate(sample, levels)
    except FitError as failure:
        stand_in = forecast(chosen.fallback, history, levels, window=window)
        return replace(
            stand_in,
            model=model,
            status=Status.FALLBACK,
            fallback=stand_in.fallback or stand_in.model,
            reason=str(failure),
        )
    survival = estimate.survival
    if survival is None and chosen.survival:
        survival = partial(chosen.survival, estimate.parameters)
    return Forecast(
        model=model,
        status=Status.OK if days == wanted else Status.SHORT_WINDOW,
        observations=days,
        var={level: var for level, (var, _) in estimate.risk.items()},
        es={level: es for level, (_, es) in estimate.risk.items()},
        parameters=estimate.parameters,
        tail_days=estimate.tail_days,
        standard_errors=estimate.standard_errors,
        survival=survival,
    )


def tail_probability(model: str, parameters: Parameters, loss: float) -> float | None:
    """P(loss > `loss`) under the forecast of `model` that had these parameters.

    None where they do not suffice: for an empirical or simulated distribution, below a fitted
    tail's threshold, and for a forecast that was flat or not computed. After a fallback, name the
    model that stood in.
    """
    check_not_nan(loss, "loss")
    survival = model_named(model).survival
    if survival is None:
        return None
    try:
        return survival(parameters, loss)
    except KeyError:
        return None
