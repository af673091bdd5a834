"""Full disks, read-only folders and databases that go away."""

import os
import socket
import time

import pytest

from tailbook.errors import WarehouseError
from tailbook.files import write_files
from tailbook.tasks.render import render_run
from tailbook.warehouse import Warehouse, closes, engines
from tailbook.workspace import URL_VARIABLE
from tests.support.faults import (
    SPILL,
    Child,
    after_statement,
    before_run_commits,
    before_writing_in,
    contents,
    limit_file_size,
    obey_permissions,
    sqlite_pragma,
    visible_reports,
)


def command(desk, *arguments):
    def work():
        result = desk.command(*arguments)
        return result.exit_code, result.output

    return work


@pytest.mark.parametrize("disk", ["full", "over quota"])
def test_a_full_disk_stores_nothing_and_loses_nothing(desk, undisturbed, disk):
    Warehouse(desk.workspace, create=True)
    for step, before in ((desk.ingest, {}), (desk.run, undisturbed.loaded)):
        size = (desk.root / "warehouse.sqlite").stat().st_size + 4096
        pages = sqlite_pragma(f"max_page_count = {size // 4096}")
        error = Child(step, SPILL, pages if disk == "full" else limit_file_size(size)).outcome()
        assert isinstance(error, WarehouseError)
        assert "stored nothing. Check the disk and its free space" in str(error)
        assert contents(desk.workspace) == before
        step()
    assert contents(desk.workspace) == undisturbed.published


def test_postgresql_out_of_space_in_a_copy_stores_nothing(desk, undisturbed, postgres_url):
    """The server's disk cannot be filled here, so a trigger raises its error at the last series."""
    desk.sql(
        """CREATE FUNCTION fill() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
        RAISE disk_full USING MESSAGE = 'no se pudo extender el archivo'; END $$"""
    )
    desk.sql(
        "CREATE TRIGGER fill BEFORE INSERT ON closes FOR EACH ROW WHEN (NEW.series_id = 3) "
        "EXECUTE FUNCTION fill()"
    )
    result = desk.command("ingest")
    assert (result.exit_code, "Check the disk" in result.stderr) == (2, True)
    assert contents(desk.workspace) == {}
    desk.sql("DROP TRIGGER fill ON closes")
    desk.ingest()
    assert contents(desk.workspace) == undisturbed.loaded


def test_a_full_disk_leaves_none_of_the_files_written_together(tmp_path):
    (tmp_path / "old").write_text("kept")
    files = {tmp_path / "small": b"fits", tmp_path / "old": b"x" * 2000}
    error = Child(lambda: write_files(files), limit_file_size(1000)).outcome()
    assert f"Cannot write {tmp_path / 'old'}: File too large" in str(error)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"old": "kept"}


@pytest.mark.usefixtures("short_report")
def test_a_report_that_cannot_be_written_is_a_clear_error_and_keeps_the_run(any_desk):
    run, reports = any_desk.run(), any_desk.workspace.reports
    reports.mkdir()
    for mode, fault, cause in (
        (0o555, obey_permissions, "Permission denied"),
        (0o755, limit_file_size(5000), "File too large"),
    ):
        reports.chmod(mode)
        # Laying out the PDF needs temporary files, so the fault begins with the report's own.
        arm = before_writing_in(reports, fault)
        code, output = Child(command(any_desk, "report"), arm).outcome()
        assert (code, f"Cannot write {reports}" in output, cause in output) == (2, True, True)
        assert list(reports.iterdir()) == any_desk.sql("SELECT id FROM issued_reports") == []
    assert render_run(any_desk.workspace).run == run
    assert len(visible_reports(any_desk.workspace)) >= 2


@pytest.mark.usefixtures("short_report")
def test_an_auditor_who_can_only_read_can_check_everything(any_desk, request, tmp_path):
    desk, url = any_desk, any_desk.workspace.warehouse_url()
    desk.run()
    desk.write("inbox/next.csv", "date,ACME\n2024-07-01,99\n")
    before, remedy = contents(desk.workspace), "may write to it"
    # Root needs its capabilities to reach the test server's socket.
    limits = [obey_permissions] if url.startswith("sqlite") else []
    if url.startswith("sqlite"):
        (desk.root / "warehouse.sqlite").chmod(0o444)
    else:
        request.getfixturevalue("postgres_server").execute(
            "CREATE USER auditor PASSWORD 'audit'",
            "GRANT SELECT ON ALL TABLES IN SCHEMA public TO auditor",
            url=url,
        )
        url, remedy = url.replace("tailbook@", "auditor:audit@"), "grant your role"

    def audit():
        os.environ[URL_VARIABLE] = url
        return [
            command(desk, *arguments)()
            for arguments in (
                ["runs"],
                ["figures"],
                ["report", "--out", tmp_path],
                ["verify", 1],
                ["copy-warehouse", tmp_path / "copy.db"],
                ["ingest"],
            )
        ]

    desk.root.chmod(0o555)
    try:
        codes, said = zip(*Child(audit, *limits).outcome(), strict=True)
    finally:
        desk.root.chmod(0o755)
    assert codes == (0, 0, 0, 0, 0, 2), said
    expected = ("2024-06-28", "Trading", "not in its register", "Verified", "Copied", remedy)
    assert all(words in output for words, output in zip(expected, said, strict=True)), said
    assert contents(desk.workspace) == before


def test_a_database_that_drops_mid_run_is_a_clear_error(
    desk, undisturbed, postgres_server, postgres_url
):
    def stop_inside_copy():
        copy_rows = closes.copy_rows

        def rows_then_stop(rows):
            yield from rows
            postgres_server.stop()

        closes.copy_rows = lambda *given: copy_rows(*given[:-1], rows_then_stop(given[-1]))

    stop, loaded = postgres_server.stop, undisturbed.loaded
    for fault, said, expected in (
        (stop_inside_copy, "stored nothing", {}),
        (after_statement("fits.parameters", stop), "stored nothing", loaded),
        (after_statement("INSERT INTO runs", stop), "stored nothing", loaded),
        (before_run_commits(stop), "was stored whole or not at all", loaded),
    ):
        try:
            error = Child(desk.run, fault).outcome()
        finally:
            postgres_server.start()
        assert isinstance(error, WarehouseError)
        assert f"This step {said}. Check that the database is reachable" in str(error)
        assert contents(desk.workspace) == expected
    desk.run()
    assert contents(desk.workspace) == undisturbed.published


def test_a_server_that_never_answers_is_given_up_on(desk, monkeypatch):
    monkeypatch.delenv("PGCONNECT_TIMEOUT", raising=False)
    monkeypatch.setitem(engines._POSTGRES_DEFAULTS, "connect_timeout", "2")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"postgresql://risk@127.0.0.1:{silent.getsockname()[1]}/db"
        monkeypatch.setenv("TAILBOOK_WAREHOUSE_URL", url)
        start = time.monotonic()
        result = desk.command("runs")
    assert (result.exit_code, "timeout" in result.stderr) == (2, True)
    assert time.monotonic() - start < 60
