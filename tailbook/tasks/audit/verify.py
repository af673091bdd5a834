"""Verify a run, or a report, against the warehouse."""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from tailbook.errors import InputError, WarehouseError
from tailbook.progress import progress
from tailbook.reports.manifest import PERIOD, read_manifest
from tailbook.reports.record import Record
from tailbook.settings.fields import check_language
from tailbook.tasks.audit.context import library_versions, platform_name
from tailbook.tasks.audit.locating import locate_closes
from tailbook.tasks.audit.recompute import Recomputation, recompute
from tailbook.tasks.lineage import code_version
from tailbook.tasks.period import compose_period, read_period
from tailbook.tasks.render import compose, report_prefix
from tailbook.warehouse import Connection, Warehouse
from tailbook.warehouse.coverage import Subject
from tailbook.warehouse.extract import extract_of, last_load_behind
from tailbook.warehouse.integrity import Fault, Inspector, cause_of
from tailbook.warehouse.loads import sha256
from tailbook.warehouse.register import Approval, read_approvals, run_of_report
from tailbook.warehouse.runs import Run, all_runs, current_run, find_run, read_rows
from tailbook.warehouse.seals import Link, find_link
from tailbook.warehouse.tables.audit import run_contexts
from tailbook.workspace import Workspace


@dataclass(kw_only=True)
class Verdict:
    """`faults` concern what is stored or was issued; `recomputation` what the code gives now.

    `versions` holds (then, now) for the code, the platform and each library that has changed.
    `period` is set for a period pack, whose `run` is the one made last of those that it used.
    """

    run: Run | None = None
    faults: list[Fault] = field(default_factory=list)
    recomputation: Recomputation | None = None
    files: list[str] = field(default_factory=list)
    seal: Link | None = None
    newest_seal: Link | None = None
    prepared_by: str | None = None
    superseded_by: int | None = None
    approvals: list[Approval] = field(default_factory=list)
    versions: dict[str, tuple[str, str | None]] = field(default_factory=dict)
    period: dict[str, Any] | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return not self.faults and self.recomputation is not None and self.recomputation.ok

    def fault(self, subject: str, part: str, message: str) -> None:
        self.faults.append(Fault(subject=subject, part=part, message=message))


def _describe(connection: Connection, run: Run, verdict: Verdict) -> None:
    verdict.seal = find_link(connection, Subject.RUN, run.id)
    verdict.approvals = read_approvals(connection, run.id)
    if (current := current_run(connection, run.date)) and current.id != run.id:
        verdict.superseded_by = current.id
    then = {"tailbook": run.code_version}
    for context in read_rows(connection, run.id, run_contexts):
        verdict.prepared_by = context["prepared_by"]
        then |= {"platform": context["platform"], **context["libraries"]}
    now = {"tailbook": code_version(), "platform": platform_name(), **library_versions()}
    verdict.versions = {n: (old, now.get(n)) for n, old in then.items() if old != now.get(n)}


def _inspect(connection: Connection, run: Run, verdict: Verdict, *, partial: bool) -> None:
    inspector = Inspector(connection, extract_of(connection, run) if partial else None)
    verdict.newest_seal = inspector.check_chain()
    inspector.check_runs(run.id)
    if not partial:
        inspector.check_later_runs(run.id)
    inspector.check_register(run.id)
    try:
        inspector.check_loads(last_load_behind(connection, run.id))
    finally:
        verdict.faults += locate_closes(connection, inspector.faults)
    _describe(connection, run, verdict)


def _find(connection: Connection, reference: int | str | None, verdict: Verdict) -> Run | None:
    try:
        return find_run(connection, reference)
    except InputError:
        text = str(reference)
        if not (text.isascii() and text.isdigit() and len(text) < 10):
            raise
        if not find_link(connection, Subject.RUN, int(text)):
            raise
        verdict.fault(f"run {text}", "runs", "it was sealed, but its row is gone")
    except Exception as error:  # Edited rows can hold anything.
        verdict.fault("warehouse", "runs", f"the run's row cannot be read: {cause_of(error)}")
    return None


def verify_run(
    workspace: Workspace, reference: int | str | None, *, partial: bool = False
) -> Verdict:
    """`partial` is for a warehouse restored from a bundle, which holds only what the run needs."""
    verdict, warehouse = Verdict(), Warehouse(workspace)
    with warehouse.reading() as connection:
        verdict.run = run = _find(connection, reference, verdict)
    if run is None:
        return verdict
    progress.info("Checking the seals up to run %s", run.id)
    try:
        with warehouse.reading() as connection:
            _inspect(connection, run, verdict, partial=partial)
    except Exception as error:  # Edited rows can hold anything.
        verdict.fault(f"run {run.id}", "runs", f"it cannot be read: {cause_of(error)}")
    progress.info("Calculating run %s again", run.id)
    verdict.recomputation = recompute(workspace, run)
    if not verdict.ok:
        # Raises if the database has gone away, which is no evidence of tampering.
        Warehouse(workspace)
    return verdict


