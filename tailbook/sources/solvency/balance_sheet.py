"""The insurer's other assets, its liabilities, and the classes of its instruments."""

import datetime as dt
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Literal, TypeVar

from tailbook.errors import did_you_mean
from tailbook.risk.solvency.holdings import CLASSES, DEBT
from tailbook.settings.fields import check_currency
from tailbook.sources.instrument_cells import read_cell
from tailbook.sources.reading.words import folded, is_missing, plain
from tailbook.sources.solvency.sections import LARGEST_AMOUNT
from tailbook.sources.tables import Row, Table

# EIOPA's curves end here.
_LONGEST_YEARS = 150
# A price outside these shares of face value is more likely another unit.
_PRICES = (0.01, 3.0)
# Implementing Regulation 2016/1800: the scales of S&P, Fitch and Moody's, without their notches.
_SCALE = ("aaa", "aa", "a", "bbb baa", "bb ba", "b", "ccc caa cc ca c d rd sd")
_STEPS = {word: step for step, words in enumerate(_SCALE) for word in words.split()}
_UNRATED = ("", "nr", "unrated", "not rated", "sin calificacion")
# DBRS writes its notches in brackets. Any other bracket may mark a national scale.
_SUFFIX = re.compile(r"(?i)[(\[](?!(?:high|low)\)$)")
_TOTAL = re.compile(r"\b(?:(?:sub ?)?total(?:s|es)?|suma?)\b")
_OF_ALL = re.compile(r"\b(?:grand|general|of|del?|assets|activos?|liabilities|pasivos?)\b")
_CLASS_NAMES = {name.replace("_", ""): name for name in CLASSES}
_CREDIT = ("issuer", "rating", "duration")


@dataclass(frozen=True, kw_only=True)
class Line:
    """A row of a snapshot. One with no date applies to every date."""

    date: dt.date | None
    name: str


@dataclass(frozen=True, kw_only=True)
class Classified(Line):
    """`step` is the credit quality step, None if unrated. `duration` is modified duration."""

    kind: str
    issuer: str | None
    step: int | None
    duration: float | None


@dataclass(frozen=True, kw_only=True)
class Terms:
    nominal: float
    coupon: float
    frequency: int
    maturity: dt.date


@dataclass(frozen=True, kw_only=True)
class Asset(Classified):
    """`value` is in `currency`, with accrued interest."""

    currency: str
    value: float
    terms: Terms | None


@dataclass(frozen=True, kw_only=True)
class Outgo(Line):
    """A payment in `currency`, `due` on a date or in so many years. What comes in is negative."""

    currency: str
    due: dt.date | float
    amount: float


LineT = TypeVar("LineT", bound=Line)
ClassifiedT = TypeVar("ClassifiedT", bound=Classified)


def snapshot(lines: Sequence[LineT], day: dt.date) -> list[LineT]:
    """The rows of the latest date up to `day`."""
    latest = max((line.date for line in lines if line.date and line.date <= day), default=None)
    return [line for line in lines if line.date == latest]


def one_spelling(lines: Sequence[ClassifiedT], spellings: dict[str, str]) -> list[ClassifiedT]:
    """An issuer spelt in two ways would pass for two, and lower the concentration charge."""
    return [
        replace(line, issuer=spellings.setdefault(folded(line.issuer), line.issuer))
        if line.issuer
        else line
        for line in lines
    ]


def date_of(row: Row) -> dt.date | None:
    return row.date("date") if "date" in row.cells else None


def currency_of(row: Row) -> str:
    try:
        return check_currency(row.text("currency"))
    except ValueError as error:
        raise row.error(f"{error}.") from None


def years_of(row: Row, column: str) -> float:
    if not 0 <= (years := row.number(column)) <= _LONGEST_YEARS:
        raise row.error(
            f"{column} is a number of years from 0 to {_LONGEST_YEARS}, not {row.cells[column]}."
        )
    return years


def _amount(row: Row, column: str) -> float:
    if abs(amount := row.number(column)) > LARGEST_AMOUNT:
        raise row.error(f"{row.cells[column]} is too large for an amount. Correct it.")
    return amount


def _step(row: Row) -> int | None:
    text = row.cells.get("rating", "")
    if (word := plain(text)) in _UNRATED:
        return None
    if _SUFFIX.search(text):
        raise row.error(
            f"'{text}' has a suffix, and a national-scale rating has no credit quality step. "
            "Write the global-scale rating alone, or nothing."
        )
    if found := re.fullmatch(r"(?i)(?:cqs ?)?([0-6])(?:[.,]0+)?", text):
        return int(found[1])
    if (step := _STEPS.get(re.sub("(?<=[a-z])[123]$", "", word))) is None:
        raise row.error(
            f"'{text}' is no rating. Write a credit quality step from 0 to 6, a rating such as "
            "BBB+ or Baa1, or nothing."
        )
    return step


