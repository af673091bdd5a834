"""Gather the runs of a period, and write their pack."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from functools import partial
from itertools import groupby
from pathlib import Path
from statistics import fmean

from tailbook.calendars import business_days
from tailbook.errors import InputError, WarehouseError
from tailbook.progress import progress
from tailbook.reports.customisation import customisation
from tailbook.reports.language import Language
from tailbook.reports.manifest import period_manifest
from tailbook.reports.pdf import to_pdf
from tailbook.reports.period import Course, Period, Row, render_period
from tailbook.reports.record import Record, leading_levels
from tailbook.reports.workbook import to_xlsx
from tailbook.risk.limits import Standing
from tailbook.tasks.companions import write_index
from tailbook.tasks.render import issue
from tailbook.warehouse import Connection, Warehouse
from tailbook.warehouse.headlines import read_headlines
from tailbook.warehouse.integrity import Inspector
from tailbook.warehouse.loads import sha256
from tailbook.warehouse.register import record_report, run_of_report
from tailbook.warehouse.results import Figure
from tailbook.warehouse.runs import Run, all_runs, read_rows
from tailbook.warehouse.tables.stress import limit_checks
from tailbook.warehouse.tables.validation import exception_log
from tailbook.workspace import TOTAL, Workspace

_LONGEST_YEARS = 5
_OF_MODEL = ("var", "es", "zone", "ruling_exceptions")
_OF_ENTITY: tuple[tuple[str, str | None], ...] = (
    ("basel_capital", TOTAL),
    ("frtb_capital", TOTAL),
    ("scr", None),
    ("solvency_ratio", None),
)


def _current_runs(connection: Connection, first: date, last: date, up_to: int | None) -> list[Run]:
    if last < first:
        raise InputError(f"--to {last} is before --from {first}. Swap them.")
    if (last - first).days > 366 * _LONGEST_YEARS:
        raise InputError(
            f"A period is at most {_LONGEST_YEARS} years. Bring --from and --to closer."
        )
    known = (run for run in all_runs(connection) if up_to is None or run.id <= up_to)
    by_date = {run.date: run for run in known if first <= run.date <= last}
    if not by_date:
        raise InputError(
            f"There is no run from {first} to {last}. Make them with "
            f"'tailbook backfill --from {first} --to {last}'."
        )
    if len(currencies := sorted({run.currency for run in by_date.values()})) > 1:
        raise InputError(
            f"The runs from {first} to {last} are in {' and '.join(currencies)}. Choose a period "
            "with one reporting currency."
        )
    return [by_date[day] for day in sorted(by_date)]


def _gaps(runs: Sequence[Run], first: date, last: date) -> list[list[date]]:
    if calendar := runs[-1].settings["entity"].get("calendar"):
        days = business_days(calendar, first, last).tolist()
    else:
        every = (first + timedelta(offset) for offset in range((last - first).days + 1))
        days = [day for day in every if day.weekday() < 5]
    made = {run.date for run in runs}
    return [list(gap) for has_run, gap in groupby(days, made.__contains__) if not has_run]


def _course(runs: Sequence[Run], found: Sequence[Figure | None]) -> Course:
    figures = [figure or Figure(measure="", value=None) for figure in found]
    known = [
        (f.value, run.date) for f, run in zip(figures, runs, strict=True) if f.value is not None
    ]
    if not known:
        return Course(figures=figures, days=0)
    (high, high_date), (low, low_date) = max(known), min(known)
    return Course(
        figures=figures,
        days=len(known),
        high=high,
        high_date=high_date,
        low=low,
        low_date=low_date,
        mean=fmean(value for value, _ in known),
    )


def _exceptions(connection: Connection, runs: Sequence[Run], first: date) -> Iterator[Row]:
    """A day's are those of its own run, or of the next run if it has none."""
    for run in runs:
        rows = read_rows(connection, run.id, exception_log)
        yield from sorted((row for row in rows if row["date"] >= first), key=lambda r: r["date"])
        first = run.date + timedelta(1)


def _limits(checks: dict[date, list[Row]]) -> list[Row]:
    """A limit whose amount changed has a line for each amount."""
    names = ("portfolio", "measure", "level", "scenario", "amount")
    by_limit: dict[tuple[object, ...], dict[date, Row]] = defaultdict(dict)
    for day, rows in checks.items():
        for row in rows:
            by_limit[tuple(row[name] for name in names)][day] = row
    lines: list[Row] = []
    for key, days in by_limit.items():
        used = [row["utilisation"] for row in days.values() if row["utilisation"] is not None]
        closing = days.get(max(checks))
        lines.append(
            dict(zip(names, key, strict=True))
            | {
                "breaches": [d for d, row in days.items() if row["standing"] == Standing.BREACH],
                "unchecked": len(days) - len(used),
                "peak": max(used, default=None),
                "closing": closing and closing["standing"],
            }
        )
    return sorted(lines, key=lambda line: -(line["peak"] or 0.0))


