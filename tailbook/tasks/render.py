"""Write a stored run's report, and enter it in the register."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from pathlib import Path

from tailbook.errors import WarehouseError
from tailbook.files import write_files
from tailbook.progress import progress
from tailbook.reports.daily import render_daily
from tailbook.reports.manifest import attachments
from tailbook.reports.pdf import to_pdf
from tailbook.reports.record import Record
from tailbook.tasks.companions import write_companions
from tailbook.warehouse import Warehouse
from tailbook.warehouse.extract import last_load_behind
from tailbook.warehouse.integrity import Inspector, cause_of
from tailbook.warehouse.loads import sha256
from tailbook.warehouse.register import issued_digests, record_report, run_of_report
from tailbook.warehouse.runs import Run, find_run
from tailbook.workspace import Workspace


@dataclass(frozen=True)
class Rendered:
    run: int
    html: Path
    pdf: Path
    companions: dict[str, Path] = field(default_factory=dict)


def report_prefix(run: Run) -> str:
    return f"risk-{run.date}-run{run.id}-"


def issue(
    stem: Path, contents: dict[str, bytes], before_visible: Callable[[], None] = lambda: None
) -> list[Path]:
    """Write one file for each suffix. None is overwritten: if any differs, all take a new name."""
    for copy in count(1):
        name = stem.name if copy == 1 else f"{stem.name}-{copy}"
        files = {stem.with_name(name + suffix): new for suffix, new in contents.items()}
        if all(not path.exists() or path.read_bytes() == new for path, new in files.items()):
            break
    missing = {path: content for path, content in files.items() if not path.exists()}
    write_files(missing, before_visible)
    return list(files)


def compose(record: Record, language: str) -> tuple[bytes, bytes]:
    """The HTML and the PDF."""
    html = render_daily(record, language)
    return html.encode(), to_pdf(html, attachments(record, language))


def _register(warehouse: Warehouse, run_id: int, language: str, digest: str) -> None:
    """A report of altered rows must not be vouched for once the rows are put back."""
    with warehouse.reading() as connection:
        if run_of_report(connection, digest) is not None:
            return
        inspector = Inspector(connection)
        if issued_digests(connection, run_id):
            # A report also shows earlier runs and archived files, which may have been edited since.
            inspector.check_runs(run_id)
            inspector.check_loads(last_load_behind(connection, run_id))
        else:
            inspector.check_runs(run_id, first=run_id)
    if inspector.faults:
        progress.warning(
            "Do not rely on this report (%s). See 'tailbook verify %s'.",
            inspector.faults[0],
            run_id,
        )
        return
    try:
        with warehouse.writing() as connection:
            record_report(connection, run_id, language, digest)
    except WarehouseError as error:
        progress.warning(
            "The warehouse cannot be written (%s), so this report is not in its register. "
            "'tailbook verify' will check it by rendering it again.",
            cause_of(error.__cause__ or error).rstrip("."),
        )


def render_run(
    workspace: Workspace,
    run: int | str | None = None,
    *,
    out: Path | None = None,
    language: str | None = None,
) -> Rendered:
    warehouse = Warehouse(workspace)
    with warehouse.reading() as connection:
        found = find_run(connection, run)
        language = language or found.settings["report"]["language"]
        html, pdf = compose(Record(connection, found), language)
    stem = (out.resolve() if out else workspace.reports) / (report_prefix(found) + language)
    # Only the register vouches for a PDF once the libraries that drew it have changed, and a
    # schedule that finds the PDF after a crash does not come here again.
    register = partial(_register, warehouse, found.id, language, sha256(pdf))
    html_path, pdf_path = issue(stem, {".html": html, ".pdf": pdf}, register)
    with warehouse.reading() as connection:
        companions = write_companions(workspace, Record(connection, found), language, pdf_path)
    return Rendered(found.id, html_path, pdf_path, companions)
