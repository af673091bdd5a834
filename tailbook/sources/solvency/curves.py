"""Risk-free curves: EIOPA's monthly workbook as published, or a plain table."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date

from babel.numbers import get_territory_currencies

from tailbook.errors import InputError
from tailbook.risk.solvency import rules
from tailbook.risk.solvency.interest import RiskFreeCurve
from tailbook.settings.sources import SourceSettings
from tailbook.sources.reading.containers import read_grids
from tailbook.sources.reading.grid import Grid
from tailbook.sources.solvency.balance_sheet import currency_of, date_of, years_of
from tailbook.sources.tables import Row, Table

_BASIC, _ADJUSTED = "RFR_spot_no_VA", "RFR_spot_with_VA"
# Such as EUR_31_12_2025_SWP_LLP_20_EXT_40_UFR_3.30. The menu sheet's date can be stale.
_CURVE_ID = re.compile(r"([A-Z]{2,3})_(\d\d?)_(\d\d?)_(\d{4})_\w*?LLP_(\d+)_\w*?UFR_(\d+\.?\d*)")
# Liechtenstein's column is in Swiss francs too, but Switzerland's is the franc's own.
_NOT_A_CURRENCY = ("LI",)
# Decimals that would be 25% a year are in per cent; per cent that never reach 0.1 are decimals.
_HIGHEST_DECIMAL, _LOWEST_PER_CENT = 0.25, 0.1
_RATES = (-0.05, 2.0)
_QUOTE = re.compile(r"([-+−]?\d*[.,]?\d+(?:e[-+]?\d\d?)?)\s*(%?)", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class DatedCurve:
    """A curve with no date applies to every date."""

    date: date | None
    currency: str
    curve: RiskFreeCurve


def _dated(day: date | None, currency: str, curve: RiskFreeCurve) -> DatedCurve:
    if currency == "SEK":
        curve = replace(curve, convergence_speed=rules.KRONA_CONVERGENCE_SPEED)
    return DatedCurve(date=day, currency=currency, curve=curve)


def _currency(code: str, day: date) -> str | None:
    """Of a column, unless that country uses the euro."""
    if code == "EUR":
        return code
    found = get_territory_currencies("GB" if code == "UK" else code, start_date=day)
    return found[0] if found and "EUR" not in found and code not in _NOT_A_CURRENCY else None


def _column(grid: Grid, rows: list[int], column: int, title: str) -> tuple[float, ...]:
    rates = []
    for row in rows:
        text = str(grid.cells[row, column])
        try:
            rates.append(float(text))
        except ValueError:
            rates.append(math.nan)
        if not _RATES[0] < rates[-1] < 1:
            raise InputError(
                f"{grid.file}, {grid.part}, row {grid.lines[row]}: '{text}' is no rate for "
                f"{title}. Use the workbook as EIOPA publishes it."
            )
    return tuple(rates)


def _sheet(content: bytes, name: str, sheet: str) -> dict[str, DatedCurve]:
    grid = read_grids(content, name, SourceSettings(sheet=sheet))[0]
    top = (grid.row(row) for row in range(min(10, len(grid.cells))))
    ids = next((row for row in top if any(map(_CURVE_ID.match, row))), [])
    columns = {place: found for place, cell in enumerate(ids) if (found := _CURVE_ID.match(cell))}
    labels = grid.cells[:, min(columns, default=1) - 1].tolist()
    rows = [row for row, label in enumerate(labels) if label.isdecimal()]
    curves: dict[str, DatedCurve] = {}
    try:
        for place, found in columns.items():
            day = date(int(found[4]), int(found[3]), int(found[2]))
            if (currency := _currency(found[1], day)) and currency not in curves:
                curve = RiskFreeCurve(
                    maturities=tuple(float(labels[row]) for row in rows),
                    rates=_column(grid, rows, place, currency),
                    smoothing_point=float(found[5]) or None,
                    ultimate_rate=float(found[6]) / 100,
                )
                curves[currency] = _dated(day, currency, curve)
    except ValueError as error:
        raise InputError(f"{name}, {sheet}: {error}. Download it again from EIOPA.") from None
    if not curves:
        raise InputError(
            f"{name} has no curve laid out as EIOPA's. Use its Term_Structures workbook, or list "
            "the rates in solvency_curves.csv."
        )
    return curves


def read_eiopa(content: bytes, name: str) -> list[DatedCurve]:
    """Each currency's basic curve, with the volatility adjustment beside it."""
    basic, adjusted = _sheet(content, name, _BASIC), _sheet(content, name, _ADJUSTED)
    return [
        replace(found, curve=replace(found.curve, adjusted=other.curve.rates))
        if (other := adjusted.get(currency)) and other.curve.maturities == found.curve.maturities
        else found
        for currency, found in basic.items()
    ]


