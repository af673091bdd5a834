"""The steps as Prefect tasks, and what every flow does with a date."""

import datetime as dt
import logging
import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar, cast

from prefect import task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.logging.handlers import APILogHandler
from prefect.task_runners import ThreadPoolTaskRunner
from prefect.utilities.annotations import quote

from tailbook.errors import BlockedError, TailbookError
from tailbook.flows.workers import Workers
from tailbook.progress import progress
from tailbook.tasks.audit.context import calculating_versions
from tailbook.tasks.feeds import load_feeds
from tailbook.tasks.ingest import Loaded, ingest
from tailbook.tasks.lineage import digest
from tailbook.tasks.notify import (
    cause_of,
    never_failing,
    notify_failure,
    notify_run,
    read_bulletin,
    remember_recipients,
)
from tailbook.tasks.plan import Plan, plan_run
from tailbook.tasks.publish import publish_run
from tailbook.tasks.remote import measure_remotely, render_remotely
from tailbook.tasks.render import render_run
from tailbook.tasks.steps import Draft, draft_date, finish_draft, measure_entity, measure_portfolio
from tailbook.workspace import Workspace

T = TypeVar("T")

# The warehouse decides what can be reused; Prefect would hash and store every argument.
_step = task(cache_policy=NO_CACHE, persist_result=False)
_MEASURE = "measure {portfolio}"

feeds_task = _step(load_feeds)
ingest_task = _step(ingest)
plan_task = _step(plan_run)
portfolio_task = _step(measure_portfolio).with_options(task_run_name=_MEASURE)
remote_portfolio_task = _step(measure_remotely).with_options(task_run_name=_MEASURE)
entity_task = _step(measure_entity)
draft_task = _step(draft_date).with_options(task_run_name="draft {pin.date}")
finish_task = _step(finish_draft)
publish_task = _step(publish_run)
render_task = _step(render_run)
remote_render_task = _step(render_remotely)
notify_task = _step(notify_run)


def threads() -> ThreadPoolTaskRunner[Any]:
    return ThreadPoolTaskRunner(max_workers=os.cpu_count())


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """`reused` is true when the inputs were those of an existing run."""

    run: int
    date: dt.date
    html: Path | None = None
    pdf: Path | None = None
    reused: bool


@dataclass
class Watch:
    """The date that a failure would be about."""

    day: dt.date | None = None


@contextmanager
def watched(workspace: Workspace, *, notify: bool = True) -> Iterator[Watch]:
    """Progress reaches Prefect's log, and a failure the people who want to know."""
    handlers: list[logging.Handler] = [APILogHandler()]
    # Under a deployment no command is there to print progress and errors.
    deployed = not progress.handlers
    if deployed:
        handlers.append(timed_console())
        progress.setLevel(logging.INFO)
        progress.propagate = False
    for handler in handlers:
        progress.addHandler(handler)
    remember_recipients(workspace)
    watch = Watch()
    try:
        yield watch
    except Exception as error:
        if deployed:
            progress.error("Error: %s", cause_of(error))
        if notify:
            notify_failure(workspace, watch.day, error)
        raise
    finally:
        for handler in handlers:
            progress.removeHandler(handler)


def timed_console() -> logging.Handler:
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(asctime)s  %(message)s", "%Y-%m-%d %H:%M:%S"))
    return handler


class _BlockedDateError(BlockedError):
    place = ""

    def __str__(self) -> str:
        return f"{self.place} {super().__str__()}"


@contextmanager
def naming(day: dt.date) -> Iterator[None]:
    """Among several dates, an error says which one it is about."""
    place = f"Stopped at {day}; the dates before it are kept."
    try:
        yield
    except BlockedError as blocked:
        named = _BlockedDateError(blocked.findings, blocked.program)
        named.place = place
        raise named from None
    except TailbookError as error:
        raise TailbookError(f"{place} {error}") from None


def workspace_key(workspace: Workspace, entity: str) -> str:
    """Names deployments and artifacts. Several workspaces can share a server."""
    plain = unicodedata.normalize("NFKD", entity).encode("ascii", "ignore").decode().lower()
    words = re.findall("[a-z0-9]+", plain[:40])
    return "-".join([*words, digest([entity, str(workspace.root)])[:6]])


def _opaque(value: T) -> T:
    """Stop Prefect from searching a large argument for futures."""
    return cast(T, quote(value))


def show_loaded(loaded: list[Loaded]) -> None:
    for file in loaded:
        if file.load:
            progress.info("  %s", file)


def load_inputs(workspace: Workspace, *, offline: bool) -> None:
    progress.info("Loading inputs")
    show_loaded(ingest_task(workspace))
    if not offline:
        show_loaded(feeds_task(workspace))


def calculate(plan: Plan, workers: Workers | None, *, quietly: bool = False) -> int:
    if workers:
        same = {
            "pin": plan.pin,
            "expected": plan.header.fingerprint,
            "libraries": calculating_versions(),
        }
        futures = [
            workers.submit(remote_portfolio_task, portfolio=portfolio, **same)
            for portfolio in plan.portfolios
        ]
    else:
        futures = [portfolio_task.submit(plan.pin, portfolio) for portfolio in plan.portfolios]
    measured = []
    for portfolio, future in zip(plan.portfolios, futures, strict=True):
        measured.append(workers.result(future) if workers else future.result())
        if not quietly:
            progress.info("  %s: VaR, ES and backtest done", portfolio)
    results = entity_task(plan.pin, _opaque(measured))
    return publish_task(_opaque(plan), _opaque(results))


def finish(plan: Plan, draft: Draft) -> int | None:
    """None if the draft is not of this plan's inputs."""
    results = finish_task(plan.pin, _opaque(draft))
    return None if results is None else publish_task(_opaque(plan), _opaque(results))


def post_summary(workspace: Workspace, run: int) -> None:
    with never_failing("the summary was not posted to Prefect"):
        bulletin = read_bulletin(workspace, run)
        create_markdown_artifact(
            bulletin.markdown(),
            key=workspace_key(workspace, bulletin.entity),
            description=f"{bulletin.date}, run {run}",
        )


def run_date(plan: Plan, workers: Workers | None, *, notify: bool = True) -> Outcome:
    if plan.existing_run:
        progress.info("The inputs are those of run %s; nothing to calculate", plan.existing_run)
    else:
        progress.info("Calculating %s", plan.header.date)
    run = plan.existing_run or calculate(plan, workers)
    workspace = plan.pin.workspace
    post_summary(workspace, run)
    progress.info("Writing the report")
    report = render_task(workspace, run)
    if notify:
        notify_task(workspace, run, report.pdf)
    return Outcome(
        run=run,
        date=plan.header.date,
        html=report.html,
        pdf=report.pdf,
        reused=plan.existing_run is not None,
    )
