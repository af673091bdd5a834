"""The embedded Prefect server's process.

It prints its port, and lives only while its parent keeps standard input open, so that even a
killed run leaves no server behind. A temporary one then deletes its folder.
"""

import asyncio
import os
import shutil
import socket
import sqlite3
import sys
import threading
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path

from tailbook.errors import InputError
from tailbook.files import write_file


def _exit_with_parent(home: Path, lasting: bool) -> None:
    os.read(sys.stdin.fileno(), 1)
    if not lasting:
        shutil.rmtree(home, ignore_errors=True)
    os._exit(0)


def _blank_database() -> Path:
    """Where an empty, migrated database is cached: Prefect's migrations take several seconds."""
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return Path(cache) / "tailbook" / f"prefect-{version('prefect')}.sqlite"


def _discard_if_damaged(database: Path) -> None:
    """Prefect's history is no part of the record, and not worth a schedule that cannot start."""
    if not database.exists():
        return
    try:
        with closing(sqlite3.connect(database)) as connection:
            if connection.execute("PRAGMA quick_check").fetchall() == [("ok",)]:
                return
    except sqlite3.OperationalError:  # busy, unreadable or out of space, but not damaged
        return
    except sqlite3.DatabaseError:
        pass
    for file in database.parent.glob(f"{database.name}*"):
        file.unlink()
    print("Prefect's history was damaged, and starts afresh.", file=sys.stderr, flush=True)


async def _serve(listener: socket.socket, database: Path, *, lasting: bool) -> None:
    # Imported only now, so that the parent can load its own libraries meanwhile.
    import uvicorn
    from prefect.server.api.server import create_app
    from prefect.server.database import provide_database_interface

    try:
        if not database.exists():
            write_file(database, _blank_database().read_bytes())
    except OSError:
        await provide_database_interface().create_db()
        with closing(sqlite3.connect(database)) as connection, suppress(InputError):
            write_file(_blank_database(), connection.serialize())
    config = uvicorn.Config(create_app(ephemeral=not lasting), log_level="warning")
    await uvicorn.Server(config).serve(sockets=[listener])


def main(home: Path, port: int, *, lasting: bool) -> None:
    listener = socket.create_server(("127.0.0.1", port))
    print(listener.getsockname()[1], flush=True)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    threading.Thread(target=_exit_with_parent, args=[home, lasting], daemon=True).start()
    # By a relative name, since a URL would misread a ? or a % in the folder's.
    os.chdir(home)
    database = Path("prefect.sqlite")
    _discard_if_damaged(database)
    os.environ["PREFECT_SERVER_DATABASE_CONNECTION_URL"] = f"sqlite+aiosqlite:///{database}"
    # A lasting database may date from an older Prefect.
    os.environ["PREFECT_SERVER_DATABASE_MIGRATE_ON_START"] = str(lasting)
    asyncio.run(_serve(listener, database, lasting=lasting))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[3]), lasting=sys.argv[2] == "lasting")
