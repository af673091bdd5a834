"""kill -9 at each stage. `benchmarks.kills` does the same at random moments."""

import contextlib
import os
import subprocess
import sys
import time

import pytest

from tailbook.tasks.render import render_run
from tailbook.warehouse.loads import sha256
from tests.support.faults import (
    KILLED,
    SPILL,
    Child,
    after_statement,
    before_rename,
    before_run_commits,
    contents,
    die,
    is_whole,
    visible_reports,
)


def test_a_kill_at_any_stage_leaves_whole_steps_only(any_desk, undisturbed):
    """Each attempt starts from what the last one left, and gets one stage further."""
    for stage, kill, expected in (
        ("creating the tables", after_statement("CREATE TABLE figures", die), {}),
        ("loading closes", after_statement("INSERT INTO load_series", die), {}),
        ("planning", after_statement("FROM forecasts", die), undisturbed.loaded),
        ("calculating", after_statement("fits.parameters", die), undisturbed.loaded),
        ("publishing", after_statement("INSERT INTO runs", die), undisturbed.loaded),
        ("committing", before_run_commits(die), undisturbed.loaded),
    ):
        assert Child(any_desk.run, SPILL, kill).outcome() == KILLED, stage
        assert contents(any_desk.workspace) == expected, stage
    assert any_desk.run() == 1
    assert contents(any_desk.workspace) == undisturbed.published


@pytest.mark.usefixtures("short_report")
def test_a_kill_while_the_report_is_written_leaves_whole_files_only(any_desk):
    workspace, run = any_desk.workspace, any_desk.run()
    for suffix in (".html", ".pdf"):
        child = Child(lambda: render_run(workspace), before_rename(suffix, die))
        assert child.outcome() == KILLED
        left = visible_reports(workspace)
        assert not any(name.endswith((suffix, ".pdf")) for name in left)
    abandoned = list(workspace.reports.glob(".*.partial"))
    assert abandoned
    for path in abandoned:
        os.utime(path, (0, 0))

    registered = any_desk.sql("SELECT sha256 FROM issued_reports")
    report = render_run(workspace)
    # It was in the register before it could be seen.
    assert registered == [(sha256(report.pdf.read_bytes()),)]
    assert (report.run, report.pdf.name) == (run, "risk-2024-06-28-run1-en.pdf")
    assert left.items() < visible_reports(workspace).items()
    assert all(map(is_whole, (report.html, report.pdf)))
    assert not list(workspace.reports.glob(".*"))


@pytest.mark.slow
def test_the_real_command_on_postgresql_tells_no_password_and_can_be_killed(
    desk, undisturbed, postgres_server, tmp_path, monkeypatch
):
    url = postgres_server.create_database(password="hunter2@swordfish/#1")
    monkeypatch.setenv("TAILBOOK_WAREHOUSE_URL", url)
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    verbose = {
        "TMPDIR": str(scratch),
        "PREFECT_LOGGING_LEVEL": "DEBUG",
        "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "DEBUG",
    }
    with subprocess.Popen(
        [sys.executable, "-m", "tailbook", "-w", desk.root, "run"],
        env=os.environ | verbose,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    ) as command:
        log = recorded = b""
        for line in command.stdout:
            log += line
            if b"Writing the report" in line:
                for path in scratch.glob("tailbook-prefect-*/prefect.sqlite*"):
                    with contextlib.suppress(FileNotFoundError):
                        recorded += path.read_bytes()
                command.kill()
                break
    assert command.returncode == KILLED, log.decode()
    assert b"DEBUG" in log
    assert str(desk.root).encode() in recorded
    assert b"hunter2" not in log + recorded
    assert b"swordfish" not in log + recorded

    assert visible_reports(desk.workspace) == {}
    assert desk.run() == 1
    assert contents(desk.workspace) == undisturbed.published
    deadline = time.monotonic() + 60
    while list(scratch.glob("tailbook-prefect-*")):
        assert time.monotonic() < deadline, "the embedded server outlived the command"
        time.sleep(0.1)
