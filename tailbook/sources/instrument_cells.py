"""One cell of instruments.csv, as the value that is stored for it."""

import re
from datetime import date
from typing import Any, Literal, get_args, get_origin

from tailbook.risk.portfolio.curves import PERIODS_A_YEAR
from tailbook.settings.curves import keyword
from tailbook.settings.fields import check_currency
from tailbook.sources.tables import Row

# Columns in per cent: (the size below which a bare number may be meant as a decimal, the largest).
_PER_CENT = {
    "coupon": (0.25, 100),
    "rate": (0.25, 200),
    "base_rate": (0.25, 200),
    "dividend_yield": (0.25, 100),
    "spread": (0.25, 20),
    "volatility": (2, 500),
}
# A rate has no thousands, so a point or a comma is its decimal mark.
_QUOTE = re.compile(
    r"([-+−]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d\d?)?)\s*(%|bps?|pb)?", re.IGNORECASE
)
_SPELLINGS = {
    "c": "call",
    "p": "put",
    "index": "equity",
    "volatility": "equityvolatility",
    "act/365f": "act/365",
    "act/365fixed": "act/365",
    "act/acticma": "act/act",
} | {word: str(periods) for word, periods in PERIODS_A_YEAR.items()}


def _decimal(row: Row, column: str) -> float:
    text = row.cells[column]
    found = _QUOTE.fullmatch(text)
    if not found or (found[2] not in (None, "%") and re.search(r"[.,]\d{3}$", found[1])):
        raise row.error(f"'{text}' under {column} is not a rate. Write it as 4.25%.")
    number = float(found[1].replace(",", ".").replace("−", "-"))
    smallest, largest = _PER_CENT[column]
    if abs(number) * 100 <= largest:
        row.refuse_hidden_percentage(column)
    if not found[2] and 0 < abs(number) < smallest:
        raise row.error(
            f"{column} is in per cent, but '{text}' looks like a decimal. Write "
            f"{number * 100:g}% or {number:g}%, whichever is meant."
        )
    if not found[2] and abs(number) > largest:
        raise row.error(
            f"{column} is in per cent, but '{text}' is too large for that. Write {text}bp or "
            f"{text}%, whichever is meant."
        )
    return round(number / (100 if found[2] in (None, "%") else 10_000), 14)


def _choice(row: Row, column: str, choices: list[Any]) -> Any:
    word = keyword(row.cells[column]).replace("actual", "act")
    word = re.sub(r"[.,]0+$", "", word)
    for choice in choices:
        if keyword(str(choice)) == _SPELLINGS.get(word, word):
            return choice
    listed = ", ".join(map(str, choices))
    raise row.error(f"'{row.cells[column]}' under {column} is not known. Write one of {listed}.")


def read_cell(row: Row, column: str, annotation: Any) -> Any:
    """Plain data for a field of that type: an ISO date, a number, a choice or a name."""
    kinds = [annotation] if get_origin(annotation) is Literal else get_args(annotation)
    kinds = kinds or [annotation]
    text = row.cells[column]
    if column in _PER_CENT:
        return text if str in kinds and not _QUOTE.fullmatch(text) else _decimal(row, column)
    if column in ("currency", "base"):
        try:
            return check_currency(text)
        except ValueError as error:
            raise row.error(f"{row.cells['instrument']}: {error}.") from None
    if choices := [c for kind in kinds if get_origin(kind) is Literal for c in get_args(kind)]:
        return _choice(row, column, choices)
    if date in kinds:
        return row.date(column).isoformat()
    return row.number(column) if float in kinds else text
