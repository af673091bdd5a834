"""positions.csv: the rows of one date and portfolio are a full snapshot."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date

from tailbook.errors import did_you_mean
from tailbook.settings.sources import SourceSettings
from tailbook.sources.reading.words import folded, plain
from tailbook.sources.tables import Row, Table
from tailbook.workspace import INSTRUMENTS_FILE, TOTAL

_COLUMNS = ("date", "portfolio", "instrument", "quantity")
# The titles of a column that says which way a position goes, and its words for a short one.
_SIDES = (
    *("side", "direction", "position", "long short", "l s", "buy sell", "b s", "sign"),
    *("sentido", "lado", "posicion", "largo corto", "larga corta", "compra venta", "c v", "signo"),
)
_SHORT = ("short", "sell", "sold", "s", "corto", "corta", "venta", "vendido", "vendida", "v")


def _quantity(row: Row, sides: Collection[str]) -> float:
    quantity = row.number("quantity")
    for column in sides:
        if quantity > 0 and (plain(side := row.cells[column]) in _SHORT or side in ("-", "-1")):
            raise row.error(
                f"{column} says '{side}', but the quantity is positive and only its sign counts. "
                "Write a short position with a minus sign."
            )
    return quantity


def read_positions(
    content: bytes,
    name: str,
    instruments: Collection[str],
    *,
    portfolios: Collection[str] = (),
    options: SourceSettings | None = None,
) -> dict[tuple[str, date], dict[str, float]]:
    """Quantities by instrument, for each (portfolio, date).

    Letter case, accents and spacing make no second name: `instruments` and `portfolios` give the
    usual spellings.
    """
    table = Table(content, name, options)
    table.require(_COLUMNS)
    sides = [column for column in table.columns if plain(column) in _SIDES]
    snapshots: dict[tuple[str, date], dict[str, float]] = defaultdict(dict)
    spellings = {folded(portfolio): portfolio for portfolio in portfolios}
    defined = defaultdict(list)
    for instrument in instruments:
        defined[folded(instrument)].append(instrument)
    for row in table.rows():
        portfolio, instrument = row.name("portfolio"), row.text("instrument")
        portfolio = spellings.setdefault(folded(portfolio), portfolio)
        if portfolio.casefold() == TOTAL.casefold():
            raise row.error(f"'{TOTAL}' is the name of the whole book. Rename this portfolio.")
        if instrument not in instruments:
            if len(found := defined[folded(instrument)]) != 1:
                raise row.error(
                    f"{portfolio} holds {instrument}, which is not in {INSTRUMENTS_FILE}. "
                    f"Add it there.{did_you_mean(instrument, instruments)}"
                )
            instrument = found[0]
        snapshot = snapshots[portfolio, row.date("date")]
        if instrument in snapshot:
            raise row.error(
                f"{instrument} appears twice in {portfolio} on {row.date('date')}. "
                "Add the quantities into one row, or delete the repeat."
            )
        snapshot[instrument] = _quantity(row, sides)
    return dict(snapshots)
