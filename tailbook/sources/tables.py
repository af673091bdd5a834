"""Tables that users keep, such as positions, as rows that know where they came from."""

import datetime as dt
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from tailbook.errors import InputError, did_you_mean
from tailbook.risk.arrays import Floats, Integers
from tailbook.settings.sources import SourceSettings
from tailbook.sources.reading.containers import read_grids, several_parts
from tailbook.sources.reading.dates import looks_like_date, not_a_date, read_dates
from tailbook.sources.reading.errors import UnsettledError
from tailbook.sources.reading.grid import CHUNK, Grid, filled_width
from tailbook.sources.reading.names import name_from_file
from tailbook.sources.reading.numbers import Numbers, looks_like_number, not_a_number
from tailbook.sources.reading.summaries import refuse_summary
from tailbook.sources.reading.words import plain

# The other titles of each standard column, in `plain` form.
_TITLES = {
    "date": ("fecha",),
    "portfolio": ("cartera", "portafolio", "portafolios"),
    "instrument": ("instrumento",),
    "quantity": ("cantidad", "qty", "titulos", "unidades"),
    "type": ("tipo",),
    "series": ("serie",),
    "currency": ("moneda", "divisa", "ccy"),
    "multiplier": ("multiplicador",),
    "maturity": ("vencimiento",),
    "coupon": ("cupon",),
    "frequency": ("frecuencia",),
    "curve": ("curva",),
    "strike": ("precio de ejercicio",),
    "volatility": ("volatilidad",),
    "pnl": ("p l", "pyg", "p g", "resultado"),
    "value": ("valor",),
    "amount": ("importe", "monto"),
    "year": ("ano",),
    "check": ("control",),
    "reason": ("motivo",),
}
_STANDARD = {title: column for column, others in _TITLES.items() for title in (column, *others)}
_TOP_ROWS = 50
_TOTALS = ("total", "totals", "totales", "grand total", "total general", "sum", "suma")


@dataclass(frozen=True)
class Row:
    """Cells by column name, as they were written."""

    file: str
    line: int
    cells: dict[str, str]
    _written: dict[str, str] = field(repr=False, compare=False)
    _table: "Table" = field(repr=False, compare=False)
    _place: int = field(repr=False, compare=False)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.file}, line {self.line}: {cause}")

    def text(self, column: str) -> str:
        if not self.cells[column]:
            raise self.error(f"{column} is empty. Fill it in, or delete the row.")
        return self.cells[column]

    def name(self, column: str) -> str:
        """With single spaces, as it looks on a screen."""
        return " ".join(self.text(column).split())

    def refuse_hidden_percentage(self, column: str) -> None:
        """For a column in per cent: an XLS or ODS workbook may show this cell's 0.35 as 35%."""
        if self._table.hides_percentage(self._place, column) and (n := float(self.cells[column])):
            raise self.error(
                f"{column} could be {n * 100:g}% or {n:g}%. The workbook shows some cells in per "
                "cent, and only in XLSX can Tailbook tell which. Save it as XLSX or CSV."
            )

    def _origin(self, column: str) -> str:
        """The column in which a cell was written, should a caller have moved it to another."""
        text = self.text(column)
        if self._written.get(column) == text:
            return column
        return next(other for other, cell in self._written.items() if cell == text)

    def _written_number(self, column: str) -> float:
        value = self._table.numbers(self._origin(column))[self._place]
        if not math.isfinite(value):
            raise self.error(not_a_number(self.text(column), column))
        return value

    def number(self, column: str) -> float:
        """An amount or a count, where 5% could stand for 5 or for 0.05."""
        value = self._written_number(column)
        if "%" in self.cells[column]:
            raise self.error(
                f"'{self.cells[column]}' under {column} has a per cent sign, which this column "
                f"does not take. Write {value / 100:.12g} or {value:.12g}, whichever is meant, "
                "in a cell with no per cent format."
            )
        return value

    def ratio(self, column: str) -> float:
        """A pure ratio, where 69.2% and 0.692 are the same."""
        return self._written_number(column) / (100 if "%" in self.cells[column] else 1)

    def date(self, column: str) -> dt.date:
        text = self.text(column)
        if (day := self._table.dates(self._origin(column))[self._place]) is None:
            raise self.error(not_a_date(text))
        return day


def _header(grid: Grid) -> tuple[int, int]:
    """The row that is most like a header, and the number of standard titles in it."""

    def merit(row: int) -> tuple[int, bool, int]:
        cells = [cell for cell in grid.row(row) if cell]
        worded = not any(looks_like_number(cell) or looks_like_date(cell) for cell in cells)
        standard = len({_STANDARD[plain(cell)] for cell in cells if plain(cell) in _STANDARD})
        # A title over the table may have a standard word too, but it has fewer cells.
        wide = len(cells) * 2 > fullest and not cells[0].startswith("#")
        return standard if wide else 0, worded and wide, len(cells)

    top = range(min(len(grid.cells), _TOP_ROWS))
    fullest = int((grid.cells[:_TOP_ROWS] != "").sum(axis=1).max())
    best = max(top, key=merit)
    return (best, merit(best)[0]) if any(merit(best)[:2]) else (0, 0)


def _sheet(grids: list[Grid], name: str) -> Grid:
    """The sheet that is named like the file, or else the only one with standard titles."""
    named = [g for g in grids if plain(g.part or "") == plain(name_from_file(name))]
    found = named or [grid for grid in grids if _header(grid)[1] > 1] or grids
    if len(found) > 1:
        raise several_parts(name, [grid.part for grid in found])
    return found[0]


