"""Make a run's results visible and seal them, in one transaction."""

from tailbook.tasks.audit.context import record_context
from tailbook.tasks.audit.supersession import record_reasons
from tailbook.tasks.plan import Plan
from tailbook.warehouse import Warehouse
from tailbook.warehouse.coverage import Subject
from tailbook.warehouse.results import Results
from tailbook.warehouse.runs import RunHeader, current_run, insert_results, insert_run
from tailbook.warehouse.seals import seal


def _seen(run: RunHeader) -> tuple[int, int]:
    return run.last_load_id, run.last_run_id


def publish_run(plan: Plan, results: Results) -> int:
    """Return the run's id, or that of a run which got there first on the same or newer inputs."""
    header = plan.header
    with Warehouse(plan.pin.workspace).writing() as connection:
        current = current_run(connection, header.date)
        if current and (
            current.fingerprint == header.fingerprint or _seen(current) > _seen(header)
        ):
            return current.id
        run = insert_run(connection, header, results, supersedes=current.id if current else None)
        insert_results(connection, run.id, record_context(connection, plan, results))
        if current:
            insert_results(connection, run.id, record_reasons(connection, current, run))
        seal(connection, Subject.RUN, run.id)
        return run.id
