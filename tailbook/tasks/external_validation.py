"""The backtest of another system's forecasts."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from tailbook.errors import InputError
from tailbook.messages import Message, message
from tailbook.reports.validation import Validation
from tailbook.risk.backtest import exceptions, traffic_light
from tailbook.risk.backtest.zones import rolling_counts
from tailbook.risk.basel import multiplier
from tailbook.risk.basel.multipliers import BACKTEST_DAYS
from tailbook.sources.forecast_file import ForecastFile, read_forecast_file
from tailbook.tasks.validation import Entry, backtest_entry

# A weekend and a week of holidays; a longer step between rows hides days.
_LONGEST_STEP = np.timedelta64(10, "D")


def _aligned(file: ForecastFile, *, next_day: bool) -> ForecastFile:
    """Each P&L beside its forecast, from the first forecast on."""
    shift = int(next_day)
    start = int(np.argmax(~np.isnan(file.var)))
    made, followed = slice(start, file.var.size - shift), slice(start + shift, None)
    if np.isnan(file.pnl[followed]).all():
        raise InputError(f"{file.source}: no P&L follows the first VaR, so nothing can be tested.")
    es = None if file.es is None else file.es[made]
    return replace(
        file, dates=file.dates[followed], pnl=file.pnl[followed], var=file.var[made], es=es
    )


def _notes(
    file: ForecastFile, tested: ForecastFile, result: Entry, *, next_day: bool
) -> Iterator[Message]:
    if file.var_negative:
        yield message("VaR is negative in the file; its size was taken as the loss.")
    else:
        yield message("VaR is positive in the file, and was taken as a loss.")
    if file.es_negative:
        yield message("ES is negative in the file; its size was taken as the loss.")
    if next_day:
        yield message(
            "P&L is positive for a gain. Each row's VaR is the forecast for the next row's P&L."
        )
    else:
        yield message(
            "P&L is positive for a gain. Each row's VaR is the forecast for that row's P&L."
        )
    if skipped := file.dates.size - tested.dates.size:
        yield message("Rows before the first forecast, left out: {count}.", count=skipped)
    if result["missing"]:
        yield message(
            "Days with no P&L or no VaR, each counted as an exception: {count}.",
            count=result["missing"],
        )
    if file.es is not None and result["es_observations"] < result["observations"]:
        yield message(
            "Days that the tests of ES could use: {count}.", count=result["es_observations"]
        )
    if (gaps := np.flatnonzero(np.diff(tested.dates) > _LONGEST_STEP)).size:
        yield message(
            "Gaps of over ten days between rows: {count}, the first after {date}. "
            "Only the days in the file were tested.",
            count=gaps.size,
            date=tested.dates[gaps[0]].item(),
        )
    if file.unused_columns:
        yield message("Columns not used: {columns}.", columns=", ".join(file.unused_columns))


def _latest_window(count: int, level: float) -> Entry:
    light = traffic_light(count, BACKTEST_DAYS, level)
    return {
        "observations": BACKTEST_DAYS,
        "exceptions": count,
        "zone": str(light.zone),
        "first_amber": light.first_amber,
        "first_red": light.first_red,
        "multiplier": multiplier(count, BACKTEST_DAYS, level),
    }


def validate_file(path: Path, level: float, *, next_day: bool = False) -> Validation:
    """With `next_day`, a row's VaR is the forecast for the next row's P&L, not for its own."""
    file = read_forecast_file(path)
    tested = _aligned(file, next_day=next_day)
    result = backtest_entry(path.stem, tested.pnl, tested.var, level, tested.es)
    hits = exceptions(tested.pnl, tested.var)
    counts = rolling_counts(hits, BACKTEST_DAYS)
    return Validation(
        source=file.source,
        sha256=file.sha256,
        var_sign="negative" if file.var_negative else "positive",
        notes=list(_notes(file, tested, result, next_day=next_day)),
        result=result,
        latest=_latest_window(int(counts[-1]), level) if counts.size else None,
        dates=tested.dates.tolist(),
        pnl=tested.pnl,
        var=tested.var,
        hits=hits,
        rolling_counts=counts,
    )
