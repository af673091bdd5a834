"""A ZIP file that holds one run, what it read and its reports, and verifies on its own."""

import hashlib
import io
import json
import re
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tailbook import __version__
from tailbook.errors import InputError
from tailbook.files import MAX_FILE_BYTES
from tailbook.tasks.audit.redacting import redact_settings
from tailbook.tasks.audit.reports import issued_files
from tailbook.tasks.audit.verify import Verdict, check_report, verify_run
from tailbook.tasks.render import issue, render_run, report_prefix
from tailbook.warehouse import Warehouse
from tailbook.warehouse.connection import stored_format
from tailbook.warehouse.extract import extract_of, extracted_rows, restore
from tailbook.warehouse.integrity import cause_of
from tailbook.warehouse.loads import archived_content
from tailbook.warehouse.runs import Run, current_run, find_run, read_loads
from tailbook.workspace import WAREHOUSE_FILE, Workspace

MAX_UNPACKED_BYTES = 8_000_000_000
_MAX_MEMBERS = 200_000
_MAX_ROW_BYTES = 64_000_000
_FORMAT = 1
_INDEX, _README = "bundle.json", "README.txt"
_MEMBER = re.compile(r"README\.txt|tables/\w+\.jsonl|files/[0-9a-f]{64}|reports/[\w-]+\.pdf")
_GUIDE = """Run {run.id} of {run.date}, made by Tailbook {run.code_version}.

To check it, install Tailbook and run: tailbook verify THIS-FILE.zip

reports/     the PDF as issued, and as signed
files/       the input files, each named by its SHA-256; bundle.json gives their names
tables/      the warehouse's rows, one JSON object a line
"""


class _Scratch(Workspace):
    """Whatever the environment names, a bundle is never restored into a real warehouse."""

    def warehouse_url(self) -> str:
        return f"sqlite:///{WAREHOUSE_FILE}"


@dataclass(frozen=True)
class Exported:
    """`path` is None if the bundle was not written, because what is stored has been altered."""

    path: Path | None
    verdict: Verdict


def _line(row: Any) -> bytes:
    return json.dumps(row, default=lambda moment: moment.isoformat()).encode() + b"\n"


def _pack(workspace: Workspace, run: Run, reports: Iterable[Path]) -> bytes:
    packed, digests = io.BytesIO(), {}
    with Warehouse(workspace).reading() as connection, zipfile.ZipFile(packed, "w") as archive:

        def add(name: str, chunks: Iterable[bytes]) -> None:
            member, digest = zipfile.ZipInfo(name), hashlib.sha256()
            member.compress_type, member.external_attr = zipfile.ZIP_DEFLATED, 0o644 << 16
            with io.BufferedWriter(archive.open(member, "w", force_zip64=True)) as file:
                for chunk in chunks:
                    digest.update(chunk)
                    file.write(chunk)
            digests[name] = digest.hexdigest()

        add(_README, [_GUIDE.format(run=run).encode()])
        for path in reports:
            add(f"reports/{re.sub(r'[^A-Za-z0-9_-]', '_', path.stem)}.pdf", [path.read_bytes()])
        extract = extract_of(connection, run)
        for digest in sorted(extract.archives):
            content = archived_content(connection, digest)
            if digest in extract.redacted:
                content = redact_settings(content, run.settings)
            add(f"files/{digest}", [content])
        for table, rows in extracted_rows(connection, run, extract):
            add(f"tables/{table}.jsonl", map(_line, rows))
        names = {load.sha256: load.source for load in read_loads(connection, run) if load.sha256}
        current = current_run(connection, run.date)
        index = {
            "format": _FORMAT,
            # With this, a later release knows which migrations the rows have not been through.
            "warehouse_format": stored_format(connection, "the warehouse"),
            "exported_by": __version__,
            "run": run.id,
            "superseded_by": current.id if current and current.id != run.id else None,
            "files": names,
            "members": dict(digests),
        }
        add(_INDEX, [json.dumps(index, indent=1).encode()])
    return packed.getvalue()


class _NewerBundleError(InputError):
    """Such a bundle is not at fault: it cannot be judged."""


def _readable_index(archive: zipfile.ZipFile, name: str, warehouse: Warehouse) -> dict[str, Any]:
    index: dict[str, Any] = json.loads(_read(archive, _INDEX))
    with warehouse.reading() as connection:
        own = str(stored_format(connection, warehouse.name))
    if index["format"] > _FORMAT or index["warehouse_format"] > own:
        raise _NewerBundleError(
            f"{name} is from a newer Tailbook ({index.get('exported_by')!r:.40}), so this one "
            "cannot check it. Upgrade Tailbook."
        )
    return index


