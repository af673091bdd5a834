"""Steps for another machine, which first proves that it sees what the run planned."""

import socket
import threading
from collections.abc import Mapping
from importlib.metadata import PackageNotFoundError, version

from tailbook.errors import MissingLibraryError, TailbookError
from tailbook.tasks.audit.context import calculating_versions
from tailbook.tasks.inputs import Pin, read_inputs
from tailbook.tasks.lineage import fingerprint
from tailbook.tasks.render import Rendered, render_run
from tailbook.tasks.steps import measure_portfolio
from tailbook.warehouse import Warehouse
from tailbook.warehouse.results import Results
from tailbook.warehouse.runs import find_run
from tailbook.workspace import URL_VARIABLE, Workspace

# A worker can have several threads, and Matplotlib's settings are shared by all.
_RENDERING = threading.Lock()


def require_dask() -> None:
    try:
        version("prefect-dask")
    except PackageNotFoundError:
        raise MissingLibraryError(
            "dask.scheduler needs the extra 'dask'. In Tailbook's folder, run: "
            "pip install '.[dask]'"
        ) from None


def _mismatch(workspace: Workspace, cause: object) -> TailbookError:
    return TailbookError(
        f"The Dask worker on {socket.gethostname()} does not see what the run does: {cause} Give "
        f"it the same versions, the workspace at {workspace.root}, and the same "
        f"{URL_VARIABLE}."
    )


def measure_remotely(
    pin: Pin, portfolio: str, expected: str, libraries: Mapping[str, str]
) -> Results:
    """Another warehouse with the same ids, or other code, would give figures that look right."""
    for name, own in calculating_versions().items():
        if own != libraries.get(name):
            raise _mismatch(pin.workspace, f"it has {name} {own}, not {libraries.get(name)}.")
    try:
        found = fingerprint(read_inputs(pin))
    except TailbookError as error:
        raise _mismatch(pin.workspace, error) from None
    if found != expected:
        raise _mismatch(pin.workspace, "its inputs or its code differ.")
    return measure_portfolio(pin, portfolio)


def render_remotely(workspace: Workspace, run: int, expected: str) -> Rendered:
    with Warehouse(workspace).reading() as connection:
        if find_run(connection, run).fingerprint != expected:
            raise _mismatch(workspace, f"its run {run} is another.")
    with _RENDERING:
        return render_run(workspace, run)
