"""Each model's forecasts against the P&L of the positions they were made for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any, Self

import numpy as np

from tailbook.risk.arrays import Floats
from tailbook.risk.backtest import Zone, rank_models, run_backtest
from tailbook.risk.backtest.overlapping import HORIZON_DAYS, overlapping_count
from tailbook.risk.basel.multipliers import BACKTEST_LEVEL
from tailbook.risk.models import Status, tail_probability
from tailbook.risk.stress.periods import period_changes
from tailbook.tasks.drafts import drafted
from tailbook.tasks.exception_log import logged_exceptions, unused_explanations
from tailbook.tasks.forecasting import Forecaster
from tailbook.tasks.inputs import Inputs
from tailbook.tasks.lineage import derive_seed
from tailbook.tasks.pnl_inputs import ACTUAL_PNL, ACTUAL_PNL_FILE
from tailbook.tasks.supplied_pnl import pnl_dates, supplied_pnl, unused_rows
from tailbook.tasks.validation import Entry, league_entry, overlapping_entry, result_entry
from tailbook.warehouse.forecasts import StoredForecast
from tailbook.warehouse.results import Results
from tailbook.warehouse.tables.backtests import backtest_days
from tailbook.warehouse.tables.validation import actual_pnl_coverage, exception_log
from tailbook.warehouse.validation import ACTUAL, HYPOTHETICAL, queue_league, queue_result
from tailbook.workspace import TOTAL

_UNTESTED = (
    "exceptions",
    "ruling_exceptions",
    "zone",
    "multiplier",
    "pof_statistic",
    "pof_p_value",
)


@dataclass(frozen=True, kw_only=True, eq=False)
class _Outcomes:
    """What followed each backtest day. `ten_day` stops at the last period that has ended."""

    portfolio: str
    hypothetical: Floats
    actual: Floats | None
    ten_day: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class _Forecasts:
    """A model's forecasts at a level, whichever run made them: NaN on a day without one.

    `fits` names the model behind each day's, which may have stood in, with its parameters.
    """

    model: str
    level: float
    var: Floats
    es: Floats
    fits: Sequence[tuple[str, Mapping[str, Any]]]

    @classmethod
    def of(cls, model: str, level: float, stored: Sequence[StoredForecast]) -> Self:
        return cls(
            model=model,
            level=level,
            var=np.array([made.var for made in stored], dtype=np.float64),
            es=np.array([made.es for made in stored], dtype=np.float64),
            fits=[(made.fallback or model, made.parameters) for made in stored],
        )

    @property
    def start(self) -> int:
        """The model's sample runs from its first forecast to the run date."""
        return int(min(np.flatnonzero(~np.isnan(self.var))[:1], default=self.var.size))


def _pit(
    fits: Sequence[tuple[str, Mapping[str, Any]]], losses: Floats, var: Floats
) -> Floats | None:
    """Where each loss fell in its forecast; the tests need that only beyond VaR."""
    pit = np.where(np.isnan(losses - var), np.nan, 0.0)
    for index in np.flatnonzero(losses > var).tolist():
        beyond = tail_probability(*fits[index], float(losses[index]))
        if beyond is None:
            return None
        pit[index] = 1 - beyond
    return pit


def _entries(outcomes: _Outcomes, forecasts: _Forecasts, seed: int) -> dict[str, Entry]:
    """By kind of P&L, the battery on the model's sample."""
    start, level = forecasts.start, forecasts.level
    var, es, fits = forecasts.var[start:], forecasts.es[start:], forecasts.fits[start:]
    volatility = [parameters.get("volatility") for _, parameters in fits]
    entries = {}
    for kind, pnl in {HYPOTHETICAL: outcomes.hypothetical, ACTUAL: outcomes.actual}.items():
        if pnl is not None:
            pit = _pit(fits, -pnl[start:], var)
            tested = run_backtest(
                pnl[start:],
                var,
                level,
                es=es,
                pit=pit,
                volatility=np.array(volatility, float),
                seed=seed,
            )
            entries[kind] = result_entry(forecasts.model, tested)
    periods = outcomes.ten_day[start:]
    made = ~np.isnan(var[: periods.size])
    ten_day = overlapping_count(periods[made], var[: periods.size][made], level)
    entries[HYPOTHETICAL]["ten_day"] = overlapping_entry(ten_day)
    return entries


def _test_model(
    results: Results, inputs: Inputs, outcomes: _Outcomes, forecasts: _Forecasts
) -> None:
    portfolio, model, level = outcomes.portfolio, forecasts.model, forecasts.level
    figure = partial(results.figure, portfolio=portfolio, model=model, level=level, horizon_days=1)
    observations = forecasts.var.size - forecasts.start
    figure("observations", observations)
    if not observations:
        for measure in _UNTESTED:
            figure(measure, None, note="the history is too short for an earlier forecast")
        return
    # One seed for every day and model: a verdict then changes only when the sample does, and
    # the simulations are shared.
    seed = derive_seed(inputs.settings.risk.seed, date.min, None, "backtest")
    entries = _entries(outcomes, forecasts, seed)
    hypothetical = entries[HYPOTHETICAL]
    # The larger count rules, not the union of the days (CRR Art. 366(3); MAR32.5).
    ruling = max(entries.values(), key=lambda entry: entry["exceptions"])
    for kind, entry in entries.items():
        queue_result(results, portfolio, kind, entry, rules=entry is ruling)
    for measure in ("exceptions", "expected_exceptions", "first_amber", "first_red"):
        figure(measure, hypothetical[measure])
    if ACTUAL in entries:
        figure("actual_exceptions", entries[ACTUAL]["exceptions"])
    elif inputs.supplied(ACTUAL_PNL):
        figure("actual_exceptions", None, note=f"{ACTUAL_PNL_FILE} does not cover the portfolio")
    figure("ruling_exceptions", ruling["exceptions"])
    figure("zone", list(Zone).index(Zone(ruling["zone"])), note=ruling["zone"])
    factor = ruling["multiplier"]
    figure("multiplier", factor, note=None if factor else "defined only for 250 days at 99%")
    figure("pof_statistic", hypothetical["tests"]["pof"]["statistic"])
    figure("pof_p_value", hypothetical["tests"]["pof"]["p_value"])


