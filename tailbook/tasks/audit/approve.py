"""Sign off a run."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from tailbook.errors import InputError
from tailbook.reports.signing import Signer
from tailbook.tasks.audit.context import USER_VARIABLE, current_user, login_name
from tailbook.tasks.audit.reports import issued_files
from tailbook.tasks.audit.verify import Verdict, check_report, verify_run
from tailbook.tasks.inputs import stored_settings
from tailbook.tasks.render import issue, render_run
from tailbook.warehouse import Connection, Warehouse
from tailbook.warehouse.loads import sha256
from tailbook.warehouse.register import Approval, issued_digests, read_approvals, record_approval
from tailbook.warehouse.runs import Run, current_run, read_rows
from tailbook.warehouse.tables.audit import run_contexts
from tailbook.warehouse.tables.checks import run_corrections
from tailbook.workspace import SETTINGS_FILE, Workspace


@dataclass(frozen=True)
class Approved:
    """`approval` is None if the run failed verification."""

    verdict: Verdict
    approval: Approval | None = None
    pdf: Path | None = None


def _person(name: str) -> str:
    """Letter case, accents, spaces and punctuation make no second person."""
    return "".join(c for c in unicodedata.normalize("NFKD", name.casefold()) if c.isalnum())


def _needs_four_eyes(workspace: Workspace, connection: Connection, run: Run) -> bool:
    """Turning the setting off does not release a run that was made under it."""
    if stored_settings(connection, run.last_load_id)[1].approval.four_eyes:
        return True
    return (workspace.root / SETTINGS_FILE).exists() and workspace.settings().approval.four_eyes


def _check_independent(connection: Connection, run: Run, names: Iterable[str]) -> None:
    roles = {
        _person(row["made_by"]): "waived or corrected data in"
        for row in read_rows(connection, run.id, run_corrections)
    }
    for row in read_rows(connection, run.id, run_contexts):
        roles[_person(row["prepared_by"])] = "prepared"
    for name in names:
        if role := roles.get(_person(name)):
            raise InputError(
                f"{name} {role} run {run.id}, and approval.four_eyes in {SETTINGS_FILE} requires "
                "someone else to approve it."
            )


def _check_open(connection: Connection, run: Run, who: str, *, signing: bool) -> None:
    if (current := current_run(connection, run.date)) and current.id != run.id:
        raise InputError(f"Run {run.id} is superseded. Approve run {current.id} instead.")
    for earlier in read_approvals(connection, run.id):
        if _person(earlier.approved_by) == _person(who) and (earlier.signer or not signing):
            raise InputError(
                f"{earlier.approved_by} approved run {run.id} on "
                f"{earlier.approved_at:%Y-%m-%d %H:%M} UTC. There is nothing to add."
            )


def _report(workspace: Workspace, run: Run, language: str | None) -> Path:
    """The first one issued in that language, which is the one that was read."""
    language = language or run.settings["report"]["language"]
    with Warehouse(workspace).reading() as connection:
        languages = issued_digests(connection, run.id)
    for path in issued_files(workspace, run):
        if languages.get(sha256(path.read_bytes())) == language:
            return path
    return render_run(workspace, run.id, language=language).pdf


def approve_run(
    workspace: Workspace,
    reference: str,
    *,
    who: str | None = None,
    comment: str | None = None,
    certificate: Path | None = None,
    language: str | None = None,
) -> Approved:
    signer = Signer(certificate) if certificate else None
    who = " ".join((current_user() if who is None else who).split())
    if not _person(who) or not who.isprintable():
        raise InputError(f"Give the approver's name with --who, or in {USER_VARIABLE}.")
    comment = " ".join((comment or "").split())
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in comment):
        raise InputError("--comment: it holds a control character or is not UTF-8. Type it again.")
    verdict, warehouse = verify_run(workspace, reference), Warehouse(workspace)
    if not verdict.ok or (run := verdict.run) is None:
        return Approved(verdict)
    with warehouse.reading() as connection:
        _check_open(connection, run, who, signing=bool(signer))
        if four_eyes := _needs_four_eyes(workspace, connection, run):
            _check_independent(connection, run, [who, *([signer.name] if signer else [])])
    path = _report(workspace, run, language)
    pdf = path.read_bytes()
    check_report(workspace, path.name, pdf, verdict)
    if not verdict.ok:
        return Approved(verdict)
    signed = signer.sign(pdf, reason=f"Approval of run {run.id} by {who}") if signer else None
    approval = Approval(
        run_id=run.id,
        approved_by=who,
        account=login_name(),
        approved_at=datetime.now(UTC),
        comment=comment or None,
        four_eyes=four_eyes,
        report_sha256=sha256(pdf),
        signed_sha256=sha256(signed) if signed else None,
        signer=signer.description if signer else None,
    )
    written: list[Path] = []
    try:
        with warehouse.writing() as connection:
            # Another run may have been published while this one was being verified.
            _check_open(connection, run, who, signing=bool(signer))
            record_approval(connection, approval)
            if signed:
                written = issue(path.with_name(f"{path.stem}-signed"), {".pdf": signed})
    except BaseException:
        for unrecorded in written:
            unrecorded.unlink()
        raise
    return Approved(verdict, approval, written[0] if written else path)
