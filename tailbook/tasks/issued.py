"""Whether a run's report was written, and whether its messages were tried."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

from tailbook.files import write_file
from tailbook.tasks.locks import STATE
from tailbook.tasks.render import Rendered, report_prefix
from tailbook.warehouse import Connection, Warehouse
from tailbook.warehouse.runs import Run, RunHeader, current_run, find_run
from tailbook.workspace import Workspace


def existing_report(workspace: Workspace, run: int) -> Rendered | None:
    with Warehouse(workspace).reading() as connection:
        found = find_run(connection, run)
    language = found.settings["report"]["language"]
    stem = workspace.reports / (report_prefix(found) + language)
    html, pdf, xlsx = map(stem.with_suffix, (".html", ".pdf", ".xlsx"))
    return Rendered(run, html, pdf) if html.exists() and pdf.exists() and xlsx.exists() else None


def _notes(workspace: Workspace) -> Path:
    return workspace.root / STATE / "unfinished"


def note_begun(workspace: Workspace, run: RunHeader) -> None:
    """To the warehouse, a run that is cut short before its messages looks like a backfilled one."""
    write_file(_notes(workspace) / str(run.date), run.fingerprint.encode())


def note_told(workspace: Workspace, run: int) -> None:
    if _notes(workspace).exists():
        with Warehouse(workspace).reading() as connection:
            (_notes(workspace) / str(find_run(connection, run).date)).unlink(missing_ok=True)


def cut_short(workspace: Workspace, connection: Connection) -> Iterator[Run]:
    """Begun and published, but not told. The notes of runs that were not published are dropped."""
    for note in _notes(workspace).glob("????-??-??"):
        run = current_run(connection, date.fromisoformat(note.name))
        if run and run.fingerprint.encode() == note.read_bytes():
            yield run
        else:
            note.unlink(missing_ok=True)
