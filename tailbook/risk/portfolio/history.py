"""Closes aligned on business days, with every gap and its treatment named."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tailbook.risk.arrays import Booleans, Days, Floats, Integers, as_days, as_floats

MAX_CARRY_DAYS = 5
# Exchanges close for up to eleven days; a longer step between business days is missing history.
LONGEST_CLOSURE = np.timedelta64(14, "D")


@dataclass(frozen=True, kw_only=True, eq=False)
class Closes:
    """One series in date order. `close` values positions; `adjusted`, if any, gives changes."""

    dates: Days
    close: Floats
    adjusted: Floats | None = None

    @property
    def for_changes(self) -> Floats:
        """The adjusted closes, or else the raw ones."""
        return self.close if self.adjusted is None else self.adjusted


class Treatment(StrEnum):
    """What filled a gap: the last close for a few days, a proxy's changes, or no change at all."""

    CARRIED = "carried"
    PROXIED = "proxied"
    HELD_STILL = "held-still"


@dataclass(frozen=True, kw_only=True)
class Gap:
    """Business days `first` to `last` (positions in `History.days`) on which a series is absent."""

    series: str
    first: int
    last: int
    treatment: Treatment
    before_start: bool


@dataclass(frozen=True, kw_only=True, eq=False)
class History:
    """Days x series. `changes[t]` leads from day t - 1 to day t, and `changes[0]` is zero.

    `begins` is each series' first day with a level of its own or from its proxy.
    """

    days: Days
    series: tuple[str, ...]
    levels: Floats
    changes: Floats
    absolute: Booleans
    begins: Integers
    gaps: tuple[Gap, ...]

    @cached_property
    def _columns(self) -> dict[str, int]:
        return {name: column for column, name in enumerate(self.series)}

    @cached_property
    def holes(self) -> Booleans:
        """The days that follow a stretch with no business day at all."""
        return np.asarray(np.diff(self.days, prepend=self.days[0]) > LONGEST_CLOSURE)

    @cached_property
    def held_still(self) -> tuple[Gap, ...]:
        """The gaps in which a series did not move."""
        return tuple(gap for gap in self.gaps if gap.treatment is Treatment.HELD_STILL)

    def columns(self, series: Sequence[str]) -> list[int]:
        """The column of each of `series` in `levels` and `changes`."""
        try:
            return [self._columns[name] for name in series]
        except KeyError as error:
            raise KeyError(f"the history has no series {error.args[0]}") from None

    @cached_property
    def _places(self) -> dict[tuple[str, ...], Integers]:
        return {}

    def places(self, series: tuple[str, ...]) -> Integers:
        """`columns` as a read-only array, looked up once for all the days a book is held."""
        if (found := self._places.get(series)) is None:
            found = self._places[series] = np.array(self.columns(series), dtype=np.int64)
            found.flags.writeable = False
        return found


def day_in(history: History, day: int) -> int:
    """A position in `history.days`, counted from the start; -1 is the last."""
    try:
        return range(history.days.size)[day]
    except TypeError:
        raise TypeError(f"day is a position in history.days, not {day!r}") from None
    except IndexError:
        raise IndexError(f"a history of {history.days.size} days has no day {day}") from None


def _rising_days(values: ArrayLike, name: str) -> Days:
    days = as_days(values, name)
    counts = days.view(np.int64)  # several times faster to compare than dates
    if not days.size or (counts[1:] <= counts[:-1]).any():
        raise ValueError(f"{name} must run oldest first, with none twice, and not be empty")
    return days


def _tidy(closes: Closes) -> Closes:
    """As plain arrays, without the days whose close is NaN."""
    dates = _rising_days(closes.dates, "its dates")
    close, path = as_floats(closes.close, "close"), as_floats(closes.for_changes, "adjusted")
    if not dates.shape == close.shape == path.shape:
        raise ValueError("it needs one close for each date")
    if not np.isfinite(both := close + path).all():
        if np.isinf(close).any() or np.isinf(path).any():
            raise ValueError("it has an infinite close")
        known = ~np.isnan(both)
        dates, close, path = dates[known], close[known], path[known]
    return Closes(dates=dates, close=close, adjusted=path)


@dataclass(frozen=True)
class _Placement:
    """For each business day: the close in force, the day it arrived, and whether it is fresh."""

    latest: Integers
    arrived: Integers
    started: Booleans
    present: Booleans
    age: Integers


