"""Stressed VaR (CRR Art. 365(2)), and what both regimes share in choosing a period of stress."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from tailbook.risk.arrays import Booleans, Floats, as_date
from tailbook.risk.basel.rules import BASEL_2_5
from tailbook.risk.basel.windows import rolling_var_es
from tailbook.risk.errors import FitError
from tailbook.risk.portfolio import Exposure


@dataclass(frozen=True, kw_only=True)
class StressPeriod:
    """The days of its first and last scenario, and the series held still on any of them."""

    first: date
    last: date
    missing: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class StressedVar:
    """One-day VaR at 99% of today's book, under the changes of `period`."""

    var: float
    period: StressPeriod


def series_begins(exposure: Exposure) -> dict[str, int]:
    history, series = exposure.history, exposure.book.series
    return dict(zip(series, history.begins[history.columns(series)].tolist(), strict=True))


def searched_days(exposure: Exposure, earliest: int, window: int, fixed: date | None) -> range:
    """The days of the scenarios to search: all from `earliest`, or the `fixed` window alone."""
    days = range(earliest, exposure.day + 1)
    if fixed is not None:
        first = int(np.searchsorted(exposure.history.days, np.datetime64(as_date(fixed, "start"))))
        days = range(first, min(first + window, days.stop)) if first in days else range(0)
    if len(days) < window:
        raise FitError("the history does not cover the stress period")
    return days


def true_changes(exposure: Exposure, days: range) -> Floats:
    """Days x series, without the move on which a long gap ends: that is not one day's."""
    history, series = exposure.history, exposure.book.series
    changes = history.changes[days.start : days.stop, history.columns(series)]
    changes[history.holes[days.start : days.stop]] = 0
    for gap in history.held_still:
        if gap.last + 1 in days and gap.series in exposure.book.factors:
            changes[gap.last + 1 - days.start, series.index(gap.series)] = 0
    return changes


def unbroken(exposure: Exposure, days: range, window: int) -> Booleans:
    """For each window of `days`, whether it is twelve months and not two stretches years apart."""
    holes = np.cumsum(exposure.history.holes[days.start - 1 : days.stop])
    whole = np.asarray(holes[window:] == holes[:-window])
    if not whole.any():
        raise FitError("the history has no twelve months without a break")
    return whole


def stress_period(exposure: Exposure, first: int, window: int, horizon: int) -> StressPeriod:
    history, last = exposure.history, first + window - 1
    still = {g.series for g in history.held_still if g.first <= last and g.last >= first - horizon}
    return StressPeriod(
        first=history.days[first].item(),
        last=history.days[last].item(),
        missing=tuple(name for name in exposure.book.series if name in still),
    )


def stressed_var(exposure: Exposure, *, start: date | None = None) -> StressedVar:
    """On the 250 days from `start`, or else on the worst 250 days up to the exposure's day.

    Windows that share the highest VaR are told apart by their ES. Raises `FitError` if the
    history holds no such window.
    """
    window = BASEL_2_5.window_days
    days = searched_days(
        exposure, min(series_begins(exposure).values(), default=0) + 1, window, start
    )
    var, es = rolling_var_es(exposure.losses(true_changes(exposure, days)), window, BASEL_2_5.level)
    var[~unbroken(exposure, days, window)] = -np.inf
    worst = int(np.where(var == var.max(), es, -np.inf).argmax())
    return StressedVar(
        var=float(var[worst]), period=stress_period(exposure, days[worst], window, 1)
    )