def _revalued_pnl(inputs: Inputs, portfolio: str, results: Results) -> tuple[Floats, Floats]:
    """Each day's positions, held unchanged to the next close and through ten days' changes."""
    history, days = inputs.history, inputs.backtest_days
    periods = period_changes(history.changes[days.start + 1 :], history.absolute, HORIZON_DAYS)
    pnl, ten_day = [], np.empty(len(periods))
    for index, day in enumerate(days):
        held = inputs.books[portfolio][day]
        pnl.append(held.book.hypothetical_pnl(history, day))
        if index < len(periods):
            moves = periods[np.newaxis, index, history.places(held.book.series)]
            ten_day[index] = -held.book.total_losses(history, day, moves)[0]
        results.add(
            backtest_days,
            portfolio=portfolio,
            date=inputs.date_of(day + 1),
            forecast_date=inputs.date_of(day),
            book=held.digest,
            pro_forma=held.pro_forma,
            pnl=pnl[-1],
        )
    if pnl:
        results.figure("pnl", pnl[-1], portfolio=portfolio, horizon_days=1)
    return np.array(pnl, dtype=np.float64), ten_day


def _actual_pnl(inputs: Inputs, portfolio: str, results: Results) -> Floats | None:
    supplied = inputs.supplied(ACTUAL_PNL)
    if not supplied:
        return None
    if portfolio == TOTAL:
        results.findings += unused_rows(inputs, supplied, ACTUAL_PNL_FILE)
    actual = supplied_pnl(inputs, supplied, portfolio)
    if actual is not None:
        given = [
            day for day, pnl in zip(pnl_dates(inputs), actual, strict=True) if not np.isnan(pnl)
        ]
        results.add(
            actual_pnl_coverage,
            portfolio=portfolio,
            summed=portfolio == TOTAL and TOTAL not in supplied,
            days=len(given),
            first_date=min(given, default=None),
            last_date=max(given, default=None),
        )
    return actual


def _rank(
    results: Results, inputs: Inputs, outcomes: _Outcomes, tested: Sequence[_Forecasts]
) -> None:
    risk = inputs.settings.risk
    for level in risk.all_levels if len(risk.all_models) > 1 else ():
        var = {each.model: each.var for each in tested if each.level == level}
        es = {each.model: each.es for each in tested if each.level == level}
        league = rank_models(outcomes.hypothetical, var, level, official=risk.model, es=es)
        queue_league(results, outcomes.portfolio, league_entry(league))


def _log(
    results: Results, inputs: Inputs, outcomes: _Outcomes, tested: Sequence[_Forecasts]
) -> None:
    risk = inputs.settings.risk
    level = BACKTEST_LEVEL if BACKTEST_LEVEL in risk.all_levels else max(risk.all_levels)
    official = next(each for each in tested if (each.model, each.level) == (risk.model, level))
    start = official.start
    var, pnl = official.var[start:], outcomes.hypothetical[start:]
    actual = None if outcomes.actual is None else outcomes.actual[start:]
    for row in logged_exceptions(inputs, outcomes.portfolio, var, pnl, actual):
        results.add(exception_log, portfolio=outcomes.portfolio, level=level, **row)
    if outcomes.portfolio == TOTAL:
        results.findings += unused_explanations(inputs)


def _judge(inputs: Inputs, portfolio: str, tested: Sequence[_Forecasts]) -> Results:
    results = Results()
    hypothetical, ten_day = _revalued_pnl(inputs, portfolio, results)
    outcomes = _Outcomes(
        portfolio=portfolio,
        hypothetical=hypothetical,
        actual=_actual_pnl(inputs, portfolio, results),
        ten_day=ten_day,
    )
    start = min(each.start for each in tested if each.model == inputs.settings.risk.model)
    assumed = sum(inputs.books[portfolio][day].pro_forma for day in inputs.backtest_days[start:])
    results.figure("pro_forma_days", assumed, portfolio=portfolio)
    for forecasts in tested:
        _test_model(results, inputs, outcomes, forecasts)
    _rank(results, inputs, outcomes, tested)
    _log(results, inputs, outcomes, tested)
    return results


def backtest_portfolio(inputs: Inputs, portfolio: str, earlier: Results) -> Results:
    results = Results()
    stored = Forecaster(inputs, portfolio, results).tested(inputs.settings.risk.all_models)
    tested = [_Forecasts.of(*key, days) for key, days in stored.items()]
    results.extend(drafted(_judge, inputs, portfolio, tested))
    for each, days in zip(tested, stored.values(), strict=True):
        if sample := days[each.start :]:
            figure = partial(
                results.figure,
                portfolio=portfolio,
                model=each.model,
                level=each.level,
                horizon_days=1,
            )
            figure("reconstructed_days", sum(not made.published for made in sample))
            figure("fallback_days", sum(made.status == Status.FALLBACK for made in sample))
    return results
