"""A set of positions, revalued in full."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from datetime import date
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from tailbook.risk.arrays import Floats, as_date, by_series, check_not_negative, finite_vector
from tailbook.risk.portfolio.curves import Curve
from tailbook.risk.portfolio.factors import AssetClass, Factor
from tailbook.risk.portfolio.fx import fx_route
from tailbook.risk.portfolio.history import History, day_in
from tailbook.risk.portfolio.instrument import Instrument, Market
from tailbook.risk.portfolio.totals import Layout


def _meanings(instruments: Sequence[Instrument], curves: Iterable[Curve]) -> dict[str, Factor]:
    factors: dict[str, Factor] = {}
    first_user: dict[str, str] = {}

    def claim(name: str, factor: Factor, user: str) -> None:
        known = factors.setdefault(name, factor)
        first_user.setdefault(name, user)
        if known is not factor and known != factor:
            if (merged := known.merged(factor)) is None:
                raise ValueError(
                    f"the series {name} is {known} to {first_user[name]}, but {factor} to {user}"
                )
            factors[name] = merged

    for instrument in instruments:
        for name, factor in instrument.factors.items():
            if factors.get(name) is not factor:
                claim(name, factor, instrument.name)
    for curve in curves:
        for name, factor in curve.factors.items():
            if name in factors and factors[name].curve is None:
                claim(name, factor, curve.name)
    return factors


class Book:
    """Quantities of instruments, valued in `currency`. `available` names the series of FX.

    Results follow the order of `instruments` and of `series`, both sorted by name. `day` is a
    position in `history.days`, and -1 is the last.

    `curves` tells a sensitivity to a yield which curve and tenor that yield is. Raises ValueError
    if two instruments give one series different meanings.
    """

    def __init__(
        self,
        positions: Mapping[Instrument, float],
        currency: str,
        available: Collection[str],
        *,
        curves: Iterable[Curve] = (),
    ) -> None:
        self.currency = currency
        lines = sorted(positions.items(), key=lambda line: line[0].name)
        self.instruments = tuple(instrument for instrument, _ in lines)
        self.quantities = finite_vector([quantity for _, quantity in lines], "the quantities")
        currencies = sorted({code for held in self.instruments for code in held.currencies})
        self._routes = {code: fx_route(code, currency, available) for code in currencies}
        self.factors = _meanings(self.instruments, curves)
        for route in self._routes.values():
            for name, _ in route:
                if (known := self.factors.get(name)) and (known.is_rate or known.is_volatility):
                    raise ValueError(f"{name} is an exchange rate, so it cannot be {known}")
                self.factors[name] = Factor(asset_class=AssetClass.FX)
        self.series = tuple(sorted(self.factors))
        self._layout = Layout(self.instruments, self.series, self._routes)
        self._columns = self._layout.columns

    def resized(self, quantities: Sequence[float]) -> Self:
        """The same `instruments` in other quantities, at almost no cost."""
        if len(quantities) != len(self.instruments):
            raise ValueError(f"give {len(self.instruments)} quantities, one for each instrument")
        book = copy(self)
        book.quantities = finite_vector(quantities, "quantities").copy()
        return book

    def columns_of(self, instrument: Instrument) -> list[int]:
        """The positions in `series` of all that moves the instrument's value, FX included."""
        return sorted(self._columns[name] for name in self._layout.series_of(instrument))

    def market(
        self,
        levels: ArrayLike,
        on: date,
        *,
        close: ArrayLike | None = None,
        close_date: date | None = None,
    ) -> Market:
        """`levels` is scenarios x `series`. Futures and sensitivities also need `close`."""
        return Market(
            date=as_date(on, "on"),
            levels=by_series(levels, self.series, "levels"),
            columns=self._columns,
            routes=self._routes,
            close=None if close is None else by_series([close], self.series, "close")[0],
            close_date=as_date(close_date or on, "close_date"),
        )

    def market_on(self, history: History, day: int, changes: ArrayLike | None = None) -> Market:
        """The close of `history.days[day]`, or one scenario for each row of `changes` from it."""
        columns, day = history.places(self.series), day_in(history, day)
        close = history.levels[day, columns]
        levels = close[np.newaxis]
        if changes is not None:
            moves = by_series(changes, self.series, "changes")
            levels = levels + moves * np.where(history.absolute[columns], 1.0, levels)
        return self.market(levels, history.days[day].item(), close=close)

    def shocked(self, history: History, day: int, levels: Mapping[str, float]) -> Market:
        """The close of `day` with these series at other levels. Those not held are ignored."""
        market = self.market_on(history, day)
        moved = [levels.get(name, market.levels[0, i]) for name, i in self._columns.items()]
        return replace(market, levels=finite_vector(moved, "levels")[np.newaxis])

    def prices(self, market: Market) -> Floats:
        """Scenarios x instruments: one unit of each, in its own currency."""
        prices = np.empty((len(market.levels), len(self.instruments)))
        for group in self._layout.groups:
            prices[:, group.members] = group.pricer(market)
        return prices

    def values(self, market: Market) -> Floats:
        """Scenarios x instruments: each position, in the reporting currency."""
        # Filled an instrument to a row, which copies whole runs of memory.
        values = np.empty((len(self.instruments), len(market.levels)))
        for group in self._layout.groups:
            amounts = group.pricer(market) * self.quantities[group.members]
            amounts *= market.fx(group.currency)[:, np.newaxis]
            values[group.members] = amounts.T
        return values.T

    def position_losses(self, history: History, day: int, changes: ArrayLike) -> Floats:
        """Scenarios x instruments: the loss if `series` moved by `changes`, with no time decay."""
        before = self.values(self.market_on(history, day))
        return before - self.values(self.market_on(history, day, changes))

    def total_losses(self, history: History, day: int, changes: ArrayLike) -> Floats:
        """The sum of each row of `position_losses`, in far less time and memory."""
        day, moves = day_in(history, day), by_series(changes, self.series, "changes")
        on = history.days[day].item()
        return 0.0 - self._layout.totals.gains(self.quantities, history, day, moves, on)

    def losses(self, history: History, day: int, window: int) -> Floats:
        """The loss under each of the last `window` daily changes up to `day`, oldest first.

        Days before any of the book's series began are left out: they would read as no risk.
        """
        check_not_negative(window=window)
        columns, day = history.places(self.series), day_in(history, day)
        begins = int(history.begins[columns].min()) if columns.size else 0
        changes = history.changes[max(begins, day - window) + 1 : day + 1, columns]
        return self.total_losses(history, day, changes)

    def hypothetical_pnl(self, history: History, day: int) -> float:
        """The gain from the close of `day` to the next, with the positions unchanged.

        Time passes, so it includes carry and time decay, and whatever is paid between the closes.
        """
        if (day := day_in(history, day)) == history.days.size - 1:
            raise IndexError(f"the history has no close after {history.days[day]}")
        changes = history.changes[day + 1, history.places(self.series)][np.newaxis]
        on = history.days[day + 1].item()
        return 0.0 + float(self._layout.totals.gains(self.quantities, history, day, changes, on)[0])
