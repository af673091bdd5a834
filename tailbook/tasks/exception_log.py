"""The official model's exceptions: their causes, their explanations, and when they expire."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

import numpy as np

from tailbook.calendars import business_days
from tailbook.errors import InputError, did_you_mean
from tailbook.files import read_file, write_file
from tailbook.findings import Finding
from tailbook.risk.arrays import Floats
from tailbook.risk.backtest import exceptions
from tailbook.risk.backtest.causes import factor_losses
from tailbook.risk.basel.multipliers import BACKTEST_DAYS
from tailbook.sources.explanations import (
    MAX_CHARACTERS,
    Explanation,
    format_explanations,
    read_explanations,
)
from tailbook.tasks.inputs import Inputs
from tailbook.tasks.pnl_inputs import EXPLANATIONS, EXPLANATIONS_FILE
from tailbook.tasks.supplied_pnl import unknown_portfolios
from tailbook.warehouse import Warehouse
from tailbook.warehouse.validation import portfolios_with_exception
from tailbook.workspace import Workspace

_NAMED_FACTORS = 5


def _days_ahead(inputs: Inputs) -> list[date]:
    """At least `BACKTEST_DAYS` business days after the run date; weekdays if it has no calendar."""
    first, calendar = inputs.pin.date + timedelta(days=1), inputs.settings.entity.calendar
    if calendar:
        return list(business_days(calendar, first, first + timedelta(2 * BACKTEST_DAYS)).tolist())
    return list(np.busday_offset([first], np.arange(BACKTEST_DAYS), roll="forward").tolist())


def _causes(inputs: Inputs, portfolio: str, day: int, loss: float) -> dict[str, Any]:
    """The series that lost most, and the rest of the loss: other series, and their interplay."""
    book, history = inputs.books[portfolio][day].book, inputs.history
    alone, columns = factor_losses(book, history, day), history.columns(book.series)
    factors: list[dict[str, Any]] = [
        {
            "series": book.series[index],
            "change": float(history.changes[day + 1, columns[index]]),
            "absolute": bool(history.absolute[columns[index]]),
            "loss": float(alone[index]),
        }
        for index in np.argsort(-alone, kind="stable")[:_NAMED_FACTORS]
        if alone[index] > 0
    ]
    return {"factors": factors, "other_loss": loss - sum(factor["loss"] for factor in factors)}


def _known(value: float) -> float | None:
    return None if np.isnan(value) else float(value)


def logged_exceptions(
    inputs: Inputs, portfolio: str, var: Floats, pnl: Floats, actual: Floats | None
) -> Iterator[dict[str, Any]]:
    """Rows of `exception_log`. The arrays cover the model's sample, which ends on the run date."""
    hypothetical = exceptions(pnl, var)
    on_actual = np.zeros_like(hypothetical) if actual is None else exceptions(actual, var)
    ahead, written = _days_ahead(inputs), inputs.supplied(EXPLANATIONS) or []
    for index in np.flatnonzero(hypothetical | on_actual).tolist():
        day = inputs.today - var.size + index
        on, days_left = inputs.date_of(day + 1), day + 1 + BACKTEST_DAYS - inputs.today
        loss, actual_loss = -pnl[index], np.nan if actual is None else -actual[index]
        causes: dict[str, Any] = {"factors": [], "other_loss": None}
        if loss > var[index] or actual_loss > var[index]:
            causes = _causes(inputs, portfolio, day, float(loss))
        yield causes | {
            "date": on,
            "var": _known(var[index]),
            "loss": float(loss),
            "actual_loss": _known(actual_loss),
            "on_hypothetical": bool(hypothetical[index]),
            "on_actual": bool(on_actual[index]),
            "days_left": days_left,
            "leaves_on": ahead[days_left - 1],
            "explanations": [
                {"text": each.text, "author": each.author}
                for each in written
                if each.day == on and each.portfolio.casefold() in ("", portfolio.casefold())
            ],
        }


def unused_explanations(inputs: Inputs) -> Iterator[Finding]:
    names = [each.portfolio for each in inputs.supplied(EXPLANATIONS) or [] if each.portfolio]
    if names:
        yield from unknown_portfolios(inputs, names, EXPLANATIONS_FILE)


def record_explanation(workspace: Workspace, new: Explanation) -> list[str]:
    """Add it to the workspace's file, and return the portfolios whose exception it explains."""
    if not 0 < len(new.text) <= MAX_CHARACTERS:
        raise InputError(f"Give an explanation of 1 to {MAX_CHARACTERS} characters.")
    with Warehouse(workspace).reading() as connection:
        names = portfolios_with_exception(connection, new.day)
    if not names:
        raise InputError(
            f"No run has logged an exception on {new.day}. 'tailbook exceptions' lists the dates."
        )
    explained = [name for name in names if new.portfolio.casefold() in ("", name.casefold())]
    if not explained:
        raise InputError(
            f"--portfolio: {new.portfolio} had no exception on {new.day}; {', '.join(names)} did."
            f"{did_you_mean(new.portfolio, names)}"
        )
    path = workspace.root / EXPLANATIONS_FILE
    written = read_explanations(read_file(path), path.name) if path.exists() else []
    if new not in written:
        content = format_explanations([*written, new])
        read_explanations(content, path.name)  # a file that ingest refused would stop every run
        write_file(path, content)
    return explained
