"""Whether tonight's run would work. Nothing is stored, and only configured addresses are called."""

import os
import shutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import partial
from importlib.metadata import PackageNotFoundError, requires, version
from re import split
from typing import Any, Literal

import httpx

from tailbook.errors import TailbookError
from tailbook.reports.language import Language
from tailbook.reports.pdf import load_weasyprint
from tailbook.settings import Settings
from tailbook.settings.feeds import FeedSettings
from tailbook.settings.operations import DaskSettings
from tailbook.sources.feeds.fetch import fetch
from tailbook.tasks.agenda import Stock, describe_late, newest_run
from tailbook.tasks.channels import Notice, mail_server, webhook_url
from tailbook.tasks.locks import STATE
from tailbook.tasks.notify import alert_recipients, send
from tailbook.tasks.remote import require_dask
from tailbook.tasks.timetable import LOOK_BACK, last_date_overdue, last_working_day
from tailbook.warehouse import Warehouse
from tailbook.warehouse.untouched import open_untouched
from tailbook.workspace import WAREHOUSE_FILE, Workspace

Status = Literal["ok", "warning", "failed", "skipped"]
Verdict = tuple[Status, str]

_LITTLE_SPACE = 500 * 10**6
_ANSWER_SECONDS = 10
_OFFLINE: Verdict = "skipped", "--offline"


@dataclass(frozen=True)
class Check:
    check: str
    status: Status
    detail: str


def _tried(name: str, check: Callable[[], Verdict]) -> Check:
    try:
        return Check(name, *check())
    except (TailbookError, OSError) as error:
        return Check(name, "failed", str(error))


def _libraries() -> Verdict:
    """By their metadata: Prefect is slow to import."""
    try:
        wanted = [line for line in requires("tailbook") or () if "extra ==" not in line]
        found = {name: version(name) for name in (split(r"[^\w.-]", line)[0] for line in wanted)}
    except PackageNotFoundError as error:
        return "failed", f"{error.name} is not installed. In Tailbook's folder, run: pip install ."
    shown = ", ".join(f"{name} {found[name]}" for name in ("numpy", "scipy", "prefect"))
    return "ok", f"all {len(found)} are installed; {shown}"


def _pdf() -> Verdict:
    return "ok", f"WeasyPrint {load_weasyprint().__version__} finds Pango"


def _folder(workspace: Workspace) -> Verdict:
    reports = workspace.reports if workspace.reports.exists() else workspace.root
    for folder in (workspace.root, reports):
        if not (folder.is_dir() and os.access(folder, os.W_OK | os.X_OK)):
            return "failed", f"{folder} is not a writable folder. Check its permissions."
    # One command under sudo is enough to leave these to root.
    state = workspace.root / STATE
    for path in (workspace.root / WAREHOUSE_FILE, state, *state.glob("*.lock")):
        if path.exists() and not os.access(path, os.W_OK):
            return "failed", f"{path} is not writable. Check its owner and permissions."
    free = shutil.disk_usage(reports).free
    return "ok" if free > _LITTLE_SPACE else "warning", f"writable, {free / 10**9:.1f} GB free"


def _schedule(settings: Settings) -> Verdict:
    if gaps := settings.schedule.gaps(settings.entity.calendar, settings.notify):
        return "warning", " ".join(gaps)
    schedule = settings.schedule
    return "ok", f"{schedule.at:%H:%M} {schedule.timezone}, calendar {settings.entity.calendar}"


def _closes(warehouse: Warehouse, settings: Settings, day: date, today: date) -> Verdict:
    with warehouse.reading() as connection:
        late = Stock(connection, today).late(day, day)
    if not late:
        return "ok", f"every held series has the closes due by {day}"
    lines = [*map(str, describe_late(late)), "Load them with 'tailbook ingest'."]
    return "warning" if settings.entity.illustrative else "failed", "\n".join(lines)


def _runs(warehouse: Warehouse, settings: Settings, day: date, today: date) -> Verdict:
    with warehouse.reading() as connection:
        run, runnable = newest_run(connection), Stock(connection, today).last_runnable(day)
    if run is None:
        return "warning", "there is no run yet. Make one with 'tailbook run'."
    newest = f"the newest is run {run.id}, of {run.date}"
    if runnable is None or run.date >= runnable:
        return "ok", newest
    status: Status = "failed" if settings.schedule.model_fields_set else "warning"
    return status, f"{newest}, but {runnable} is overdue. Start 'tailbook serve', or backfill."


