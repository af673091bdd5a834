"""The process of `serve` that starts the flow runs. It leads a process group, which they join.

It lives only while its parent keeps standard input open, and takes the group with it.
"""

import asyncio
import logging
import os
import signal
import sys
import tempfile
import threading
from pathlib import Path

from tailbook.progress import progress
from tailbook.tasks.locks import state_folder
from tailbook.workspace import Workspace


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os.killpg(0, signal.SIGKILL)


async def _serve(workspace: Workspace, *, offline: bool) -> None:
    from prefect import get_client
    from prefect.runner import Runner
    from prefect.schedules import Cron
    from prefect.types.entrypoint import EntrypointType

    from tailbook.flows.backfill import backfill
    from tailbook.flows.daily import report
    from tailbook.flows.scheduled import scheduled
    from tailbook.flows.steps import timed_console, workspace_key
    from tailbook.tasks.timetable import cron

    progress.addHandler(timed_console())
    progress.setLevel(logging.INFO)
    progress.propagate = False
    settings = workspace.settings()
    name, schedule = workspace_key(workspace, settings.entity.name), settings.schedule
    folder = {"workspace": str(workspace.root)}
    loading = folder | {"offline": offline}
    slots = Cron(cron(schedule), timezone=schedule.timezone)
    # The runner would otherwise need /tmp/runner_storage, which is its first user's alone.
    tempfile.tempdir = str(state_folder(workspace))
    # Left running, the schedule shows the times that were missed as late runs.
    runner = Runner(name=name, pause_on_shutdown=False)
    tempfile.tempdir = None
    ids = []
    for flow, parameters in ((scheduled, loading), (report, folder), (backfill, loading)):
        deployment = await flow.ato_deployment(
            name,
            parameters=dict(parameters),
            schedule=slots if flow is scheduled else None,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        ids.append(await runner.aadd_deployment(deployment))
        progress.info("Deployed %s/%s", flow.name, name)
    # What was missed should not wait for the next scheduled time.
    async with get_client() as client:
        await client.create_flow_run_from_deployment(ids[0], name="catch-up")
    progress.info(
        "Serving: every business day at %s %s. Stop with Ctrl-C.",
        f"{schedule.at:%H:%M}",
        schedule.timezone,
    )
    await runner.start(webserver=False)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    asyncio.run(_serve(Workspace(Path(sys.argv[1])), offline="--offline" in sys.argv[2:]))
