"""The daily flow for each business day of a period.

Dates are published one after another: each one's backtest, capital and change in VaR read what the
day before published. Dask takes what is free of that order: drafts of the next dates, and reports.
"""

import datetime as dt
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from prefect import flow

from tailbook.flows.steps import (
    Outcome,
    calculate,
    draft_task,
    finish,
    load_inputs,
    naming,
    plan_task,
    post_summary,
    remote_render_task,
    render_task,
    threads,
    watched,
)
from tailbook.flows.workers import Workers, dask_workers
from tailbook.progress import progress
from tailbook.tasks.agenda import review_period
from tailbook.tasks.inputs import Pin
from tailbook.tasks.issued import existing_report
from tailbook.tasks.locks import in_date_order
from tailbook.tasks.plan import Plan
from tailbook.tasks.render import Rendered
from tailbook.tasks.timetable import check_period
from tailbook.workspace import Workspace

Reports = Literal["last", "all", "none"]


@dataclass(frozen=True, kw_only=True)
class Backfilled:
    """`skipped` are the business days on which no held series has a close."""

    runs: list[Outcome]
    skipped: list[dt.date]


class _Progress:
    def __init__(self, total: int) -> None:
        self._total, self._done = total, 0
        self._finished: list[float] = []

    def show(self, outcome: Outcome) -> None:
        self._done += 1
        text = f"run {outcome.run}{' has the same inputs' if outcome.reused else ''}"
        if not outcome.reused:
            self._finished.append(time.monotonic())
            # The first date reconstructs a year of forecasts, so it says little about the rest.
            if len(self._finished) > 1 and self._done < self._total:
                each = (self._finished[-1] - self._finished[0]) / (len(self._finished) - 1)
                text += f", {dt.timedelta(seconds=round(each * (self._total - self._done)))} left"
        progress.info("[%s/%s] %s: %s", self._done, self._total, outcome.date, text)


class _Dates:
    """On Dask, each of the next dates is a task that drafts it while those before are published.

    The first date goes by portfolio instead. It reconstructs the year of forecasts that every
    draft would otherwise make again.
    """

    def __init__(self, days: Sequence[dt.date], workers: Workers | None) -> None:
        self._days, self._workers = days, workers
        self._drafts: dict[dt.date, object] = {}

    def _from_draft(self, plan: Plan) -> int | None:
        if not self._workers or plan.pin.date not in self._drafts:
            return None
        draft = self._workers.result(self._drafts.pop(plan.pin.date))
        return finish(plan, draft) if draft else None

    def _draft_next(self, workers: Workers, pin: Pin, run: int) -> None:
        coming = [day for day in self._days if day > pin.date]
        # One more than there are workers, so that none waits while a date is published.
        for day in coming[: workers.count() + 1]:
            if day not in self._drafts:
                ahead = replace(pin, date=day, last_run_id=run)
                self._drafts[day] = workers.submit(draft_task, pin=ahead)

    def publish(self, plan: Plan) -> int:
        run = self._from_draft(plan) or calculate(plan, self._workers, quietly=True)
        if self._workers:
            self._draft_next(self._workers, plan.pin, run)
        return run


class _Reports:
    """On Dask, reports are written while the next dates are calculated."""

    def __init__(self, workspace: Workspace, workers: Workers | None) -> None:
        self._workspace, self._workers = workspace, workers
        self._written: dict[int, Rendered] = {}
        self._submitted: dict[int, object] = {}

    def write(self, outcome: Outcome, fingerprint: str) -> None:
        workspace, run = self._workspace, outcome.run
        if outcome.reused and (existing := existing_report(workspace, run)):
            self._written[run] = existing
        elif self._workers:
            self._submitted[run] = self._workers.submit(
                remote_render_task, workspace=workspace, run=run, expected=fingerprint
            )
        else:
            self._written[run] = render_task(workspace, run)

    def added_to(self, outcome: Outcome) -> Outcome:
        report = self._written.get(outcome.run)
        if self._workers and outcome.run in self._submitted:
            report = self._workers.result(self._submitted[outcome.run])
        return replace(outcome, html=report.html, pdf=report.pdf) if report else outcome


@flow(name="tailbook-backfill", task_runner=threads(), persist_result=False)
def backfill(
    workspace: str, first: dt.date, last: dt.date, reports: Reports = "last", offline: bool = False
) -> Backfilled:
    """Run each business day from `first` to `last`, except those whose run has the same inputs."""
    folder = Workspace(Path(workspace))
    with watched(folder) as watch, dask_workers(folder) as workers, in_date_order(folder):
        check_period(first, last, dt.datetime.now(dt.UTC).date())
        load_inputs(folder, offline=offline)
        agenda = review_period(folder, first, last)
        progress.info("Dates from %s to %s: %s", first, last, len(agenda.ready))
        shown, writer, outcomes = _Progress(len(agenda.ready)), _Reports(folder, workers), []
        dates = _Dates(agenda.ready, workers)
        for day in agenda.ready:
            watch.day = day
            with naming(day):
                plan = plan_task(folder, day)
                run = plan.existing_run or dates.publish(plan)
                outcome = Outcome(run=run, date=day, reused=plan.existing_run is not None)
                if not outcome.reused:
                    post_summary(folder, run)
                if reports == "all" or (reports == "last" and day == agenda.ready[-1]):
                    writer.write(outcome, plan.header.fingerprint)
            shown.show(outcome)
            outcomes.append(outcome)
        return Backfilled(runs=list(map(writer.added_to, outcomes)), skipped=agenda.skipped)
