"""A column of numbers. The decimal mark is decided once, from all its values."""

import re
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from babel.numbers import list_currencies
from numpy.typing import NDArray

from tailbook.risk.arrays import Booleans, Floats, Integers
from tailbook.sources.reading.dates import looks_like_date
from tailbook.sources.reading.errors import UnsettledError
from tailbook.sources.reading.grid import CHUNK, NO_SEPARATOR, Grid, Texts, distinct
from tailbook.sources.reading.words import is_missing

_OTHER = {".": ",", ",": "."}
_DIGITS = "0123456789"
_SPACES = "\u00a0\u202f\u2009"
_TYPOGRAPHY = str.maketrans("−–’" + _SPACES, "--'   ")
_CURRENCY = r"[A-Z]{0,3}\$|[€£¥₡₹₩₽]|S/\.?|[A-Z]{3}"
_DRESSED = re.compile(
    rf"'?(?P<lead>[-+(]?) ?(?P<before>{_CURRENCY})? ?(?P<sign>[-+(]?)"
    rf"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?)(?P<power>[eE][-+]?\d{{1,3}})?"
    rf"(?P<end>[-)]?) ?(?P<after>%|{_CURRENCY})?(?P<close>\)?)",
    re.ASCII,
)
_SIGNS = {"": "", "+": "", "-": "-", "()": "-"}
# Groups of three, or India's 12,34,567.
_FORMS = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}([{other}' ])\d{{3}}(\2\d{{3}})*"
        rf"|[1-9]\d?([{other}]\d\d)+[{other}]\d{{3}})([{mark}]\d+)?"
    )
    for mark, other in _OTHER.items()
}
_EITHER = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


@cache
def currencies() -> frozenset[str]:
    return frozenset(list_currencies())


def _undress(cell: str) -> tuple[str, str | None] | None:
    """The bare number, and the decimal mark that its form demands; None if it is no number.

    A number that demands a mark comes back in Python's form. 1.234 and 1,234 demand none.
    """
    found = _DRESSED.fullmatch(cell if cell.isascii() else cell.translate(_TYPOGRAPHY))
    if not found:
        return None
    lead, before, sign, digits, power, end, after, close = found.groups("")
    minus = _SIGNS.get(lead + sign + end + close)
    if minus is None or any(c.isalpha() and c not in currencies() for c in (before, after)):
        return None
    marks = [mark for mark, form in _FORMS.items() if form.fullmatch(digits)]
    if not marks:
        return None
    bare = minus + digits.replace(" ", "").replace("'", "")
    if len(marks) == 2 and not (power and _EITHER.fullmatch(bare)):
        return bare + power, None
    mark = marks[0] if len(marks) == 1 else bare[-4]
    return bare.replace(_OTHER[mark], "").replace(mark, ".") + power, mark


def looks_like_number(cell: str) -> bool:
    return _undress(cell) is not None


def under_each_mark(cell: str) -> tuple[float, float]:
    """The value if the decimal mark is a point, and if it is a comma; NaN if it is no number."""
    value, _, doubt, *_ = _read_cell(cell)
    return value * (1000 if doubt == ord(",") else 1), value * (1000 if doubt == ord(".") else 1)


@dataclass(frozen=True, eq=False)
class _Cells:
    """Each cell read by itself. One with a `doubt` is read as if that mark were the decimal."""

    values: Floats
    # The code of the character, or 0.
    demand: NDArray[np.int8]
    doubt: NDArray[np.int8]
    bad: Booleans
    percent: Booleans


