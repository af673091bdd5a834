"""The rows that one run saw, out of a warehouse and into an empty one."""

import zlib
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, datetime
from itertools import islice
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from tailbook.warehouse.coverage import Subject, parts_of
from tailbook.warehouse.integrity import Extract
from tailbook.warehouse.loads import Kind
from tailbook.warehouse.previous import previous_run
from tailbook.warehouse.runs import Run, read_loads
from tailbook.warehouse.tables import metadata
from tailbook.warehouse.tables.audit import approvals, issued_reports, seals
from tailbook.warehouse.tables.backtests import backtest_days
from tailbook.warehouse.tables.base import UtcTime
from tailbook.warehouse.tables.inputs import archives, closes, load_series, series
from tailbook.warehouse.tables.runs import runs

Rows = Iterable[Mapping[str, Any]]
_ROWS_A_BATCH = 20_000


def last_load_behind(connection: sa.Connection, run_id: int) -> int:
    """The last load that this run or an earlier one saw."""
    query = sa.select(sa.func.max(runs.c.last_load_id)).where(runs.c.id <= run_id)
    return int(connection.scalar(query) or 0)


def extract_of(connection: sa.Connection, run: Run) -> Extract:
    """A run reads the run before it, and those dated within its backtest or later."""
    tested = sa.select(sa.func.min(backtest_days.c.forecast_date))
    first = connection.scalar(tested.where(backtest_days.c.run_id == run.id)) or run.date
    if previous := previous_run(connection, run.date, up_to_run=run.last_run_id):
        first = min(first, previous.date)
    relied_on = sa.select(runs.c.id).where(runs.c.id <= run.id, runs.c.date >= first)
    loads = read_loads(connection, run)
    return Extract(
        runs=set(connection.scalars(relied_on)),
        archives={load.sha256 for load in loads if load.sha256},
        redacted={load.sha256 for load in loads if load.sha256 and load.kind == Kind.SETTINGS},
    )


def _stream(connection: sa.Connection, query: sa.Select[Any]) -> Iterator[dict[str, Any]]:
    with connection.execute(query.execution_options(yield_per=_ROWS_A_BATCH)) as found:
        yield from map(dict, found.mappings())


def _seals(connection: sa.Connection, run: Run, last_load: int) -> Iterator[dict[str, Any]]:
    """Every link, so that the chain can be followed, without the contents of later loads and runs.

    Those of all reports and approvals stay: only they say which run each belongs to.
    """
    for row in _stream(connection, sa.select(seals).order_by(seals.c.id)):
        last = {Subject.LOAD: last_load, Subject.RUN: run.id}.get(row["kind"])
        yield row if last is None or row["subject"] <= last else row | {"contents": {}}


def extracted_rows(
    connection: sa.Connection, run: Run, extract: Extract
) -> Iterator[tuple[str, Rows]]:
    """Each table's name and rows, apart from the archives."""
    last_load = last_load_behind(connection, run.id)
    loaded = sa.select(load_series.c.series_id).where(load_series.c.load_id <= last_load)
    queries = {
        series.name: sa.select(series).where(series.c.id.in_(loaded)),
        closes.name: sa.select(closes).where(closes.c.load_id <= last_load),
        **{t.name: sa.select(t).where(t.c.run_id == run.id) for t in (issued_reports, approvals)},
    }
    for part in parts_of(Subject.LOAD):
        queries[part.table.name] = part.select(*part.table.c).where(part.owner <= last_load)
    for part in parts_of(Subject.RUN):
        wanted = part.owner <= run.id if part.table is runs else part.owner.in_(extract.runs)
        # Two runs of one date share its stopped attempts.
        if part.source is not part.table:
            key = list(part.table.primary_key)
            wanted = sa.tuple_(*key).in_(part.select(*key).where(wanted).correlate(None))
        queries[part.table.name] = sa.select(part.table).where(wanted)
    for name, query in queries.items():
        yield name, _stream(connection, query)
    yield seals.name, _seals(connection, run, last_load)


def _typed(table: sa.Table, rows: Rows) -> Iterator[dict[str, Any]]:
    readers = {
        column.name: datetime.fromisoformat
        if isinstance(column.type, UtcTime)
        else date.fromisoformat
        for column in table.c
        if isinstance(column.type, UtcTime | sa.Date)
    }
    for row in rows:
        yield {**row, **{name: read(row[name]) for name, read in readers.items() if row.get(name)}}


def restore(
    database: Path, tables: Iterable[tuple[str, Rows]], files: Iterable[tuple[str, bytes]]
) -> None:
    """Fill an empty SQLite warehouse, from rows whose dates are text. Raises `ValueError`.

    Foreign keys are not enforced: an extract leaves out the archives that its run did not read.
    """
    engine = sa.create_engine(
        sa.URL.create("sqlite", database=str(database)), poolclass=sa.NullPool
    )
    try:
        with engine.begin() as connection:
            for name, rows in tables:
                if name not in metadata.tables or name == archives.name:
                    raise ValueError(f"this version of Tailbook has no table {name}")
                typed = _typed(metadata.tables[name], rows)
                while batch := list(islice(typed, _ROWS_A_BATCH)):
                    connection.execute(metadata.tables[name].insert(), batch)
            for digest, content in files:
                row = {"sha256": digest, "size_bytes": len(content)}
                connection.execute(
                    archives.insert(), row | {"zlib_content": zlib.compress(content, 1)}
                )
    except sa.exc.SQLAlchemyError as error:
        raise ValueError(str(error).splitlines()[0]) from None
