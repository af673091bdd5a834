"""The FRTB charge for modellable risk factors, IMCC (MAR33.4 to 33.15)."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import ArrayLike

from tailbook.risk.arrays import Booleans, Floats, Integers, as_date, as_floats
from tailbook.risk.basel.rules import FRTB
from tailbook.risk.basel.stressed import (
    StressPeriod,
    searched_days,
    series_begins,
    stress_period,
    true_changes,
    unbroken,
)
from tailbook.risk.basel.windows import rolling_var_es
from tailbook.risk.errors import FitError
from tailbook.risk.portfolio import AssetClass, Exposure, Factor
from tailbook.risk.portfolio.history import MAX_CARRY_DAYS
from tailbook.risk.stress import period_changes

_WIDENING_STEPS = 8
_WEIGHTS = np.diff(FRTB.liquidity_horizons, prepend=0) / FRTB.horizon_days


def cascade(shortfalls: ArrayLike) -> Floats:
    """sqrt(sum of ES_j^2 (LH_j - LH_(j-1)) / 10) over the last axis (MAR33.4).

    A negative ES is a gain, which squaring must not turn into a charge.
    """
    by_horizon = as_floats(shortfalls, "shortfalls")
    if by_horizon.shape[-1:] != _WEIGHTS.shape or np.isnan(by_horizon).any():
        raise ValueError(f"give an ES for each of the liquidity horizons {FRTB.liquidity_horizons}")
    return np.asarray(np.sqrt((np.maximum(by_horizon, 0) ** 2 * _WEIGHTS).sum(axis=-1)))


def assumed_horizon(series: str, factor: Factor, currency: str | None, domestic: str) -> int:
    """The liquidity horizon of an unclassified series. `currency` is that of a yield's curve."""
    if factor.asset_class is AssetClass.RATES:
        liquid = currency in (domestic, *FRTB.liquid_rates)
    else:
        pair = {series[:3], series[3:]}
        liquid = factor.asset_class is AssetClass.FX and pair <= set(FRTB.liquid_currencies)
    if liquid and not factor.is_volatility:
        return FRTB.horizon_days
    return FRTB.assumed_horizons[factor.asset_class][factor.is_volatility]


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """Ten-day ES by liquidity horizon, with only the factors of that horizon or longer moving."""

    full_current: tuple[float, ...]
    reduced_current: tuple[float, ...]
    reduced_stressed: tuple[float, ...]

    @property
    def ratio(self) -> float | None:
        """Full over reduced, at least 1 (MAR33.6); None if the reduced set shows no risk."""
        reduced = float(cascade(self.reduced_current))
        return max(1.0, float(cascade(self.full_current)) / reduced) if reduced else None

    @property
    def es(self) -> float:
        """With no ratio nothing can be calibrated, so the greater plain figure stands in."""
        stressed = float(cascade(self.reduced_stressed))
        if self.ratio is None:
            return max(stressed, float(cascade(self.full_current)))
        return stressed * self.ratio


@dataclass(frozen=True, kw_only=True)
class Imcc:
    """`searched_from` is the first day that the search for stress could see.

    `reduced_share` is how much of the current ES the series with a long history explain (MAR33.5).
    """

    whole: Calibration
    classes: Mapping[AssetClass, Calibration]
    period: StressPeriod
    reduced_set: frozenset[str]
    searched_from: date
    reduced_share: float

    @property
    def undiversified(self) -> float:
        """The sum of the asset classes' calibrated ES."""
        return sum(calibration.es for calibration in self.classes.values())

    @property
    def charge(self) -> float:
        """The IMCC: the mean of the whole book's ES and the undiversified one (MAR33.15)."""
        weight = FRTB.diversified_weight
        return weight * self.whole.es + (1 - weight) * self.undiversified


