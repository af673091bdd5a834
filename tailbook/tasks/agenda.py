"""Which dates can be run on what is stored, and which closes are still awaited."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np

from tailbook.errors import InputError, WarehouseError
from tailbook.messages import Message, message
from tailbook.risk.arrays import Days
from tailbook.risk.portfolio.history import MAX_CARRY_DAYS, Treatment
from tailbook.settings import Settings
from tailbook.tasks.books import Bookkeeper
from tailbook.tasks.inputs import CALENDAR_PERIOD, stored_settings
from tailbook.tasks.market import MarketData
from tailbook.tasks.timetable import (
    LOOK_BACK,
    last_close_due,
    last_working_day,
    start_of,
    working_days,
)
from tailbook.warehouse import Connection, Warehouse
from tailbook.warehouse.ledger import Ledger
from tailbook.warehouse.loads import last_load_id
from tailbook.warehouse.previous import previous_run
from tailbook.warehouse.runs import Run, current_run, last_run_id
from tailbook.workspace import TOTAL, Workspace

_SERIES_NAMED = 10


@dataclass(frozen=True)
class Late:
    series: str
    due: date
    last: date


def describe_late(late: Sequence[Late]) -> list[Message]:
    lines = [
        message("{series}: the close of {due} is missing; the last is of {last}.", **vars(one))
        for one in late[:_SERIES_NAMED]
    ]
    if more := late[_SERIES_NAMED:]:
        lines.append(message("Further series that are late: {count}.", count=len(more)))
    return lines


@dataclass(kw_only=True)
class Agenda:
    """`skipped` have no close of any held series. `waiting` is the first date with `late` ones.

    It `can_carry` those forward if some other series has a close that day.
    """

    ready: list[date] = field(default_factory=list)
    skipped: list[date] = field(default_factory=list)
    waiting: date | None = None
    late: Sequence[Late] = ()
    can_carry: bool = False

    def why_waiting(self) -> list[Message]:
        remedy = message(
            "Load the closes. If the market was closed or publishes later, set its calendar or "
            "lag in tailbook.toml."
        )
        by_hand = message(
            "To carry the last closes forward instead: {command}",
            command=f"tailbook run --date {self.waiting}",
        )
        return [*describe_late(self.late), remedy, *([by_hand] if self.can_carry else [])]


class Stock:
    """The closes up to `today` and the positions, as last loaded."""

    def __init__(self, connection: Connection, today: date) -> None:
        self._up_to = last_load_id(connection)
        _, self.settings = stored_settings(connection, self._up_to)
        self._market = MarketData(connection, self.settings, today, self._up_to)
        self._ledger = Ledger(connection, self._up_to)
        self._dates: dict[str, Days] = {}

    def _keeper(self, day: date) -> Bookkeeper:
        return Bookkeeper(self._ledger, day, self._up_to, self.settings, self._market.available)

    def _held(self, day: date) -> Collection[str]:
        return self._keeper(day).on(TOTAL, day).book.series

    def _dates_of(self, name: str) -> Days:
        """A disputed close has arrived: the run should say so, not wait for it."""
        if name not in self._dates:
            dates = self._market.closes(name).dates
            disputed = self._market.disputed([name], after=dates[-1].item())
            self._dates[name] = np.union1d(dates, np.array([f.date for f in disputed], dates.dtype))
        return self._dates[name]

    def _any_close(self, names: Collection[str], day: date) -> bool:
        return any(np.datetime64(day) in self._dates_of(name) for name in names)

    def can_run(self, day: date) -> bool:
        if self._any_close(self._held(day), day):
            return True
        recent = self._keeper(day).since(day - CALENDAR_PERIOD)
        return self._any_close({name for held in recent for name in held.book.series}, day)

    def _days(self, held: Collection[str], day: date, target: date) -> Days:
        """With no calendar, a weekday with no close is a holiday once later closes are in."""
        calendar = self.settings.entity.calendar
        days = working_days(calendar, day - LOOK_BACK, target)
        if calendar or not held:
            return days
        quoted = self._market.quoted_days(held)
        return np.compress(np.isin(days, quoted) | (days > quoted[-1]), days)

    def _moved_by(self, name: str, target: date) -> str:
        """A series that has stopped for good is moved by its proxy, which is awaited instead."""
        proxy = self._market.proxy_of(name)
        silent = np.busday_count(self._dates_of(name)[-1], target)
        return proxy if proxy and silent > MAX_CARRY_DAYS else name

    def _is_suspended(self, name: str, last: date) -> bool:
        """Someone has accepted that the series is held still since its `last` close."""
        return any(
            (check, subject) == (Treatment.HELD_STILL, name) and since and since > last
            for check, subject, since in self._market.standing
        )

    def late(self, day: date, target: date) -> list[Late]:
        """The closes up to `day` that should be published by `target`, when it is run.

        One that later closes have overtaken will not come; the run carries it forward.
        """
        held = self._held(day)
        days, found = self._days(held, day, target), []
        due_by_terms: dict[tuple[str | None, int], date | None] = {}
        for name in sorted({self._moved_by(name, target) for name in held}) if days.size else ():
            own, last = self.settings.of_series(name), self._dates_of(name)[-1].item()
            if (own.calendar, own.lag) not in due_by_terms:
                due_by_terms[own.calendar, own.lag] = last_close_due(own, days, day)
            due = due_by_terms[own.calendar, own.lag]
            if not due or last >= due or self._market.is_overridden(name, due):
                continue
            if not self._is_suspended(name, last):
                found.append(Late(name, due, last))
        return found

    def last_runnable(self, target: date) -> date | None:
        days = working_days(self.settings.entity.calendar, target - LOOK_BACK, target)
        return next((day for day in days[::-1].tolist() if self.can_run(day)), None)


def newest_run(connection: Connection) -> Run | None:
    """The current run of the latest business date."""
    return previous_run(connection, date.max, up_to_run=last_run_id(connection))


def dates_owed(connection: Connection, settings: Settings, target: date) -> list[date]:
    """The business days since the newest run, up to `target`, oldest first."""
    calendar, newest = settings.entity.calendar, newest_run(connection)
    if newest is None:
        return [last_working_day(calendar, target)]
    first = min(target, newest.date + timedelta(days=1))
    # A run made by hand before the scheduled time may have lacked some closes.
    made = current_run(connection, target)
    if made and (newest.date > target or made.created_at >= start_of(settings.schedule, target)):
        return []
    owed: list[date] = working_days(calendar, first, target).tolist()
    return owed


def has_dates_owed(workspace: Workspace, settings: Settings, target: date) -> bool:
    """Decides before anything is loaded, so that a holiday calls no feed."""
    try:
        with Warehouse(workspace).reading() as connection:
            return bool(dates_owed(connection, settings, target))
    except WarehouseError:
        return True


def review_schedule(workspace: Workspace, target: date, today: date) -> Agenda:
    """A date that waits holds back the later ones, whose backtests need its forecast."""
    agenda = Agenda()
    with Warehouse(workspace).reading() as connection:
        stock = Stock(connection, max(today, target))
        for day in dates_owed(connection, stock.settings, target):
            if late := stock.late(day, target):
                agenda.waiting, agenda.late, agenda.can_carry = day, late, stock.can_run(day)
                return agenda
            (agenda.ready if stock.can_run(day) else agenda.skipped).append(day)
        # Where every series has a lag, the date itself never has a close yet.
        if not agenda.ready and newest_run(connection) is None:
            agenda.ready = list(filter(None, [stock.last_runnable(target)]))
    return agenda


def review_period(workspace: Workspace, first: date, last: date) -> Agenda:
    agenda = Agenda()
    with Warehouse(workspace).reading() as connection:
        stock = Stock(connection, last)
        for day in working_days(stock.settings.entity.calendar, first, last).tolist():
            (agenda.ready if stock.can_run(day) else agenda.skipped).append(day)
    if not agenda.ready:
        raise InputError(
            f"No business day from {first} to {last} has a close of a held series. Check the "
            "dates, or load those closes."
        )
    return agenda
