"""The whole book's official VaR and ES, by portfolio, asset class and position."""

import math
from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from tailbook.messages import message
from tailbook.risk.arrays import Booleans, Floats
from tailbook.risk.attribution import components
from tailbook.risk.attribution.components import allocation_for
from tailbook.risk.portfolio import Exposure, Instrument
from tailbook.tasks.inputs import Inputs
from tailbook.tasks.var_change import explain_var_change
from tailbook.tasks.what_if import book_of, official_forecast, official_window
from tailbook.warehouse.results import Results
from tailbook.warehouse.tables.backtests import fits
from tailbook.warehouse.tables.stress import position_risks
from tailbook.workspace import TOTAL

# Each incremental VaR fits the model again, so only this many positions get one at each level.
_LARGEST_POSITIONS = 10
_NO_FIGURE = str(message("the official model gives no finite figure"))
_NO_LOSS = str(message("the book loses on none of the days that set the shares"))
_NO_REFIT = str(message("the same model cannot be fitted to the rest of the book"))


class _Attributor:
    """Works on every portfolio's own positions, so that two which net out both show."""

    def __init__(self, inputs: Inputs, earlier: Results, results: Results) -> None:
        self._inputs, self._earlier, self._results = inputs, earlier, results
        self._model = inputs.settings.risk.model
        self._books = {name: by_day[inputs.today].book for name, by_day in inputs.books.items()}
        del self._books[TOTAL]
        self._held: list[tuple[str, Instrument, float]] = [
            (name, instrument, quantity)
            for name, book in self._books.items()
            for instrument, quantity in zip(book.instruments, book.quantities.tolist(), strict=True)
        ]
        self._portfolios = np.array([name for name, _, _ in self._held])
        self._asset_classes = np.array([str(held.asset_class) for _, held, _ in self._held])
        self._fit = next(
            fit
            for fit in earlier.rows[fits.name]
            if (fit["portfolio"], fit["date"], fit["model"])
            == (TOTAL, inputs.pin.date, self._model)
        )
        self._refits: dict[bytes, Mapping[float, float]] = {}

    @cached_property
    def _losses(self) -> Floats:
        """Days x positions."""
        history, today = self._inputs.history, self._inputs.today
        days = min(today, official_window(self._inputs))
        return np.hstack(
            [
                book.position_losses(history, today, Exposure(book, history, today).changes(days))
                for book in self._books.values()
            ]
        )

    def _official(self, measure: str, portfolio: str, level: float) -> float | None:
        figure = self._earlier.figures.get(measure, portfolio, self._model, level, 1)
        return figure.value if figure and figure.value != math.inf else None

    def _figure(
        self, measure: str, value: float | None, portfolio: str, level: float, why_not: str
    ) -> None:
        key: dict[str, Any] = {"model": self._model, "level": level, "horizon_days": 1}
        note = why_not if value is None else None
        self._results.figure(measure, value, portfolio=portfolio, note=note, **key)

    def _incremental(self, removed: Booleans, level: float, var: float) -> float | None:
        """None unless the model that gave the whole book's VaR gives that of the rest too."""
        # A refit would give rounding noise, which differs from one processor to the next.
        if not self._losses[:, removed].any():
            return 0.0
        if (key := removed.tobytes()) not in self._refits:
            rest: dict[Instrument, float] = defaultdict(float)
            for index in np.flatnonzero(~removed).tolist():
                _, instrument, quantity = self._held[index]
                rest[instrument] += quantity
            inputs, losses = self._inputs, self._losses @ (~removed).astype(np.float64)
            made = official_forecast(inputs, TOTAL, book_of(inputs, rest), inputs.today, losses)
            alike = made.fallback == self._fit["fallback"] or not losses.any()
            self._refits[key] = made.var if alike else {}
        without = self._refits[key].get(level)
        return None if without is None else var - without

    def diversification(self, measure: str, level: float) -> None:
        """The portfolios' own figures, added up, less the whole book's."""
        own = [self._official(measure, name, level) for name in self._books]
        whole = self._official(measure, TOTAL, level)
        added = None if None in own else math.fsum(value or 0.0 for value in own)
        benefit = None if added is None or whole is None else added - whole
        self._figure(f"undiversified_{measure}", added, TOTAL, level, _NO_FIGURE)
        self._figure(f"{measure}_diversification", benefit, TOTAL, level, _NO_FIGURE)

    def _subtotals(self, measure: str, level: float, parts: Floats | None, why_not: str) -> None:
        def total(chosen: Booleans) -> float | None:
            return None if parts is None else math.fsum(parts[chosen])

        name = f"component_{measure}"
        whole = None if parts is None else self._official(measure, TOTAL, level)
        self._figure(name, whole, TOTAL, level, why_not)
        for portfolio in self._books:
            self._figure(name, total(self._portfolios == portfolio), portfolio, level, why_not)
        for kind in np.unique(self._asset_classes).tolist():
            self._figure(
                f"{name}_{kind}", total(self._asset_classes == kind), TOTAL, level, why_not
            )

    def _positions(self, level: float, var: float, by_var: Floats, by_es: Floats | None) -> None:
        everyone = np.arange(by_var.size)
        largest = np.argsort(-np.abs(by_var), kind="stable")[:_LARGEST_POSITIONS].tolist()
        increments = {index: self._incremental(everyone == index, level, var) for index in largest}
        allocation = str(allocation_for(self._fit["fallback"] or self._model))
        for index, (portfolio, instrument, _) in enumerate(self._held):
            self._results.add(
                position_risks,
                portfolio=portfolio,
                instrument=instrument.name,
                level=level,
                asset_class=str(instrument.asset_class),
                allocation=allocation,
                component_var=float(by_var[index]),
                component_es=None if by_es is None else float(by_es[index]),
                incremental_var=increments.get(index),
            )

    def attribute(self, level: float) -> None:
        var, es = self._official("var", TOTAL, level), self._official("es", TOTAL, level)
        by_var, by_es, why_not = None, None, _NO_FIGURE
        if var is not None:
            losses = self._losses[-self._fit["observations"] :]
            allocation = allocation_for(self._fit["fallback"] or self._model)
            try:
                by_var, by_es = components(
                    losses, var=var, es=es or 0.0, level=level, allocation=allocation
                )
            except ArithmeticError:
                why_not = _NO_LOSS
            else:
                by_es = None if es is None else by_es
                self._positions(level, var, by_var, by_es)
        self._subtotals("var", level, by_var, why_not)
        self._subtotals("es", level, by_es, why_not)
        for name in self._books:
            if var is None:
                self._figure("incremental_var", None, name, level, _NO_FIGURE)
            else:
                increment = self._incremental(self._portfolios == name, level, var)
                self._figure("incremental_var", increment, name, level, _NO_REFIT)


def attribute_risk(inputs: Inputs, earlier: Results) -> Results:
    results = explain_var_change(inputs, earlier)
    if inputs.books[TOTAL][inputs.today].book.instruments:
        attributor = _Attributor(inputs, earlier, results)
        for level in inputs.settings.risk.all_levels:
            attributor.attribute(level)
            for measure in ("var", "es"):
                attributor.diversification(measure, level)
    return results
