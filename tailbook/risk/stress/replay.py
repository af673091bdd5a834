"""Past market moves, applied at once to today's levels and positions."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from tailbook.risk.arrays import Booleans, Floats, as_date, whole
from tailbook.risk.portfolio import Exposure, Treatment
from tailbook.risk.portfolio.history import LONGEST_CLOSURE
from tailbook.risk.stress.periods import period_changes, worst_apart


@dataclass(frozen=True, kw_only=True)
class Episode:
    """The markets' move from the close of `start` to the close of `end`."""

    name: str
    start: date
    end: date

    def __post_init__(self) -> None:
        for name in ("start", "end"):
            object.__setattr__(self, name, as_date(getattr(self, name), name))
        if self.end <= self.start:
            raise ValueError(f"the episode {self.name} must end after it starts")


EPISODES = (
    Episode(name="2008", start=date(2008, 9, 12), end=date(2008, 10, 10)),
    Episode(name="2011", start=date(2011, 7, 22), end=date(2011, 8, 8)),
    Episode(name="2015", start=date(2015, 8, 10), end=date(2015, 8, 25)),
    Episode(name="2020", start=date(2020, 2, 19), end=date(2020, 3, 23)),
    Episode(name="2022", start=date(2022, 1, 3), end=date(2022, 10, 12)),
)


@dataclass(frozen=True, kw_only=True)
class Replay:
    """The loss under the move from the close of `start` to that of `end`.

    The series in `held_still` lack one of those closes and did not move, so the loss leaves
    out their risk. Those in `proxied` took one of them from their proxy.
    """

    start: date
    end: date
    loss: float
    held_still: tuple[str, ...]
    proxied: tuple[str, ...]


class Replayer:
    """Replays the history up to the exposure's day, and never beyond it."""

    def __init__(self, exposure: Exposure) -> None:
        history, self._series = exposure.history, exposure.book.series
        columns = history.columns(self._series)
        self._exposure = exposure
        self._days = history.days[: exposure.day + 1]
        self._daily = history.changes[1 : exposure.day + 1, columns]
        self._absolute = history.absolute[columns]
        self._still = self._days_treated(Treatment.HELD_STILL)
        self._proxied = self._days_treated(Treatment.PROXIED)

    def episode(self, episode: Episode) -> Replay | None:
        """None where there are no data: for its dates, or for any whole position."""
        asked = np.array([episode.start, episode.end], dtype="datetime64[D]")
        start, end = (np.searchsorted(self._days, asked, side="right") - 1).tolist()
        if not 0 <= start < end or asked[1] > self._days[-1]:
            return None
        if (asked - self._days[[start, end]] > LONGEST_CLOSURE / 2).any():
            return None
        still = self._still[start] | self._still[end]
        if not self._covers_a_position(still):
            return None
        changes = period_changes(self._daily[start:end], self._absolute, end - start)
        changes[:, still] = 0
        return self._replay(start, end, float(self._losses(changes)[0]))

    def worst(self, days: int, count: int) -> list[Replay]:
        """The `count` worst periods of `days` business days that do not overlap, worst first."""
        days, count = whole(days, "days"), whole(count, "count")
        changes = period_changes(self._daily, self._absolute, days)
        if not changes.size:
            return []
        # Otherwise the day that closes a gap would pass months of movement off as its own.
        still = self._still[:-days] | self._still[days:]
        changes[still] = 0
        losses = self._losses(changes)
        holes = np.cumsum(self._exposure.history.holes[: self._days.size])
        losses[still.all(axis=1) | (holes[days:] > holes[:-days])] = -np.inf
        starts = worst_apart(losses, days, count)
        return [self._replay(start, start + days, float(losses[start])) for start in starts]

    def _days_treated(self, treatment: Treatment) -> Booleans:
        columns = {name: column for column, name in enumerate(self._series)}
        treated = np.zeros((self._days.size, len(columns)), dtype=bool, order="F")
        for gap in self._exposure.history.gaps:
            if gap.treatment is treatment and gap.series in columns:
                treated[gap.first : gap.last + 1, columns[gap.series]] = True
        return treated

    def _losses(self, changes: Floats) -> Floats:
        losses = self._exposure.losses(changes)
        if not np.isfinite(losses).all():
            raise ArithmeticError("a past move takes a series where a position has no price")
        return losses

    def _replay(self, start: int, end: int, loss: float) -> Replay:
        still = self._still[start] | self._still[end]
        proxied = (self._proxied[start] | self._proxied[end]) & ~still
        return Replay(
            start=self._days[start].item(),
            end=self._days[end].item(),
            loss=loss,
            held_still=tuple(self._series[column] for column in np.flatnonzero(still)),
            proxied=tuple(self._series[column] for column in np.flatnonzero(proxied)),
        )

    def _covers_a_position(self, still: Booleans) -> bool:
        """Whether some position at risk has every one of its series moving."""
        book = self._exposure.book
        needs = (book.columns_of(held) for held in book.instruments)
        return not still.any() or any(columns and not still[columns].any() for columns in needs)
