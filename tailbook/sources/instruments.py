"""instruments.csv. Each type's columns are the fields of its class.

A field that is a tuple of records, such as a schedule's payments, takes one row for each.
"""

from collections.abc import Callable, Mapping
from dataclasses import MISSING, Field, dataclass, fields, replace
from functools import cache
from typing import Any, get_args, get_origin

from pydantic import TypeAdapter, ValidationError

from tailbook.errors import InputError, did_you_mean
from tailbook.risk.portfolio import Curve, Instrument
from tailbook.risk.portfolio.registry import INSTRUMENT_TYPES
from tailbook.settings.curves import keyword
from tailbook.sources.instrument_cells import read_cell
from tailbook.sources.tables import Row, Table
from tailbook.toml_files import describe_problems
from tailbook.workspace import INSTRUMENTS_FILE

# What the user wrote for one instrument, without empty cells: type, currency, series and so on.
Terms = Mapping[str, Any]

_SERIES_COLUMNS = ("series", "cross_series", "spread", "volatility")
# Each column that names a curve, and the column of the currency it discounts.
_CURVE_COLUMNS = {"curve": "currency", "base_curve": "base"}
_TYPES = {keyword(name): name for name in INSTRUMENT_TYPES} | {
    "zerocouponbond": "zero-bond",
    "zerocoupon": "zero-bond",
    "futures": "future",
}


@dataclass(frozen=True)
class _Layout:
    """A type's own columns, and those of the records in its field `listed`, if it has one."""

    own: dict[str, Field[Any]]
    listed: str | None
    per_row: dict[str, Field[Any]]


@cache
def _layout(kind: str) -> _Layout:
    own = {field.name: field for field in fields(INSTRUMENT_TYPES[kind]) if field.name != "name"}
    for name, field in own.items():
        if get_origin(field.type) is tuple:
            del own[name]
            return _Layout(own, name, {part.name: part for part in fields(get_args(field.type)[0])})
    return _Layout(own, None, {})


@cache
def _adapter(kind: str) -> TypeAdapter[Instrument]:
    return TypeAdapter(INSTRUMENT_TYPES[kind])


def curve_names(terms: Terms) -> dict[str, str]:
    """The curves that the instrument is discounted on, by column."""
    return {column: terms[column] for column in _CURVE_COLUMNS if column in terms}


def _respelt(terms: Terms, stored_name: Callable[[str], str]) -> dict[str, Any]:
    respelt = dict(terms)
    for column, value in terms.items():
        if isinstance(value, list):
            respelt[column] = [_respelt(record, stored_name) for record in value]
        elif column in _SERIES_COLUMNS and isinstance(value, str):
            respelt[column] = stored_name(value)
    return respelt


def _build(name: str, terms: Terms, refuse: Callable[[str], InputError]) -> Instrument:
    arguments = {column: value for column, value in terms.items() if column != "type"}
    try:
        return _adapter(terms["type"]).validate_python({"name": name, **arguments})
    except ValidationError as error:
        place, cause = describe_problems(error)[0]
        raise refuse(f"{name}{f', {place}' if place else ''}: {cause}") from None


def build_instrument(
    name: str, terms: Terms, curves: Mapping[str, Curve], stored_name: Callable[[str], str] = str
) -> Instrument:
    """`curves` are those of `curve_names`; `stored_name` gives a series' usual spelling."""
    arguments = _respelt(terms, stored_name) | dict(curves)
    return _build(name, arguments, lambda cause: InputError(f"{INSTRUMENTS_FILE}: {cause}"))


@cache
def _stand_in(name: str, currency: str) -> Curve:
    """Lets the other terms be checked here; the real curve comes from a run's settings."""
    return Curve(
        name=name,
        currency=currency,
        kind="zero",
        compounding="continuous",
        tenors=(1.0,),
        series=(f"{name} {currency} curve",),
    )


def _cells(row: Row, name: str, columns: Mapping[str, Field[Any]]) -> dict[str, Any]:
    cells = {}
    for column, field in columns.items():
        if row.cells.get(column):
            cells[column] = read_cell(row, column, field.type)
        elif field.default is MISSING:
            raise row.error(f"{name} has no {column}. Fill in that column.")
    return cells


def _terms(row: Row, name: str) -> dict[str, Any]:
    kind = _TYPES.get(keyword(row.text("type")))
    if kind is None:
        written = row.text("type").lower()
        hint = did_you_mean(written, INSTRUMENT_TYPES) or f" Use {', '.join(INSTRUMENT_TYPES)}."
        raise row.error(f"{name} has the unknown type '{written}'.{hint}")
    if expiry := row.cells.get("expiry"):
        if row.cells.get("maturity") not in (None, "", expiry):
            raise row.error(f"{name} has both an expiry and a maturity. Keep one.")
        row = replace(row, cells=row.cells | {"maturity": expiry, "expiry": ""})
    layout = _layout(kind)
    for column, cell in row.cells.items():
        if cell and column not in (*layout.own, *layout.per_row, "instrument", "type"):
            raise row.error(f"{name} is {kind}, which takes no {column}. Leave that cell empty.")
    terms = {"type": kind} | _cells(row, name, layout.own)
    if layout.listed:
        terms[layout.listed] = [_cells(row, name, layout.per_row)]
    return terms


def _add_row(terms: dict[str, Any], more: dict[str, Any], row: Row, name: str) -> None:
    listed = _layout(terms["type"]).listed
    if listed is None or listed not in more:
        if terms != more:
            raise row.error(f"{name} is defined twice, differently. Keep only one row.")
        return
    record = more.pop(listed)[0]
    if record in terms[listed]:
        raise row.error(f"{name} has this row twice. Delete the repeat, or add the two into one.")
    terms[listed].append(record)
    for column, value in more.items():
        if terms.setdefault(column, value) != value:
            raise row.error(f"{name} has another {column} on an earlier row. Give it only one.")


def read_instruments(content: bytes, name: str) -> dict[str, Terms]:
    table = Table(content, name)
    table.require(["instrument", "type", "currency"])
    layouts = [_layout(kind) for kind in INSTRUMENT_TYPES]
    known = {column for layout in layouts for column in (*layout.own, *layout.per_row)}
    table.allow_only(["instrument", "type", *sorted({*known, "expiry"})])
    instruments: dict[str, dict[str, Any]] = {}
    first_rows: dict[str, Row] = {}
    for row in table.rows():
        instrument = row.text("instrument")
        terms = _terms(row, instrument)
        if instrument in instruments:
            _add_row(instruments[instrument], terms, row, instrument)
        else:
            instruments[instrument], first_rows[instrument] = terms, row
    for instrument, terms in instruments.items():
        curves = {
            column: _stand_in(curve, terms[_CURVE_COLUMNS[column]])
            for column, curve in curve_names(terms).items()
        }
        _build(instrument, terms | curves, first_rows[instrument].error)
    return dict(instruments)
