"""How much of a backfill's date is left to the flow's own process when Dask drafts it."""

import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import pandas as pd

from benchmarks.large_book import FIRST_RUN, Size, write_workspace
from tailbook.tasks.ingest import ingest
from tailbook.tasks.plan import Plan, plan_run
from tailbook.tasks.publish import publish_run
from tailbook.tasks.steps import draft_date, finish_draft, measure_entity, measure_portfolio
from tailbook.warehouse.results import Results
from tailbook.workspace import Workspace

SIZE, DATES = Size(positions=1000, years=20, trade_days=21), 5
T = TypeVar("T")


def _timed(function: Callable[..., T], *arguments: object) -> tuple[T, float]:
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def _whole(plan: Plan) -> Results:
    return measure_entity(plan.pin, [measure_portfolio(plan.pin, name) for name in plan.portfolios])


def main() -> None:
    first, *days = (day.date() for day in pd.bdate_range(end=FIRST_RUN, periods=DATES + 1))
    with tempfile.TemporaryDirectory() as folder:
        write_workspace(Path(folder), SIZE)
        ingest(workspace := Workspace(Path(folder)))
        plan = plan_run(workspace, first)
        published = replace(plan.pin, last_run_id=publish_run(plan, _whole(plan)))
        drafts = [_timed(draft_date, replace(published, date=day)) for day in days]
        alone = left = 0.0
        for day, (draft, _) in zip(days, drafts, strict=True):
            plan, planning = _timed(plan_run, workspace, day)
            finished, finishing = _timed(finish_draft, plan.pin, draft)
            # The whole calculation gets no cache from the draft's.
            plan = plan_run(workspace, day)
            results, calculating = _timed(_whole, plan)
            if finished is None or list(finished.figures) != list(results.figures):
                raise SystemExit(f"The draft of {day} was not used, or gave other figures.")
            _, publishing = _timed(publish_run, plan, results)
            alone += planning + calculating + publishing
            left += planning + finishing + publishing
    drafting = sum(seconds for _, seconds in drafts)
    print(f"{SIZE}, CPU seconds a date")
    for name, seconds in {"one process": alone, "a draft": drafting, "the rest": left}.items():
        print(f"  {name}: {seconds / DATES:.1f}")
    print(f"Left to the flow's process: {left / alone:.2f}")


if __name__ == "__main__":
    main()
