"""Moves too large to be the market's: spikes, splits, and changes of unit.

One pass over the array picks the moves that are large as a ratio. Only those few are then compared
with the series' own recent moves, which is what lets a crash through.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from tailbook.findings import Finding, Severity
from tailbook.messages import Message, message
from tailbook.risk.arrays import Days, Floats
from tailbook.risk.basel.multipliers import BACKTEST_DAYS
from tailbook.risk.portfolio import Closes
from tailbook.risk.portfolio.history import MAX_CARRY_DAYS
from tailbook.settings.checks import CheckSettings
from tailbook.sources.checks.quotes import (
    YIELD_TICK,
    Nature,
    is_exchange_rate,
    show_ratio,
    split_ratio,
    tick,
)

# A move is measured in medians of this many moves before it.
_RECENT = 20
# Brent's halving on 21 April 2020 was 6 medians; a 2:1 split of an ordinary share is over 20.
_UNUSUAL = 10
# A price that drops by a factor this large can lose no more than it had, however volatile it is.
_UNIT_FACTOR, _UNUSUAL_FOR_UNITS = 30, 3
# A level must move by nearly a decimal place, and further than a bill yield ever has.
_LEVEL_FACTOR, _UNUSUAL_FOR_LEVELS = 8, 40
# Below this, in per cent, yields have halved in a day.
_LOW_YIELD = 2.0
# A spike has reversed when no more than this share of its logarithm is left.
_LEFT_OVER = 0.25
# Shares and oil do fall by a third in a day, so a 3:2 ratio only warns.
_SMALLEST_SPLIT, _SMALLEST_CLEAR_SPLIT = 1.4, 2
# The closes of a 5:4 split part from the adjusted ones by more than this; a dividend's do not.
_SHARE_CHANGE = 1.2
# Across a gap a price wanders with the root of the days. Six medians are four standard deviations.
_ORDINARY_IN_A_GAP = 6
# A year's trend in a rising market, and a year's generous dividends, as logarithms.
_TREND, _DIVIDENDS = 0.2, 0.08
# However long the gap, a 2:1 split must not pass for dividends.
_MOST_DIVIDENDS = 0.4


@dataclass(frozen=True, eq=False)
class _Column:
    """The closes, or the adjusted closes. Move `i` leads from value `i - 1` to value `i`."""

    name: str
    dates: Days
    values: Floats
    nature: Nature
    checks: CheckSettings

    @cached_property
    def _tick(self) -> float:
        return tick(self.values)

    @cached_property
    def logs(self) -> Floats:
        floor = YIELD_TICK if self.nature is Nature.LEVEL else np.finfo(float).tiny
        return np.log(np.maximum(np.abs(self.values), floor))

    @cached_property
    def moves(self) -> Floats:
        return np.diff(self.logs, prepend=self.logs[0])

    def day(self, i: int) -> date:
        found: date = self.dates[i].item()
        return found

    def years_without_closes(self, i: int) -> float:
        """Zero for a gap so short that the close is carried over it."""
        skipped = int(np.busday_count(self.dates[i - 1], self.dates[i])) - 1
        return skipped / BACKTEST_DAYS if skipped > MAX_CARRY_DAYS else 0.0

    def _suits_its_gap(self, i: int) -> bool:
        """Whether the days without closes are enough to explain the move."""
        years, size = self.years_without_closes(i), abs(self.moves[i])
        if not years or size >= np.log(_LEVEL_FACTOR):
            return False
        near = slice(max(0, i - BACKTEST_DAYS), i + BACKTEST_DAYS)
        days = np.busday_count(self.dates[near][:-1], self.dates[near][1:]).clip(1)
        daily = np.median(np.abs(self.moves[near][1:]) / np.sqrt(days))
        wander = _ORDINARY_IN_A_GAP * daily * np.sqrt(years * BACKTEST_DAYS)
        return bool(size <= wander + _TREND * years)

    def _is_unusual(self, i: int) -> bool:
        before, after = self.values[i - 1 : i + 1]
        medians = _UNUSUAL_FOR_UNITS if abs(self.moves[i]) > np.log(_UNIT_FACTOR) else _UNUSUAL
        if self.nature is Nature.LEVEL:
            medians = _UNUSUAL_FOR_LEVELS
        may_be_yield = self.nature is Nature.UNKNOWN and self._tick >= YIELD_TICK
        if may_be_yield and max(before, after) < _LOW_YIELD:
            return False
        start = max(0, i - 1 - _RECENT)
        sizes = np.abs(np.diff(self.values[start : start + _RECENT + 2]))
        others = np.delete(sizes, i - 1 - start)
        # The lower median: in a short file, a spike's reversal can be half of the other moves.
        usual = np.sort(others)[(others.size - 1) // 2] if others.size > 1 else 0.0
        # Early in a file the moves come from after this one, when the unit may be another.
        if i <= _RECENT // 2 and self.nature is not Nature.LEVEL:
            usual *= min(1.0, before / np.median(self.values[: _RECENT + 2]))
        return bool(abs(after - before) >= medians * max(usual, self._tick))

    def _reversal(self, i: int) -> int | None:
        later = slice(i + 1, i + 1 + self.checks.spike.days)
        left = np.abs(self.logs[later] - self.logs[i - 1]) / abs(self.moves[i])
        if self.nature is Nature.LEVEL:
            size = abs(self.values[i] - self.values[i - 1])
            left = np.abs(self.values[later] - self.values[i - 1]) / size
        back = np.flatnonzero(left <= _LEFT_OVER)
        return i + 1 + int(back[0]) if back.size else None

    def finding(
        self, check: str, i: int, text: Message, cap: Severity = Severity.BLOCKING
    ) -> Finding:
        severity = self.checks.severity(check).at_most(cap)
        return Finding(
            check=check, severity=severity, message=text, series=self.name, date=self.day(i)
        )

    def facts(self, i: int) -> dict[str, str | float | date]:
        before, after = self.values[i - 1 : i + 1].tolist()
        return {"series": self.name, "before": before, "value": after, "date": self.day(i)}

    def _step(self, i: int) -> Finding | None:
        facts, factor = self.facts(i), np.exp(min(abs(self.moves[i]), 700))
        doubt = Severity.WARNING if i >= self.values.size - BACKTEST_DAYS else Severity.INFO
        if self._suits_its_gap(i):
            text = message(
                "{series} goes from {before} to {value} on {date}, after no close since {since}. "
                "So long a gap can explain the move, which is taken as real. If it hides a split, "
                "declare that.",
                since=self.day(i - 1),
                **facts,
            )
            return self.finding("large-move", i, text, doubt)
        ratio = None
        if self.nature is not Nature.LEVEL and not is_exchange_rate(self.name):
            ratio = split_ratio(self.values[i - 1], self.values[i], self.checks.split.tolerance)
        is_clear = ratio is not None and max(ratio, 1 / ratio) >= _SMALLEST_CLEAR_SPLIT
        if ratio is not None and (is_clear or ratio > 1):
            text = message(
                "{series} goes from {before} to {value} on {date}, as in a {ratio} split. Declare "
                "the split, correct the close, or waive this if the move is real.",
                ratio=show_ratio(ratio),
                **facts,
            )
            return self.finding("split", i, text, Severity.BLOCKING if is_clear else doubt)
        if factor >= self.checks.jump.factor:
            text = message(
                "{series} goes from {before} to {value} on {date}, which looks like a change of "
                "unit or a misplaced decimal mark. Correct it, or waive this if the move is real.",
                **facts,
            )
            return self.finding("jump", i, text)
        if factor >= self.checks.large_move.factor:
            text = message(
                "{series} goes from {before} to {value} on {date}, far beyond its recent moves. "
                "The move is taken as real.",
                **facts,
            )
            is_news = i >= self.values.size - _RECENT
            return self.finding(
                "large-move", i, text, Severity.BLOCKING if is_news else Severity.INFO
            )
        return None

    def scan(self) -> dict[int, Finding | None]:
        """Findings by move. The rest of a spike, and its reversal, are there as None."""
        checks = self.checks
        least = min(checks.large_move.factor, checks.spike.factor, checks.jump.factor)
        least = _LEVEL_FACTOR if self.nature is Nature.LEVEL else min(least, _SMALLEST_SPLIT)
        found: dict[int, Finding | None] = {}
        for i in np.flatnonzero(np.abs(self.moves) >= np.log(least)).tolist():
            if i in found or not self._is_unusual(i):
                continue
            back = self._reversal(i)
            if back and self._suits_its_gap(i) and self._suits_its_gap(back):
                back = None
            if back and abs(self.moves[i]) >= np.log(checks.spike.factor):
                text = message(
                    "{series} goes from {before} to {value} on {date} and is back at {after} on "
                    "{back}. Correct the close, or waive this if the move is real.",
                    after=float(self.values[back]),
                    back=self.day(back),
                    **self.facts(i),
                )
                found |= dict.fromkeys(range(i, back + 1)) | {i: self.finding("spike", i, text)}
            elif step := self._step(i):
                found[i] = step
        return found


def _compare(raw: _Column, adjusted: _Column, found: dict[int, Finding | None]) -> None:
    """Where only one column moves, the cause is a change in the number of shares, or of basis."""
    parting = adjusted.moves - raw.moves
    least = min(_SHARE_CHANGE, raw.checks.readjusted.factor)
    for i in np.flatnonzero(np.abs(parting) >= np.log(least)).tolist():
        earlier = found.get(i)
        if i in found and (earlier is None or earlier.check == "spike"):
            continue
        dividends = min(_DIVIDENDS * raw.years_without_closes(i), _MOST_DIVIDENDS)
        if 0 < parting[i] < np.log(least) + dividends:
            continue
        if abs(adjusted.moves[i]) > abs(raw.moves[i]):
            if abs(parting[i]) >= np.log(raw.checks.readjusted.factor):
                text = message(
                    "The adjusted close of {series} goes from {before} to {value} on {date}, but "
                    "its close does not follow: the two stretches are adjusted differently. Load "
                    "its whole history again.",
                    **adjusted.facts(i),
                )
                found[i] = raw.finding("readjusted", i, text)
            continue
        # A wrong close on the last date looks the same, and would value the positions.
        stands = earlier and earlier.check in ("jump", "split") and i == raw.values.size - 1
        if not stands and abs(parting[i]) >= np.log(_SHARE_CHANGE):
            exact = float(np.exp(parting[i]))
            ratio = split_ratio(exact, 1, 0.04)
            if ratio is None and earlier and earlier.check == "jump":
                continue
            text = message(
                "{series} goes from {before} to {value} on {date} while its adjusted close does "
                "not, as in a {ratio} split. Quantities dated on the other side of that day are "
                "wrong until the split is declared.",
                ratio=show_ratio(ratio or float(f"{exact:.3g}")),
                **raw.facts(i),
            )
            found[i] = raw.finding("split-positions", i, text, Severity.INFO)


def move_findings(
    name: str, closes: Closes, nature: Nature, checks: CheckSettings
) -> Iterator[Finding]:
    if closes.close.size < 2:
        return
    raw = _Column(name, closes.dates, closes.close, nature, checks)
    found = raw.scan()
    if closes.adjusted is not None:
        adjusted = _Column(name, closes.dates, closes.adjusted, nature, checks)
        for i, finding in adjusted.scan().items():
            other = found.setdefault(i, finding)
            if finding and (other is None or finding.severity.rank > other.severity.rank):
                found[i] = finding
        if nature is not Nature.LEVEL:
            _compare(raw, adjusted, found)
    yield from (finding for _, finding in sorted(found.items()) if finding)
