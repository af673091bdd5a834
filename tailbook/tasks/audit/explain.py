"""Trace a stored figure to its model, window, tail days and source files."""

import re
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np

from tailbook.errors import InputError, TailbookError, did_you_mean
from tailbook.reports.record import Record
from tailbook.tasks.audit.recompute import pin_of
from tailbook.tasks.inputs import Inputs, read_inputs
from tailbook.tasks.lineage import code_version
from tailbook.warehouse import Warehouse
from tailbook.warehouse.coverage import result_tables
from tailbook.warehouse.forecasts import read_backtest, read_fits
from tailbook.warehouse.integrity import Inspector
from tailbook.warehouse.loads import Load
from tailbook.warehouse.results import Figure
from tailbook.warehouse.runs import Run, find_run, read_loads
from tailbook.warehouse.tables.checks import run_corrections
from tailbook.warehouse.tables.runs import run_series
from tailbook.workspace import TOTAL, Workspace

Rows = list[dict[str, Any]]
_FORECASTS = ("var", "es", "var_simulation_error", "es_simulation_error")
# Capital counts its own exceptions, against a floored VaR, so these are not its workings.
_HYPOTHETICAL = "(ruling_|expected_)?exceptions|zone|multiplier|observations|pof_.*"
# The tables that hold workings, each with a pattern for the whole name of its measures.
_WORKINGS = {
    "holdings": "value",
    "backtest_results": f"{_HYPOTHETICAL}|actual_exceptions|first_amber|first_red",
    "position_risks": "(component|incremental|undiversified)_.*|(var|es)_diversification",
    "stress_tests": "scenario_loss|stress_loss|worst_period_loss",
    "loss_scenario_moves": "max_loss.*|factor_push",
    "tail_fits": "tail_.*|return_level.*",
    "stress_periods": "stressed_.*|(basel|frtb)_(?!multiplier).*",
    "capital_days": "(capital|stressed)_var.*|imcc.*|(basel|frtb)_(?!multiplier).*",
    "frtb_shortfalls": "frtb_(?!multiplier).*|imcc.*",
}
_LEAST_TAIL_DAYS = 5


@dataclass(kw_only=True)
class Explanation:
    """`tail_days` are the window's worst scenarios, before any model weights or rescales them.

    `faults` say how the run's own rows differ from its seal.
    """

    run: Run
    figure: Figure
    faults: list[str] = field(default_factory=list)
    fit: dict[str, Any] | None = None
    window: dict[str, Any] | None = None
    tail_days: Rows = field(default_factory=list)
    workings: dict[str, Rows] = field(default_factory=dict)
    series: Rows = field(default_factory=list)
    corrections: Rows = field(default_factory=list)
    sources: list[Load] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def _choose(record: Record, measure: str, asked: dict[str, Any]) -> Figure:
    """What is not asked for is that of page one, where the measure has it."""
    found = [figure for figure in record.figures if figure.measure == measure]
    if not found:
        hint = did_you_mean(measure, {figure.measure for figure in record.figures})
        raise InputError(
            f"Run {record.run.id} has no measure '{measure}'.{hint} 'tailbook figures' lists them."
        )
    is_es = "es" in measure.split("_")
    usual = {
        "portfolio": TOTAL,
        "model": record.run.model,
        "level": record.es_level if is_es else record.var_level,
        "horizon_days": 1,
    }
    for name in sorted(usual, key=lambda name: asked[name] is None):
        wanted = usual[name] if asked[name] is None else asked[name]
        choices = list(dict.fromkeys(getattr(figure, name) for figure in found))
        if wanted in choices:
            found = [figure for figure in found if getattr(figure, name) == wanted]
        elif asked[name] is not None or len(choices) > 1:
            listed = ", ".join(str(choice) for choice in choices if choice is not None)
            raise InputError(
                f"--{name.removesuffix('_days')}: {measure} of run {record.run.id} "
                + (f"needs one of: {listed}." if listed else "has none. Leave the option out.")
            )
    return found[0]


def _own(row: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in row.items() if name != "run_id"}


def _concerns(row: dict[str, Any], figure: Figure) -> bool:
    wanted = {"portfolio": figure.portfolio, "model": figure.model, "level": figure.level}
    if figure.measure == "scenario_loss" and row["name"] != figure.model:
        return False
    return all(value is None or row.get(name) in (None, value) for name, value in wanted.items())


