"""Versioned instruments and position snapshots."""

import json
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import sqlalchemy as sa

from tailbook.warehouse.bulk import insert_rows
from tailbook.warehouse.connection import last_id
from tailbook.warehouse.loads import sha256
from tailbook.warehouse.tables.inputs import instruments, positions, snapshots

Quantities = Mapping[str, float]


@dataclass(frozen=True)
class Snapshot:
    """`sha256` digests the quantities. It is None where this version withdraws the snapshot."""

    id: int
    load_id: int
    portfolio: str
    date: date
    sha256: str | None


class Ledger:
    """The instruments and positions as they stood after any load up to `up_to`."""

    def __init__(self, connection: sa.Connection, up_to: int) -> None:
        self._connection = connection
        self._quantities: dict[int, Quantities] = {}
        self._terms: dict[str, list[tuple[int, Mapping[str, Any]]]] = defaultdict(list)
        query = sa.select(instruments).where(instruments.c.load_id <= up_to)
        for name, load_id, terms in connection.execute(query.order_by(instruments.c.load_id)):
            self._terms[name].append((load_id, terms))
        self._definers = sorted({load for versions in self._terms.values() for load, _ in versions})
        # By portfolio, then by date in order, then by load in order.
        self._versions: dict[str, dict[date, list[Snapshot]]] = defaultdict(dict)
        query = sa.select(snapshots).where(snapshots.c.load_id <= up_to)
        for row in connection.execute(query.order_by(snapshots.c.date, snapshots.c.load_id)):
            self._versions[row.portfolio].setdefault(row.date, []).append(Snapshot(*row))
        self._dates = {portfolio: list(dated) for portfolio, dated in self._versions.items()}

    @property
    def portfolios(self) -> list[str]:
        return sorted(self._versions, key=lambda name: (name.casefold(), name))

    def terms(self, instrument: str, up_to: int) -> tuple[int, Mapping[str, Any]]:
        """The load that last defined the instrument and that definition, or else (0, {})."""
        versions = reversed(self._terms.get(instrument, ()))
        return next((version for version in versions if version[0] <= up_to), (0, {}))

    def terms_version(self, up_to: int) -> int:
        """Equal for two loads exactly when no definition changed between them."""
        return bisect_right(self._definers, up_to)

    def _standing(self, portfolio: str, day: date, up_to: int) -> Snapshot | None:
        for snapshot in reversed(self._versions[portfolio][day]):
            if snapshot.load_id <= up_to:
                return snapshot if snapshot.sha256 else None
        return None

    def snapshots(self, portfolio: str, up_to: int) -> list[Snapshot]:
        """Oldest first."""
        found = (self._standing(portfolio, day, up_to) for day in self._dates[portfolio])
        return [snapshot for snapshot in found if snapshot]

    def in_force(self, portfolio: str, day: date, up_to: int) -> Snapshot | None:
        dates = self._dates[portfolio]
        for index in reversed(range(bisect_right(dates, day))):
            if snapshot := self._standing(portfolio, dates[index], up_to):
                return snapshot
        return None

    def quantities(self, snapshot: Snapshot) -> Quantities:
        """The open positions, in the same order on any database. Zeros are left out."""
        if snapshot.id not in self._quantities:
            query = sa.select(positions.c.instrument, positions.c.quantity).where(
                positions.c.snapshot_id == snapshot.id, positions.c.quantity != 0
            )
            self._quantities[snapshot.id] = dict(sorted(self._connection.execute(query).all()))
        return self._quantities[snapshot.id]


def store_instruments(
    connection: sa.Connection, load_id: int, defined: Mapping[str, Mapping[str, Any]]
) -> int:
    """Insert the new and changed definitions, and return their number."""
    ledger = Ledger(connection, load_id)
    rows = [
        {"instrument": name, "load_id": load_id, "terms": terms}
        for name, terms in defined.items()
        if ledger.terms(name, load_id)[1] != terms
    ]
    if rows:
        connection.execute(instruments.insert(), rows)
    return len(rows)


def _digest(quantities: Quantities | None) -> str | None:
    return None if quantities is None else sha256(json.dumps(sorted(quantities.items())).encode())


def store_snapshots(
    connection: sa.Connection, load_id: int, supplied: Mapping[tuple[str, date], Quantities]
) -> tuple[int, list[str]]:
    """Make `supplied` the whole truth from its first date on; earlier snapshots stay.

    Otherwise a renamed portfolio would be counted twice. Returns the number of snapshots that
    changed, and the portfolios that held something and are no longer there.
    """
    ledger = Ledger(connection, load_id)
    start = min(day for _, day in supplied)
    named = {portfolio for portfolio, _ in supplied}
    stored: dict[tuple[str, date], str | None] = {}
    wanted: dict[tuple[str, date], Quantities | None] = {}
    dropped = []
    for portfolio in ledger.portfolios:
        history = ledger.snapshots(portfolio, load_id)
        stored |= {(portfolio, old.date): old.sha256 for old in history}
        wanted |= {(portfolio, old.date): None for old in history if old.date >= start}
        if history and portfolio not in named:
            earlier = [old for old in history if old.date < start]
            if earlier and ledger.quantities(earlier[-1]):
                wanted[portfolio, start] = {}
            if ledger.quantities(history[-1]):
                dropped.append(portfolio)

    first_id = last_id(connection, snapshots) + 1
    headers: list[dict[str, Any]] = []
    rows: list[dict[str, Any]] = []
    for (portfolio, day), quantities in {**wanted, **supplied}.items():
        if (digest := _digest(quantities)) != stored.get((portfolio, day)):
            snapshot = Snapshot(first_id + len(headers), load_id, portfolio, day, digest)
            headers.append(vars(snapshot))
            rows += [
                {"snapshot_id": snapshot.id, "instrument": name, "quantity": quantity}
                for name, quantity in (quantities or {}).items()
            ]
    for table, new in ((snapshots, headers), (positions, rows)):
        if new:
            insert_rows(connection, table, new)
    return len(headers), dropped