def _place(closes: Closes, days: Days) -> _Placement:
    latest = np.searchsorted(closes.dates, days, side="right") - 1
    started = latest >= 0
    if not started.any():
        raise ValueError("it has no close on or before the last day")
    latest = np.where(started, latest, latest[started][0])
    dated = closes.dates[latest]
    return _Placement(
        latest=latest,
        arrived=np.searchsorted(days, dated),
        started=started,
        present=dated == days,
        age=np.arange(days.size) + 1 - np.searchsorted(days, dated, side="right"),
    )


def _spans(mask: Booleans) -> Iterator[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return ((first, end - 1) for first, end in zip(edges[::2], edges[1::2], strict=True))


def _gaps(name: str, placed: _Placement, covered: Booleans) -> list[Gap]:
    """`covered` marks the days on which a proxy moved the series."""
    stale = placed.started & (placed.age > MAX_CARRY_DAYS)
    kinds = [(placed.started & ~placed.present & ~stale, Treatment.CARRIED, False)]
    for absent, before_start in ((~placed.started, True), (stale, False)):
        kinds.append((absent & covered, Treatment.PROXIED, before_start))
        kinds.append((absent & ~covered, Treatment.HELD_STILL, before_start))
    return [
        Gap(series=name, first=first, last=last, treatment=treatment, before_start=before_start)
        for mask, treatment, before_start in kinds
        for first, last in _spans(mask)
    ]


def _align_series(
    name: str, closes: Closes, days: Days, proxy: Closes | None, absolute: bool
) -> tuple[Floats, Floats, int, list[Gap]]:
    closes = _tidy(closes)
    placed = _place(closes, days)
    level, path = closes.close[placed.latest], closes.for_changes[placed.latest]
    known, covered = placed.started, np.zeros(days.size, dtype=bool)
    if proxy is not None:
        proxy = _tidy(proxy)
        guide = _place(proxy, days)
        guide_path = proxy.for_changes[guide.latest]
        # The first days of a gap stay carried, as they were when its length was still unknown.
        absent = ~placed.started | (placed.age > MAX_CARRY_DAYS)
        now = guide_path[absent]
        then = guide_path[placed.arrived[absent]]
        for values in (level, path):
            values[absent] = (
                values[absent] + now - then if absolute else values[absent] * now / then
            )
        covered = guide.started & (guide.age <= MAX_CARRY_DAYS)
        known = known | guide.started
    if not absolute and not (path.min() > 0 and level.min() > 0):
        raise ValueError("relative changes need closes above zero")
    changes = np.zeros(days.size)
    changes[1:] = np.diff(path) if absolute else np.diff(path) / path[:-1]
    return level, changes, int(known.argmax()), _gaps(name, placed, covered)


def align(
    closes: Mapping[str, Closes],
    days: ArrayLike,
    *,
    absolute: Collection[str] = (),
    proxies: Mapping[str, Closes] | None = None,
) -> History:
    """Put each series on `days`. Changes are relative, except for the series in `absolute`.

    A close that is missing or NaN is carried forward for up to five days. Before a series begins,
    and from the sixth day of a gap, `proxies[name]` moves it; with none it is held still. When
    closes resume, the whole remaining difference counts as that day's change.
    """
    if isinstance(absolute, str):
        raise ValueError(f"absolute is a list of names, such as [{absolute!r}]")
    days, absolute = _rising_days(days, "days").copy(), set(absolute)
    names = tuple(sorted(closes))
    # Each series is one run of memory, so that a book's columns are quick to gather.
    levels, changes = np.empty((2, len(names), days.size)).transpose(0, 2, 1)
    begins = np.empty(len(names), dtype=np.int64)
    gaps: list[Gap] = []
    for column, name in enumerate(names):
        try:
            levels[:, column], changes[:, column], begins[column], found = _align_series(
                name, closes[name], days, (proxies or {}).get(name), name in absolute
            )
        except ValueError as error:
            raise ValueError(f"cannot align {name}: {error}") from None
        gaps += found
    return History(
        days=days,
        series=names,
        levels=levels,
        changes=changes,
        absolute=np.array([name in absolute for name in names], dtype=bool),
        begins=begins,
        gaps=tuple(gaps),
    )
