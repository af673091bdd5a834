"""The unattended flow: catch up, wait for late closes, run, and tell."""

import datetime as dt
from itertools import count
from pathlib import Path
from typing import Any

from prefect import flow
from prefect.client.schemas import FlowRun
from prefect.context import FlowRunContext

from tailbook.errors import BlockedError, TailbookError, WarehouseError
from tailbook.flows.steps import (
    Outcome,
    Watch,
    feeds_task,
    ingest_task,
    naming,
    notify_task,
    plan_task,
    render_task,
    run_date,
    show_loaded,
    threads,
    watched,
)
from tailbook.flows.workers import Workers, dask_workers
from tailbook.progress import progress
from tailbook.settings.operations import ScheduleSettings
from tailbook.tasks.agenda import Agenda, has_dates_owed, review_schedule
from tailbook.tasks.issued import existing_report, note_begun
from tailbook.tasks.locks import in_date_order
from tailbook.tasks.notify import never_failing, notify_failure
from tailbook.tasks.timetable import (
    USUAL_WAIT,
    NotReadyError,
    check_catch_up,
    cutoff_of,
    date_of_slot,
    last_date_due,
    retry_until,
)
from tailbook.tasks.unfinished import unfinished_runs
from tailbook.workspace import Workspace


def _target(schedule: ScheduleSettings) -> dt.date:
    """Started by hand or by `serve`, a run stands for the last date whose time has come."""
    context = FlowRunContext.get()
    run = context.flow_run if context else None
    slot = run.expected_start_time if run else None
    if run and slot and run.auto_scheduled:
        return date_of_slot(schedule, slot)
    return last_date_due(schedule, slot or dt.datetime.now(dt.UTC))


def _finish(workspace: Workspace, *, resend: bool) -> None:
    with never_failing("an earlier run was left unfinished"):
        for run in unfinished_runs(workspace, resend=resend):
            progress.info("Finishing run %s", run.id)
            with never_failing(f"run {run.id} was left unfinished"):
                note_begun(workspace, run)
                report = existing_report(workspace, run.id) or render_task(workspace, run.id)
                notify_task(workspace, run.id, report.pdf)


def _load_and_review(
    workspace: Workspace, target: dt.date, *, offline: bool
) -> tuple[Agenda, list[str]]:
    """A failed feed matters only if a close is due from it. Other troubles may pass, too."""
    failed_feeds = []
    try:
        settings = workspace.settings()
        if not has_dates_owed(workspace, settings, target):
            progress.info("Nothing to run for %s: it is no business day, or has its run", target)
            return Agenda(), []
        show_loaded(ingest_task(workspace))
        try:
            show_loaded([] if offline else feeds_task(workspace))
        except TailbookError as error:
            failed_feeds = [line for line in str(error).splitlines() if "--offline" not in line]
            progress.warning("Warning: %s", "\n".join(failed_feeds))
        today = dt.datetime.now(settings.schedule.zone).date()
        agenda = review_schedule(workspace, target, today)
    except BlockedError:
        raise
    except (TailbookError, OSError) as error:
        raise NotReadyError([*failed_feeds, str(error)]) from None
    check_catch_up(agenda.ready, settings.schedule.catch_up_days)
    return agenda, failed_feeds


def _run(workspace: Workspace, day: dt.date, workers: Workers | None) -> Outcome:
    """A warehouse that went away may be back before the cut-off."""
    with naming(day):
        try:
            plan = plan_task(workspace, day)
            note_begun(workspace, plan.header)
            return run_date(plan, workers)
        except WarehouseError as error:
            cause = str(error)
    raise NotReadyError([cause])


def _attempt(
    workspace: Workspace, target: dt.date, watch: Watch, done: list[Outcome], *, offline: bool
) -> None:
    agenda, failed_feeds = _load_and_review(workspace, target, offline=offline)
    for day in agenda.skipped:
        progress.warning("Not running %s, on which no held series has a close", day)
    if agenda.ready:
        with dask_workers(workspace) as workers:
            for day in agenda.ready:
                watch.day = day
                done.append(_run(workspace, day, workers))
                progress.info("%s is run %s: %s", day, done[-1].run, done[-1].pdf)
    if agenda.waiting:
        watch.day = agenda.waiting
        raise NotReadyError([*failed_feeds, *agenda.why_waiting()])


def _tell_of_crash(flow: Any, flow_run: FlowRun, state: Any) -> None:
    """Runs outside the flow's process, which may have been killed for its memory."""
    error = TailbookError(f"The run's process ended early. {state.message or ''}".strip())
    notify_failure(Workspace(Path(flow_run.parameters["workspace"])), None, error)


@flow(
    name="tailbook-daily", task_runner=threads(), persist_result=False, on_crashed=[_tell_of_crash]
)
def scheduled(workspace: str, offline: bool = False) -> list[Outcome]:
    """Run each business day since the newest run, up to the date of the scheduled time."""
    folder, done = Workspace(Path(workspace)), list[Outcome]()
    with watched(folder) as watch:
        schedule = folder.settings().schedule
        watch.day = target = _target(schedule)
        cutoff, tries = cutoff_of(schedule, target), count()

        def attempt() -> None:
            # Runs that start together after an outage are past their cut-offs, and take turns.
            with in_date_order(folder, until=max(cutoff, dt.datetime.now(dt.UTC) + USUAL_WAIT)):
                _finish(folder, resend=next(tries) == 0)
                _attempt(folder, target, watch, done, offline=offline)

        retry_until(attempt, cutoff, dt.timedelta(minutes=schedule.retry_minutes))
    return done
