"""Checks that need both the instruments and the market: units, strikes and maturities."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from tailbook.errors import InputError
from tailbook.findings import Finding
from tailbook.messages import message
from tailbook.risk.portfolio import Book, Closes, Factor, History, Market, Option
from tailbook.risk.portfolio.curves import ZERO_RATE_LIMITS
from tailbook.risk.portfolio.forwards import Exchange
from tailbook.risk.portfolio.options import HIGHEST_VOLATILITY
from tailbook.settings import Settings
from tailbook.settings.checks import CheckSettings
from tailbook.tasks.books import Held
from tailbook.workspace import INSTRUMENTS_FILE, SETTINGS_FILE


class _Plausible(NamedTuple):
    """Bounds on the median level and the mean daily move of a series, as decimals.

    A wrong unit is out by a factor of 100. A yield near zero is told from one in the wrong unit by
    its moves, so a series is too small only if both its largest level and its moves are.
    """

    least_level: float
    least_move: float
    most_level: float
    most_move: float


_YIELDS = _Plausible(0.006, 0.000025, 2.0, 0.01)
_SPREADS = _Plausible(0.002, 0.00001, 0.75, 0.005)
_VOLATILITIES = _Plausible(0.015, 0.0003, HIGHEST_VOLATILITY, 0.5)
_RECENT_CLOSES = 250


def _check_unit(
    settings: Settings, closes: Mapping[str, Closes], names: Sequence[str], factor: Factor
) -> Iterator[Finding]:
    """`names` are one series, or the tenors of one curve."""
    bounds = _SPREADS if factor.asset_class == "credit" else _YIELDS
    bounds = _VOLATILITIES if factor.is_volatility else bounds
    series = [closes[name].close * factor.unit for name in names]
    recent = [values[-_RECENT_CLOSES:] for values in series]
    largest = max(np.abs(values).max() for values in series)
    level = max(np.median(np.abs(values)) for values in recent)
    move = max(np.abs(np.diff(values)).sum() / max(values.size - 1, 1) for values in recent)
    too_small = 0 < largest < bounds.least_level and move < bounds.least_move
    too_large = level > bounds.most_level or move > bounds.most_move
    # As wild as a market in hyperinflation, or as a very quiet one read in the wrong unit.
    wild = move > bounds.most_move / 4
    if not (too_small or too_large or wild):
        return
    name, last = names[-1], float(closes[names[-1]].close[-1])
    curve = settings.curves.get(factor.curve or "")
    stated = curve is not None and "unit" in curve.model_fields_set
    if not too_large and (stated or not too_small):
        text = message(
            "{series} reads as {value}% and moves by {move} basis points a day, which is unusual. "
            "Check its unit.",
            series=name,
            value=last * factor.unit * 100,
            move=round(float(move) * 1e4, 3),
        )
        severity = settings.checks.unit.severity
        yield Finding(check="unit", severity=severity, message=text, series=name)
        return
    place = f"{SETTINGS_FILE}, curves.{factor.curve}" if curve else INSTRUMENTS_FILE
    raise InputError(
        f"{place}: {name} is {factor}, so its close of {last:g} reads as "
        f"{last * factor.unit * 100:g}%, with daily moves of {move * 1e4:.3g} bp. That is too "
        f"{'small' if too_small else 'large'} to be right. State the unit in which the series is "
        "stored: percent, decimal or bp. If [sources] gives its file a unit, that is percent."
    )


def _check_units(
    settings: Settings, closes: Mapping[str, Closes], factors: Mapping[str, Factor]
) -> Iterator[Finding]:
    groups: dict[tuple[str, str], list[str]] = defaultdict(list)
    for name, factor in sorted(factors.items(), key=lambda f: (f[1].tenor_years or 0, f[0])):
        if factor.is_rate or factor.is_volatility:
            groups[(factor.curve, "") if factor.curve else ("", name)].append(name)
    for names in groups.values():
        yield from _check_unit(settings, closes, names, factors[names[0]])


def _check_bootstraps(settings: Settings, book: Book, market: Market) -> None:
    stored = {series.casefold(): series for series in book.series}
    for name in sorted({factor.curve for factor in book.factors.values() if factor.curve}):
        curve = settings.curves[name].curve(name, lambda s: stored.get(s.casefold(), s))
        if curve.kind == "par" and set(curve.series) <= book.factors.keys():
            for series, rate in zip(curve.series, market.zero_rates(curve)[0], strict=True):
                if rate in ZERO_RATE_LIMITS:
                    raise InputError(
                        f"{SETTINGS_FILE}, curves.{name}: no discount factor gives the par yield "
                        f"{series} on {market.date}, after those of the shorter tenors. Check its "
                        "close, and that each tenor names the right series."
                    )


def _matured(held: Held, checks: CheckSettings) -> Iterator[Finding]:
    for instrument in held.ended:
        day = instrument.last_date
        text = message(
            "{instrument} matured or expired on {date}, but is still in the positions. It is left "
            "out, and so are its proceeds until a new snapshot lists the cash.",
            instrument=instrument.name,
            date=day or "",
        )
        yield Finding(
            check="matured",
            severity=checks.matured.severity,
            message=text,
            series=instrument.name,
            date=day,
        )


def _far_strikes(book: Book, market: Market, checks: CheckSettings) -> Iterator[Finding]:
    check = checks.far_strike
    for held in book.instruments:
        if isinstance(held, Exchange):
            price, limit = held.spot(market).item(), check.fx_factor
        elif isinstance(held, Option):
            price, limit = market.of([held.series]).item(), check.factor
        else:
            continue
        if price > 0 and not 1 / limit < held.strike / price < limit:
            text = message(
                "The strike of {instrument}, {strike}, is far from the market price of {price}. "
                "Check that it is quoted the same way round, and in the same unit.",
                instrument=held.name,
                strike=held.strike,
                price=float(f"{price:.6g}"),
            )
            yield Finding(
                check="far-strike", severity=check.severity, message=text, series=held.name
            )


def book_findings(
    held: Held,
    factors: Mapping[str, Factor],
    closes: Mapping[str, Closes],
    history: History,
    settings: Settings,
) -> Iterator[Finding]:
    """`held` is the whole book on the run date, and `factors` are those of any of the run's books.

    A finding on an instrument has its name as the `series`, so that a waiver covers that one only.
    Raises `InputError` where a figure would be out by a unit.
    """
    market = held.book.market_on(history, history.days.size - 1)
    yield from _check_units(settings, closes, factors)
    _check_bootstraps(settings, held.book, market)
    yield from _matured(held, settings.checks)
    yield from _far_strikes(held.book, market, settings.checks)
