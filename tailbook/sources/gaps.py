"""Findings on business days that have no close."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache

import numpy as np

from tailbook.calendars import business_days
from tailbook.findings import Finding, Severity
from tailbook.messages import Argument, Message, message
from tailbook.risk.arrays import Booleans, Days, Integers
from tailbook.risk.basel.multipliers import BACKTEST_DAYS
from tailbook.risk.portfolio import Gap, History, Treatment
from tailbook.risk.portfolio.history import MAX_CARRY_DAYS
from tailbook.settings import Settings
from tailbook.workspace import TOTAL


@dataclass(frozen=True)
class Need:
    """A series' first and last day in any book of the run, as positions in `History.days`."""

    first: int
    last: int


def _held_still(gap: Gap, first: date, last: date, *, blocks: bool) -> Message:
    if blocks:
        return message(
            "{series} has no close from {first} to {last}, within the last {days} business days. "
            "Load the missing closes, declare a proxy for the series, or run an earlier date.",
            series=gap.series,
            first=first,
            last=last,
            days=BACKTEST_DAYS,
        )
    if gap.before_start:
        return message(
            "{series} has no history up to {last} and no proxy, so it is held still there. "
            "Models whose window reaches that far understate its risk.",
            series=gap.series,
            last=last,
        )
    return message(
        "{series} has no close from {first} to {last} and no proxy, so it is held still; "
        "its whole move counts on the day closes resume.",
        series=gap.series,
        first=first,
        last=last,
    )


def _long_gap(gap: Gap, history: History, need: Need, settings: Settings) -> Finding:
    first, last = history.days[gap.first].item(), history.days[gap.last].item()
    today = history.days.size - 1
    if gap.treatment is Treatment.PROXIED:
        is_recent = gap.last >= today - BACKTEST_DAYS
        severity = settings.checks.proxied.severity if is_recent else Severity.INFO
        text = message(
            "{series} has no close from {first} to {last}; its proxy {proxy} moves it.",
            series=gap.series,
            first=first,
            last=last,
            proxy=str(settings.of_series(gap.series).proxy),
        )
    else:
        blocks = gap.last >= today - BACKTEST_DAYS and (
            need.last == today or gap.last >= need.first
        )
        severity = settings.checks.held_still.severity
        severity = severity if blocks else severity.at_most(Severity.WARNING)
        text = _held_still(gap, first, last, blocks=severity is Severity.BLOCKING)
        if gap.last == today and gap.first > MAX_CARRY_DAYS and not gap.before_start:
            last_close = history.days[gap.first - MAX_CARRY_DAYS - 1].item()
            text = replace(text, arguments={**text.arguments, "last_close": last_close})
    return Finding(
        check=str(gap.treatment),
        severity=severity,
        message=text,
        series=gap.series,
        # The end that does not move from run to run, so that one waiver covers the gap.
        date=last if gap.before_start else first,
        ongoing=gap.last == today,
    )


@lru_cache(maxsize=64)
def _open_days(calendar: str, first: date, last: date) -> Days:
    return business_days(calendar, first, last)


def _due(series: str, days: Days, settings: Settings) -> Booleans:
    """The days whose close should be there: the series' market was open, and its lag is over."""
    own = settings.of_series(series)
    due = np.ones(days.size, dtype=bool)
    open_days = days
    if own.calendar:
        open_days = _open_days(own.calendar, days[0].item(), days[-1].item())
        due = np.isin(days, open_days)
    if own.lag and open_days.size:
        due &= days < open_days[-own.lag :][0]
    return due


def _carried(series: str, absent: Integers, due: Booleans, days: Days, start: int) -> Message:
    late = absent[due[absent]]
    counted = late if late.size else absent
    facts: dict[str, Argument] = {
        "series": series,
        "last": days[counted[-1]].item(),
        "since": days[start].item(),
        "count": counted.size,
    }
    if not late.size:
        return message(
            "{series} was carried forward over its own holidays or publication lag, most recently "
            "on {last}. Days carried forward since {since}: {count}.",
            **facts,
        )
    return message(
        "{series}: a missing close was carried forward, most recently on {last}. "
        "Days carried forward since {since}: {count}.",
        **facts,
    )


def _short_gaps(
    series: str, absent: Integers, due: Booleans, days: Days, start: int, settings: Settings
) -> Finding:
    """One finding for all the days on which a series was carried forward."""
    # The days of a gap that is still open on the run date.
    trailing = absent[absent == np.arange(days.size - absent.size, days.size)]
    if due[trailing].any():
        check, day = "missing-close", days[-1].item()
        text = message(
            "{series} has no close on {last}, so its previous close values the positions. "
            "Days carried forward since {since}: {count}.",
            series=series,
            last=day,
            since=days[start].item(),
            count=absent.size,
        )
    else:
        check, text = "carried", _carried(series, absent, due, days, start)
        day = text.arguments["last"]
    severity = settings.checks.severity(check) if due[absent].any() else Severity.INFO
    return Finding(check=check, severity=severity, message=text, series=series, date=day)


def _series_findings(
    series: str, gaps: list[Gap], history: History, need: Need, start: int, settings: Settings
) -> Iterator[Finding]:
    due = _due(series, history.days, settings)
    carried: list[int] = []
    for gap in gaps:
        # Holidays and the lag do not use up the five days; the close stays the same either way.
        missed = due[max(0, gap.first - MAX_CARRY_DAYS) : gap.last + 1].sum()
        is_excused = not gap.before_start and missed <= MAX_CARRY_DAYS <= gap.first
        if gap.treatment is Treatment.CARRIED or (
            is_excused and gap.treatment is Treatment.HELD_STILL
        ):
            carried += range(max(gap.first, start), gap.last + 1)
        else:
            finding = _long_gap(gap, history, need, settings)
            yield replace(finding, severity=Severity.INFO) if is_excused else finding
    if carried:
        yield _short_gaps(series, np.sort(carried), due, history.days, start, settings)


def _calendar_gaps(days: Days, settings: Settings) -> Iterator[Finding]:
    """With no calendar, days on which nothing has a close would vanish unseen."""
    check, skipped = settings.checks.calendar_gap, np.busday_count(days[:-1], days[1:]) - 1
    for i in np.flatnonzero(skipped >= check.days):
        text = message(
            "No held series has a close on the {count} weekdays between {first} and {last}, so "
            "their whole move counts as one day's. Load the missing closes, or set "
            "entity.calendar if the market was closed.",
            count=int(skipped[i]),
            first=days[i].item(),
            last=days[i + 1].item(),
        )
        yield Finding(
            check="calendar-gap",
            severity=check.severity,
            message=text,
            portfolio=TOTAL,
            date=days[i + 1].item(),
        )


def first_day_reached(days: Days, settings: Settings) -> int:
    """The earliest day in the window of today's forecasts or of the backtest's."""
    return max(0, days.size - 1 - BACKTEST_DAYS - settings.risk.longest_window)


def gap_findings(
    history: History, needs: Mapping[str, Need], settings: Settings
) -> Iterator[Finding]:
    """Disclose the gaps that reach today's forecasts or the backtest."""
    start = first_day_reached(history.days, settings)
    if not settings.entity.calendar:
        yield from _calendar_gaps(history.days[start:], settings)
    by_series: dict[str, list[Gap]] = {}
    for gap in history.gaps:
        need = needs.get(gap.series)
        if need and gap.last >= start and gap.first <= need.last:
            by_series.setdefault(gap.series, []).append(gap)
    for series, gaps in by_series.items():
        yield from _series_findings(series, gaps, history, needs[series], start, settings)
