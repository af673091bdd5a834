"""Opening a workspace's warehouse, in the current format."""

from functools import cache
from pathlib import Path

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.script import ScriptDirectory

from tailbook.errors import WarehouseError
from tailbook.warehouse.database import Database
from tailbook.warehouse.urls import resolve_url
from tailbook.workspace import Workspace

FORMAT_TABLE = "alembic_version"
# Other programs have that table too, and may number their formats alike. Every format keeps these.
_TELLING_TABLES = {"load_series", "run_series"}
# SQL_ASCII stores the bytes as they come.
_FULL_ENCODINGS = ("UTF8", "SQL_ASCII")


class EmptyWarehouseError(WarehouseError):
    """The database has no tables yet, or its file is not there."""


def _alembic_config() -> Config:
    config = Config()
    location = Path(__file__).with_name("migrations")
    config.set_main_option("script_location", str(location).replace("%", "%%"))
    return config


@cache
def _known_formats() -> tuple[str, ...]:
    """Newest first."""
    scripts = ScriptDirectory.from_config(_alembic_config())
    return tuple(script.revision for script in scripts.walk_revisions())


def _check_encoding(connection: sa.Connection, name: str) -> None:
    """Or else a run would fail years later, at the first name or message that does not fit."""
    if connection.dialect.name == "postgresql":
        encoding = connection.scalar(sa.text("SHOW server_encoding"))
        if encoding not in _FULL_ENCODINGS:
            raise WarehouseError(
                f"{name} has the encoding {encoding}, which cannot hold every character. Create "
                "it again with 'createdb --encoding=UTF8 --template=template0'."
            )


def stored_format(connection: sa.Connection, name: str) -> str | None:
    """None for an empty database. One that this version cannot use is refused."""
    tables = set(sa.inspect(connection).get_table_names())
    found: str | None = None
    if FORMAT_TABLE in tables:
        found = connection.scalar(sa.text(f"SELECT version_num FROM {FORMAT_TABLE}"))
    if found is None and tables <= {FORMAT_TABLE}:
        _check_encoding(connection, name)
        return None
    if not tables & _TELLING_TABLES:
        raise WarehouseError(
            f"{name} belongs to another program: it has the table "
            f"{min(tables - {FORMAT_TABLE}, default=FORMAT_TABLE)}. It was left untouched. Check "
            "its name, or give Tailbook a database or a schema of its own."
        )
    if found is None:
        raise WarehouseError(
            f"{name} has lost the record of its format, in the table {FORMAT_TABLE}. It was left "
            "untouched. Restore it from a backup."
        )
    if found not in _known_formats():
        raise WarehouseError(
            f"{name} has format {found}, from a newer Tailbook; this one reads up to "
            f"{_known_formats()[0]}. It was left untouched. Upgrade Tailbook to open it."
        )
    return found


def migrate(connection: sa.Connection) -> None:
    """Within the caller's transaction. Does nothing if another writer got there first."""
    config = _alembic_config()
    config.attributes["connection"] = connection
    command.upgrade(config, "head")


class Warehouse(Database):
    """A warehouse in the current format. An older one is migrated; a newer one is refused."""

    def __init__(self, workspace: Workspace, *, create: bool = False) -> None:
        super().__init__(resolve_url(workspace.warehouse_url(), workspace.root))
        found = None
        if self.file is None or self.file.exists():
            with self.reading() as connection:
                found = stored_format(connection, self.name)
        if found is None and not create:
            raise EmptyWarehouseError(
                f"Nothing is stored in {self.name} yet. Start with 'tailbook run'."
            )
        if found != _known_formats()[0]:
            with self.writing() as connection:
                # A newer Tailbook may have had its turn first.
                stored_format(connection, self.name)
                migrate(connection)


def last_id(connection: sa.Connection, table: sa.Table) -> int:
    """The highest id, or 0. Writers add one to it, so that ids have no holes on any database."""
    return int(connection.scalar(sa.select(sa.func.max(table.c.id))) or 0)