def _read_cells(cells: Texts) -> _Cells:
    values = np.full(cells.size, np.nan)
    demand, doubt = np.zeros((2, cells.size), dtype=np.int8)
    bad, percent = np.zeros((2, cells.size), dtype=bool)

    # Nearly all cells are digits around one mark at most, and those are read in bulk.
    negative = np.strings.startswith(cells, "-")
    unsigned = np.strings.slice(cells, negative.astype(int), None) if negative.any() else cells
    inner = np.strings.strip(unsigned, _DIGITS)
    size = np.strings.str_len(unsigned)
    done = (inner == "") & (size > 0)
    values[done] = cells[done].astype(float)
    for mark in _OTHER:
        if (marked := (inner == mark) & (size > 1)).any():
            place = np.strings.find(unsigned, mark)
            either = (size - place == 4) & (place >= 1) & (place <= 3)
            either &= ~np.strings.startswith(unsigned, "0")
            demand[marked & ~either] = doubt[marked & either] = ord(mark)
            texts = cells if marked.all() else cells[marked]
            values[marked] = (texts if mark == "." else np.strings.replace(texts, ",", ".")).astype(
                float
            )
            done |= marked

    rest = np.flatnonzero(~done & (cells != ""))
    if rest.size:
        others, codes = distinct(cells[rest])
        read = np.array([_read_cell(text) for text in others])[codes]
        values[rest], demand[rest], doubt[rest], bad[rest], percent[rest] = read.T
    return _Cells(values, demand, doubt, bad | np.isinf(values), percent)


def _read_cell(cell: str) -> tuple[float, int, int, bool, bool]:
    if not (found := _undress(cell)):
        return np.nan, 0, 0, not is_missing(cell), False
    bare, mark = found
    doubt = ord(bare[-4]) if not mark and _EITHER.fullmatch(bare) else 0
    return float(bare.replace(",", ".")), ord(mark) if mark else 0, doubt, False, "%" in cell