def note_stray_reports(workspace: Workspace, verdict: Verdict) -> None:
    """Point at the PDFs that bear the run's name and are not in the register."""
    if verdict.run is None or verdict.faults:
        return
    with Warehouse(workspace).reading() as connection:
        for path in sorted(workspace.reports.glob(f"{report_prefix(verdict.run)}*.pdf")):
            if run_of_report(connection, sha256(path.read_bytes())) != verdict.run.id:
                verdict.notes.append(f"{path} is not in the register. Verify that file itself.")


def _renders_the_same(workspace: Workspace, run: Run, manifest: dict[str, Any], pdf: bytes) -> bool:
    try:
        language = check_language(manifest["language"])
        with Warehouse(workspace).reading() as connection:
            if manifest.get("kind") != PERIOD:
                return compose(Record(connection, run), language)[1] == pdf
            first, last = (date.fromisoformat(manifest[end]) for end in ("from", "to"))
            period = read_period(connection, first, last, up_to_run=run.id)
            return compose_period(connection, period, language)[1] == pdf
    except Exception:  # The manifest is the file's own claim, and the rows may be edited.
        return False


def _describe_period(workspace: Workspace, manifest: dict[str, Any], verdict: Verdict) -> None:
    used = [entry["run"] for entry in manifest["runs"]]
    with Warehouse(workspace).reading() as connection:
        replaced = {run.supersedes for run in all_runs(connection)}
    verdict.period = {
        "from": manifest["from"],
        "to": manifest["to"],
        "runs": used,
        "superseded": [run_id for run_id in used if run_id in replaced],
    }


def _claimed_seal(manifest: dict[str, Any] | None) -> Any:
    seal = manifest and manifest.get("seal")
    return seal.get("sha256") if isinstance(seal, dict) else None


def _registered_run(workspace: Workspace, pdf: bytes) -> int | None:
    """None also if the register cannot be read, which checking the run then reports."""
    try:
        with Warehouse(workspace).reading() as connection:
            return run_of_report(connection, sha256(pdf))
    except WarehouseError:
        return None


def check_report(workspace: Workspace, name: str, pdf: bytes, verdict: Verdict) -> None:
    """Add to the verdict on a run whether this PDF is its report."""
    run, manifest = verdict.run, read_manifest(pdf)
    if run is None:
        return
    if manifest is None:
        verdict.fault(name, "pdf", "it is damaged, or is not a Tailbook report")
    elif _claimed_seal(manifest) != (verdict.seal and verdict.seal.sha256):
        verdict.fault(
            name,
            "pdf",
            f"it does not carry the seal that run {run.id} has here: it comes from another "
            "warehouse, or it or the chain was rewritten",
        )
    elif _registered_run(workspace, pdf) == run.id:
        signed = sha256(pdf) in (approval.signed_sha256 for approval in verdict.approvals)
        verdict.files.append(f"{name} is the report as {'signed' if signed else 'issued'}")
    elif _renders_the_same(workspace, run, manifest, pdf):
        verdict.files.append(f"{name} equals the report rendered again")
    else:
        whose = "that period" if manifest.get("kind") == PERIOD else f"run {run.id}"
        text = f"its bytes are not those of any report issued or signed for {whose}"
        if verdict.versions:
            text += "; one that was never registered can be checked only by the versions it is from"
        verdict.fault(name, "pdf", text)
    if manifest and manifest.get("kind") == PERIOD and not verdict.faults:
        _describe_period(workspace, manifest, verdict)


def verify_report(workspace: Workspace, path: Path, pdf: bytes) -> Verdict:
    run_id = _registered_run(workspace, pdf)
    if run_id is None and (manifest := read_manifest(pdf)):
        run_id = manifest["run"]
    verdict = Verdict()
    if run_id is None:
        verdict.fault(
            path.name, "pdf", "it is damaged, or is not a Tailbook report of a run or period"
        )
        return verdict
    try:
        verdict = verify_run(workspace, run_id)
    except InputError:
        verdict.fault(path.name, "pdf", f"it names run {run_id}, which this warehouse lacks")
    check_report(workspace, path.name, pdf, verdict)
    return verdict
