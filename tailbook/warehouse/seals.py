"""The hash chain. Each seal digests what one load, run, report or approval stored."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from tailbook.risk.portfolio import Closes
from tailbook.warehouse.coverage import Subject, parts_of, stored_closes_digests
from tailbook.warehouse.digests import closes_digest, rows_digest, value_digest
from tailbook.warehouse.tables.audit import seals
from tailbook.warehouse.tables.inputs import closes, load_series, series


@dataclass(frozen=True)
class Link:
    """A seal without its contents, for which `contents_sha256` stands."""

    id: int
    kind: str
    subject: int
    contents_sha256: str
    sha256: str


def link_digest(previous: str, number: int, kind: str, subject: int, contents: str) -> str:
    return value_digest([previous, number, kind, subject, contents])


def select_links() -> sa.Select[*tuple[Any, ...]]:
    return sa.select(*(column for column in seals.c if column is not seals.c.contents))


def find_link(connection: sa.Connection, kind: Subject, subject: int) -> Link | None:
    query = select_links().where(seals.c.kind == str(kind), seals.c.subject == subject)
    row = connection.execute(query).first()
    return None if row is None else Link(*row)


def sealed_columns(connection: sa.Connection, run_id: int) -> dict[str, list[str]]:
    """By each table that existed when the run was sealed, its columns; none if it had no rows."""
    query = sa.select(seals.c.contents).where(
        seals.c.kind == str(Subject.RUN), seals.c.subject == run_id
    )
    tables = (connection.scalar(query) or {}).get("tables", {})
    return {name: entry.get("columns", []) for name, entry in tables.items()}


def table_entry(rows: Sequence[Mapping[str, Any]], columns: Iterable[str]) -> dict[str, Any]:
    """Names its columns, so that one added later does not break the seal."""
    if not rows:
        return {"rows": 0}
    names = list(columns)
    digest = rows_digest([row[name] for name in names] for row in rows)
    return {"rows": len(rows), "columns": names, "sha256": digest}


def seal(connection: sa.Connection, kind: Subject, subject: int, **further: Any) -> None:
    """Call in the transaction that stored the subject, once all its rows are in."""
    tables = {}
    for part in parts_of(kind):
        query = part.select(*part.table.c).where(part.owner == subject)
        rows = [dict(row) for row in connection.execute(query).mappings()]
        tables[part.table.name] = table_entry(rows, part.table.c.keys())
    contents = {"tables": tables, **further}
    last = connection.execute(select_links().order_by(seals.c.id.desc()).limit(1)).first()
    number, previous = (last.id + 1, last.sha256) if last else (1, "")
    digest = value_digest(contents)
    link = Link(
        number, str(kind), subject, digest, link_digest(previous, number, kind, subject, digest)
    )
    connection.execute(seals.insert(), vars(link) | {"contents": contents})


def seal_load(
    connection: sa.Connection, load_id: int, supplied: Mapping[str, Closes] | None = None
) -> None:
    """A series that was stored whole is digested from `supplied`, rather than read back."""
    folded = {name.casefold(): each for name, each in (supplied or {}).items()}
    query = sa.select(series.c.name, load_series).join(load_series)
    digests = {}
    for row in connection.execute(query.where(load_series.c.load_id == load_id)).all():
        given = (supplied or {}).get(row.name) or folded.get(row.name.casefold())
        if given and given.dates.size == row.added + row.revised:
            digests[row.name] = closes_digest(given.dates, given.close, given.adjusted)
        else:
            span = closes.c.date.between(row.first_date, row.last_date)
            stored = stored_closes_digests(
                connection, row.series_id, span, closes.c.load_id == load_id
            )
            digests[row.name] = stored[load_id]
    seal(connection, Subject.LOAD, load_id, closes=digests)
