"""What each release stored opens whole in this version, on both databases."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest
import sqlalchemy as sa
from alembic import command as alembic

import tailbook
from tailbook.reports.daily import render_daily
from tailbook.reports.record import Record
from tailbook.tasks.ingest import ingest
from tailbook.tasks.plan import plan_run
from tailbook.tasks.publish import publish_run
from tailbook.warehouse import Warehouse
from tailbook.warehouse.connection import FORMAT_TABLE, _alembic_config
from tailbook.warehouse.runs import find_run
from tailbook.workspace import Workspace
from tests.support.desk import calculate, invoke

ARCHIVES = {path.stem: path for path in Path(__file__).parent.glob("*.zip")}


def move_to_postgres(file, url):
    """In its own format, which `copy-warehouse` would migrate first."""
    source = sa.create_engine(f"sqlite:///{file}", poolclass=sa.NullPool)
    target = sa.create_engine(
        url.replace("postgresql:", "postgresql+psycopg:"), poolclass=sa.NullPool
    )
    with source.connect() as old, target.begin() as new:
        config, tables = _alembic_config(), sa.MetaData()
        config.attributes["connection"] = new
        alembic.upgrade(config, old.scalar(sa.text(f"SELECT version_num FROM {FORMAT_TABLE}")))
        tables.reflect(old)
        for table in tables.sorted_tables:
            if table.name != FORMAT_TABLE:
                new.execute(table.insert(), old.execute(table.select()).mappings().all())
    file.unlink()


def unpack(version, root):
    shutil.unpack_archive(ARCHIVES[version], root)

    def command(*arguments):
        return json.loads(invoke("-w", root, *arguments, "--json").stdout)

    printed = json.loads((root / "printed.json").read_text())
    return SimpleNamespace(root=root, workspace=Workspace(root), command=command, printed=printed)


@pytest.fixture(params=sorted(ARCHIVES))
def released(request, tmp_path):
    return unpack(request.param, tmp_path / "released")


@pytest.fixture(params=["sqlite", "postgresql"])
def on_any(request, released, monkeypatch):
    if request.param == "postgresql":
        url = request.getfixturevalue("postgres_server").create_database()
        move_to_postgres(released.root / "warehouse.sqlite", url)
        monkeypatch.setenv("TAILBOOK_WAREHOUSE_URL", url)
    return released


def assert_kept(then, now):
    """A later version may add keys."""
    assert [{key: new[key] for key in old} for old, new in zip(then, now, strict=True)] == then


def test_this_version_has_its_archive():
    assert tailbook.__version__ in ARCHIVES, "Run: python -m tests.released.make"


def test_opening_keeps_every_row_of_every_table_and_view(released):
    file = released.root / "warehouse.sqlite"
    with closing(sqlite3.connect(file)) as database:
        listed = "SELECT name FROM sqlite_master WHERE type IN ('table', 'view') AND name <> ?"
        queries = []
        for (name,) in database.execute(listed, [FORMAT_TABLE]).fetchall():
            columns = ", ".join(f'"{c[1]}"' for c in database.execute(f"PRAGMA table_info({name})"))
            queries.append(f"SELECT {columns} FROM {name} ORDER BY {columns}")
        before = {query: database.execute(query).fetchall() for query in queries}
    assert all(before.values())
    Warehouse(released.workspace)
    with closing(sqlite3.connect(file)) as database:
        assert [q for q, rows in before.items() if database.execute(q).fetchall() != rows] == []


def test_its_runs_print_verify_and_go_on_to_the_next_day(on_any):
    assert_kept(on_any.printed["runs"], on_any.command("runs"))
    for run, figures in enumerate(on_any.printed["figures"], start=1):
        assert_kept(figures, on_any.command("figures", run))

    (pdf,) = on_any.root.glob("reports/*.pdf")
    verdict = on_any.command("verify", pdf)
    assert (verdict["integrity"]["ok"], verdict["integrity"]["findings"]) == (True, [])
    # A release that corrects a figure says here which.
    assert (verdict["recomputation"]["error"], verdict["recomputation"]["differences"]) == (
        None,
        [],
    )
    assert len(verdict["approvals"]) == 1

    assert [file for file in ingest(on_any.workspace) if file.load] == []
    plan = plan_run(on_any.workspace)
    figures = on_any.command("figures", publish_run(plan, calculate(plan)))
    counts = {(f["measure"], f["portfolio"], f["model"], f["level"]): f["value"] for f in figures}
    assert counts["reconstructed_days", "Total", "gjr-evt", 0.99] == 248


def test_its_report_renders_with_the_users_own_template(released):
    with Warehouse(released.workspace).reading() as connection:
        html = render_daily(Record(connection, find_run(connection, 3)), "es")
    assert "Own note: Compañía Ejemplo, run 3, 2024-06-27." in html
    assert released.command("explain", 3)["faults"] == []


def test_its_bundle_verifies(released):
    assert released.command("verify", released.root / "bundle.zip")["ok"]
