"""`tailbook serve`: a Prefect server and the deployments, for as long as this process lives."""

import os
import secrets
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from tailbook.errors import InputError, TailbookError
from tailbook.flows.launch import Server, quieten, start_server, wait_for_server
from tailbook.progress import progress
from tailbook.tasks.locks import lock, state_folder
from tailbook.workspace import Workspace

USUAL_PORT = 4200
_GRACE_SECONDS = 10
_LOOK_SECONDS = 0.2


def _refuse_second(workspace: Workspace) -> None:
    raise TailbookError(f"'tailbook serve' is already running on {workspace.root}. Stop it first.")


def _free_port(wanted: int | None) -> int:
    """Zero stands for any. Another workspace's server often has the usual one."""
    port = USUAL_PORT if wanted is None else wanted
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError as error:
        if wanted is not None:
            cause = os.strerror(error.errno or 0)
            raise InputError(f"--port: cannot listen on {port}: {cause}. Choose another.") from None
        return 0
    return port


def _write_private(path: Path, text: str) -> None:
    path.unlink(missing_ok=True)
    path.touch(mode=0o600, exist_ok=False)
    path.write_text(text)


@contextmanager
def _own_server(workspace: Workspace, port: int | None, *, ui: bool) -> Iterator[Server]:
    home = state_folder(workspace) / "prefect"
    home.mkdir(mode=0o700, exist_ok=True)
    access, login = home.with_name("prefect.env"), f"tailbook:{secrets.token_urlsafe()}"
    server = start_server(home, login, lasting=True, port=_free_port(port), ui=ui)
    try:
        _write_private(
            access, f"export PREFECT_API_URL={server.url}\nexport PREFECT_API_AUTH_STRING={login}\n"
        )
        progress.info("Starting Prefect at %s; its password is in %s", server.url, access)
        yield server
    finally:
        access.unlink(missing_ok=True)
        server.stop()


@contextmanager
def _service(workspace: Workspace, *, offline: bool) -> Iterator[subprocess.Popen[bytes]]:
    # -P keeps a file in the current folder from standing in for a module.
    command = [sys.executable, "-P", "-m", "tailbook.flows.service", str(workspace.root)]
    with subprocess.Popen(
        [*command, *(["--offline"] if offline else [])],
        stdin=subprocess.PIPE,
        stdout=sys.stderr,
        start_new_session=True,
    ) as service:
        try:
            yield service
        finally:
            service.terminate()
            with suppress(subprocess.TimeoutExpired):
                service.wait(_GRACE_SECONDS)
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(service.pid, signal.SIGKILL)


@contextmanager
def _until_signalled() -> Iterator[list[int]]:
    """The signals received so far. A handler that set an Event could deadlock on its lock."""
    received: list[int] = []
    numbers = [signal.SIGTERM, signal.SIGINT]
    if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:  # as under nohup
        numbers.append(signal.SIGHUP)
    before = {number: signal.signal(number, lambda n, _: received.append(n)) for number in numbers}
    try:
        yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def serve(
    workspace: Workspace,
    *,
    port: int | None = None,
    ui: bool = False,
    offline: bool = False,
    started: Callable[[str | None], None] = lambda url: None,
) -> None:
    """Returns when signalled. If a child ends first it raises, for a supervisor to start again."""
    quieten()
    with ExitStack() as stack:
        stack.enter_context(lock(workspace, "serve", lambda: _refuse_second(workspace)))
        signals, server = stack.enter_context(_until_signalled()), None
        if not os.environ.get("PREFECT_API_URL"):
            server = stack.enter_context(_own_server(workspace, port, ui=ui))
        wait_for_server(server)
        if signals:
            return
        service = stack.enter_context(_service(workspace, offline=offline))
        started(server.url if server else None)
        while not signals:
            if server and server.process.poll() is not None:
                raise TailbookError(f"The Prefect server stopped. Its log is {server.log}.")
            if service.poll() is not None:
                raise TailbookError(
                    f"The process that starts the runs stopped with code {service.returncode}. "
                    "Check that the Prefect server answers, and start 'tailbook serve' again."
                )
            time.sleep(_LOOK_SECONDS)
        progress.info("Stopping")
