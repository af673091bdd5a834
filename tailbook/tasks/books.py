"""The book of a portfolio on a date, assembled from the ledger."""

import json
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import asdict, dataclass, replace
from datetime import date
from functools import lru_cache

from tailbook.errors import InputError, did_you_mean
from tailbook.risk.portfolio import Book, Curve, Instrument
from tailbook.risk.portfolio.fx import fx_route
from tailbook.settings import Settings
from tailbook.sources.instruments import build_instrument, curve_names
from tailbook.warehouse.forecasts import Publication
from tailbook.warehouse.ledger import Ledger, Snapshot
from tailbook.warehouse.loads import sha256
from tailbook.workspace import INSTRUMENTS_FILE, POSITIONS_FILE, SETTINGS_FILE, TOTAL

_SERIES_LISTED = 10


@dataclass(frozen=True, kw_only=True)
class Held:
    """A book, the digest of its contents, and where they came from.

    `ended` are in the snapshot, but matured or expired by that day and so are not in the book.
    """

    book: Book
    digest: str
    positions_date: date
    load_ids: frozenset[int]
    pro_forma: bool = False
    ended: tuple[Instrument, ...] = ()


@dataclass(frozen=True, kw_only=True)
class _Defined:
    """An instrument and its load. `entry` opens its part of a book's digest: terms and curves."""

    instrument: Instrument
    load_id: int
    entry: str


@dataclass(frozen=True, eq=False)
class _Roster:
    """The instruments of some snapshots, and the days on which any of them ends, in order.

    From one day to the next, often only the quantities change.
    """

    defined: list[_Defined]
    last_dates: list[date]
    load_ids: frozenset[int]


@dataclass(frozen=True, kw_only=True)
class _Live:
    """What is left of a roster on some day. `places` finds the book's instruments in it."""

    book: Book
    places: list[int]
    entries: list[str]
    ended: tuple[Instrument, ...]


@lru_cache(maxsize=64)
def _digest_of(curve: Curve) -> str:
    return sha256(json.dumps(asdict(curve), sort_keys=True).encode())[:32]


