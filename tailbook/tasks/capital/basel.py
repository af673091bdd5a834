"""Basel 2.5: VaR plus stressed VaR (CRR Art. 364 to 366)."""

from collections.abc import Collection, Sequence
from functools import partial

import numpy as np

from tailbook.messages import message
from tailbook.risk.arrays import Floats
from tailbook.risk.basel import BASEL_2_5, StressPeriod, averaged_charge, multiplier, stressed_var
from tailbook.risk.basel.charges import scale_to_ten_days
from tailbook.risk.basel.rules import Basel25Rules, FrtbRules
from tailbook.risk.portfolio import Exposure
from tailbook.tasks.capital.history import CapitalHistory
from tailbook.tasks.capital.var import RegulatoryVar
from tailbook.tasks.inputs import Inputs
from tailbook.warehouse.results import Results
from tailbook.warehouse.tables.capital import stress_periods
from tailbook.workspace import TOTAL

PARTIAL = "partial"
NO_LEVEL = str(message("risk.levels does not include 0.99"))
NO_AVERAGE = str(message("the history is too short for the 60-day mean or the stress period"))
_NO_PLUS_FACTOR = str(message("no plus factor, because the backtest is shorter than 250 days"))


def store_multiplier(
    results: Results, measure: str, var: RegulatoryVar, rules: Basel25Rules | FrtbRules, base: float
) -> float:
    """`base` is the supervisor's, to which the backtest's plus factor is added."""
    standard = multiplier(var.exceptions, var.observations, BASEL_2_5.level, rules)
    factor = round(base + (standard - rules.multiplier if standard else 0), 9)
    results.figure(measure, factor, portfolio=TOTAL, note=None if standard else _NO_PLUS_FACTOR)
    return factor


def store_period(results: Results, regime: str, period: StressPeriod) -> None:
    dates = {"first_date": period.first, "last_date": period.last}
    results.add(stress_periods, regime=regime, missing=list(period.missing), **dates)


def shared_gaps(var: RegulatoryVar, missing: Collection[str]) -> list[str]:
    """What can leave either regime's capital partial."""
    gaps = [_NO_PLUS_FACTOR] if var.observations < BASEL_2_5.backtest_days else []
    if missing:
        gaps.append(f"the stress period lacks history of {', '.join(sorted(missing))}")
    return gaps


def completeness(gaps: Sequence[str]) -> dict[str, str | None]:
    return {"status": PARTIAL if gaps else "ok", "note": "; ".join(gaps) or None}


def is_complete(daily: Floats) -> bool:
    return daily.size == BASEL_2_5.average_days and not np.isnan(daily).any()


def assess_basel(
    inputs: Inputs, history: CapitalHistory, var: RegulatoryVar, days: range, results: Results
) -> dict[str, Floats]:
    """Returns the daily figures that were averaged, by their column in `capital_days`."""
    settings, figure = inputs.settings.capital, partial(results.figure, portfolio=TOTAL)
    periods: list[StressPeriod] = []

    def stress(exposure: Exposure) -> Sequence[float]:
        found = stressed_var(exposure, start=settings.stress_start)
        if exposure.day == inputs.today:
            periods.append(found.period)
        return [found.var]

    (stressed,) = history.series(["stressed_var"], days, stress)
    for period in periods:
        store_period(results, "basel-2.5", period)
    factor = store_multiplier(
        results, "basel_multiplier", var, BASEL_2_5, settings.basel_multiplier
    )

    ten_day, charges = {}, []
    as_first_made = {"capital_var": var.daily[-len(days) :], "stressed_var": stressed}
    for measure, first in as_first_made.items():
        one_day = history.as_corrected(measure, days, first)
        ten_day[measure] = daily = np.array([scale_to_ten_days(value) for value in one_day])
        for horizon, latest in ((1, one_day[-1]), (BASEL_2_5.horizon_days, daily[-1])):
            value, note = (None, NO_AVERAGE) if np.isnan(latest) else (latest, None)
            figure(measure, value, level=BASEL_2_5.level, horizon_days=horizon, note=note)
        if is_complete(daily):
            charges.append(charge := averaged_charge(daily.tolist(), factor))
            figure(f"{measure}_mean", charge.mean)
            figure(f"{measure}_scaled_mean", charge.scaled_mean)
            figure(f"{measure}_charge", charge.amount)

    if len(charges) == len(ten_day):
        capital = sum(charge.amount for charge in charges)
        outcome = completeness(shared_gaps(var, periods[0].missing))
        figure("basel_capital", capital, **outcome)
        figure("basel_rwa", BASEL_2_5.rwa_factor * capital, **outcome)
    else:
        figure("basel_capital", None, note=NO_AVERAGE)
        figure("basel_rwa", None, note=NO_AVERAGE)
    return {"ten_day_var": ten_day["capital_var"], "ten_day_stressed_var": ten_day["stressed_var"]}
