"""The published runs that still lack their report, or have people left to tell."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date

from tailbook.errors import WarehouseError
from tailbook.tasks.agenda import newest_run
from tailbook.tasks.issued import cut_short, existing_report
from tailbook.tasks.notify import has_undelivered
from tailbook.warehouse import Connection, Warehouse
from tailbook.warehouse.previous import previous_run
from tailbook.warehouse.runs import Run, last_run_id
from tailbook.workspace import Workspace

# Outlasts a mail server that is down for a week, but not an address that is gone for good.
_RUNS_RESENT = 5


def _undelivered(connection: Connection) -> Iterator[Run]:
    before, up_to = date.max, last_run_id(connection)
    for _ in range(_RUNS_RESENT):
        if (run := previous_run(connection, before, up_to_run=up_to)) is None:
            return
        if has_undelivered(connection, run.id):
            yield run
        before = run.date


def unfinished_runs(workspace: Workspace, *, resend: bool) -> list[Run]:
    """Oldest first. With `resend`, also those with a message that failed. Hold the dates' lock."""
    with suppress(WarehouseError), Warehouse(workspace).reading() as connection:
        found = [*cut_short(workspace, connection), *(_undelivered(connection) if resend else ())]
        if (newest := newest_run(connection)) and not existing_report(workspace, newest.id):
            found.append(newest)
        return [run for _, run in sorted({run.date: run for run in found}.items())]
    return []
