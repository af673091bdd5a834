"""Turns between the processes of one workspace. A lock ends with its holder, even a killed one."""

import fcntl
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import TextIO

from tailbook.errors import TailbookError
from tailbook.progress import progress
from tailbook.workspace import Workspace

STATE = ".tailbook"
_LOOK_SECONDS = 0.1


def state_folder(workspace: Workspace) -> Path:
    """Locks, and the Prefect server of `serve`. Nothing in it is part of the record."""
    folder = workspace.root / STATE
    folder.mkdir(exist_ok=True)
    return folder


def _take(file: TextIO) -> bool:
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


@contextmanager
def lock(
    workspace: Workspace,
    name: str,
    if_taken: Callable[[], None] = lambda: None,
    *,
    until: datetime | None = None,
) -> Iterator[None]:
    """Waits for the holder, unless `if_taken` raises."""
    path = state_folder(workspace) / f"{name}.lock"
    with path.open("a") as file:
        if not _take(file):
            if_taken()
            while not _take(file):
                if until and datetime.now(UTC) > until:
                    raise TailbookError(
                        f"Another run or a backfill still holds {path}, so this run did not "
                        "start. If that one is stuck or suspended, end its process."
                    )
                time.sleep(_LOOK_SECONDS)
        yield


@contextmanager
def in_date_order(workspace: Workspace, *, until: datetime | None = None) -> Iterator[None]:
    """Two sequences of dates that interleaved would backtest on each other's gaps."""
    waiting = partial(progress.info, "Waiting for a run that is under way")
    with lock(workspace, "dates", waiting, until=until):
        yield