def _stored(workspace: Workspace, settings: Settings, now: datetime) -> Iterator[Check]:
    try:
        warehouse = open_untouched(workspace)
    except TailbookError as error:
        yield Check("warehouse", "failed", str(error))
        return
    if warehouse is None:
        detail = "empty, or in an older format; 'tailbook ingest' brings it up to date"
        yield Check("warehouse", "warning", detail)
        yield Check("closes", "skipped", "the warehouse was not read")
        return
    yield Check("warehouse", "ok", warehouse.name)
    day = last_working_day(settings.entity.calendar, last_date_overdue(settings.schedule, now))
    for name, check in (("closes", _closes), ("runs", _runs)):
        yield _tried(name, partial(check, warehouse, settings, day, now.date()))


def _feed(feed: FeedSettings, today: date) -> Verdict:
    start = max(feed.start, today - max(LOOK_BACK, timedelta(days=feed.overlap_days)))
    closes = fetch(feed.model_copy(update={"retries": 0}), start, today).reading.series
    return "ok", f"{len(closes)} series, up to {min(c.dates[-1] for c in closes.values())}"


def _email(settings: Settings) -> Verdict:
    with mail_server(settings.notify):
        return "ok", f"{settings.notify.smtp_host} accepts the connection"


def _webhook() -> Verdict:
    webhook_url()
    return "ok", "its URL is set; --send-test calls it"


def _test_message(settings: Settings) -> Verdict:
    to = [*alert_recipients(settings.notify), *settings.notify.report_to]
    if not to:
        return "failed", "[notify] names nobody. Add to, report_to or webhook."
    text = Language(settings.report.language).gettext("Test of Tailbook's notifications")
    entity = settings.entity.name
    facts = {"entity": entity, "date": None, "run": None, "events": ["test"]}
    notice = Notice(topic="test", subject=f"{text}: {entity}", lines=[text], facts=facts)
    errors = send(settings.notify, notice, to)
    if failed := [f"{name}: {error}" for name, error in errors.items() if error]:
        return "failed", "\n".join(failed)
    return "ok", f"sent to {', '.join(errors)}"


def _dask(settings: DaskSettings) -> Verdict:
    require_dask()
    from distributed import Client

    connect: Callable[..., Any] = Client
    timeout = min(settings.wait_seconds, _ANSWER_SECONDS)
    with connect(settings.scheduler, timeout=timeout, set_as_default=False) as client:
        workers = len(client.nthreads())
    return "ok" if workers else "failed", f"workers at {settings.scheduler}: {workers}"


def _prefect(url: str) -> Verdict:
    try:
        httpx.get(f"{url.rstrip('/')}/health", timeout=_ANSWER_SECONDS).raise_for_status()
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        return "failed", f"PREFECT_API_URL does not answer ({type(error).__name__}). Start it."
    return "ok", "PREFECT_API_URL answers"


def _calls(settings: Settings, today: date) -> Iterator[tuple[str, Callable[[], Verdict]]]:
    for feed in settings.feeds:
        yield feed.label, partial(_feed, feed, today)
    if settings.notify.to or settings.notify.report_to:
        yield "email", partial(_email, settings)
    if settings.dask.scheduler:
        yield "dask", partial(_dask, settings.dask)
    if url := os.environ.get("PREFECT_API_URL"):
        yield "prefect", partial(_prefect, url)


def examine(
    workspace: Workspace, now: datetime, *, offline: bool = False, send_test: bool = False
) -> Iterator[Check]:
    yield _tried("libraries", _libraries)
    yield _tried("pdf", _pdf)
    try:
        settings = workspace.settings()
    except TailbookError as error:
        yield Check("settings", "failed", str(error))
        return
    now = now.astimezone(settings.schedule.zone)
    yield Check("settings", "ok", settings.entity.name)
    yield _tried("folders", partial(_folder, workspace))
    yield from _stored(workspace, settings, now)
    yield Check("schedule", *_schedule(settings))
    for name, call in _calls(settings, now.date()):
        yield Check(name, *_OFFLINE) if offline else _tried(name, call)
    if settings.notify.webhook:
        yield _tried("webhook", _webhook)
    if send_test:
        yield _tried("test message", partial(_test_message, settings))
