"""The far tail of the whole book's daily loss."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tailbook.reports.tail_notes import reason_message
from tailbook.risk.errors import FitError
from tailbook.risk.extremes import GpdIntervals, Interval, fit_gpd_to_largest, gpd_intervals
from tailbook.risk.extremes.book_tail import Scenarios, representative_scenarios, rolling_shapes
from tailbook.risk.extremes.clusters import observations_per_year
from tailbook.risk.extremes.outcomes import Flag, Reason, fit_flags, is_far_beyond
from tailbook.risk.extremes.plots import tail_qq
from tailbook.risk.portfolio import Exposure
from tailbook.settings.tail import TailSettings
from tailbook.tasks.drafts import standalone
from tailbook.tasks.inputs import Inputs
from tailbook.warehouse.results import Results
from tailbook.warehouse.tables.tails import tail_fits, tail_peaks, tail_shapes
from tailbook.workspace import TOTAL

# As for the rolling tail models: 500 days at least, whose largest tenth is 50 losses.
_MIN_DAYS = 500
_MIN_PEAKS = 50
_WINDOW = 1000
# The windows must move through a year for their shapes to show anything.
_MIN_TRAVEL = 250


def _fit(scenarios: Scenarios, settings: TailSettings) -> GpdIntervals | Reason:
    losses = scenarios.losses
    if losses.size < _MIN_DAYS <= losses.size + scenarios.left_out:
        return Reason.HELD_STILL
    if losses.size and not losses.any():
        return Reason.FLAT
    if losses.size < _MIN_DAYS:
        return Reason.SHORT_HISTORY
    try:
        tail = fit_gpd_to_largest(losses, max(_MIN_PEAKS, int(settings.share * losses.size)))
    except FitError:
        return Reason.NO_FIT
    return gpd_intervals(tail, losses, settings.confidence)


def _at_level(
    fit: GpdIntervals | Reason, measure: Callable[[GpdIntervals, float], Interval], level: float
) -> Interval | Reason:
    if isinstance(fit, Reason):
        return fit
    return measure(fit, level) if fit.tail.covers(level) else Reason.BELOW_THRESHOLD


def _add_interval(results: Results, measure: str, found: Interval | Reason, **key: Any) -> None:
    if isinstance(found, Reason):
        results.figure(measure, None, portfolio=TOTAL, note=str(reason_message(found)), **key)
        return
    for suffix, value in (("", found.estimate), ("_lower", found.lower), ("_upper", found.upper)):
        results.figure(measure + suffix, value, portfolio=TOTAL, **key)


def _add_evidence(results: Results, scenarios: Scenarios, fit: GpdIntervals) -> None:
    order = np.argsort(scenarios.losses, kind="stable")[-fit.tail.exceedances :]
    losses, fitted = tail_qq(fit.tail, scenarios.losses[order])
    for day, loss, expected in zip(scenarios.dates[order].tolist(), losses, fitted, strict=True):
        results.add(tail_peaks, date=day, loss=float(loss), fitted=float(expected))


def _add_shapes(results: Results, scenarios: Scenarios, confidence: float) -> int | None:
    """Returns the window, or None if the history is too short for one to move."""
    days = scenarios.losses.size
    window = next((size for size in (_WINDOW, _MIN_DAYS) if days >= size + _MIN_TRAVEL), None)
    if window:
        for day, shape in rolling_shapes(scenarios.losses, window, confidence).items():
            results.add(
                tail_shapes,
                date=scenarios.dates[day].item(),
                xi=shape and shape.estimate,
                xi_lower=shape and shape.lower,
                xi_upper=shape and shape.upper,
            )
    return window


@standalone
def study_tail(inputs: Inputs, portfolio: str) -> Results:
    results = Results()
    if portfolio != TOTAL:
        return results
    settings, today = inputs.settings.tail, inputs.today
    exposure = Exposure(inputs.books[TOTAL][today].book, inputs.history, today)
    scenarios = representative_scenarios(exposure, settings.max_held_still)
    fit = _fit(scenarios, settings)

    per_year = observations_per_year(inputs.history.days) or 1.0
    rare = 1 - 1 / (settings.return_years * per_year)
    _add_interval(results, "return_level", _at_level(fit, GpdIntervals.var, rare), horizon_days=1)
    _add_interval(results, "tail_xi", fit if isinstance(fit, Reason) else fit.xi)
    for name, measure in (("tail_var", GpdIntervals.var), ("tail_es", GpdIntervals.es)):
        for level in sorted(set(settings.levels)):
            found = _at_level(fit, measure, level)
            _add_interval(results, name, found, level=level, horizon_days=1)

    worst_date, worst_loss = scenarios.worst_left_out or (None, None)
    sample = {
        "observations": scenarios.losses.size,
        "left_out": scenarios.left_out,
        "limiting_series": scenarios.limiting,
        "left_out_worst_date": worst_date,
        "left_out_worst_loss": worst_loss,
        "incomplete": scenarios.incomplete,
        "missing_share": scenarios.missing_share,
        "uplift": scenarios.uplift,
    }
    if isinstance(fit, Reason):
        results.add(tail_fits, **sample, reason=str(fit), flags=[])
        return results
    years = scenarios.losses.size / per_year
    flags = fit_flags(fit.tail.xi, fit.tail.exceedances)
    flags += [Flag.EXTRAPOLATED] if is_far_beyond(settings.return_years, years) else []
    _add_evidence(results, scenarios, fit)
    results.add(
        tail_fits,
        **sample,
        flags=[str(flag) for flag in flags],
        first_date=scenarios.dates[0].item(),
        years=years,
        threshold=fit.tail.threshold,
        exceedances=fit.tail.exceedances,
        beta=fit.tail.beta,
        shape_window=_add_shapes(results, scenarios, settings.confidence),
    )
    return results