class Bookkeeper:
    """Builds the books of a run dated `run_date` that sees the loads up to `up_to`."""

    def __init__(
        self,
        ledger: Ledger,
        run_date: date,
        up_to: int,
        settings: Settings,
        series: Collection[str],
    ) -> None:
        self._ledger, self._run_date, self._up_to = ledger, run_date, up_to
        self._currency, self._series = settings.entity.currency, series
        self._spellings: dict[str, list[str]] = defaultdict(list)
        for name in series:
            self._spellings[name.casefold()].append(name)
        self._curves: dict[str, Curve] = {}
        for name, curve in settings.curves.items():
            try:
                self._curves[name] = curve.curve(name, self._stored_name)
            except ValueError as error:
                raise InputError(f"{SETTINGS_FILE}, curves.{name}: {error}.") from None
        self._rosters: dict[tuple[tuple[str, ...], int], _Roster] = {}
        self._listed: dict[tuple[tuple[Snapshot, ...], int], tuple[_Roster, list[float]]] = {}
        self._live: dict[tuple[_Roster, int], _Live] = {}
        self._books: dict[tuple[tuple[Snapshot, ...], int, int], Held] = {}
        self._defined: dict[tuple[str, int], _Defined] = {}
        self._priceable: set[tuple[str, int]] = set()
        histories = [ledger.snapshots(portfolio, up_to) for portfolio in ledger.portfolios]
        firsts = [history[0] for history in histories if history]
        if not firsts:
            raise InputError(
                f"There are no positions. List what you hold in {INSTRUMENTS_FILE} and "
                f"{POSITIONS_FILE}."
            )
        self._first = {first.portfolio: first for first in firsts if first.date <= run_date}
        if not self._first:
            raise InputError(
                f"{POSITIONS_FILE} starts on {min(first.date for first in firsts)}, after the run "
                f"date {run_date}, and a run never looks ahead. Date the first snapshot "
                f"{run_date} or earlier, or run a later date once its closes are loaded."
            )

    def open_portfolios(self) -> list[str]:
        """`Total`, then those that hold something on the run date."""
        names = [name for name in self._first if self.on(name, self._run_date).book.instruments]
        return [TOTAL, *names]

    def on(self, portfolio: str, day: date) -> Held:
        """The book as now known. Before its first snapshot, that one is assumed."""
        snapshots = tuple(
            self._ledger.in_force(name, day, self._up_to) or self._first[name]
            for name in (self._first if portfolio == TOTAL else [portfolio])
        )
        held = self._assemble(snapshots, self._up_to, day)
        return replace(held, pro_forma=any(snapshot.date > day for snapshot in snapshots))

    def as_published(self, portfolio: str, day: date, publication: Publication) -> Held:
        """The book that a published forecast was made for, whatever was restated since."""
        names = self._ledger.portfolios if portfolio == TOTAL else [portfolio]
        found = (self._ledger.in_force(name, day, publication.last_load_id) for name in names)
        held = self._assemble(tuple(filter(None, found)), publication.last_load_id, day)
        return replace(held, digest=publication.book)

    def since(self, day: date) -> Iterator[Held]:
        """Every portfolio's books from `day` to the run date."""
        for name in self._first:
            yield self.on(name, day)
            for snapshot in self._ledger.snapshots(name, self._up_to):
                if day < snapshot.date <= self._run_date:
                    yield self.on(name, snapshot.date)

    def _stored_name(self, series: str) -> str:
        """The series as the warehouse spells it, where only the case of its letters differs."""
        matches = self._spellings.get(series.casefold(), [])
        return matches[0] if len(matches) == 1 else series

    def _curve(self, name: str) -> Curve | None:
        alike = (c for c in self._curves.values() if c.name.casefold() == name.casefold())
        return self._curves.get(name) or next(alike, None)

    def _define(self, name: str, up_to: int) -> _Defined:
        load_id, terms = self._ledger.terms(name, up_to)
        if (name, load_id) in self._defined:
            return self._defined[name, load_id]
        curves = {}
        for column, wanted in curve_names(terms).items():
            if curve := self._curve(wanted):
                curves[column] = curve
            elif load_id != self._ledger.terms(name, self._up_to)[0]:
                # A book published before its curve was renamed.
                return self._define(name, self._up_to)
            else:
                raise InputError(
                    f"{INSTRUMENTS_FILE}: {name} is discounted on the curve {wanted}, but "
                    f"{SETTINGS_FILE} has no [curves.{wanted}]. Declare it there."
                    f"{did_you_mean(wanted, self._curves)}"
                )
        instrument = build_instrument(name, terms, curves, self._stored_name)
        definition = {**terms, **{column: _digest_of(curve) for column, curve in curves.items()}}
        entry = f"{json.dumps(name)}: [{json.dumps(definition, sort_keys=True)}, "
        defined = _Defined(instrument=instrument, load_id=load_id, entry=entry)
        return self._defined.setdefault((name, load_id), defined)

    def _list(self, snapshots: tuple[Snapshot, ...], up_to: int) -> tuple[_Roster, list[float]]:
        sizes: dict[str, float] = {}
        for snapshot in snapshots:
            own = self._ledger.quantities(snapshot)
            sizes |= {
                **own,
                **{name: sizes[name] + own[name] for name in own.keys() & sizes.keys()},
            }
        key = (tuple(sizes), self._ledger.terms_version(up_to))
        if key not in self._rosters:
            defined = [self._define(name, up_to) for name in sizes]
            ends = sorted(filter(None, (each.instrument.last_date for each in defined)))
            self._rosters[key] = _Roster(defined, ends, frozenset(each.load_id for each in defined))
        return self._rosters[key], list(sizes.values())

    def _assemble(self, snapshots: tuple[Snapshot, ...], up_to: int, day: date) -> Held:
        version = self._ledger.terms_version(up_to)
        if (snapshots, version) not in self._listed:
            self._listed[snapshots, version] = self._list(snapshots, up_to)
        roster, sizes = self._listed[snapshots, version]
        ended = bisect_right(roster.last_dates, day)
        if (roster, ended) not in self._live:
            self._live[roster, ended] = self._live_on(day, roster, snapshots)
        if (key := (snapshots, version, ended)) not in self._books:
            live = self._live[roster, ended]
            quantities = [sizes[place] for place in live.places]
            # The JSON of [currency, {name: [definition, quantity]}], from parts made once.
            lines = (
                f"{entry}{size!r}]" for entry, size in zip(live.entries, quantities, strict=True)
            )
            contents = f"[{json.dumps(self._currency)}, {{{', '.join(lines)}}}]"
            self._books[key] = Held(
                book=live.book.resized(quantities),
                digest=sha256(contents.encode())[:32],
                positions_date=max(snapshot.date for snapshot in snapshots),
                load_ids=roster.load_ids | {snapshot.load_id for snapshot in snapshots},
                ended=live.ended,
            )
        return self._books[key]

    def _live_on(self, day: date, roster: _Roster, snapshots: tuple[Snapshot, ...]) -> _Live:
        places: dict[str, int] = {}
        ended: dict[str, Instrument] = {}
        for place, defined in enumerate(roster.defined):
            name = defined.instrument.name
            if defined.instrument.has_ended(day):
                ended[name] = defined.instrument
                continue
            if (name, defined.load_id) not in self._priceable:
                holder = next(s for s in snapshots if name in self._ledger.quantities(s))
                self._check_priceable(defined.instrument, holder)
                self._priceable.add((name, defined.load_id))
            places[name] = place
        units = {roster.defined[place].instrument: 1.0 for place in places.values()}
        try:
            book = Book(units, self._currency, self._series, curves=self._curves.values())
        except ValueError as error:
            raise InputError(
                f"{INSTRUMENTS_FILE}: {error}. A series can have one meaning only; correct one of "
                "the two, or load the series again under a second name."
            ) from None
        in_order = [places[instrument.name] for instrument in book.instruments]
        return _Live(
            book=book,
            places=in_order,
            entries=[roster.defined[place].entry for place in in_order],
            ended=tuple(ended[name] for name in sorted(ended)),
        )

    def _loaded(self) -> str:
        """A vendor's file often gives its series a name that the user does not expect."""
        if not 0 < len(self._series) <= _SERIES_LISTED:
            return ""
        return (
            f" Loaded: {', '.join(map(repr, sorted(self._series)))}. To rename one, give its file "
            f"a series under [sources] in {SETTINGS_FILE}."
        )

    def _check_priceable(self, instrument: Instrument, snapshot: Snapshot) -> None:
        where = f"{POSITIONS_FILE}: {snapshot.portfolio} holds {instrument.name} on {snapshot.date}"
        for series, factor in instrument.factors.items():
            if series not in self._series:
                source = f"curves.{factor.curve} in {SETTINGS_FILE}" if factor.curve else None
                raise InputError(
                    f"{where}, but its series {series} has no close up to {self._run_date}. Put "
                    f"its closes in the inbox, or correct {source or INSTRUMENTS_FILE}."
                    f"{did_you_mean(series, self._series) or self._loaded()}"
                )
        for currency in instrument.currencies:
            try:
                fx_route(currency, self._currency, self._series)
            except LookupError:
                raise InputError(
                    f"{where}, but no FX rate turns {currency} into {self._currency} up to "
                    f"{self._run_date}. Put closes of {self._currency}{currency} or "
                    f"{currency}{self._currency} in the inbox."
                ) from None
