"""ledger.csv: what the accounts say each portfolio is worth, in the reporting currency."""

import datetime as dt
from dataclasses import dataclass

from tailbook.sources.reading.words import folded
from tailbook.sources.tables import Table
from tailbook.workspace import TOTAL

LEDGER_FILE = "ledger.csv"


@dataclass(frozen=True, kw_only=True)
class LedgerTotal:
    portfolio: str
    date: dt.date
    value: float


def read_ledger_totals(content: bytes, name: str, last: dt.date) -> list[LedgerTotal]:
    """Each portfolio's newest total up to `last`. An empty portfolio is the whole book."""
    table = Table(content, name)
    table.require(["date", "value"])
    table.allow_only(["date", "portfolio", "value"])
    values: dict[tuple[str, dt.date], float] = {}
    spellings = {folded(TOTAL): TOTAL}
    for row in table.rows():
        written = row.name("portfolio") if row.cells.get("portfolio") else TOTAL
        portfolio = spellings.setdefault(folded(written), written)
        day, value = row.date("date"), row.number("value")
        if values.setdefault((portfolio, day), value) != value:
            raise row.error(f"{portfolio} has a second, different total for {day}. Keep only one.")
    newest = {
        portfolio: LedgerTotal(portfolio=portfolio, date=day, value=value)
        for (portfolio, day), value in sorted(values.items())
        if day <= last
    }
    return list(newest.values())
