"""The scheduled flow's own decisions. Its steps are called directly, with no Prefect server."""

import logging
import os
import sqlite3
import stat
from contextlib import closing
from datetime import UTC, date, datetime, timedelta
from functools import partial
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from tailbook.errors import InputError, TailbookError, WarehouseError
from tailbook.flows.server import _discard_if_damaged
from tailbook.tasks.issued import existing_report
from tailbook.tasks.locks import in_date_order, state_folder
from tailbook.tasks.publish import publish_run
from tailbook.tasks.timetable import retry_until
from tailbook.warehouse.results import Results
from tests.support.desk import Desk
from tests.support.mail import mail_server

READER = "board@bank.example"


class Stopped(BaseException):
    """As SIGTERM reaches a flow."""


@pytest.fixture
def night(tmp_path, monkeypatch):
    """`run(day)` is that evening of June 2024. `meanwhile` holds what happens in each wait.

    `faults` are raised once, by the step that is their key. Runs hold no figures but a value.
    """
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path / "prefect"))
    from tailbook.flows import scheduled, steps

    desk, faults, meanwhile = Desk(tmp_path, days=60), {}, []

    def calculate(plan, workers):
        results = Results()
        results.figure("value", 1000.0, portfolio="Total")
        return publish_run(plan, results)

    def render(workspace, run):
        ((day,),) = desk.sql("SELECT date FROM runs WHERE id = :run", run=run)
        for suffix in ("html", "pdf", "xlsx"):
            desk.write(f"reports/risk-{day}-run{run}-en.{suffix}", "issued")
        return existing_report(workspace, run)

    def step(name, function, *arguments):
        if name in faults:
            raise faults.pop(name)
        return function(*arguments)

    plain = {name: getattr(steps, name).fn for name in ("ingest_task", "plan_task", "notify_task")}
    for name, function in (plain | {"calculate": calculate, "render_task": render}).items():
        for module in (scheduled, steps):
            monkeypatch.setattr(module, name, partial(step, name, function), raising=False)
    monkeypatch.setattr(steps, "post_summary", lambda workspace, run: None)
    monkeypatch.setattr(steps, "APILogHandler", logging.NullHandler)
    monkeypatch.setattr(steps.progress, "handlers", [logging.NullHandler()])

    def run(day):
        evening = datetime(2024, 6, day, 19, tzinfo=UTC)
        clock = {"now": lambda: evening, "sleep": lambda seconds: meanwhile.pop(0)()}
        monkeypatch.setattr(scheduled, "_target", lambda schedule: date(2024, 6, day))
        monkeypatch.setattr(scheduled, "retry_until", partial(retry_until, **clock))
        scheduled.scheduled.fn(str(desk.root), offline=True)

    with mail_server() as mail:
        settings = f'[notify]\n{mail.settings}smtp_security = "none"\nreport_to = "{READER}"\n'
        desk.configure(settings)

        def mailed():
            return [int(message["Subject"].split()[-3]) for message in mail.messages]

        yield SimpleNamespace(**locals())


def test_a_run_that_is_stopped_before_it_tells_anyone_tells_at_the_next_start(night):
    night.faults["notify_task"] = Stopped()
    with pytest.raises(Stopped):
        night.run(27)
    night.run(27), night.run(28), night.run(28)
    assert night.mailed() == [27, 28]


def test_messages_that_could_not_even_be_written_are_sent_later(night, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("tailbook.tasks.notify.read_bulletin", Mock(side_effect=WarehouseError()))
        night.run(27)
    night.run(28)
    assert night.mailed() == [27, 28]
    assert not any((night.desk.root / ".tailbook" / "unfinished").iterdir())


def test_a_report_that_failed_is_written_although_a_later_date_has_been_run(night):
    night.faults["render_task"] = InputError("The reports folder is full.")
    with pytest.raises(TailbookError, match="Stopped at 2024-06-26"):
        night.run(26)
    night.faults["render_task"] = InputError("It is still full.")
    night.run(27), night.run(28)
    assert night.mailed() == [27, 26, 28]


def test_a_date_that_failed_and_was_then_run_on_other_inputs_is_left_alone(night):
    night.faults["calculate"] = MemoryError()
    with pytest.raises(MemoryError):
        night.run(27)
    night.desk.configure(f'{night.settings}[capital]\nregime = "none"\n')
    night.desk.ingest()
    plan = night.plain["plan_task"](night.desk.workspace, date(2024, 6, 27))
    night.render(night.desk.workspace, night.calculate(plan, None))
    night.run(28)
    assert night.mailed() == [28]


def test_the_messages_of_the_last_five_runs_are_sent_when_the_mail_is_back(night):
    night.mail.unknown = {READER}
    night.run(20), night.run(27)
    night.mail.unknown = set()
    night.run(28)
    assert night.mailed() == [21, 24, 25, 26, 27, 28]


@pytest.mark.parametrize(
    ("step", "error"),
    [
        ("ingest_task", FileNotFoundError("A file was renamed while the inbox was listed.")),
        ("calculate", WarehouseError("The database restarts.")),
        ("render_task", WarehouseError("The database restarts.")),
    ],
)
def test_a_passing_fault_is_tried_again(night, step, error):
    night.faults[step] = error
    night.meanwhile.append(lambda: None)
    night.run(28)
    assert (night.mailed(), night.meanwhile) == ([28], [])


def test_a_slip_in_the_settings_during_the_wait_does_not_end_it(night):
    desk = night.desk
    desk.closes.loc["2024-06-28", "OIL"] = None
    desk.write_closes(desk.closes)
    for key in ("lga", "lag"):
        night.meanwhile.append(partial(desk.configure, f"{night.settings}[series.OIL]\n{key} = 1"))
    night.run(28)
    assert (night.mailed(), night.meanwhile) == ([28], [])


def test_a_run_that_never_lets_go_does_not_silence_the_schedule(night, monkeypatch):
    night.desk.configure(f'{night.settings}to = "risk@bank.example"')
    monkeypatch.setattr(night.scheduled, "USUAL_WAIT", timedelta(seconds=0.2))
    with in_date_order(night.desk.workspace), pytest.raises(TailbookError, match="still holds"):
        night.run(28)
    (alert,) = night.mail.messages
    assert alert["Subject"] == "Risk run failed: Example Bank, 2024-06-28"


def test_a_team_that_shares_the_workspace_shares_its_locks(desk):
    before = os.umask(0o002)
    try:
        assert state_folder(desk.workspace).stat().st_mode & stat.S_IWGRP
    finally:
        os.umask(before)


@pytest.mark.parametrize("spoiled", [None, 0, 4096])
def test_prefects_history_is_discarded_only_when_damaged(tmp_path, spoiled):
    database = tmp_path / "prefect.sqlite"
    with closing(sqlite3.connect(database)) as connection:
        connection.execute("CREATE TABLE history AS SELECT 1")
    if spoiled is not None:
        with database.open("r+b") as file:
            file.seek(spoiled)
            file.write(b"\xff" * 100)
    _discard_if_damaged(database)
    assert database.exists() == (spoiled is None)
