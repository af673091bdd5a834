"""`copy-warehouse`, and the backups that docs/databases.md describes."""

import json
import os
import shutil
import sqlite3
import subprocess
import time
from contextlib import closing

import pytest

from tailbook.cli.database import TARGET_VARIABLE
from tailbook.warehouse import copying
from tailbook.workspace import URL_VARIABLE, WAREHOUSE_FILE
from tests.support import postgres
from tests.support.faults import (
    FORK,
    KILLED,
    ONE_PORTFOLIO,
    SPILL,
    Child,
    after_statement,
    before_run_commits,
    contents,
    die,
    limit_file_size,
    small_desk,
)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """Two runs, of which the second supersedes the first."""
    desk = small_desk(tmp_path_factory.mktemp("original"))
    desk.write("positions.csv", ONE_PORTFOLIO.replace("1200", "1100"))
    desk.run()
    desk.write("positions.csv", ONE_PORTFOLIO)
    desk.run()
    return desk.root / WAREHOUSE_FILE, contents(desk.workspace, times=True)


@pytest.fixture
def desk(tmp_path, original):
    desk = small_desk(tmp_path / "desk")
    shutil.copy(original[0], desk.root)
    return desk


@pytest.fixture
def held_in(desk, monkeypatch):
    def read(url):
        with monkeypatch.context() as patch:
            patch.setenv(URL_VARIABLE, url)
            return contents(desk.workspace, times=True)

    return read


@pytest.fixture(params=["sqlite", "postgresql"])
def target(request):
    if request.param == "sqlite":
        return "sqlite:///copy.sqlite"
    return request.getfixturevalue("postgres_server").create_database()


def verified(desk, run):
    return json.loads(desk.command("verify", run, "--json").stdout)["ok"]


def test_a_copy_to_postgresql_and_back_keeps_every_bit(
    desk, original, postgres_server, held_in, tmp_path, monkeypatch
):
    monkeypatch.setattr(copying, "_ROWS_A_BATCH", 100)
    url = postgres_server.create_database(unusual=True, password="hunter2@/x")
    monkeypatch.setenv(TARGET_VARIABLE, url)
    result = desk.command("copy-warehouse", "--json")
    counts = {name: rows for name, rows in json.loads(result.stdout)["tables"].items() if rows}
    assert counts == {name: rows for name, (rows, _) in original[1].items()}
    assert "hunter2" not in result.output
    assert held_in(url) == original[1]

    monkeypatch.setenv(URL_VARIABLE, url)
    monkeypatch.chdir(tmp_path)
    assert desk.command("copy-warehouse", "back 100%.sqlite").exit_code == 0
    (tmp_path / "back 100%.sqlite").rename(desk.root / "back.sqlite")
    assert held_in("sqlite:///back.sqlite") == original[1]

    # A sequence would hand out ids that the copied rows have taken.
    assert desk.sql("SELECT sequencename FROM pg_sequences") == []
    assert (verified(desk, 1), verified(desk, 2)) == (True, True)
    assert desk.run() == 2


def test_a_target_with_rows_is_refused_untouched(desk, original, target, held_in):
    assert desk.command("copy-warehouse", target).exit_code == 0
    for taken in (target, desk.root / WAREHOUSE_FILE):
        result = desk.command("copy-warehouse", taken)
        assert (result.exit_code, "is not empty" in result.stderr) == (2, True)
    assert held_in(target) == contents(desk.workspace, times=True) == original[1]


def test_another_programs_file_is_refused_untouched(desk):
    other = desk.root / "other.db"
    with closing(sqlite3.connect(other)) as connection:
        connection.execute("CREATE TABLE customers (name)")
    for path in (other, desk.write("notes.db", "Not a database. " * 20)):
        before = path.read_bytes()
        result = desk.command("copy-warehouse", path)
        assert (result.exit_code, str(path) in result.stderr) == (2, True)
        assert path.read_bytes() == before


@pytest.mark.parametrize(
    "written", [None, "risk:hunter2@host/book.db", "mysql://risk:hunter2@host/book.db", "backup"]
)
def test_a_missing_or_mistyped_target_is_refused(desk, tmp_path, monkeypatch, written):
    monkeypatch.chdir(tmp_path)
    result = desk.command("copy-warehouse", *filter(None, [written]))
    assert (result.exit_code, "postgresql://USER@HOST" in result.stderr) == (2, True)
    assert "hunter2" not in result.output
    assert list(tmp_path.iterdir()) == [desk.root]


