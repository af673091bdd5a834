"""Copying a whole warehouse to an empty database, of either kind."""

import re
from collections.abc import Generator
from contextlib import closing
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from tailbook.errors import WarehouseError
from tailbook.files import hidden_until_whole
from tailbook.progress import progress
from tailbook.warehouse.bulk import insert_rows
from tailbook.warehouse.connection import FORMAT_TABLE, Warehouse, migrate, stored_format
from tailbook.warehouse.database import Database
from tailbook.warehouse.tables import metadata
from tailbook.warehouse.urls import file_url, resolve_url

_ROWS_A_BATCH = 10_000
_ROWS_WORTH_NEWS = 100_000
_SQLITE_SUFFIXES = (".sqlite", ".sqlite3", ".db")


def open_target(written: str, folder: Path) -> Database:
    """A URL, read as a workspace in `folder` would read it, or the path of a SQLite file."""
    # A mistyped URL must not become a file that is named after its password.
    if written.lower().endswith(_SQLITE_SUFFIXES) and not re.search("://|:.*@|=", written):
        return Database(file_url(Path(written).expanduser().resolve()))
    return Database(resolve_url(written, folder))


def _count(connection: sa.Connection, table: sa.Table) -> int:
    return connection.execute(sa.select(sa.func.count()).select_from(table)).scalar_one()


def _check_empty(connection: sa.Connection, name: str) -> None:
    """Tailbook's own tables may be there, with no rows."""
    stored_format(connection, name)
    for table in sorted(set(sa.inspect(connection).get_table_names()) - {FORMAT_TABLE}):
        any_row = sa.select(sa.literal(1)).select_from(sa.table(table)).limit(1)
        if connection.scalar(any_row):
            raise WarehouseError(
                f"{name} is not empty: it has the table {table}. Nothing is overwritten or "
                "merged. Name a new file or database."
            )


def _batches(
    source: Warehouse, connection: sa.Connection, table: sa.Table
) -> Generator[list[dict[str, Any]], None, None]:
    """In key order, so that a run follows the one it supersedes."""
    holds_files = any(isinstance(column.type, sa.LargeBinary) for column in table.c)
    query = sa.select(table).order_by(*table.primary_key)
    streamed = query.execution_options(yield_per=1 if holds_files else _ROWS_A_BATCH)
    names = table.c.keys()
    with source.explaining(), connection.execute(streamed) as rows:
        for batch in rows.partitions():
            yield [dict(zip(names, row, strict=True)) for row in batch]


def _copy_tables(source: Warehouse, target: Database, writer: sa.Connection) -> dict[str, int]:
    counts = {}
    with source.snapshot() as reader:
        for table in metadata.sorted_tables:
            counts[table.name] = wanted = _count(reader, table)
            if wanted >= _ROWS_WORTH_NEWS:
                progress.info("Copying %s: %s rows", table.name, f"{wanted:,}")
            with target.explaining(), closing(_batches(source, reader, table)) as batches:
                for batch in batches:
                    insert_rows(writer, table, batch)
                arrived = _count(writer, table)
            if arrived != wanted:
                raise WarehouseError(
                    f"{target.name} took {arrived:,} of the {wanted:,} rows of {table.name}, so "
                    "nothing was copied. Check it for triggers or row policies."
                )
    return counts


def _fill(source: Warehouse, target: Database) -> dict[str, int]:
    with target.writing() as writer:
        _check_empty(writer, target.name)
        migrate(writer)
        counts = _copy_tables(source, target, writer)
        if target.file is None:
            # Without statistics, the first queries would be planned for empty tables.
            quote = writer.dialect.identifier_preparer.quote
            writer.exec_driver_sql(f"ANALYZE {', '.join(map(quote, counts))}")
    return counts


def copy_warehouse(source: Warehouse, target: Database) -> dict[str, int]:
    """Every row as of one moment, in one transaction. Returns the number of rows by table."""
    path = target.file
    if path is None or path.exists():
        return _fill(source, target)
    # An empty or unfinished file under this name would pass for a backup.
    with hidden_until_whole([path]) as partials:
        counts = _fill(source, Database(file_url(partials[path]), target.name))
        if path.exists():
            raise WarehouseError(
                f"{path} appeared during the copy, and nothing is overwritten. Name a new file."
            )
        # SQLite would apply what an earlier file of this name left behind to the new one.
        for ending in ("-journal", "-wal"):
            path.with_name(path.name + ending).unlink(missing_ok=True)
    return counts
