"""A portfolio's Greeks, maximum loss, factor push and reverse stress."""

from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np

from tailbook.findings import Finding, Severity
from tailbook.messages import message
from tailbook.risk.arrays import Floats
from tailbook.risk.measures import normal_var_es
from tailbook.risk.models import MODELS, Status
from tailbook.risk.portfolio import AssetClass, Exposure, Greeks, greeks
from tailbook.risk.portfolio.registry import INSTRUMENT_TYPES
from tailbook.risk.quadratic import Scenario
from tailbook.risk.quadratic.books import Approximation
from tailbook.tasks.drafts import standalone
from tailbook.tasks.inputs import Inputs
from tailbook.warehouse.results import Results
from tailbook.warehouse.tables.max_loss import (
    cross_gammas,
    factor_greeks,
    loss_scenario_moves,
    loss_scenarios,
)
from tailbook.workspace import TOTAL

_LEADING_LEVEL = 0.99
# With no [max_loss.reverse], the whole book is asked about this multiple of its maximum loss.
_DEFAULT_REVERSE_MULTIPLE = 2


def _steps(exposure: Exposure) -> tuple[list[str], Floats]:
    """For each series: the name of the move that a desk counts in, and its size as a change."""
    book, history = exposure.book, exposure.history
    names, sizes = [], []
    for series, column in zip(book.series, history.columns(book.series), strict=True):
        factor = book.factors[series]
        if not history.absolute[column]:
            name, size = "1%", 0.01
        else:
            name, size = ("1bp", 0.0001 / factor.unit) if factor.is_rate else ("1", 1.0)
        names.append(name)
        sizes.append(size)
    return names, np.array(sizes)


class _Recorder:
    def __init__(self, exposure: Exposure, portfolio: str, days: int) -> None:
        self.results = Results()
        self._series, self._portfolio, self._days = exposure.book.series, portfolio, days
        self._step_names, self._steps = _steps(exposure)
        self._numbers = count(1)

    def greeks(self, found: Greeks, deviations: Floats | None) -> None:
        steps, own = self._steps, found.gamma.diagonal()
        for i, series in enumerate(self._series):
            self.results.add(
                factor_greeks,
                portfolio=self._portfolio,
                series=series,
                step=self._step_names[i],
                delta=float(found.delta[i] * steps[i]),
                gamma=float(own[i] * steps[i] ** 2),
                deviation=None if deviations is None else float(deviations[i] / steps[i]),
            )
        cells = found.gamma.tocoo()
        for i, j, gamma in zip(cells.row, cells.col, cells.data, strict=True):
            if i < j and gamma:
                self.results.add(
                    cross_gammas,
                    portfolio=self._portfolio,
                    series=self._series[i],
                    other_series=self._series[j],
                    gamma=float(gamma * steps[i] * steps[j]),
                )

    def scenario(self, kind: str, book: Approximation, found: Scenario | None, **row: Any) -> None:
        key = {"portfolio": self._portfolio, "number": next(self._numbers)}
        outcome = {
            "level": None,
            "target": None,
            "distance": found and found.distance,
            "quadratic_loss": found and found.loss,
            "revalued_loss": found and _revalued(book, found),
        }
        self.results.add(loss_scenarios, **key, kind=kind, days=self._days, **outcome | row)
        if found:
            shares = found.shares
            for i in np.flatnonzero(book.active):
                self.results.add(
                    loss_scenario_moves,
                    **key,
                    series=self._series[i],
                    move=float(found.changes[i] / self._steps[i]),
                    deviations=float(found.deviations[i]),
                    share=float(shares[i]),
                )


def _revalued(book: Approximation, scenario: Scenario) -> float:
    return float(book.revalued(scenario.changes[np.newaxis])[0])


def _holding_days(inputs: Inputs, exposure: Exposure) -> Floats:
    """An instrument's own period, else its type's, else its asset class's, else a day."""
    days = {key.casefold(): value for key, value in inputs.settings.max_loss.holding_days.items()}
    keys = ((h.name.casefold(), h.type, str(h.asset_class)) for h in exposure.book.instruments)
    return np.array([next((days[key] for key in own if key in days), 1.0) for own in keys])