def read_period(
    connection: Connection, first: date, last: date, *, up_to_run: int | None = None
) -> Period:
    """From each date's current run, at the levels that lead the last one's report."""
    runs = _current_runs(connection, first, last, up_to_run)
    var_level, es_level = leading_levels(runs[-1])
    measures = (*_OF_MODEL, *(measure for measure, _ in _OF_ENTITY))
    stored = read_headlines(connection, measures, first=first, last=last)
    held = {str(f.portfolio) for run in runs for f in stored[run.id] if f.measure == "var"}
    portfolios = sorted(held | {TOTAL}, key=lambda name: (name == TOTAL, name))
    courses = {key: _course(runs, [stored[run.id].get(*key) for run in runs]) for key in _OF_ENTITY}
    for measure in _OF_MODEL:
        level = es_level if measure == "es" else var_level
        for name in portfolios:
            found = [stored[run.id].get(measure, name, run.model, level, 1) for run in runs]
            courses[measure, name] = _course(runs, found)
    checks = {run.date: read_rows(connection, run.id, limit_checks) for run in runs}
    on_var = (TOTAL, "var", var_level)
    var_limits = [
        [
            row["amount"]
            for row in rows
            if (row["portfolio"], row["measure"], row["level"]) == on_var
        ]
        for rows in checks.values()
    ]
    return Period(
        first=first,
        last=last,
        runs=runs,
        gaps=_gaps(runs, first, last),
        var_level=var_level,
        es_level=es_level,
        portfolios=portfolios,
        courses=courses,
        exceptions=list(_exceptions(connection, runs, first)),
        limits=_limits(checks),
        var_limit=[min(amounts, default=None) for amounts in var_limits],
    )


def compose_period(connection: Connection, period: Period, language: str) -> tuple[str, bytes]:
    """The HTML and the PDF."""
    words = Language(language)
    own = customisation(Record(connection, period.runs[-1]), words.locale.language)
    html = render_period(period, words, own)
    manifest = period_manifest(connection, period.first, period.last, period.runs, words.code)
    return html, to_pdf(html, [manifest])


def _register(warehouse: Warehouse, period: Period, language: str, digest: str) -> None:
    """Under the run made last. A pack of altered rows is not vouched for."""
    ids = [run.id for run in period.runs]
    with warehouse.reading() as connection:
        if run_of_report(connection, digest) is not None:
            return
        inspector = Inspector(connection)
        inspector.check_runs(max(ids), first=min(ids))
        # The logo and the templates.
        inspector.check_loads(period.runs[-1].last_load_id)
    if faults := inspector.faults:
        progress.warning(
            "Do not rely on this pack (%s). See 'tailbook verify %s'.", faults[0], max(ids)
        )
        return
    try:
        with warehouse.writing() as connection:
            record_report(connection, max(ids), language, digest)
    except WarehouseError:
        progress.warning(
            "The warehouse cannot be written, so this pack is not in its register. "
            "'tailbook verify' will check it by rendering it again."
        )


def write_period(
    workspace: Workspace,
    first: date,
    last: date,
    *,
    out: Path | None = None,
    language: str | None = None,
) -> dict[str, object]:
    """Returns the runs used, the business days that have none, and the files by their kind."""
    warehouse = Warehouse(workspace)
    with warehouse.reading() as connection:
        period = read_period(connection, first, last)
        closing, made = period.runs[-1], max(run.created_at for run in period.runs)
        words = Language(language or closing.settings["report"]["language"])
        html, pdf = compose_period(connection, period, words.code)
    folder = out.resolve() if out else workspace.reports
    contents = {".html": html.encode(), ".pdf": pdf, ".xlsx": to_xlsx(html, words, {}, made)}
    register = partial(_register, warehouse, period, words.code, sha256(pdf))
    paths = issue(folder / f"period-{first}-to-{last}-{words.code}", contents, register)
    with warehouse.reading() as connection:
        write_index(workspace, connection, folder)
    return {
        "runs": [run.id for run in period.runs],
        "missing": [day for gap in period.gaps for day in gap],
        **{path.suffix[1:]: path for path in paths},
    }