class Numbers:
    """The numbers in some rows of a grid, column by column. `typed` is for a table kept by hand."""

    def __init__(
        self, grid: Grid, rows: Integers, decimal: str | None, *, typed: bool = False
    ) -> None:
        self._grid, self._rows, self._decimal, self._typed = grid, rows, decimal, typed
        # Which cells have a per cent sign, in the columns read so far that have any.
        self._percent: dict[int, Booleans] = {}
        # The decimal mark of each column read so far, where it mattered.
        self.marks: dict[int, str] = {}

    def _cells(self, column: int, rows: Integers) -> _Cells:
        texts = self._grid.cells[:, column]
        parts = [_read_cells(texts[rows[at : at + CHUNK]]) for at in range(0, rows.size, CHUNK)]
        cells = _Cells(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))
        if self._grid.native is not None:
            native = self._grid.native[rows, column]
            cells.demand[native] = cells.doubt[native] = 0
        return cells

    @cached_property
    def _habit(self) -> tuple[set[str], bool]:
        """The marks that the table's first rows demand, and whether they show thousands marks."""
        marks: set[str] = set()
        grouped = False
        # Semicolons serve either mark, and such a file is often pasted from several sources.
        if self._grid.separator == ";":
            return marks, grouped
        rows = self._rows[: max(CHUNK // self._grid.cells.shape[1], 1)]
        # A column of percentages is often computed apart, and formatted differently.
        top = self._grid.cells[max(rows[0] - 1, 0) : rows[-1] + 1]
        amounts = ~(np.strings.find(top, "%") >= 0).any(axis=0)
        texts = self._grid.cells[rows][:, amounts]
        if self._grid.native is not None:
            texts = texts[~self._grid.native[rows][:, amounts]]
        for text in set(texts.ravel().tolist()):
            if (found := _undress(text)) and (mark := found[1]):
                marks.add(mark)
                grouped |= _OTHER[mark] in text
        return marks, grouped

    def _settle(self, column: int, cells: _Cells) -> str | None:
        """The decimal mark of a column whose marked values all look like 1.234, if any shows."""
        marks = {chr(code) for code in np.unique(cells.doubt) if code}
        if len(marks) > 1:
            return None
        mark = marks.pop()
        doubtful = cells.doubt > 0
        thousandths = np.rint(np.abs(cells.values[doubtful]) * 1000)
        whole = np.abs(cells.values[~doubtful & ~np.isnan(cells.values)])
        hundreds = whole[(whole >= 100) & (whole < 1000)]
        if cells.percent[doubtful].all() and not hundreds.size:
            return mark
        habit, grouped = self._habit
        if habit == {_OTHER[mark]}:
            return _OTHER[mark] if grouped else None
        padded = (thousandths % 10 == 0).any()
        if habit == {mark} and not (hundreds.size and padded):
            return mark
        # Even in the plain format, 1.050 beside 950 may be thousands, and so may a typed 1.200.
        if self._typed:
            unsure = hundreds.size or (padded and whole.size) or (thousandths % 10 == 0).all()
        else:
            unsure = hundreds.size and thousandths.min() / 1000 < hundreds.min() / 2
        plain = self._is_plain(self._rows[doubtful.argmax()], column)
        return mark if plain and not unsure else None

    def _is_plain(self, row: int, column: int) -> bool:
        """Commas, ISO dates and bare numbers are Tailbook's own format, which has the point."""
        cells = self._grid.row(row)
        dates = [cell for cell in cells if looks_like_date(cell)]
        return (
            self._grid.separator in (",", NO_SEPARATOR)
            and not self._grid.quotes_numbers
            and bool(_EITHER.fullmatch(cells[column]))
            and "." in cells[column]
            and (not dates or any(map(_ISO_DATE.match, dates)))
        )

    def _decide(self, column: int, title: str, cells: _Cells) -> str | None:
        counts = {mark: int((cells.demand == ord(mark)).sum()) for mark in _OTHER}
        mark = self._decimal or max(counts, key=counts.__getitem__)
        if counts[_OTHER[mark]]:
            row = self._rows[(cells.demand == ord(_OTHER[mark])).argmax()]
            basis = "the setting 'decimal' says" if self._decimal else "other rows have"
            raise self._grid.error(
                row,
                f"'{self._grid.cells[row, column]}' under {title} does not have the decimal mark "
                f"'{mark}' that {basis}. Use one mark for the whole column.",
            )
        if self._decimal or counts[mark]:
            return mark
        if not cells.doubt.any():
            return None
        if settled := self._settle(column, cells):
            return settled
        first = (cells.doubt > 0).argmax()
        row, value = self._rows[first], cells.values[first]
        raise UnsettledError(
            self._grid.file,
            f"{self._grid.place(row)}: '{self._grid.cells[row, column]}' under {title} could be "
            f"{value:g} or {value * 1000:.0f}, and no other value shows the decimal mark.",
            'decimal = "." or ","',
            "write the numbers with no thousands mark, and never exactly three decimals",
        )

    def read(self, column: int, title: str) -> tuple[Floats, Booleans]:
        """The values, NaN where there is none, and which cells are neither number nor marker."""
        cells = self._cells(column, self._rows)
        if mark := self._decide(column, title, cells):
            self.marks[column] = mark
            thousands = cells.doubt == ord(_OTHER[mark])
            cells.values[thousands] = np.rint(cells.values[thousands] * 1000)
        if cells.percent.any():
            self._percent[column] = cells.percent
        return cells.values, cells.bad

    def in_percent(self, column: int, values: Floats, places: Integers | slice) -> bool:
        """Whether one series, with these values at these places, has per cent signs."""
        if column not in self._percent or not (signed := self._percent[column][places]).any():
            return False
        if (bare := ~signed & (np.abs(values) > 0)).any():
            row = self._rows[places][bare.argmax()]
            raise self._grid.error(
                row,
                f"'{self._grid.cells[row, column]}' has no per cent sign, unlike others of its "
                "series, so its scale is in doubt. Give the sign to all of them or to none.",
            )
        return True

    def require(self, column: int, title: str) -> Floats:
        values, bad = self.read(column, title)
        if bad.any():
            row = self._rows[bad.argmax()]
            raise self._grid.error(row, not_a_number(self._grid.cells[row, column], title))
        return values


def not_a_number(cell: str, title: str) -> str:
    return f"'{cell}' under {title} is not a number. Write it as 1234.56."