def _targets(inputs: Inputs, portfolio: str, max_loss: float) -> list[float]:
    wanted = inputs.settings.max_loss.reverse
    if wanted is None:
        rounded = float(f"{_DEFAULT_REVERSE_MULTIPLE * max_loss:.2g}")
        return [rounded] if portfolio == TOTAL and rounded > 0 else []
    own = (losses for name, losses in wanted.items() if name.casefold() == portfolio.casefold())
    return sorted({loss for losses in own for loss in losses})


def _unused_settings(inputs: Inputs) -> Iterator[Finding]:
    settings = inputs.settings.max_loss
    held = [instrument.name for instrument in inputs.books[TOTAL][inputs.today].book.instruments]
    for table, keys, known in (
        ("[max_loss.holding_days]", settings.holding_days, [*held, *INSTRUMENT_TYPES, *AssetClass]),
        ("[max_loss.reverse]", settings.reverse or {}, list(inputs.books)),
    ):
        folded = {name.casefold() for name in known}
        for key in sorted(key for key in keys if key.casefold() not in folded):
            text = message(
                "tailbook.toml names {name} under {table}, but nothing of that name is held.",
                name=key,
                table=table,
            )
            yield Finding(check="unused-setting", severity=Severity.WARNING, message=text)


@standalone
def find_max_loss(inputs: Inputs, portfolio: str) -> Results:
    settings, history, levels = inputs.settings, inputs.history, inputs.settings.risk.all_levels
    exposure = Exposure(inputs.books[portfolio][inputs.today].book, history, inputs.today)
    model = MODELS["delta-gamma"]
    wanted = settings.max_loss.window or settings.risk.window or model.window
    begins = history.begins[history.columns(exposure.book.series)]
    days = min(wanted, inputs.today - int(begins.min() if begins.size else 0))
    record = _Recorder(exposure, portfolio, days)
    results = record.results
    if portfolio == TOTAL:
        results.findings += _unused_settings(inputs)

    def figure(measure: str, value: float | None, level: float | None, **fields: Any) -> None:
        fields = {"horizon_days": 1, "portfolio": portfolio, "level": level} | fields
        results.figure(measure, value, **fields)

    if days < (minimum := min(wanted, model.minimum)):
        record.greeks(greeks(exposure), None)
        note = f"needs {minimum} days of changes, and there are {days}"
        for level in levels:
            figure("max_loss", None, level, note=note)
        return results

    book = Approximation(exposure, days)
    form = book.form
    record.greeks(book.greeks, book.deviations)
    state = {"status": str(Status.OK if form.rank else Status.FLAT)}
    if days < wanted:
        state = {"status": str(Status.SHORT_WINDOW), "note": f"on {days} days"}
    worst = {level: form.max_loss(level) for level in levels}
    for level, scenario in worst.items():
        figure("max_loss", scenario.loss, level, **state)
        figure("max_loss_revalued", _revalued(book, scenario), level, **state)
    figure("max_loss_factors", form.rank, None, **state)

    lead = _LEADING_LEVEL if _LEADING_LEVEL in levels else max(levels)
    record.scenario("worst", book, worst[lead], level=lead)
    push = settings.max_loss.push_deviations or normal_var_es(lead)[0]
    pushed = form.factor_push(push)
    figure("factor_push", pushed.loss, None, **state)
    record.scenario("push", book, pushed, distance=push)
    if settings.max_loss.holding_days:
        longer = Approximation(exposure, days, _holding_days(inputs, exposure))
        held = {level: longer.form.max_loss(level) for level in levels}
        for level, scenario in held.items():
            figure("max_loss_holding_periods", scenario.loss, level, horizon_days=None, **state)
        record.scenario("holding-periods", longer, held[lead], level=lead)
    for target in _targets(inputs, portfolio, worst[lead].loss):
        record.scenario("reverse", book, book.reverse_stress(target), target=target)
    return results
