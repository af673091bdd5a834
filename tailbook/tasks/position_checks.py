"""Checks on the positions: their age, and their value against the accounts."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from tailbook.findings import Finding, Severity
from tailbook.messages import Argument, Message, message
from tailbook.risk.arrays import Days
from tailbook.risk.portfolio import History
from tailbook.settings.checks import CheckSettings
from tailbook.sources.ledger_totals import LedgerTotal
from tailbook.sources.reading.words import folded
from tailbook.tasks.books import Bookkeeper, Held
from tailbook.workspace import TOTAL

Books = Mapping[str, Mapping[int, Held]]


def stale_findings(books: Books, days: Days, checks: CheckSettings) -> Iterator[Finding]:
    check = checks.stale_positions
    for portfolio, by_day in books.items():
        dated = by_day[days.size - 1].positions_date
        if portfolio != TOTAL and (age := (days[-1].item() - dated).days) > check.days:
            text = message(
                "The positions of {portfolio} date from {date}: {age} days old, against a limit "
                "of {limit}. Add a newer snapshot to positions.csv.",
                portfolio=portfolio,
                date=dated,
                age=age,
                limit=check.days,
            )
            yield Finding(
                check="stale-positions",
                severity=check.severity,
                message=text,
                portfolio=portfolio,
                date=dated,
                ongoing=True,
            )


def _value(total: LedgerTotal, keeper: Bookkeeper, history: History) -> float | None:
    day = int(np.searchsorted(history.days, np.datetime64(total.date), side="right")) - 1
    book = keeper.on(total.portfolio, total.date).book
    if day < 0 or not set(book.series) <= set(history.series):
        return None
    return math.fsum(book.values(book.market_on(history, day))[0])


def _reconcile(
    total: LedgerTotal, value: float | None, checks: CheckSettings
) -> tuple[Severity, Message]:
    check = checks.ledger_total
    if value is None:
        return check.severity.at_most(Severity.WARNING), message(
            "The ledger total of {portfolio} on {date} was not checked: this run has no value for "
            "that portfolio and date.",
            portfolio=total.portfolio,
            date=total.date,
        )
    facts: dict[str, Argument] = {
        "portfolio": total.portfolio,
        "date": total.date,
        "value": round(value, 2),
        "total": total.value,
    }
    if abs(value - total.value) <= max(check.tolerance * abs(total.value), check.amount):
        return Severity.INFO, message(
            "{portfolio} is worth {value} on {date}, within tolerance of the ledger's {total}.",
            **facts,
        )
    return check.severity, message(
        "{portfolio} is worth {value} on {date}, but the ledger has {total}. Look for a missing "
        "position, a wrong quantity or a wrong close.",
        **facts,
    )


def ledger_findings(
    totals: Iterable[LedgerTotal],
    keeper: Bookkeeper,
    books: Books,
    history: History,
    checks: CheckSettings,
) -> Iterator[Finding]:
    """One for each total, so that the report also shows those that agree."""
    names = {folded(name): name for name in books}
    for total in totals:
        portfolio = names.get(folded(total.portfolio))
        value = _value(replace(total, portfolio=portfolio), keeper, history) if portfolio else None
        if portfolio is None and not total.value:
            continue  # a closed portfolio
        severity, text = _reconcile(total, value, checks)
        yield Finding(
            check="ledger-total",
            severity=severity,
            message=text,
            portfolio=total.portfolio,
            date=total.date,
        )
