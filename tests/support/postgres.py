"""A throw-away PostgreSQL that listens only on a socket in its own folder."""

import os
import shutil
import subprocess
import tempfile
import uuid
from pathlib import Path

import psycopg
from psycopg import sql

# Each would change a figure, a date or an id, or lose a run, if Tailbook left it as it is.
UNUSUAL_SETTINGS = (
    "DateStyle = 'SQL, DMY'",
    "extra_float_digits = -5",
    "TimeZone = 'Pacific/Kiritimati'",
    "client_encoding = 'LATIN1'",
    "bytea_output = 'escape'",
    "default_transaction_isolation = 'serializable'",
    "synchronous_commit = off",
)


def binaries():
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")) or [shutil.which("initdb")]
    return Path(found[-1]).parent if found[-1] else None


class Server:
    def __enter__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="tailbook-pg-"))
        # PostgreSQL refuses to run as root.
        self._user = "nobody" if os.geteuid() == 0 else None
        if self._user:
            shutil.chown(self.folder, self._user)
        self._call("initdb", "--username=tailbook", "--auth=trust", "--encoding=UTF8", "--no-sync")
        # Only the owner gets in without a password.
        rules = "local all tailbook trust\nlocal all all scram-sha-256\n"
        (self.folder / "data" / "pg_hba.conf").write_text(rules)
        self.start()
        return self

    def __exit__(self, *failure):
        self.stop()
        shutil.rmtree(self.folder)

    def _call(self, program, *arguments):
        command = [binaries() / program, "-D", self.folder / "data", *arguments]
        subprocess.run(command, user=self._user, cwd=self.folder, check=True, capture_output=True)

    def start(self):
        options = f"-c listen_addresses='' -k {self.folder} -c fsync=off"
        self._call("pg_ctl", "start", "--wait", "-o", options, "-l", self.folder / "log")

    def stop(self):
        self._call("pg_ctl", "stop", "--wait", "--mode=immediate")

    def execute(self, *statements, url=None):
        url = url or f"postgresql://tailbook@/postgres?host={self.folder}"
        with psycopg.connect(url, autocommit=True) as connection:
            for statement in statements:
                connection.execute(statement)

    def create_database(self, name=None, *, unusual=False, password=None, options=""):
        """Returns its URL. With a `password`, it has a plain user, and the URL is not escaped."""
        name = name or f"t{uuid.uuid4().hex}"
        user = login = "tailbook"
        if password:
            user, login = name, f"{name}:{password}"
            self.execute(sql.SQL("CREATE USER {} PASSWORD {}").format(sql.SQL(name), password))
        # Spanish order ignores letter case, and puts an accented letter beside the plain one.
        collation = "LOCALE_PROVIDER icu ICU_LOCALE 'es'" if unusual else ""
        self.execute(
            f"CREATE DATABASE {name} OWNER {user} TEMPLATE template0 {collation} {options}",
            *(f"ALTER DATABASE {name} SET {setting}" for setting in UNUSUAL_SETTINGS if unusual),
        )
        return f"postgresql://{login}@/{name}?host={self.folder}"
