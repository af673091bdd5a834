"""What each portfolio holds and is worth on the run date."""

import math

from tailbook.tasks.inputs import Inputs
from tailbook.warehouse.results import Results
from tailbook.warehouse.tables.runs import holdings, portfolios
from tailbook.workspace import TOTAL


def value_portfolio(inputs: Inputs, portfolio: str, earlier: Results) -> Results:
    held = inputs.books[portfolio][inputs.today]
    book = held.book
    market = book.market_on(inputs.history, inputs.today)
    prices, values = book.prices(market)[0].tolist(), book.values(market)[0].tolist()

    results = Results()
    results.add(
        portfolios, portfolio=portfolio, book=held.digest, positions_date=held.positions_date
    )
    results.figure("value", math.fsum(values), portfolio=portfolio)
    # Rows for the whole book would make a sum over this table count everything twice.
    if portfolio != TOTAL:
        lines = zip(book.instruments, book.quantities.tolist(), prices, values, strict=True)
        for instrument, quantity, price, value in lines:
            results.add(
                holdings,
                portfolio=portfolio,
                instrument=instrument.name,
                type=instrument.type,
                currency=instrument.currency,
                quantity=quantity,
                price=price,
                fx_rate=float(market.fx(instrument.currency)[0]),
                value=value,
            )
    return results
