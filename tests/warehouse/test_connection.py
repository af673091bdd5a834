from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from tailbook.errors import WarehouseError
from tailbook.warehouse import Warehouse
from tailbook.warehouse.database import Database
from tailbook.warehouse.tables import metadata
from tailbook.warehouse.urls import resolve_url
from tailbook.workspace import URL_VARIABLE


def test_migrations_build_exactly_the_declared_tables(any_desk):
    with Warehouse(any_desk.workspace, create=True).reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_a_newer_warehouse_is_refused_untouched(desk):
    desk.run()
    desk.sql("UPDATE alembic_version SET version_num = '9999'")
    path = desk.root / "warehouse.sqlite"
    before = path.read_bytes()
    for command in ("ingest", "runs", "figures", "report"):
        result = desk.command(command)
        assert (result.exit_code, "newer Tailbook" in result.stderr) == (2, True)
    assert path.read_bytes() == before


@pytest.mark.parametrize("version", [None, "0001", "9999", "a1b2c3d4e5f6"])
def test_another_programs_database_is_left_alone(any_desk, version):
    theirs = Database(resolve_url(any_desk.workspace.warehouse_url(), any_desk.root))
    with theirs.writing() as connection:
        connection.exec_driver_sql("CREATE TABLE customers (name text)")
        if version:
            connection.exec_driver_sql(
                f"CREATE TABLE alembic_version AS SELECT '{version}' AS version_num"
            )
    for command in ("runs", "ingest"):
        result = any_desk.command(command)
        assert result.exit_code == 2
        assert "belongs to another program: it has the table customers" in result.stderr
    with theirs.reading() as connection:
        assert set(sa.inspect(connection).get_table_names()) <= {"customers", "alembic_version"}


def test_a_newer_release_that_migrates_first_is_noticed(any_desk, monkeypatch):
    def after_the_other(self):
        monkeypatch.setattr(Warehouse, "writing", Database.writing)
        any_desk.sql("UPDATE alembic_version SET version_num = '9999'")
        return self.writing()

    monkeypatch.setattr(Warehouse, "writing", after_the_other)
    with pytest.raises(WarehouseError, match="newer Tailbook"):
        Warehouse(any_desk.workspace, create=True)


def test_a_warehouse_that_lost_its_format_is_not_built_over(desk):
    desk.sql("DELETE FROM alembic_version")
    with pytest.raises(WarehouseError, match="lost the record of its format"):
        desk.ingest()


@pytest.mark.parametrize(
    "url",
    [
        "sqlite://folder/book.sqlite",
        "sqlite:///book.sqlite?mode=ro",
        "sqlite:///~no-such-user/book.sqlite",
        "postgresql://risk:hunter2@/book?host=/nowhere&port=x",
    ],
)
def test_a_url_that_cannot_be_followed_is_refused(desk, monkeypatch, url):
    monkeypatch.setenv(URL_VARIABLE, url)
    result = desk.command("ingest")
    assert (result.exit_code, "not understood" in result.stderr) == (2, True)
    assert "hunter2" not in result.output


def test_a_damaged_warehouse_is_a_clear_error(desk):
    desk.write("warehouse.sqlite", "not a database, but long enough to have a header" * 10)
    with pytest.raises(WarehouseError, match="not a database"):
        desk.ingest()


def test_an_unreachable_database_does_not_show_its_password(desk, tmp_path):
    desk.configure(f'[warehouse]\nurl = "postgresql://risk:hunter2@/db?host={tmp_path}"')
    result = desk.command("ingest")
    assert (result.exit_code, "reachable" in result.stderr) == (2, True)
    assert "hunter2" not in result.output


def test_two_ingests_at_once_store_one_copy(any_desk):
    Warehouse(any_desk.workspace, create=True)
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda _: any_desk.ingest(), range(2)))
    counts = any_desk.row_counts()
    assert (counts["loads"], counts["closes"]) == (4, 3 * 520)
