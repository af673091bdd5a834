"""The schedule's arithmetic: which date a moment belongs to, and which closes it should have."""

import time
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, timedelta

import numpy as np

from tailbook.calendars import business_days
from tailbook.errors import InputError, TailbookError
from tailbook.messages import Message, message
from tailbook.progress import progress
from tailbook.risk.arrays import Days
from tailbook.settings.operations import ScheduleSettings
from tailbook.settings.series import SeriesSettings

_DAY = timedelta(days=1)
USUAL_WAIT = timedelta(hours=4)
# Long enough to hold the longest lag, and the longest closure of a market.
LOOK_BACK = timedelta(days=90)


class NotReadyError(TailbookError):
    """What a scheduled run lacks, and may get by trying again."""

    exit_code = 1

    def __init__(self, causes: Sequence[Message | str]) -> None:
        super().__init__(causes)
        self.causes = tuple(causes)

    def __str__(self) -> str:
        return "\n".join(map(str, self.causes))


class CutOffError(NotReadyError):
    """Its first cause is the cut-off; the rest are what was still lacking."""


def cron(schedule: ScheduleSettings) -> str:
    """Every day: cron knows no holidays, and some markets open on Sundays."""
    return f"{schedule.at.minute} {schedule.at.hour} * * *"


def start_of(schedule: ScheduleSettings, day: date) -> datetime:
    return datetime.combine(day + schedule.days_after * _DAY, schedule.at, schedule.zone)


def cutoff_of(schedule: ScheduleSettings, day: date) -> datetime:
    start = start_of(schedule, day)
    if schedule.cutoff is None:
        return start + USUAL_WAIT
    overnight = schedule.cutoff < schedule.at
    return datetime.combine(start.date() + overnight * _DAY, schedule.cutoff, schedule.zone)


def date_of_slot(schedule: ScheduleSettings, slot: datetime) -> date:
    """The date that a scheduled time stands for, however late the run begins."""
    return slot.astimezone(schedule.zone).date() - schedule.days_after * _DAY


def last_date_due(schedule: ScheduleSettings, moment: datetime) -> date:
    day = date_of_slot(schedule, moment)
    return day if start_of(schedule, day) <= moment else day - _DAY


def last_date_overdue(schedule: ScheduleSettings, moment: datetime) -> date:
    day = last_date_due(schedule, moment)
    return day if cutoff_of(schedule, day) <= moment else day - _DAY


def working_days(calendar: str | None, first: date, last: date) -> Days:
    if calendar and first <= last:
        return business_days(calendar, first, last)
    days: Days = np.arange(np.datetime64(first), np.datetime64(last) + 1)
    return days[np.is_busday(days)]


def last_working_day(calendar: str | None, day: date) -> date:
    found: date = working_days(calendar, day - LOOK_BACK, day)[-1].item()
    return found


def last_close_due(series: SeriesSettings, days: Days, up_to: date = date.max) -> date | None:
    """The newest close up to a date that should be published by the last of the entity's `days`."""
    own = days
    if series.calendar:
        own = business_days(series.calendar, days[0].item(), days[-1].item())
    due = np.intersect1d(own[: max(0, own.size - series.lag)], days[days <= np.datetime64(up_to)])
    return due[-1].item() if due.size else None


def retry_until(
    attempt: Callable[[], None],
    cutoff: datetime,
    every: timedelta,
    *,
    now: Callable[[], datetime] = lambda: datetime.now(UTC),
    sleep: Callable[[float], None] = time.sleep,
) -> None:
    """Tries at least once, and a last time at the cut-off."""
    while True:
        try:
            return attempt()
        except NotReadyError as lacking:
            left, shown = cutoff - now(), f"{cutoff:%Y-%m-%d %H:%M} {cutoff.tzinfo}"
            if left <= timedelta(0):
                passed = message("The cut-off, {time}, has passed.", time=shown)
                raise CutOffError([passed, *lacking.causes]) from None
            progress.warning("%s\nTrying again until %s", lacking, shown)
            sleep(min(every, left).total_seconds())


def check_period(first: date, last: date, today: date) -> None:
    if first > last:
        raise InputError(f"The period starts on {first}, after its end, {last}. Swap the dates.")
    if last > today + timedelta(days=1):
        raise InputError(f"The period ends on {last}, in the future. End it by {today}.")


def check_catch_up(ready: Sequence[date], most: int) -> None:
    if len(ready) > most:
        raise InputError(
            f"{len(ready)} business days have no run, more than schedule.catch_up_days ({most}). "
            f"Run them with 'tailbook backfill --from {ready[0]} --to {ready[-1]}', or leave them "
            f"out with 'tailbook run --date {ready[-1]}'."
        )