def _check_members(archive: zipfile.ZipFile, index: dict[str, Any]) -> None:
    """No member is ever written under its own name, and none is read past its declared size."""
    members = archive.infolist()
    if len(members) > _MAX_MEMBERS or sum(m.file_size for m in members) > MAX_UNPACKED_BYTES:
        raise ValueError(f"it unpacks to over {MAX_UNPACKED_BYTES // 10**9} GB, or too many files")
    for member in members:
        if member.filename != _INDEX and not _MEMBER.fullmatch(member.filename):
            raise ValueError(f"it holds {member.filename!r}, which no bundle does")
        if member.file_size > MAX_FILE_BYTES and not member.filename.startswith("tables/"):
            raise ValueError(f"{member.filename} is over {MAX_FILE_BYTES // 10**6} MB")
    if sorted(archive.namelist()) != sorted([_INDEX, *index["members"]]):
        raise ValueError(f"its files are not those that {_INDEX} lists")
    for name, digest in index["members"].items():
        with archive.open(name) as file:
            if hashlib.file_digest(file, "sha256").hexdigest() != digest:  # type: ignore[call-overload]
                raise ValueError(f"{name} does not match its SHA-256")


def _read(archive: zipfile.ZipFile, name: str) -> bytes:
    with archive.open(name) as file:
        return file.read(MAX_FILE_BYTES)


def _rows(archive: zipfile.ZipFile, name: str) -> Iterator[dict[str, Any]]:
    with archive.open(name) as file:
        while line := file.readline(_MAX_ROW_BYTES):
            yield json.loads(line)


def _under(archive: zipfile.ZipFile, folder: str) -> dict[str, str]:
    """Members by their name without folder or suffix."""
    return {Path(n).stem: n for n in archive.namelist() if n.startswith(f"{folder}/")}


def verify_bundle(name: str, content: bytes) -> Verdict:
    with tempfile.TemporaryDirectory(prefix="tailbook-") as folder:
        scratch = _Scratch(Path(folder))
        warehouse = Warehouse(scratch, create=True)
        try:
            archive = zipfile.ZipFile(io.BytesIO(content))
            index = _readable_index(archive, name, warehouse)
            _check_members(archive, index)
            restore(
                scratch.root / WAREHOUSE_FILE,
                ((table, _rows(archive, n)) for table, n in _under(archive, "tables").items()),
                ((digest, _read(archive, n)) for digest, n in _under(archive, "files").items()),
            )
            verdict = verify_run(scratch, int(index["run"]), partial=True)
            # The later run is not in the bundle, so this is the exporter's word.
            verdict.superseded_by = index["superseded_by"] and int(index["superseded_by"])
        except _NewerBundleError:
            raise
        except Exception as error:  # A damaged file can make its readers raise anything.
            verdict = Verdict()
            verdict.fault(name, "bundle", f"it is not a whole bundle: {cause_of(error)}")
            return verdict
        reports = _under(archive, "reports").values()
        if not reports:
            verdict.fault(name, "bundle", "it holds no report")
        for member in reports:
            check_report(scratch, member, _read(archive, member), verdict)
        return verdict


def export_run(workspace: Workspace, reference: str | None, out: Path | None = None) -> Exported:
    """`out` is a ZIP file or a folder. The bundle is verified before it is written."""
    if out and out.suffix and out.suffix.lower() != ".zip" and not out.is_dir():
        raise InputError(f"--out: '{out}' must be a folder, or end in .zip.")
    try:
        with Warehouse(workspace).reading() as connection:
            run = find_run(connection, reference)
        reports = issued_files(workspace, run, signed=True) or [render_run(workspace, run.id).pdf]
        content = _pack(workspace, run, reports)
    except Exception:
        # Rows that cannot be packed have most likely been altered, which verifying names.
        if (verdict := verify_run(workspace, reference)).faults:
            return Exported(None, verdict)
        raise
    if len(content) > MAX_FILE_BYTES:
        raise InputError(
            f"The bundle would be over the limit of {MAX_FILE_BYTES // 10**6} MB. Give the "
            "auditor a copy of the warehouse instead."
        )
    verdict = verify_bundle("the bundle", content)
    if verdict.faults:
        return Exported(None, verdict)
    target = out.resolve() if out else workspace.reports
    if target.suffix.lower() != ".zip" or target.is_dir():
        target /= f"{report_prefix(run)}bundle.zip"
    (path,) = issue(target.with_suffix(""), {target.suffix: content})
    return Exported(path, verdict)
