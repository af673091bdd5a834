"""Attempts at a run that a data check stopped."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from tailbook.findings import Finding
from tailbook.warehouse.connection import last_id
from tailbook.warehouse.runs import Run, finding_from_row, finding_row
from tailbook.warehouse.tables.audit import run_contexts
from tailbook.warehouse.tables.checks import blocked_attempts, blocked_findings
from tailbook.warehouse.tables.runs import findings


@dataclass(frozen=True, kw_only=True)
class Attempt:
    date: dt.date
    code_version: str
    last_load_id: int
    last_run_id: int


@dataclass(frozen=True, kw_only=True)
class StoredAttempt(Attempt):
    id: int
    created_at: dt.datetime


def insert_attempt(connection: sa.Connection, attempt: Attempt, found: Sequence[Finding]) -> None:
    """Trying again on the same inputs adds nothing."""
    same = [blocked_attempts.c[name] == value for name, value in vars(attempt).items()]
    if connection.scalar(sa.select(blocked_attempts.c.id).where(*same)):
        return
    attempt_id = last_id(connection, blocked_attempts) + 1
    stamp = {"id": attempt_id, "created_at": dt.datetime.now(dt.UTC)}
    connection.execute(blocked_attempts.insert(), vars(attempt) | stamp)
    rows = [
        finding_row(finding) | {"attempt_id": attempt_id, "line": line}
        for line, finding in enumerate(found, start=1)
    ]
    connection.execute(blocked_findings.insert(), rows)


def attempts(connection: sa.Connection, *, before: Run | None = None) -> list[StoredAttempt]:
    """Oldest first: all of them, or those for a run's date that preceded it."""
    query = sa.select(blocked_attempts).order_by(blocked_attempts.c.id)
    if before:
        # By id, as the run's seal goes: the clocks of two machines need not agree.
        last = sa.select(run_contexts.c.last_attempt_id).where(run_contexts.c.run_id == before.id)
        query = query.where(
            blocked_attempts.c.date == before.date, blocked_attempts.c.id <= last.scalar_subquery()
        )
    return [StoredAttempt(**row) for row in connection.execute(query).mappings()]


def attempt_findings(connection: sa.Connection, attempt_id: int) -> list[Finding]:
    query = sa.select(blocked_findings).where(blocked_findings.c.attempt_id == attempt_id)
    rows = connection.execute(query.order_by(blocked_findings.c.line)).mappings()
    return [finding_from_row(dict(row)) for row in rows]


def dates_found(connection: sa.Connection, check: str, subject: str) -> set[dt.date | None]:
    """The dates of this check's findings on a series or portfolio, in any run or attempt."""
    queries = [
        sa.select(table.c.date).where(
            table.c.check_name == check,
            sa.func.coalesce(table.c.series, table.c.portfolio) == subject,
        )
        for table in (findings, blocked_findings)
    ]
    return set(connection.scalars(sa.union(*queries)))
