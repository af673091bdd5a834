"""A file of daily P&L by portfolio, such as actual_pnl.csv."""

from collections import defaultdict
from datetime import date

from tailbook.sources.reading.words import folded
from tailbook.sources.tables import Row, Table
from tailbook.workspace import TOTAL

# By portfolio, then by the day on which it was made.
DailyPnl = dict[str, dict[date, float]]

_MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "nd", "n/d", "#n/d", "-"})
# No amount of money is this large, and its square still fits a double.
_LARGEST = 1e100


def amount(row: Row, column: str) -> float | None:
    """None for a cell that is empty, or marked as a spreadsheet marks a missing value."""
    if row.cells[column].casefold() in _MISSING:
        return None
    value = row.number(column)
    if abs(value) > _LARGEST:
        raise row.error(f"{value:g} under {column} is too large. Leave a missing value empty.")
    return value


def read_pnl(content: bytes, name: str, last: date) -> DailyPnl:
    """The rows of date,portfolio,pnl up to `last`. With no portfolio column they are `Total`'s."""
    table = Table(content, name)
    table.require(("date", "pnl"))
    # A misspelt `portfolio` would make one desk's P&L the whole book's.
    if "portfolio" not in table.columns:
        table.allow_only(("date", "portfolio", "pnl"))
    found: DailyPnl = defaultdict(dict)
    spellings = {TOTAL.casefold(): TOTAL}
    lines: dict[tuple[str, date], int] = {}
    currencies: set[str] = set()
    for row in table.rows():
        currencies |= {row.cells.get("currency", "").upper()} - {""}
        if len(currencies) > 1:
            raise row.error(
                f"the file has P&L in {' and '.join(sorted(currencies))}, and none is converted. "
                "Give every amount in the reporting currency."
            )
        written = row.name("portfolio") if "portfolio" in table.columns else TOTAL
        portfolio, day = spellings.setdefault(folded(written), written), row.date("date")
        if (line := lines.setdefault((portfolio, day), row.line)) != row.line:
            raise row.error(
                f"{portfolio} already has a P&L for {day}, on line {line}. "
                "Add the amounts into one row, or delete the repeat."
            )
        if (value := amount(row, "pnl")) is not None and day <= last:
            found[portfolio][day] = value
    return dict(found)
