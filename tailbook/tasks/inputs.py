"""Everything a run reads, rebuilt from the warehouse by its ids."""

import gc
import threading
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property, lru_cache
from typing import Any

from tailbook.errors import InputError
from tailbook.findings import Finding
from tailbook.risk.arrays import Days
from tailbook.risk.basel.multipliers import BACKTEST_DAYS
from tailbook.risk.portfolio import Closes, Factor, History, align
from tailbook.settings import Settings
from tailbook.sources.gaps import Need
from tailbook.sources.restating import Applied
from tailbook.tasks.book_checks import book_findings
from tailbook.tasks.books import Bookkeeper
from tailbook.tasks.checking import Review
from tailbook.tasks.correction_inputs import LEDGER_TOTALS
from tailbook.tasks.market import MarketData
from tailbook.tasks.optional_files import OptionalInput, T
from tailbook.tasks.optional_inputs import OPTIONAL_INPUTS
from tailbook.tasks.position_checks import Books, ledger_findings, stale_findings
from tailbook.tasks.restatements import restatement_findings
from tailbook.tasks.solvency_inputs import SOLVENCY, series_read
from tailbook.tasks.split_ledger import SplitLedger
from tailbook.warehouse import Connection, Warehouse
from tailbook.warehouse.forecasts import first_publications
from tailbook.warehouse.loads import Kind, archived_content, latest_load
from tailbook.warehouse.previous import corrected_runs
from tailbook.warehouse.results import Results
from tailbook.workspace import TOTAL, Workspace, parse_settings

# The series held at any time in this period set the business days.
CALENDAR_PERIOD = timedelta(days=365)


@dataclass(frozen=True, kw_only=True)
class Pin:
    """A business date, and the last load and run it may see. Later ones cannot leak in."""

    workspace: Workspace
    date: date
    last_load_id: int
    last_run_id: int
    # Scopes the cache below to one attempt: a warehouse can be replaced by one with equal ids.
    attempt: uuid.UUID = field(default_factory=uuid.uuid4)


@dataclass(frozen=True, kw_only=True, eq=False)
class Inputs:
    """`books[portfolio][day]` covers the backtest and the run date; days index `history.days`."""

    pin: Pin
    warehouse: Warehouse
    settings: Settings
    optional: Mapping[str, Any]
    closes: Mapping[str, Closes]
    history: History
    books: Books
    # The current run of each earlier date that was run more than once.
    corrected: Mapping[date, int]
    findings: tuple[Finding, ...]
    load_ids: frozenset[int]
    corrections: tuple[Applied, ...] = ()
    # Kept by `tasks.drafts`, when a date is calculated ahead of its turn.
    drafts: dict[str, Results] | None = None

    @cached_property
    def alone(self) -> "Inputs":
        """Blind to earlier runs, but for the books they published: what `own_digest` covers."""
        pin = replace(self.pin, last_run_id=0)
        return replace(self, pin=pin, corrected={}, findings=(), corrections=(), drafts=None)

    @property
    def today(self) -> int:
        return self.history.days.size - 1

    @property
    def backtest_days(self) -> range:
        """The days whose forecast is tested against the next day's P&L."""
        return range(max(0, self.today - BACKTEST_DAYS), self.today)

    def supplied(self, optional: OptionalInput[T]) -> T | None:
        value: T | None = self.optional[optional.kind]
        return value

    def date_of(self, day: int) -> date:
        found: date = self.history.days[day].item()
        return found


def stored_settings(connection: Connection, up_to: int) -> tuple[int, Settings]:
    load = latest_load(connection, Kind.SETTINGS, up_to=up_to)
    if load is None or load.sha256 is None:
        raise InputError("Nothing has been loaded yet. Start with 'tailbook ingest'.")
    return load.id, parse_settings(archived_content(connection, load.sha256))


def _books(
    connection: Connection, pin: Pin, keeper: Bookkeeper, days: Days, currency: str
) -> Books:
    dates = dict(list(enumerate(days.tolist()))[-BACKTEST_DAYS - 1 :])
    published = first_publications(
        connection,
        min(dates.values()),
        pin.date - timedelta(days=1),
        currency=currency,
        up_to_run=pin.last_run_id,
    )
    return {
        portfolio: {
            day: keeper.as_published(portfolio, on, published[portfolio, on])
            if (portfolio, on) in published
            else keeper.on(portfolio, on)
            for day, on in dates.items()
        }
        for portfolio in keeper.open_portfolios()
    }