class _Scenarios:
    """The overlapping ten-day changes that end on `days`, revalued once for each set of factors."""

    def __init__(self, exposure: Exposure, days: range, horizons: Floats) -> None:
        history = exposure.history
        columns = history.columns(exposure.book.series)
        daily = true_changes(exposure, range(days.start - FRTB.horizon_days + 1, days.stop))
        self._changes = period_changes(daily, history.absolute[columns], FRTB.horizon_days)
        self._exposure, self._horizons = exposure, horizons
        self._es = {bytes(len(columns)): np.zeros(len(days) - FRTB.window_days + 1)}

    def shortfalls(self, moving: Booleans) -> Floats:
        """Windows x liquidity horizons."""
        subsets = [moving & (self._horizons >= horizon) for horizon in FRTB.liquidity_horizons]
        for subset in subsets:
            if subset.tobytes() not in self._es:
                losses = self._exposure.losses(self._changes * subset)
                self._es[subset.tobytes()] = rolling_var_es(losses, FRTB.window_days, FRTB.level)[1]
        return np.column_stack([self._es[subset.tobytes()] for subset in subsets])

    def share(self, moving: Booleans) -> float:
        """The part of the first window's ES that these factors explain."""
        full = float(cascade(self.shortfalls(np.ones_like(moving))[0]))
        return float(cascade(self.shortfalls(moving)[0])) / full if full else 1.0


def _wider_sets(begins: Integers, reduced: Booleans) -> Iterator[Booleans]:
    """The reduced set with ever younger series, in a few steps."""
    later = np.unique(begins[~reduced])
    for step in np.array_split(later, _WIDENING_STEPS):
        if step.size:
            yield begins <= step[-1]


def imcc(
    exposure: Exposure,
    horizons: Mapping[str, int],
    *,
    history_start: date = date(FRTB.history_year, 1, 1),
    start: date | None = None,
) -> Imcc:
    """`horizons` gives each of the book's series its liquidity horizon.

    The reduced set is the series whose history reaches back to `history_start`, or as far as any
    of the book's does. If they explain under 75% of the current ES they cannot stand for the book,
    so younger series join them. The stress period is the set's worst 250 days, or the 250 from
    `start`. Raises `FitError` if the history holds no such period.
    """
    book, days, window = exposure.book, exposure.history.days, FRTB.window_days
    if missing := [name for name in book.series if name not in horizons]:
        raise ValueError(f"horizons has no liquidity horizon for {', '.join(missing)}")
    history_start = as_date(history_start, "history_start")
    start = None if start is None else as_date(start, "start")
    begins = np.array(list(series_begins(exposure).values()), dtype=np.int64)
    wanted = int(np.searchsorted(days, np.datetime64(min(history_start, start or history_start))))
    lengths = np.array([horizons[name] for name in book.series], dtype=np.float64)
    if not set(lengths) <= set(FRTB.liquidity_horizons):
        raise ValueError(f"a liquidity horizon is one of {FRTB.liquidity_horizons}")

    def search(moving: Booleans) -> range:
        earliest = int(begins[moving].max(initial=0)) + FRTB.horizon_days
        return searched_days(exposure, earliest, window, start)

    reduced = begins <= max(wanted, begins.min(initial=exposure.day)) + MAX_CARRY_DAYS
    searched = search(reduced)
    current = _Scenarios(exposure, range(exposure.day - window + 1, exposure.day + 1), lengths)
    long_history_share = current.share(reduced)
    for wider in _wider_sets(begins, reduced):
        if current.share(reduced) >= FRTB.reduced_share:
            break
        with suppress(FitError):
            searched, reduced = search(wider), wider

    by_window = cascade(_Scenarios(exposure, searched, lengths).shortfalls(reduced))
    first = searched[int(np.where(unbroken(exposure, searched, window), by_window, -1).argmax())]
    stressed = _Scenarios(exposure, range(first, first + window), lengths)

    def calibrate(moving: Booleans) -> Calibration:
        return Calibration(
            full_current=tuple(current.shortfalls(moving)[0].tolist()),
            reduced_current=tuple(current.shortfalls(moving & reduced)[0].tolist()),
            reduced_stressed=tuple(stressed.shortfalls(moving & reduced)[0].tolist()),
        )

    kinds = np.array([book.factors[name].asset_class for name in book.series], dtype=str)
    return Imcc(
        whole=calibrate(np.ones_like(reduced)),
        classes={kind: calibrate(kinds == kind) for kind in AssetClass if kind in kinds},
        period=stress_period(exposure, first, window, FRTB.horizon_days),
        reduced_set=frozenset(
            name for name, kept in zip(book.series, reduced, strict=True) if kept
        ),
        searched_from=days[begins[reduced].max(initial=0)].item(),
        reduced_share=long_history_share,
    )
