"""Dask workers, where `[dask]` names a scheduler."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from typing import Any

from prefect import Task

from tailbook.errors import TailbookError
from tailbook.progress import progress
from tailbook.settings.operations import DaskSettings
from tailbook.tasks.remote import require_dask
from tailbook.workspace import Workspace

_LOOK_SECONDS = 2


class Workers:
    """Connects at the first task. Tasks publish nothing, so Dask can repeat a lost one."""

    def __init__(self, settings: DaskSettings, stack: ExitStack) -> None:
        self._settings, self._stack = settings, stack

    def _error(self, cause: str) -> TailbookError:
        return TailbookError(
            f"The Dask scheduler {self._settings.scheduler} {cause}. Mend the cluster, or remove "
            "dask.scheduler from tailbook.toml to calculate on this machine."
        )

    @cached_property
    def _runner(self) -> Any:
        require_dask()
        from prefect_dask.task_runners import DaskTaskRunner

        from tailbook.flows.dask_plugin import NoTelemetry

        runner = DaskTaskRunner(
            address=self._settings.scheduler, client_kwargs={"timeout": self._settings.wait_seconds}
        )
        try:
            client = self._stack.enter_context(runner).client
        except (OSError, RuntimeError) as error:
            raise self._error(f"cannot be reached ({type(error).__name__})") from None
        try:
            client.register_plugin(NoTelemetry())
        except Exception as error:
            raise self._error(f"or a worker cannot load Tailbook ({error})") from None
        progress.info("Using Dask at %s", self._settings.scheduler)
        return runner

    def submit(self, task: Task[..., Any], **parameters: Any) -> Any:
        return self._runner.submit(task, parameters)

    def count(self) -> int:
        """0 if the scheduler does not answer."""
        try:
            return len(self._runner.client.nthreads())
        except Exception:
            return 0

    def result(self, future: Any) -> Any:
        """Dask itself would wait for ever for a worker."""
        from distributed import KilledWorker
        from distributed.client import FutureCancelledError

        seen = time.monotonic()
        while True:
            future.wait(_LOOK_SECONDS)
            if future.wrapped_future.done():
                break
            if self.count():
                seen = time.monotonic()
            elif time.monotonic() - seen > self._settings.wait_seconds:
                raise self._error(f"has had no worker for {self._settings.wait_seconds:g} seconds")
        try:
            return future.result()
        except KilledWorker:
            raise self._error("lost every worker that took a task; check their memory") from None
        except FutureCancelledError:
            raise self._error("was lost during the run") from None


@contextmanager
def dask_workers(workspace: Workspace) -> Iterator[Workers | None]:
    settings = workspace.settings().dask
    with ExitStack() as stack:
        yield Workers(settings, stack) if settings.scheduler else None
