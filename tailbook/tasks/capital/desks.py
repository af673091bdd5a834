"""FRTB's tests of a desk, which here is a portfolio (MAR32.19 and 32.42)."""

from functools import partial

import numpy as np

from tailbook.messages import message
from tailbook.risk.backtest import Zone
from tailbook.risk.basel import FRTB, pnl_attribution
from tailbook.risk.basel.multipliers import BACKTEST_DAYS
from tailbook.risk.errors import FitError
from tailbook.tasks.capital.var import hypothetical_pnl
from tailbook.tasks.capital_inputs import FRONT_OFFICE_FILE, FRONT_OFFICE_PNL
from tailbook.tasks.inputs import Inputs
from tailbook.tasks.supplied_pnl import supplied_pnl, unused_rows
from tailbook.warehouse.results import Results
from tailbook.workspace import TOTAL

_NO_BACKTEST = str(message("it needs 250 days of backtest at 99% and 97.5%"))
_NO_PNL = str(message("it needs 250 days of front-office P&L"))
_CONSTANT = str(message("the P&L never varies"))


def _test_counts(inputs: Inputs, desk: str, earlier: Results, results: Results) -> None:
    within = []
    for level, limit in FRTB.desk_limits.items():
        days, count = (
            earlier.figures.get(measure, desk, inputs.settings.risk.model, level, 1)
            for measure in ("observations", "ruling_exceptions")
        )
        if not days or not count or count.value is None or days.value != BACKTEST_DAYS:
            results.figure("desk_passes", None, portfolio=desk, note=_NO_BACKTEST)
            return
        within.append(count.value <= limit)
    results.figure("desk_passes", all(within), portfolio=desk)


def _attribute(inputs: Inputs, desk: str, earlier: Results, results: Results) -> None:
    figure = partial(results.figure, portfolio=desk)
    supplied = inputs.supplied(FRONT_OFFICE_PNL)
    theirs = supplied_pnl(inputs, supplied or {}, desk)
    if theirs is None or np.count_nonzero(~np.isnan(theirs)) < BACKTEST_DAYS:
        figure("pla_zone", None, note=_NO_PNL)
        return
    try:
        test = pnl_attribution(theirs, hypothetical_pnl(earlier, desk))
    except FitError:
        figure("pla_zone", None, note=_CONSTANT)
        return
    figure("pla_spearman", test.spearman)
    figure("pla_ks", test.ks)
    figure("pla_zone", list(Zone).index(Zone(test.zone)), note=test.zone)


def assess_desks(inputs: Inputs, earlier: Results, results: Results) -> None:
    if supplied := inputs.supplied(FRONT_OFFICE_PNL):
        results.findings += unused_rows(inputs, supplied, FRONT_OFFICE_FILE)
    for desk in inputs.books:
        if desk != TOTAL or TOTAL in (supplied or ()):
            _test_counts(inputs, desk, earlier, results)
            _attribute(inputs, desk, earlier, results)