def _classified(row: Row, column: str) -> Classified:
    written = row.text("class")
    if (kind := _CLASS_NAMES.get(re.sub("[-_ ]", "", written.lower()))) is None:
        hint = did_you_mean(written, CLASSES)
        raise row.error(f"'{written}' is no class.{hint} The classes are {', '.join(CLASSES)}.")
    if kind not in DEBT and (filled := [c for c in ("duration", "maturity") if row.cells.get(c)]):
        raise row.error(f"only debt has a {filled[0]}. Empty it, or use the class bond.")
    return Classified(
        date=date_of(row),
        name=row.text(column),
        kind=kind,
        issuer=None if is_missing(row.cells.get("issuer", "")) else row.name("issuer"),
        step=_step(row),
        duration=years_of(row, "duration") if row.cells.get("duration") else None,
    )


def _once(seen: set[tuple[dt.date | None, str]], line: Line, row: Row) -> None:
    if (key := (line.date, folded(line.name))) in seen:
        raise row.error(f"{line.name} is listed twice for one date. Keep one row, or rename one.")
    seen.add(key)


def _refuse_total(row: Row, column: str, amount: float, above: Sequence[float]) -> None:
    """`Total 2031` may be a bond, so a longer name is a total only if it sums the rows above."""
    rest, is_named_so = _TOTAL.subn("", plain(row.text(column)))
    sums = (math.isclose(total, amount, rel_tol=1e-6) for total in accumulate(reversed(above)))
    if is_named_so and (not _OF_ALL.sub("", rest).strip() or any(sums)):
        raise row.error(
            f"'{row.text(column)}' looks like a total of other rows, which would count twice. "
            "Remove the row, or rename it if it is no total."
        )


def read_classes(content: bytes, name: str) -> list[Classified]:
    table = Table(content, name)
    table.require(["instrument", "class"])
    table.allow_only(["date", "instrument", "class", *_CREDIT])
    lines: list[Classified] = []
    seen: set[tuple[dt.date | None, str]] = set()
    for row in table.rows():
        lines.append(_classified(row, "instrument"))
        _once(seen, lines[-1], row)
    return lines


def _terms(row: Row, line: Classified, value: float) -> Terms | None:
    if not row.cells.get("maturity"):
        if line.kind in DEBT and line.duration is None:
            raise row.error("debt needs its duration, or its nominal, coupon and maturity.")
        return None
    if not (row.cells.get("nominal") and row.cells.get("coupon")):
        raise row.error("a maturity needs a nominal and a coupon; a zero-coupon bond's is 0.")
    frequencies = Literal[1, 2, 3, 4, 6, 12]
    terms = Terms(
        nominal=_amount(row, "nominal"),
        coupon=read_cell(row, "coupon", float),
        frequency=read_cell(row, "frequency", frequencies) if row.cells.get("frequency") else 1,
        maturity=row.date("maturity"),
    )
    if terms.coupon < 0 or not terms.nominal or not _PRICES[0] < value / terms.nominal < _PRICES[1]:
        raise row.error(
            "value, nominal and coupon do not fit each other. Give the market value of the whole "
            "holding, not its price, in the unit of the nominal."
        )
    if terms.maturity <= (line.date or dt.date.min):
        raise row.error(f"{line.name} matured by {line.date}. List its proceeds as cash.")
    if terms.maturity.year > 2200:
        raise row.error("the maturity is after 2200. Give a perpetual bond its duration instead.")
    return terms


def read_assets(content: bytes, name: str) -> list[Asset]:
    table, needed = Table(content, name), ["asset", "class", "currency", "value"]
    table.require(needed)
    table.allow_only(["date", *needed, *_CREDIT, "nominal", "coupon", "frequency", "maturity"])
    assets = []
    values: list[float] = []
    seen: set[tuple[dt.date | None, str]] = set()
    for row in table.rows():
        value = _amount(row, "value")
        _refuse_total(row, "asset", value, values)
        values.append(value)
        line = _classified(row, "asset")
        _once(seen, line, row)
        terms = _terms(row, line, value)
        assets.append(Asset(**vars(line), currency=currency_of(row), value=value, terms=terms))
    return assets


def read_liabilities(content: bytes, name: str) -> list[Outgo]:
    table, needed = Table(content, name), ["liability", "currency", "amount"]
    table.require([*needed, "due" if "due" in table.columns else "year"])
    table.allow_only(["date", *needed, "year", "due"])
    payments = []
    lines: dict[Outgo, int] = {}
    amounts: list[float] = []
    for row in table.rows():
        amount = _amount(row, "amount")
        _refuse_total(row, "liability", amount, amounts)
        amounts.append(amount)
        if bool(row.cells.get("due")) == bool(row.cells.get("year")):
            raise row.error("give either year, the time to the payment, or due, its date.")
        day = date_of(row)
        due = row.date("due") if row.cells.get("due") else years_of(row, "year")
        if isinstance(due, dt.date) and due < (day or due):
            raise row.error(f"it was due before {day}. If it is still owed, write the year 0.")
        payments.append(
            Outgo(
                date=day,
                name=row.text("liability"),
                currency=currency_of(row),
                due=due,
                amount=amount,
            )
        )
        if amount and (line := lines.setdefault(payments[-1], row.line)) != row.line:
            raise row.error(
                f"this payment is also on line {line}. Delete the repeat, or add the two into one."
            )
    return payments