def _column_names(titles: Sequence[str]) -> list[str]:
    written = [re.sub(r"\s+", "_", title.lower()) for title in titles]
    # A unit in brackets may change the meaning, so such a title is no standard one.
    standard = [None if "(" in title else _STANDARD.get(plain(title)) for title in titles]
    return [
        name if name and standard.count(name) == 1 else own
        for own, name in zip(written, standard, strict=True)
    ]


def _is_note(cells: list[str], *, last: bool) -> bool:
    """A comment anywhere; under the table also a sentence, or a row of totals."""
    first, *rest = (cell for cell in cells if cell)
    if not rest and first.startswith("#"):
        return True
    if plain(first) in _TOTALS:
        amounts = all(looks_like_number(cell) and not looks_like_date(cell) for cell in rest)
        return last and len(rest) < len(cells) - 1 and amounts
    sentence = " " in first and first[0].isalpha() and not looks_like_date(first)
    return last and not rest and sentence and len(cells) > 1


class Table:
    """`columns` are in lower case, and in English where standard; `header` is as written.

    Pass `options` only for a file to which `[sources]` applies: errors then name its settings.
    """

    def __init__(self, content: bytes, name: str, options: SourceSettings | None = None) -> None:
        self.name = name
        self._has_settings = options is not None
        self._options = options or SourceSettings()
        with self._remedies():
            self._grid = _sheet(read_grids(content, name, self._options, as_shown=True), name)
        top, _ = _header(self._grid)
        titles = self._grid.row(top)
        self._width = filled_width(titles)
        self._rows = self._body(top)
        places = [place for place, title in enumerate(titles) if title]
        self.header = [titles[place] for place in places]
        self.columns = _column_names(self.header)
        self._places = dict(zip(self.columns, places, strict=True))
        for column, count in Counter(self.columns).items():
            if count > 1:
                raise InputError(
                    f"{name}: the column name '{column}' is repeated. "
                    "Give each column a name of its own."
                )
        # Before the first title, cells can only be row numbers.
        for place in sorted(set(range(places[0], self._width)) - set(places)):
            if (self._grid.cells[self._rows, place] != "").any():
                raise InputError(f"{name}: column {place + 1} has no title. Give it one.")
        self._numbers: dict[str, list[float]] = {}
        self._dates: dict[str, list[dt.date | None]] = {}

    def _body(self, top: int) -> Integers:
        cells = self._grid.cells
        keep = (np.arange(len(cells)) > top) & (cells != cells[top]).any(axis=1)
        for row in np.flatnonzero(np.strings.startswith(cells[:, 0], "#")).tolist():
            keep[row] &= not _is_note(self._grid.row(row), last=False)
        for row in range(len(cells) - 1, top, -1):
            if not _is_note(self._grid.row(row), last=True):
                break
            keep[row] = False
        return np.flatnonzero(keep)

    @contextmanager
    def _remedies(self) -> Iterator[None]:
        try:
            yield
        except UnsettledError as error:
            raise error if self._has_settings else error.without_settings() from None

    def _is_typed(self, column: str) -> bool:
        """Whether a last zero, as in 1.250, suggests that someone typed a thousands mark."""
        if column == "strike" and "base" in self._places:
            # An exchange rate is quoted so, and the run warns of a strike far from the market.
            strikes, bases = (
                self._grid.cells[self._rows, self._places[c]] for c in (column, "base")
            )
            return bool(((np.strings.find(strikes, ".") >= 0) & (bases == "")).any())
        # A history of VaR comes from a program.
        return "var" not in self.columns

    def numbers(self, column: str) -> list[float]:
        """One for each row: NaN where the cell is no number."""
        if column not in self._numbers:
            typed = self._is_typed(column)
            reader = Numbers(self._grid, self._rows, self._options.decimal, typed=typed)
            with self._remedies():
                self._numbers[column] = reader.read(self._places[column], column)[0].tolist()
        return self._numbers[column]

    def dates(self, column: str) -> list[dt.date | None]:
        """One for each row: None where the cell is no date."""
        if column not in self._dates:
            place, date_format = self._places[column], self._options.date_format
            with self._remedies():
                days = read_dates(self._grid, self._rows, place, date_format).days
            self._dates[column] = days.tolist()
        return self._dates[column]

    def hides_percentage(self, place: int, column: str) -> bool:
        native = self._grid.native if self._grid.hides_percentages else None
        return native is not None and bool(native[self._rows[place], self._places[column]])

    def refuse_summary(self, values: Floats) -> None:
        """For a sample, of which `values` holds every row."""
        refuse_summary(self._grid, self._rows, values)

    def require(self, columns: Sequence[str]) -> None:
        for column in columns:
            if column not in self.columns:
                raise InputError(
                    f"{self.name} has no column '{column}'. Its header needs "
                    f"{', '.join(columns)}; it has {', '.join(self.header[:20])}."
                )

    def allow_only(self, columns: Sequence[str]) -> None:
        for column in self.columns:
            if column not in columns:
                hint = did_you_mean(column, columns) or f" Use only {', '.join(columns)}."
                raise InputError(f"{self.name}: unknown column '{column}'.{hint}")

    def rows(self) -> Iterator[Row]:
        self._grid.check_widths(self._rows, self._width)
        places = np.array(list(self._places.values()))
        for start in range(0, self._rows.size, CHUNK):
            rows = self._rows[start : start + CHUNK]
            records = self._grid.cells[np.ix_(rows, places)].tolist()
            lines = self._grid.lines[rows].tolist()
            for place, (line, cells) in enumerate(zip(lines, records, strict=True), start):
                named = dict(zip(self.columns, cells, strict=True))
                yield Row(self.name, line, named, named, self, place)
