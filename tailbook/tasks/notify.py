"""Telling people of a run or a failure, once each. Nothing here can fail a run."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, date, datetime
from pathlib import Path

from tailbook.errors import BlockedError, TailbookError
from tailbook.files import write_file
from tailbook.findings import Severity
from tailbook.passwords import mask_passwords
from tailbook.progress import progress
from tailbook.reports.bulletin import Bulletin, write_bulletin
from tailbook.reports.language import Language
from tailbook.reports.record import Record
from tailbook.settings import Settings
from tailbook.settings.operations import NotifySettings
from tailbook.tasks.channels import DeliveryError, Notice, post_webhook, send_email
from tailbook.tasks.issued import note_told
from tailbook.tasks.lineage import digest
from tailbook.tasks.locks import STATE, lock, state_folder
from tailbook.tasks.timetable import CutOffError, NotReadyError
from tailbook.warehouse import Connection, Warehouse
from tailbook.warehouse.notifications import deliveries, record_deliveries
from tailbook.warehouse.runs import find_run
from tailbook.workspace import Workspace

WEBHOOK = "webhook"
_FINDINGS_LISTED = 10
_REMEMBERED = "recipients.json"


def cause_of(error: BaseException) -> str:
    """A library's error can quote a URL with its password."""
    if isinstance(error, TailbookError):
        return str(error)
    return mask_passwords(f"{type(error).__name__}: {error}")


@contextmanager
def never_failing(what: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        progress.warning("Warning: %s: %s", what, cause_of(error))


def alert_recipients(settings: NotifySettings) -> list[str]:
    return [*settings.to, *([WEBHOOK] if settings.webhook else [])]


def send(settings: NotifySettings, notice: Notice, to: Sequence[str]) -> dict[str, str | None]:
    """By recipient, why it was not delivered, or None."""
    errors: dict[str, str | None] = dict.fromkeys(to)
    if addresses := [address for address in errors if address != WEBHOOK]:
        try:
            errors |= send_email(settings, notice, addresses)
        except DeliveryError as error:
            errors |= dict.fromkeys(addresses, str(error))
    if WEBHOOK in errors:
        try:
            post_webhook(settings, notice)
        except DeliveryError as error:
            errors[WEBHOOK] = str(error)
    return errors


def _send_once(
    workspace: Workspace, settings: NotifySettings, notice: Notice, to: Sequence[str]
) -> None:
    """With no record to consult, as when the failure is the warehouse's, it is sent anyway."""
    with ExitStack() as stack:
        with suppress(OSError):
            stack.enter_context(lock(workspace, "notify"))
        tried: dict[str, str | None] = {}
        with suppress(TailbookError), Warehouse(workspace).reading() as connection:
            tried = deliveries(connection, notice.topic)
        untold = [name for name in to if name not in tried or tried[name]]
        if not untold:
            return
        errors = send(settings, notice, untold)
        for name, error in errors.items():
            if error:
                progress.warning("Warning: %s was not notified: %s", name, error)
            else:
                progress.info("Notified %s", name)
        with suppress(TailbookError), Warehouse(workspace).writing() as connection:
            record_deliveries(connection, notice.topic, notice.subject, errors)


def read_bulletin(workspace: Workspace, run: int) -> Bulletin:
    with Warehouse(workspace).reading() as connection:
        return write_bulletin(Record(connection, find_run(connection, run)))


def _topics(run: int) -> tuple[str, str]:
    return f"alert of run {run}", f"report of run {run}"


def _tell(workspace: Workspace, run: int, pdf: Path) -> None:
    settings = workspace.settings().notify
    if not (settings.report_to or alert_recipients(settings)):
        return
    bulletin, (alert_topic, report_topic) = read_bulletin(workspace, run), _topics(run)
    events = [event for event in bulletin.alerts if event in settings.events]
    if events and (to := alert_recipients(settings)):
        titles = " / ".join(bulletin.alert_titles[event] for event in events)
        facts = {"entity": bulletin.entity, "date": str(bulletin.date), "run": run}
        alert = Notice(
            topic=alert_topic,
            subject=f"{titles}: {bulletin.entity}, {bulletin.date}",
            lines=bulletin.lines(),
            facts=facts | {"events": events},
        )
        _send_once(workspace, settings, alert, to)
    if settings.report_to:
        report = Notice(
            topic=report_topic, subject=bulletin.title, lines=bulletin.lines(), attachment=pdf
        )
        _send_once(workspace, settings, report, settings.report_to)


def notify_run(workspace: Workspace, run: int, pdf: Path) -> None:
    """One alert for all of a run's events, and the report to its readers."""
    with never_failing("no notification was sent"):
        _tell(workspace, run, pdf)
        with suppress(TailbookError, OSError):
            note_told(workspace, run)


def has_undelivered(connection: Connection, run: int) -> bool:
    return any(any(deliveries(connection, topic).values()) for topic in _topics(run))


def remember_recipients(workspace: Workspace) -> None:
    """A later slip in tailbook.toml must not silence the alert about it."""
    with suppress(TailbookError, OSError):
        settings = workspace.settings()
        if alert_recipients(settings.notify) or _remembered(workspace):
            kept = settings.model_dump_json(include={"entity", "report", "notify"})
            write_file(state_folder(workspace) / _REMEMBERED, kept.encode())


def _remembered(workspace: Workspace) -> Settings | None:
    with suppress(OSError, ValueError):
        return Settings.model_validate_json((workspace.root / STATE / _REMEMBERED).read_bytes())
    return None


def _settings_despite_failure(workspace: Workspace) -> Settings | None:
    try:
        return workspace.settings()
    except TailbookError:
        return _remembered(workspace)


def _causes(error: BaseException, language: Language) -> list[str]:
    _ = language.gettext
    if isinstance(error, NotReadyError):
        return [c if isinstance(c, str) else language.message(c) for c in error.causes]
    if isinstance(error, BlockedError):
        blocking = [f.message for f in error.findings if f.severity is Severity.BLOCKING]
        return [
            _("Findings of the data checks that stopped the run: {count}.", count=len(blocking)),
            *(f"- {language.message(text)}" for text in blocking[:_FINDINGS_LISTED]),
            _("To list them with their remedies: {command}", command="tailbook findings --blocked"),
        ]
    return [_("The run stopped with this error:"), cause_of(error)]


def notify_failure(workspace: Workspace, day: date | None, error: BaseException) -> None:
    """The same failure is told at most once a day."""
    with never_failing("the failure was not notified"):
        settings = _settings_despite_failure(workspace)
        if settings is None or "failure" not in settings.notify.events:
            return
        if not (to := alert_recipients(settings.notify)):
            return
        language, entity = Language(settings.report.language), settings.entity.name
        lines, today = _causes(error, language), datetime.now(UTC).date()
        # After an outage, each missed time finds the same closes late by its own cut-off.
        causes = lines[1:] if isinstance(error, CutOffError) else lines
        notice = Notice(
            topic=f"failure {digest([day, causes])[:12]} on {today}",
            subject=f"{language.gettext('Risk run failed')}: {entity}{f', {day}' if day else ''}",
            lines=lines,
            facts={"entity": entity, "date": day and str(day), "run": None, "events": ["failure"]},
        )
        _send_once(workspace, settings.notify, notice, to)
