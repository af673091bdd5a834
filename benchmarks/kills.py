"""kill -9 at seeded random moments of a run, on SQLite and PostgreSQL in turn.

python -m benchmarks.kills [KILLS [SEED]]

After each kill the warehouse must hold whole steps only, the reports folder whole files only, and
the next run must store exactly what an undisturbed one does, under seals that hold.
"""

import os
import random
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from tailbook.reports.pdf import load_weasyprint
from tailbook.tasks.plan import plan_run
from tailbook.tasks.publish import publish_run
from tailbook.tasks.render import render_run
from tailbook.warehouse import Warehouse
from tailbook.warehouse.integrity import Inspector
from tailbook.warehouse.loads import last_load_id, sha256
from tailbook.warehouse.register import run_of_report
from tailbook.workspace import URL_VARIABLE
from tests.support import postgres
from tests.support.desk import Desk, calculate
from tests.support.faults import (
    FORK,
    KILLED,
    SPILL,
    Child,
    contents,
    is_whole,
    small_desk,
    visible_reports,
)

STAGES = ("create", "ingest", "calculate", "publish", "report")
DATABASES = ("SQLite", "PostgreSQL")
State = dict[str, tuple[int, str]]


def pipeline(desk: Desk, begin: Callable[[str], object]) -> None:
    begin("create")
    Warehouse(desk.workspace, create=True)
    begin("ingest")
    desk.ingest()
    begin("calculate")
    plan = plan_run(desk.workspace)
    results = calculate(plan)
    begin("publish")
    run = publish_run(plan, results)
    begin("report")
    render_run(desk.workspace, run)
    begin("done")


def stored(desk: Desk) -> State:
    """Less the register of reports: a report's hash depends on the time of its run."""
    found: State = contents(desk.workspace)
    return {name: rows for name, rows in found.items() if name not in ("issued_reports", "seals")}


def rehearse(desk: Desk) -> tuple[dict[str, State], dict[str, float]]:
    """What is stored as each stage begins, and the CPU seconds that each takes."""
    states, seconds, started = {}, {}, {}

    def begin(stage: str) -> None:
        if started:
            last, start = started.popitem()
            seconds[last] = time.process_time() - start
        states[stage] = stored(desk)
        started[stage] = time.process_time()

    pipeline(desk, begin)
    return states, seconds


def kill(desk: Desk, stage: str, seconds: float) -> None:
    """After that much CPU time in the stage, which a busy machine does not stretch."""
    reached = FORK.Event()
    child = Child(lambda: pipeline(desk, lambda name: name == stage and reached.set()), SPILL)
    if not reached.wait(300):
        raise RuntimeError(f"the run never reached '{stage}': {child.outcome()!r}")
    # Linux: the first number is the nanoseconds that the process has run.
    clock = Path(f"/proc/{child.process.pid}/schedstat")
    end = int(clock.read_text().split()[0]) + seconds * 1e9
    while int(clock.read_text().split()[0]) < end and child.process.is_alive():
        time.sleep(0.002)
    child.process.kill()
    if (outcome := child.outcome()) != KILLED:
        raise RuntimeError(f"the run ended before it was killed: {outcome!r}")


def check(desk: Desk, states: dict[str, State], *, with_report: bool) -> list[str]:
    """What is wrong with a workspace whose run was killed."""
    faults, left = [], visible_reports(desk.workspace)
    if stored(desk) not in states.values():
        faults.append("part of a step is visible")
    if not all(is_whole(desk.workspace.reports / name) for name in left):
        faults.append("part of a report is visible")
    run = desk.run()
    with Warehouse(desk.workspace).reading() as connection:
        inspector = Inspector(connection)
        inspector.check_chain()
        inspector.check_loads(last_load_id(connection))
        inspector.check_runs(run)
        faults += map(str, inspector.faults)
        pdfs = (content for name, content in left.items() if name.endswith(".pdf"))
        if any(run_of_report(connection, sha256(pdf)) != run for pdf in pdfs):
            faults.append("a report is visible that the register lacks")
    if with_report:
        report = render_run(desk.workspace, run)
        files = (report.html, report.pdf, *report.companions.values())
        if visible_reports(desk.workspace).keys() != {path.name for path in files}:
            faults.append("the next run did not leave exactly one report")
    if stored(desk) != states["done"]:
        faults.append("the next run differs from an undisturbed one")
    return faults


def main(kills: int = 50, seed: int = 1) -> bool:
    load_weasyprint()
    chance, made, failures = random.Random(seed), Counter[str](), 0
    with tempfile.TemporaryDirectory() as folder, postgres.Server() as server:

        def new_desk(database: str) -> Desk:
            os.environ[URL_VARIABLE] = "" if database == "SQLite" else server.create_database()
            return small_desk(Path(tempfile.mkdtemp(dir=folder)))

        # The first rehearsal pays for imports and caches, which the children inherit.
        states, _ = rehearse(new_desk("SQLite"))
        seconds = {database: rehearse(new_desk(database))[1] for database in DATABASES}
        for number in range(kills):
            # Equal shares: by time alone, nearly every kill would fall in the PDF's layout.
            database, stage = DATABASES[number % 2], STAGES[number % len(STAGES)]
            desk, share = new_desk(database), chance.random()
            # Short of the very end of the last stage, after which there is nothing to kill.
            kill(desk, stage, share * seconds[database][stage] * (0.9 if stage == "report" else 1))
            faults = check(desk, states, with_report=stage == "report")
            print(f"{number + 1:3} {database:10} {share:4.0%} into {stage:9}", *faults or ["ok"])
            made[database] += 1
            failures += bool(faults)
    print(f"{kills} kills, {dict(made)}: {failures} failed")
    return not failures


if __name__ == "__main__":
    sys.exit(0 if main(*map(int, sys.argv[1:])) else 1)