def _workings(record: Record, figure: Figure) -> dict[str, Rows]:
    found = {}
    for table in result_tables():
        if re.fullmatch(_WORKINGS.get(table.name, ""), figure.measure):
            rows = list(map(_own, record.rows(table)))
            own = [row for row in rows if _concerns(row, figure)]
            # The whole book has no positions of its own.
            by_position = figure.portfolio == TOTAL and "instrument" in table.c
            found[table.name] = own or (rows if by_position else [])
    if re.fullmatch(_HYPOTHETICAL, figure.measure) and figure.model and figure.level:
        days = read_backtest(
            record.connection, record.run.id, str(figure.portfolio), figure.model, figure.level
        )
        shown = ("date", "pnl", "var", "published", "forecast_run_id")
        exceptions = [{name: day[name] for name in shown} for day in days if day["is_exception"]]
        found = {"hypothetical_exceptions": exceptions, **found}
    return {name: rows for name, rows in found.items() if rows}


def _trace_window(inputs: Inputs, found: Explanation, observations: int) -> None:
    book = inputs.books[str(found.figure.portfolio)][inputs.today].book
    losses = book.losses(inputs.history, inputs.today, observations)
    if not losses.size:
        return
    days: list[date] = inputs.history.days[-losses.size :].tolist()
    found.window = {"first": days[0], "last": days[-1], "days": losses.size}
    # Those at or beyond the empirical quantile, which is the ceil(n q)-th smallest.
    beyond = losses.size - int(np.ceil(round(losses.size * (found.figure.level or 1), 9))) + 1
    worst = np.argsort(-losses, kind="stable")[: max(beyond, _LEAST_TAIL_DAYS)]
    found.tail_days = [
        {"rank": rank, "date": days[index], "loss": float(losses[index])}
        for rank, index in enumerate(worst.tolist(), start=1)
    ]


def _trace_inputs(workspace: Workspace, found: Explanation) -> set[str] | None:
    """Returns the series behind the figure; None where they may be any of the run's."""
    try:
        inputs = read_inputs(pin_of(workspace, found.run))
    except TailbookError:
        found.notes.append(
            "The run's inputs cannot be read again, so the window is not shown and the sources "
            "are those of the whole run. 'tailbook verify' says why."
        )
        return None
    if found.fit:
        _trace_window(inputs, found, found.fit["observations"])
        if found.run.code_version != code_version():
            found.notes.append("The tail days are revalued by this version, not by the run's.")
    if found.figure.portfolio is None:
        found.notes.append("The series and files are the whole run's; this figure may use fewer.")
    if found.figure.portfolio not in inputs.books or found.figure.portfolio == TOTAL:
        return None
    by_day = inputs.books[str(found.figure.portfolio)]
    held = [by_day[inputs.today]] if found.fit else by_day.values()
    names = {name for each in held for name in each.book.series}
    return names | {proxy for n in names if (proxy := inputs.settings.of_series(n).proxy)}


def explain(workspace: Workspace, reference: str | None, measure: str, **asked: Any) -> Explanation:
    """`asked` gives `portfolio`, `model`, `level` and `horizon_days`, each None for the usual."""
    with Warehouse(workspace).reading() as connection:
        run = find_run(connection, reference)
        record = Record(connection, run)
        figure = _choose(record, measure, asked)
        found = Explanation(run=run, figure=figure, workings=_workings(record, figure))
        inspector = Inspector(connection)
        inspector.check_runs(run.id, first=run.id)
        found.faults = list(map(str, inspector.faults))
        if measure in _FORECASTS:
            fits = read_fits(connection, run.id, run.date)
            shown = ("model", "status", "observations", "fallback", "reason", "parameters")
            for fit in (fit for fit in fits if _concerns(fit, figure)):
                found.fit = {name: fit[name] for name in shown}
        names = _trace_inputs(workspace, found)
        found.series = [
            _own(row) for row in record.rows(run_series) if names is None or row["series"] in names
        ]
        found.corrections = [
            _own(row)
            for row in record.rows(run_corrections)
            if names is None or row["name"] in (*names, figure.portfolio)
        ]
        found.sources = read_loads(connection, run, names)
    return found
