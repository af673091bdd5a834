"""A database's three kinds of transaction, and its failures in plain words."""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy as sa

from tailbook.errors import WarehouseError
from tailbook.progress import progress
from tailbook.warehouse.engines import LOCK_WAIT_SECONDS, create_engine
from tailbook.warehouse.urls import shown

# Any fixed number serves as PostgreSQL's advisory lock key; this one spells "tailbook".
_WRITER_LOCK = 0x7461696C626F6F6B
_POLL_SECONDS = 0.05
_SILENT_WAIT_SECONDS = 2
# By words in the database's own message, or by PostgreSQL's code, which no language changes.
_REMEDIES = {
    "^53100|disk is full|disk I/O|No space left": (
        "Check the disk and its free space, then try again."
    ),
    "^42501": "Ask its owner to grant your role that right.",
    "^25006": "Name a server that you may write to.",
    "^3F000": "Create the schema, or correct search_path.",
    "^54000": "Shorten any name that runs to thousands of characters.",
    "^57014|^25P03|^25P04": "Raise the server's time limits for this role, then try again.",
    "^55P03|database is locked": "Try again once the program that holds it has finished.",
    "readonly|unable to open": "Check that it exists, and that you may write to it and its folder.",
    "password|role .* does not exist": "Check the user and the password.",
    "database .* does not exist": "Check its name, or create it with createdb.",
    "invalid (connection option|.* value)": "Check the options in its URL.",
    "malformed|not a database|no such table|^42P01": "Check its name, or restore it from a backup.",
}
_USUAL_REMEDY = "Check that the database is reachable, writable and has free space, then try again."


def _try_on_sqlite(connection: sa.Connection, statement: str) -> bool:
    """False if it is locked. SQLite's own waiting is silent, and Ctrl-C does not end it."""
    connection.exec_driver_sql("PRAGMA busy_timeout = 0")
    try:
        connection.exec_driver_sql(statement).close()
    except sa.exc.OperationalError as error:
        if not getattr(error.orig, "sqlite_errorname", "").startswith("SQLITE_BUSY"):
            raise
        return False
    connection.exec_driver_sql(f"PRAGMA busy_timeout = {LOCK_WAIT_SECONDS * 1000}")
    return True


def _can_read_sqlite(connection: sa.Connection) -> bool:
    """A large transaction keeps readers out until it ends."""
    return _try_on_sqlite(connection, "PRAGMA schema_version")


def _take_sqlite_turn(connection: sa.Connection) -> bool:
    # With less, a power cut just after a commit can bring its journal back, which undoes it.
    durable = _try_on_sqlite(connection, "PRAGMA synchronous = EXTRA")
    return durable and _try_on_sqlite(connection, "BEGIN IMMEDIATE")


def _take_postgres_turn(connection: sa.Connection) -> bool:
    return bool(connection.scalar(sa.select(sa.func.pg_try_advisory_xact_lock(_WRITER_LOCK))))


class Database:
    """`name` holds no password. `file` is None for PostgreSQL."""

    def __init__(self, url: sa.URL, name: str | None = None) -> None:
        self.name = name or shown(url)
        self.file = Path(shown(url)) if url.drivername == "sqlite" else None
        self._engine = create_engine(url)

    @contextmanager
    def explaining(self, outcome: str = "This step stored nothing.") -> Iterator[None]:
        """Turns the driver's errors into one that names this database."""
        try:
            yield
        except (sa.exc.DBAPIError, self._engine.dialect.loaded_dbapi.Error) as error:
            original = getattr(error, "orig", error)
            cause = str(original).strip().partition("\n")[0].rstrip(".")
            told = f"{getattr(original, 'sqlstate', None) or ''} {cause}"
            remedies = (remedy for words, remedy in _REMEDIES.items() if re.search(words, told))
            raise WarehouseError(
                f"Cannot use the warehouse {self.name}: {cause}. {outcome} "
                f"{next(remedies, _USUAL_REMEDY)}"
            ) from error

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        """Takes no lock. Rows never change, so a query bounded by an id is repeatable."""
        with self.explaining(), self._engine.connect() as connection:
            if self.file:
                with connection.begin():
                    self._wait_until(_can_read_sqlite, connection)
            yield connection

    @contextmanager
    def snapshot(self) -> Iterator[sa.Connection]:
        """Every query sees the same moment. On SQLite, writers wait until it ends."""
        with self.reading() as connection:
            connection.exec_driver_sql(
                "BEGIN" if self.file else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ"
            )
            yield connection

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        """One transaction. Writers take turns, so ids become visible in order."""
        with self.reading() as connection, connection.begin() as transaction:
            self._wait_until(_take_sqlite_turn if self.file else _take_postgres_turn, connection)
            yield connection
            # A server can commit and go away before its answer arrives.
            with self.explaining("This step was stored whole or not at all."):
                transaction.commit()

    def _wait_until(self, free: Callable[[sa.Connection], bool], connection: sa.Connection) -> None:
        start, announced = time.monotonic(), False
        while not free(connection):
            waited = time.monotonic() - start
            if waited > LOCK_WAIT_SECONDS:
                raise WarehouseError(
                    f"Another program has been writing to the warehouse {self.name} for "
                    f"{LOCK_WAIT_SECONDS} seconds. This step stored nothing. Try again once that "
                    "program has finished."
                )
            if waited > _SILENT_WAIT_SECONDS and not announced:
                progress.info("Waiting for another writer to finish with %s", self.name)
                announced = True
            time.sleep(_POLL_SECONDS)
