"""Where a database is. No message here repeats a URL, which may hold a password."""

import re
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote, unquote

import sqlalchemy as sa

from tailbook.errors import WarehouseError
from tailbook.passwords import POSTGRES_LOGIN

_PASSWORD_OPTION = re.compile(r"(?<=[?&]password=).+?(?=&[a-z_]{4,}=|$)")
# What tells one database from another; the other options can be secrets.
_PLACE_OPTIONS = ("host", "port", "dbname", "service")


def _escaped(written: str) -> str:
    """The parser would take what follows an @ in the password for the host, and errors name it."""

    def escape(password: str) -> str:
        return quote(unquote(password), safe="")

    if login := POSTGRES_LOGIN.match(written):
        start, end = login.span("password")
        written = written[:start] + escape(login["password"]) + written[end:]
    head, mark, options = written.partition("?")
    options = _PASSWORD_OPTION.sub(lambda found: escape(found[0]), mark + options)
    return head + options.replace("@", "%40")


def file_url(path: Path) -> sa.URL:
    return sa.URL.create("sqlite", database=str(path))


def resolve_url(written: str, folder: Path) -> sa.URL:
    """A SQLite file is relative to `folder`."""
    try:
        url = sa.make_url(_escaped(written.strip()))
    except (sa.exc.ArgumentError, ValueError):
        url = sa.URL.create("unreadable")
    if url.drivername in ("postgres", "postgresql", "postgresql+psycopg"):
        # Outside its own field, a password would be printed with the URL.
        password = url.normalized_query.get("password", [url.password])[-1]
        if "@" not in (url.host or ""):
            url = url.difference_update_query(["password"])
            return url.set(drivername="postgresql+psycopg", password=password)
    # An option such as mode=ro would be ignored.
    is_plain_file = url.drivername == "sqlite" and not (url.host or url.username or url.query)
    if is_plain_file and url.database and url.database != ":memory:":
        with suppress(RuntimeError):  # ~name, where there is no such user
            return file_url(folder / Path(url.database).expanduser())
    raise WarehouseError(
        "The warehouse URL is not understood. Write sqlite:///FILE or "
        "postgresql://USER@HOST/DATABASE."
    )


def shown(url: sa.URL) -> str:
    """The database's name for messages."""
    if url.drivername == "sqlite":
        return str(url.database)
    place = {key: url.query[key] for key in _PLACE_OPTIONS if key in url.query}
    public = sa.URL.create(
        "postgresql", url.username, None, url.host, url.port, url.database, place
    )
    return unquote(str(public))
