"""Several processes on one warehouse."""

from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

from tailbook.errors import WarehouseError
from tailbook.findings import Finding, Severity
from tailbook.messages import Message
from tailbook.tasks.inputs import stored_settings
from tailbook.tasks.plan import plan_run
from tailbook.tasks.publish import publish_run
from tailbook.tasks.render import render_run
from tailbook.warehouse import Warehouse, attempts, database
from tailbook.warehouse.runs import find_run
from tests.support.desk import calculate
from tests.support.faults import (
    FORK,
    ONE_PORTFOLIO,
    Child,
    after_statement,
    contents,
    is_whole,
    visible_reports,
)

WAIT = 120


def test_ingests_that_all_find_no_tables_create_them_once(any_desk, undisturbed):
    # Each has seen an empty database, and is about to write, before any does.
    together = FORK.Barrier(3, timeout=WAIT)
    writing = Warehouse.writing

    def meet_first():
        def meet(self):
            Warehouse.writing = writing
            together.wait()
            return writing(self)

        Warehouse.writing = meet

    children = [Child(any_desk.ingest, meet_first) for _ in range(3)]
    new_loads = [sum(bool(file.load) for file in child.outcome()) for child in children]
    assert sorted(new_loads) == [0, 0, 4]
    assert contents(any_desk.workspace) == undisturbed.loaded


@pytest.mark.usefixtures("short_report")
def test_two_runs_at_once_give_one_run_and_one_report(any_desk):
    together = FORK.Barrier(2, timeout=WAIT)

    def run():
        any_desk.ingest()
        plan = plan_run(any_desk.workspace)
        results = calculate(plan)
        together.wait()
        return render_run(any_desk.workspace, publish_run(plan, results))

    first, second = (child.outcome() for child in [Child(run), Child(run)])
    assert first == second
    assert any_desk.sql("SELECT id, supersedes FROM runs") == [(1, None)]
    assert {name.partition(".")[0] for name in visible_reports(any_desk.workspace)} == {
        "risk-2024-06-28-run1-en",
        "index",
    }
    assert all(map(is_whole, (first.html, first.pdf, *first.companions.values())))


def test_a_load_that_commits_during_a_run_stays_out_of_it(any_desk, undisturbed):
    any_desk.ingest()
    any_desk.write("positions.csv", ONE_PORTFOLIO.replace("1200", "2400"))
    any_desk.write_closes(any_desk.closes * 1.01, "revised.csv")
    pinned, committed = FORK.Event(), FORK.Event()

    def run():
        plan = plan_run(any_desk.workspace)
        return publish_run(plan, calculate(plan))

    def pause():
        pinned.set()
        assert committed.wait(WAIT)

    # The run has its ids, and has read neither closes nor positions. On SQLite a query holds its
    # lock until its rows are fetched, so the pause follows one that finds no row.
    child = Child(run, after_statement("WHERE runs.date =", pause))
    assert pinned.wait(WAIT)
    assert sum(bool(file.load) for file in any_desk.ingest()) == 2
    committed.set()
    assert child.outcome() == 1

    found = contents(any_desk.workspace)
    results = undisturbed.published.keys() - undisturbed.loaded.keys()
    assert {name: found[name] for name in results} == {
        name: undisturbed.published[name] for name in results
    }
    assert found["closes"] != undisturbed.published["closes"]


def test_a_writer_that_never_finishes_is_a_clear_error(any_desk, monkeypatch):
    monkeypatch.setattr(database, "LOCK_WAIT_SECONDS", 0.2)
    with Warehouse(any_desk.workspace, create=True).writing():
        with pytest.raises(WarehouseError, match="Another program has been writing"):
            any_desk.ingest()
        assert contents(any_desk.workspace) == {}


def test_a_reader_that_sqlite_keeps_out_waits_as_a_writer_does(desk, monkeypatch):
    monkeypatch.setattr(database, "LOCK_WAIT_SECONDS", 0.2)
    with Warehouse(desk.workspace, create=True).reading() as connection:
        connection.exec_driver_sql("BEGIN EXCLUSIVE")
        result = desk.command("runs")
    assert (result.exit_code, "Another program has been writing" in result.stderr) == (2, True)


def test_an_ingest_that_waited_does_not_put_older_settings_back(any_desk, monkeypatch):
    Warehouse(any_desk.workspace, create=True)
    writing = Warehouse.writing

    def after_the_other(self):
        monkeypatch.setattr(Warehouse, "writing", writing)
        any_desk.configure(entity='[entity]\nname = "Renamed"\ncurrency = "EUR"\n')
        any_desk.ingest()
        return writing(self)

    monkeypatch.setattr(Warehouse, "writing", after_the_other)
    assert not any(file.load for file in any_desk.ingest())
    with Warehouse(any_desk.workspace).reading() as connection:
        assert stored_settings(connection, 99)[1].entity.name == "Renamed"


def test_a_slow_clock_adds_no_attempt_to_an_earlier_run(desk, monkeypatch):
    run = desk.run()
    slow = SimpleNamespace(now=lambda zone: datetime(2000, 1, 1, tzinfo=zone))
    monkeypatch.setattr(attempts, "dt", SimpleNamespace(datetime=slow, UTC=UTC))
    later = attempts.Attempt(date=desk.day(-1), code_version="", last_load_id=4, last_run_id=run)
    cause = Finding(check="gap", severity=Severity.BLOCKING, message=Message("A gap", {}))
    with Warehouse(desk.workspace).writing() as connection:
        attempts.insert_attempt(connection, later, [cause])
        assert len(attempts.attempts(connection)) == 1
        assert attempts.attempts(connection, before=find_run(connection, run)) == []


def test_a_slow_run_does_not_supersede_one_that_saw_the_day_before(any_desk):
    any_desk.ingest()
    slow = plan_run(any_desk.workspace)
    results = calculate(slow)
    any_desk.run(any_desk.day(-2))
    assert (any_desk.run(), publish_run(slow, results)) == (2, 2)