def factors_held(books: Books) -> Iterator[tuple[str, Factor]]:
    """Each series with its meaning, once for all the books that differ only in quantities."""
    every = (held.book.factors for by_day in books.values() for held in by_day.values())
    for factors in {id(factors): factors for factors in every}.values():
        yield from factors.items()


def _needs(books: Books, today: int) -> dict[str, Need]:
    days_held: dict[tuple[str, ...], list[int]] = {}
    for by_day in books.values():
        for day, held in by_day.items():
            days_held.setdefault(held.book.series, []).append(day)
    needs: dict[str, Need] = {}
    for series, days in days_held.items():
        # A day's P&L needs the next close too.
        span = Need(min(days), min(max(days) + 1, today))
        for name in series:
            other = needs.get(name, span)
            needs[name] = Need(min(span.first, other.first), max(span.last, other.last))
    return dict(sorted(needs.items()))


@lru_cache(maxsize=1)
def _read_inputs(pin: Pin) -> Inputs:
    warehouse = Warehouse(pin.workspace)
    with warehouse.reading() as connection:
        settings_load, settings = stored_settings(connection, pin.last_load_id)
        optional = {
            o.kind: o.stored(connection, pin.date, pin.last_load_id) for o in OPTIONAL_INPUTS
        }
        currency = settings.entity.currency
        market = MarketData(connection, settings, pin.date, pin.last_load_id)
        ledger = SplitLedger(connection, pin.last_load_id, market.corrections, pin.date)
        keeper = Bookkeeper(ledger, pin.date, pin.last_load_id, settings, market.available)
        recent = keeper.since(pin.date - CALENDAR_PERIOD)
        days = market.business_days(set[str]().union(*{held.book.series for held in recent}))
        books = _books(connection, pin, keeper, days, currency)
        needs = _needs(books, days.size - 1)
        proxies = {name: proxy for name in needs for proxy in [market.proxy_of(name)] if proxy}
        closes = {name: market.closes(name) for name in sorted({*needs, *proxies.values()})}
        rates = {name for name, factor in factors_held(books) if factor.is_rate}
        settings = settings.with_absolute(rates | {proxies[n] for n in rates & proxies.keys()})

        review = Review(settings=settings, market=market, books=books, needs=needs, days=days)
        closes = review.check_closes(connection, pin.last_load_id, closes, proxies)
        review.add(ledger.findings(needs, settings.checks))
        review.add(stale_findings(books, days, settings.checks))
        review.stop_if_incomputable()
        history = align(
            {name: closes[name] for name in needs},
            days,
            absolute={name for name in needs if settings.of_series(name).changes == "absolute"},
            proxies={name: closes[proxy] for name, proxy in proxies.items()},
        )
        review.check_gaps(history)
        totals = optional[LEDGER_TOTALS.kind][0] or ()
        review.add(ledger_findings(totals, keeper, books, history, settings.checks))
        review.stop_if_blocked()
        # Only now: a wrong close would be refused here as a wrong unit.
        held_today, factors = books[TOTAL][days.size - 1], dict(factors_held(books))
        review.add(book_findings(held_today, factors, closes, history, settings))
        review.stop_if_blocked()
        first, last = days[min(books[TOTAL])].item(), pin.date - timedelta(days=1)
        corrected = corrected_runs(
            connection, first, last, currency=currency, up_to_run=pin.last_run_id
        )
        review.add(restatement_findings(keeper, books[TOTAL], days, corrected))
        unheld = series_read(optional[SOLVENCY.kind][0], currency, market.available)
        closes = {name: market.closes(name) for name in sorted(unheld)} | closes

    book_loads = {i for by_day in books.values() for held in by_day.values() for i in held.load_ids}
    optional_loads = {i for _, load_ids in optional.values() for i in load_ids}
    return Inputs(
        pin=pin,
        warehouse=warehouse,
        settings=settings,
        optional={kind: value for kind, (value, _) in optional.items()},
        closes=closes,
        history=history,
        books=books,
        corrected=corrected,
        findings=review.findings,
        corrections=review.corrections(closes),
        load_ids=frozenset({settings_load, *optional_loads, *book_loads}),
    )


_READING = threading.Lock()


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Millions of rows hold no cycle, but searching them for one takes as long as reading them."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def read_inputs(pin: Pin) -> Inputs:
    """Raises `BlockedError` if a check blocks. The tasks of one process share one reading."""
    with _READING, _collector_paused():
        return _read_inputs(pin)
