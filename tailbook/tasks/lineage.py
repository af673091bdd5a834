"""What identifies a run: the code, the seeds and the digest of its inputs."""

import json
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

import tailbook
from tailbook.risk.portfolio import Closes
from tailbook.tasks.inputs import Inputs
from tailbook.warehouse.forecasts import publishing_runs
from tailbook.warehouse.loads import sha256
from tailbook.warehouse.previous import previous_run
from tailbook.warehouse.results import Results
from tailbook.warehouse.tables.checks import run_corrections
from tailbook.warehouse.tables.runs import run_inputs, run_series

_PRESENTATION = ("cli", "flows", "reports")


def digest(value: Any) -> str:
    """Of plain data: numbers, text, dates, arrays, dataclasses and models, but no sets."""
    plain = to_jsonable_python(value, fallback=lambda array: array.tolist())
    return sha256(json.dumps(plain, sort_keys=True).encode())


@cache
def code_version() -> str:
    """The version, and a digest of the source that can affect a figure."""
    root = Path(tailbook.__file__).parent
    sources = {
        path.relative_to(root).as_posix(): path.read_text(encoding="utf-8")
        for path in root.rglob("*.py")
        if path.relative_to(root).parts[0] not in _PRESENTATION
    }
    return f"{tailbook.__version__}+{digest(sources)[:12]}"


def derive_seed(seed: int, day: date, portfolio: str | None, model: str) -> int:
    return int(digest([seed, day, portfolio, model])[:16], 16)


def _closes_digest(closes: Closes) -> str:
    columns = (
        closes.dates.astype("<i8"),
        closes.close.astype("<f8"),
        closes.for_changes.astype("<f8"),
    )
    return sha256(b"".join(column.tobytes() for column in columns))


def own_digest(inputs: Inputs) -> str:
    """Of `inputs.alone`."""
    return digest(
        {
            "date": inputs.pin.date,
            "code": code_version(),
            "settings": inputs.settings.recorded(),
            "optional": inputs.optional,
            "days": sha256(inputs.history.days.astype("<i8").tobytes()),
            "closes": {name: _closes_digest(closes) for name, closes in inputs.closes.items()},
            "books": {
                portfolio: [(h.digest, h.positions_date, h.pro_forma) for h in by_day.values()]
                for portfolio, by_day in inputs.books.items()
            },
        }
    )


def fingerprint(inputs: Inputs) -> str:
    """A digest of contents, not of files: a later close or a new comment leaves it unchanged."""
    days = inputs.backtest_days
    publishers = []
    with inputs.warehouse.reading() as connection:
        previous = previous_run(connection, inputs.pin.date, up_to_run=inputs.pin.last_run_id)
        if days:
            first, last = inputs.date_of(days[0]), inputs.date_of(days[-1])
            publishers = publishing_runs(connection, first, last, up_to_run=inputs.pin.last_run_id)
    return digest(
        {
            "own": own_digest(inputs),
            "findings": [finding.as_row() for finding in inputs.findings],
            "corrections": inputs.corrections,
            "publishers": publishers,
            "corrected": inputs.corrected,
            "previous": previous and previous.id,
        }
    )


def record_lineage(inputs: Inputs, earlier: Results) -> Results:
    results = Results()
    results.findings += inputs.findings
    for line, used in enumerate(inputs.corrections, start=1):
        made = used.correction
        results.add(
            run_corrections,
            line=line,
            action=str(made.action),
            name=made.name,
            date=made.date,
            check_name=made.check,
            value=made.value,
            adjusted=made.adjusted,
            replaced=used.replaced,
            restated=used.restated,
            made_by=made.who,
            made_at=made.when,
            reason=made.why,
        )
    for load_id in sorted(inputs.load_ids):
        results.add(run_inputs, load_id=load_id)
    for name, closes in inputs.closes.items():
        results.add(
            run_series,
            series=name,
            first_date=closes.dates[0].item(),
            last_date=closes.dates[-1].item(),
            last_close=float(closes.close[-1]),
            observations=closes.dates.size,
            sha256=_closes_digest(closes),
        )
    return results
