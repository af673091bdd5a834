"""explanations.csv: what the user has to say about each backtesting exception."""

import csv
import io
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from tailbook.sources.tables import Table

MAX_CHARACTERS = 2000
_COLUMNS = ("date", "portfolio", "explanation", "author")
# A spreadsheet would run a cell that starts with one of these, unless an apostrophe precedes it.
_FORMULA_STARTS = ("=", "+", "-", "@", "'")


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """With no `portfolio`, it explains that day's exception in any."""

    day: date
    portfolio: str
    text: str
    author: str


def _guarded(text: str) -> str:
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def _unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and text[1:].startswith(_FORMULA_STARTS) else text


def read_explanations(content: bytes, name: str) -> list[Explanation]:
    table = Table(content, name)
    table.require(("date", "explanation"))
    table.allow_only(_COLUMNS)
    found = []
    for row in table.rows():
        text = _unguarded(row.text("explanation"))
        if len(text) > MAX_CHARACTERS:
            raise row.error(f"the explanation is over {MAX_CHARACTERS} characters. Shorten it.")
        portfolio, author = (_unguarded(row.cells.get(key, "")) for key in ("portfolio", "author"))
        portfolio = " ".join(portfolio.split())
        found.append(
            Explanation(day=row.date("date"), portfolio=portfolio, text=text, author=author)
        )
    return list(dict.fromkeys(found))


def format_explanations(explanations: Iterable[Explanation]) -> bytes:
    """With a byte-order mark, without which Excel misreads accents."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_COLUMNS)
    for each in explanations:
        writer.writerow([each.day, *map(_guarded, (each.portfolio, each.text, each.author))])
    return text.getvalue().encode("utf-8-sig")
