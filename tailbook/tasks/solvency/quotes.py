"""The exchange rates, index and risk-free curves that value the balance sheet on the run date."""

import math
from collections.abc import Collection
from datetime import date, timedelta

import numpy as np

from tailbook.messages import Message, message
from tailbook.risk.portfolio import Closes
from tailbook.risk.portfolio.fx import fx_route
from tailbook.risk.solvency.interest import RiskFreeCurve
from tailbook.risk.solvency.market import symmetric_adjustment
from tailbook.tasks.inputs import Inputs
from tailbook.tasks.market import MarketData
from tailbook.tasks.solvency_inputs import Insurer, series_read, stored_name

# Five business days can be carried forward; this allows for holidays among them.
_OLDEST_CLOSE = timedelta(days=10)
# Art. 172(2): 36 months. An index with under two thirds of its weekdays is no daily one.
_INDEX_PERIOD, _FEWEST_LEVELS = timedelta(days=1096), 520


class NotComputableError(Exception):
    """Something that the SCR needs is missing on this date. The rest of the run goes on."""

    def __init__(self, reason: Message) -> None:
        super().__init__(str(reason))
        self.reason = reason


def _closes(inputs: Inputs, insurer: Insurer) -> dict[str, Closes]:
    """The run's own closes, and those of any series that only the balance sheet reads."""
    sheet, currency = insurer.inputs.balance_sheet, inputs.settings.entity.currency
    closes, pin = dict(inputs.closes), inputs.pin
    codes = {a.currency for a in insurer.assets} | {o.currency for o in insurer.liabilities}
    index = sheet and sheet.equity_index
    if all(_route(code, currency, closes) is not None for code in codes) and (
        not index or index in closes
    ):
        return closes
    with inputs.warehouse.reading() as connection:
        market = MarketData(connection, inputs.settings, pin.date, pin.last_load_id)
        others = series_read(insurer, currency, market.available) - closes.keys()
        return closes | {name: market.closes(name) for name in others}


def _route(code: str, currency: str, series: Collection[str]) -> tuple[tuple[str, int], ...] | None:
    try:
        return fx_route(code, currency, series)
    except LookupError:
        return None


class Quotes:
    """`curves_used` gives the date of each curve that has been asked for."""

    def __init__(self, inputs: Inputs, insurer: Insurer) -> None:
        self._insurer, self._closes = insurer, _closes(inputs, insurer)
        self._day, self._currency = inputs.pin.date, inputs.settings.entity.currency
        self._rates: dict[str, float] = {}
        self.curves_used: dict[str, date | None] = {}

    def _fresh(self, series: str) -> Closes:
        closes = self._closes[series]
        if (last := closes.dates[-1].item()) < self._day - _OLDEST_CLOSE:
            raise NotComputableError(
                message("{series} has no close after {day}.", series=series, day=last)
            )
        return closes

    def rate(self, code: str) -> float:
        """Units of the reporting currency for one of `code`."""
        if code not in self._rates:
            route = _route(code, self._currency, self._closes)
            levels = [(float(self._fresh(name).close[-1]), power) for name, power in route or ()]
            if route is None or any(level <= 0 for level, _ in levels):
                reason = message("No stored series gives the exchange rate of {code}.", code=code)
                raise NotComputableError(reason)
            self._rates[code] = math.prod(level**power for level, power in levels)
        return self._rates[code]

    def curve(self, code: str) -> RiskFreeCurve:
        if (found := self._insurer.curves.get(code)) is None:
            raise NotComputableError(
                message(
                    "There is no risk-free curve for {code} dated {day} or earlier. Put EIOPA's "
                    "workbook in the folder eiopa, or the rates in solvency_curves.csv.",
                    code=code,
                    day=self._day,
                )
            )
        self.curves_used[code] = found.date
        return found.curve

    def proxy_adjustment(self, index: str) -> float:
        name = stored_name(index, self._closes)
        if name is not None:
            closes, start = self._fresh(name), self._day - _INDEX_PERIOD
            levels = closes.close[closes.dates > np.datetime64(start)]
            is_whole = closes.dates[0].item() <= start + _OLDEST_CLOSE
            if is_whole and levels.size >= _FEWEST_LEVELS and levels.min() > 0:
                return symmetric_adjustment(levels)
        raise NotComputableError(
            message(
                "The symmetric adjustment needs 36 months of daily closes of {series}. Load them, "
                "or give EIOPA's figure as symmetric_adjustment.",
                series=index,
            )
        )
