"""Engines set up so that SQLite and PostgreSQL store, and give back, the same values."""

import json
import math
import os
import re
from collections.abc import Callable
from typing import Any

import sqlalchemy as sa

from tailbook.errors import MissingLibraryError, WarehouseError

LOCK_WAIT_SECONDS = 600
# Each end notices within about a minute that the other has vanished from an idle connection.
_KEEPALIVES = {"keepalives_idle": "30", "keepalives_interval": "10", "keepalives_count": "3"}
# A URL's own options take precedence.
_POSTGRES_DEFAULTS = {"application_name": "tailbook", "connect_timeout": "15", **_KEEPALIVES}
_POSTGRES_SESSION = (
    # Dates are read as text, and numbers need all their digits.
    "SET DateStyle = 'ISO, YMD'",
    "SET extra_float_digits = 3",
    "SET TimeZone = 'UTC'",
    # A writer must see what was committed while it waited for its turn.
    "SET default_transaction_isolation = 'read committed'",
    f"SET lock_timeout = '{LOCK_WAIT_SECONDS}s'",
    # A run whose report is out must outlast a crash of the server. Stricter settings are kept.
    "SELECT set_config('synchronous_commit', 'local', false) "
    "WHERE current_setting('synchronous_commit') = 'off'",
    # A writer whose machine vanishes would otherwise keep its turn for hours.
    *(f"SET tcp_{name} = {value}" for name, value in _KEEPALIVES.items()),
)
_TEXT_OR_NON_FINITE = re.compile(r'"(?:[^"\\]|\\.)*"|(NaN|-?Infinity)')
_WRAPPED_NON_FINITE = re.compile(r'\{"\$float": "(NaN|-?Infinity)"\}')


def _to_json(value: Any) -> str:
    """JSON has no infinity or NaN, and PostgreSQL refuses the bare words that Python writes."""
    text = json.dumps(value)
    if "NaN" not in text and "Infinity" not in text:
        return text
    return _TEXT_OR_NON_FINITE.sub(
        lambda found: json.dumps({"$float": found[1]}) if found[1] else found[0], text
    )


def _from_json(stored: str | bytes) -> Any:
    text = stored.decode() if isinstance(stored, bytes) else stored
    return json.loads(_WRAPPED_NON_FINITE.sub(r"\1", text) if "$float" in text else text)


class _SqliteLikeDouble(sa.Double[float]):
    """SQLite stores NaN as null and -0.0 as 0.0."""

    def bind_processor(self, dialect: sa.Dialect) -> Callable[[Any], float | None]:
        return lambda value: None if value is None or math.isnan(value) else float(value) + 0.0


def _prepare_sqlite(connection: Any, _: object) -> None:
    # The driver's own transaction handling would leave schema changes outside the transaction.
    connection.isolation_level = None
    connection.execute("PRAGMA foreign_keys = ON")


def _prepare_postgres(connection: Any, _: object) -> None:
    connection.execute("; ".join(_POSTGRES_SESSION))
    connection.commit()


def _engine(url: sa.URL, **arguments: Any) -> sa.Engine:
    return sa.create_engine(
        url,
        poolclass=sa.NullPool,
        connect_args=arguments,
        json_serializer=_to_json,
        json_deserializer=_from_json,
        # A traceback in a log would otherwise list the rows.
        hide_parameters=True,
    )


def create_engine(url: sa.URL) -> sa.Engine:
    if url.drivername == "sqlite":
        engine = _engine(url, timeout=LOCK_WAIT_SECONDS)
        sa.event.listen(engine, "connect", _prepare_sqlite)
        return engine
    defaults = {key: value for key, value in _POSTGRES_DEFAULTS.items() if key not in url.query}
    if "PGCONNECT_TIMEOUT" in os.environ:
        defaults.pop("connect_timeout", None)
    try:
        engine = _engine(url, client_encoding="utf8", autocommit=False, **defaults)
    except ImportError:
        raise MissingLibraryError(
            "PostgreSQL needs the extra 'postgres'. In Tailbook's folder, run: "
            "pip install '.[postgres]'"
        ) from None
    except sa.exc.ArgumentError:
        raise WarehouseError(
            "The options of the warehouse URL are not understood. Use libpq's, with a number for "
            "the port of each host."
        ) from None
    engine.dialect.colspecs = {**engine.dialect.colspecs, sa.Double: _SqliteLikeDouble}
    sa.event.listen(engine, "connect", _prepare_postgres)
    return engine