def _rates(rows: list[Row], column: str) -> tuple[float, ...]:
    """A bare number is a decimal, unless the column's title ends in _percent."""
    per_cent, rates, bare = column.endswith("_percent"), [], []
    for row in rows:
        if not (found := _QUOTE.fullmatch(row.text(column))):
            raise row.error(f"'{row.cells[column]}' is no rate. Write 2.5% or 0.025.")
        number = float(found[1].replace(",", ".").replace("−", "-"))
        if per_cent and abs(number) < 1:
            row.refuse_hidden_percentage(column)
        rates.append(number / 100 if per_cent or found[2] else number)
        bare += [] if found[2] else [(abs(number), row)]
    largest, row = max(bare, key=lambda pair: pair[0], default=(0.0, rows[0]))
    if 0 < largest < _LOWEST_PER_CENT if per_cent else largest > _HIGHEST_DECIMAL:
        title = column.removesuffix("_percent") if per_cent else f"{column}_percent"
        raise row.error(
            f"'{row.cells[column]}' looks like {'a decimal' if per_cent else 'per cent'}. If it "
            f"is, title the column {title}; if not, write the rates with a % sign."
        )
    for row, rate in zip(rows, rates, strict=True):
        if not _RATES[0] < rate < _RATES[1]:
            raise row.error(f"a rate of {rate:.2%} is not plausible. Check its unit.")
    return tuple(rates)


def read_curve_table(content: bytes, name: str) -> list[DatedCurve]:
    table = Table(content, name)
    basic, adjusted = (
        f"{title}_percent" if f"{title}_percent" in table.columns else title
        for title in ("rate", "rate_with_va")
    )
    table.require(["currency", "maturity", basic])
    table.allow_only(["date", "currency", "maturity", basic, adjusted, "smoothing_point"])
    points: dict[tuple[date | None, str], dict[float, Row]] = defaultdict(dict)
    for row in table.rows():
        known, years = points[date_of(row), currency_of(row)], years_of(row, "maturity")
        if not years or known.setdefault(years, row) is not row:
            raise row.error("a curve has each maturity once, and above zero. Correct this one.")
    curves = []
    for (day, currency), by_maturity in points.items():
        rows = [by_maturity[years] for years in sorted(by_maturity)]
        stated = {years_of(r, "smoothing_point") for r in rows if r.cells.get("smoothing_point")}
        if len(stated) > 1 or 0 in stated:
            raise rows[0].error(f"the {currency} curve needs one smoothing_point, above zero.")
        usual = rules.EURO_SMOOTHING_POINT if currency == "EUR" else None
        curve = RiskFreeCurve(
            maturities=tuple(sorted(by_maturity)),
            rates=_rates(rows, basic),
            adjusted=_rates(rows, adjusted) if any(r.cells.get(adjusted) for r in rows) else None,
            smoothing_point=stated.pop() if stated else usual,
        )
        curves.append(_dated(day, currency, curve))
    return curves