def test_a_killed_copy_leaves_nothing_and_can_be_repeated(desk, original, target, held_in):
    fault = after_statement("FROM figures", die)
    assert Child(lambda: desk.command("copy-warehouse", target), SPILL, fault).outcome() == KILLED
    assert held_in(target) == {}
    assert not list(desk.root.glob("copy.*"))
    for abandoned in desk.root.glob(".*"):
        os.utime(abandoned, (0, 0))
    assert desk.command("copy-warehouse", target).exit_code == 0
    assert held_in(target) == original[1]
    assert not list(desk.root.glob(".*"))


def test_a_backup_that_fills_the_disk_leaves_no_file(desk):
    before, backup = set(desk.root.iterdir()), desk.root / "night.db"
    copy = Child(lambda: desk.command("copy-warehouse", backup).stderr, limit_file_size(50_000))
    assert f"Cannot use the warehouse {backup}: disk I/O error" in copy.outcome()
    assert set(desk.root.iterdir()) == before


def test_the_journal_of_a_deleted_file_does_not_undo_a_backup(desk, original, held_in):
    backup = shutil.copy(original[0], desk.root / "night.db")
    with closing(sqlite3.connect(backup)) as connection:
        connection.executescript("DELETE FROM closes; VACUUM; PRAGMA cache_size = 1")
        connection.execute("DELETE FROM forecasts")
        connection.execute("DELETE FROM backtest_results")
        journal = (desk.root / "night.db-journal").read_bytes()
    backup.unlink()
    desk.write("night.db-journal", journal)
    assert desk.command("copy-warehouse", backup).exit_code == 0
    assert held_in("sqlite:///night.db") == original[1]


def test_rows_that_do_not_arrive_undo_the_copy(desk, held_in, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv(URL_VARIABLE, "sqlite:///copy.sqlite")
        desk.sql("CREATE TRIGGER lose BEFORE INSERT ON holdings BEGIN SELECT RAISE(IGNORE); END")
    result = desk.command("copy-warehouse", "sqlite:///copy.sqlite")
    assert (result.exit_code, "took 0 of the 6 rows of holdings" in result.stderr) == (2, True)
    assert held_in("sqlite:///copy.sqlite") == {}


def test_a_backup_while_a_run_writes_holds_whole_runs_only(
    desk, original, target, held_in, monkeypatch
):
    desk.command("copy-warehouse", target)
    monkeypatch.setenv(URL_VARIABLE, target)
    desk.write("positions.csv", ONE_PORTFOLIO.replace("1200", "1300"))
    desk.ingest()
    before = held_in(target)
    written, go_on = FORK.Event(), FORK.Event()
    run = Child(desk.run, before_run_commits(lambda: (written.set(), go_on.wait(120))))
    assert written.wait(120)
    # The run commits once the copy has its runs, and before it has their figures.
    commit = after_statement("FROM runs ORDER BY", lambda: (go_on.set(), time.sleep(0.5)))
    backup = Child(lambda: desk.command("copy-warehouse", "sqlite:///night.db").exit_code, commit)
    assert (backup.outcome(), run.outcome()) == (0, 3)
    assert held_in("sqlite:///night.db") == before != held_in(target)

    monkeypatch.delenv(URL_VARIABLE)
    shutil.copy(desk.root / "night.db", desk.root / WAREHOUSE_FILE)
    assert verified(desk, 2)


def test_pg_dump_and_pg_restore_keep_every_bit(
    desk, original, postgres_server, held_in, tmp_path, monkeypatch
):
    live, restored = (postgres_server.create_database(unusual=True) for _ in range(2))
    desk.command("copy-warehouse", live)
    dump = tmp_path / "tailbook.dump"
    options = ("--single-transaction", "--no-owner", "--no-privileges")
    for program, *arguments in (
        ["pg_dump", "--format=custom", f"--file={dump}", live],
        ["pg_restore", *options, f"--dbname={restored}", dump],
    ):
        subprocess.run([postgres.binaries() / program, *arguments], check=True)
    assert held_in(restored) == original[1]
    monkeypatch.setenv(URL_VARIABLE, restored)
    assert verified(desk, 2)
