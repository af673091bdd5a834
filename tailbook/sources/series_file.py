"""One series of losses from a file, for the commands that need no workspace."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from hashlib import sha256
from pathlib import Path

import numpy as np

from tailbook.errors import InputError, did_you_mean
from tailbook.files import read_file
from tailbook.findings import Finding, Severity
from tailbook.risk.arrays import Days, Floats
from tailbook.risk.portfolio import Closes
from tailbook.settings.series import SeriesSettings
from tailbook.settings.sources import SourceSettings
from tailbook.sources.checks import check_series
from tailbook.sources.prices import read_prices
from tailbook.sources.reading import words
from tailbook.sources.reading.containers import read_grids, several_parts
from tailbook.sources.reading.errors import NoDatesError, UnsettledError
from tailbook.sources.reading.grid import filled_width
from tailbook.sources.reading.names import name_from_file
from tailbook.sources.reading.numbers import Numbers, looks_like_number
from tailbook.sources.reading.observations import read_observations
from tailbook.sources.reading.summaries import refuse_summary
from tailbook.text import tidy

_MOST_LISTED = 40
_TOP_ROWS = 50


@dataclass(frozen=True, kw_only=True, eq=False)
class LossSeries:
    """Oldest first. `dates` are those of the losses; `prices` is one longer than they are."""

    name: str
    source: str
    sha256: str
    kind: str
    dates: Days | None
    losses: Floats
    prices: Floats | None
    findings: tuple[Finding, ...] = ()


@dataclass(frozen=True, eq=False)
class _Values:
    name: str
    dates: Days | None
    values: Floats
    in_percent: bool = False


def _match(names: Collection[str], wanted: str) -> str | None:
    return next((name for name in names if name.casefold() == wanted.casefold()), None)


def _choose(names: Collection[str], wanted: str | None, file: str) -> str:
    if wanted is None and len(names) == 1:
        return next(iter(names))
    if wanted is not None and (found := _match(names, wanted)):
        return found
    listed = ", ".join(list(names)[:_MOST_LISTED]) + (", ..." if len(names) > _MOST_LISTED else "")
    cause = f"has no series '{wanted}'; it holds" if wanted else f"holds {len(names)} series:"
    hint = did_you_mean(wanted or "", names)
    raise InputError(f"{file} {cause} {listed}. Choose one with --series.{hint}")


def _dated(content: bytes, file: str, kind: str, options: SourceSettings) -> dict[str, _Values]:
    if kind == "prices":
        closes = read_prices(content, file, options)
        return {name: _Values(name, c.dates, c.for_changes) for name, c in closes.items()}
    found = {}
    for name, seen in read_observations(content, file, options).series.items():
        if seen.undated:
            raise InputError(
                f"{file}, line {seen.undated[0]}: the row has no date. Give a date on every row, "
                "or on none."
            )
        # Losses of one day keep their order, also in a file that has the newest first.
        step = -1 if seen.days[0] > seen.days[-1] else 1
        order = np.arange(seen.days.size)[::step][np.argsort(seen.days[::step], kind="stable")]
        found[name] = _Values(name, seen.days[order], seen.values[order], seen.in_percent)
    return found


def _from_dated(content: bytes, file: str, kind: str, wanted: str | None) -> _Values:
    """`wanted` is a series or, failing that, the title of any column."""
    try:
        found = _dated(content, file, kind, SourceSettings())
        return found[_choose(found, wanted, file)]
    except NoDatesError:
        raise
    except InputError as error:
        if not (wanted and wanted.strip()):
            raise
        try:
            found = _dated(content, file, kind, SourceSettings(column=(wanted,)))
        except InputError:
            raise error from None
    return replace(found[_choose(found, None, file)], name=wanted)


def _undated(content: bytes, file: str, wanted: str | None) -> _Values | None:
    """A column of numbers in the file's order; None if the file has none."""
    grid, *others = grids = read_grids(content, file, SourceSettings(), as_shown=True)
    if others:
        raise several_parts(file, [grid.part for grid in grids])
    top = grid.cells[:_TOP_ROWS].tolist()
    start = next((row for row, cells in enumerate(top) if any(map(looks_like_number, cells))), None)
    if start is None:
        return None
    titles = top[start - 1] if start else [""] * len(top[0])
    if any(words.plain(title) in words.DATE[:4] for title in titles):
        return None
    rows = np.arange(start, len(grid.cells))
    grid.check_widths(rows, filled_width(titles) or 1)
    numeric = [c for c in range(len(titles)) if any(looks_like_number(r[c]) for r in top[start:])]
    columns = {titles[column] or name_from_file(file): column for column in numeric}
    if wanted is None and len(columns) > 1:
        columns = {
            name: column
            for name, column in columns.items()
            if titles[column] and words.plain(name) not in words.COUNTERS
        } or columns
    name = _choose(columns, wanted, file)
    numbers = Numbers(grid, rows, None)
    values = numbers.require(columns[name], name)
    refuse_summary(grid, rows, values)
    in_percent = numbers.in_percent(columns[name], values, slice(None))
    return _Values(name, None, values[~np.isnan(values)], in_percent)


def _read(content: bytes, file: str, kind: str, wanted: str | None) -> _Values:
    try:
        return _from_dated(content, file, kind, wanted)
    except NoDatesError:
        # Prices with no dates could as well be newest first, which would turn every loss round.
        if kind != "prices" and (found := _undated(content, file, wanted)):
            return found
        if kind == "prices":
            raise InputError(
                f"{file} has no column of dates, which prices need. Add one, or say what the "
                "numbers are with --kind returns or --kind losses."
            ) from None
        raise


def _check(found: _Values, kind: str, file: str) -> None:
    name, dates, values = found.name, found.dates, found.values
    if values.size < 2:
        raise InputError(f"{file}: {name} has only one value. Give a longer history.")
    if kind == "prices" and dates is not None and values.min() <= 0:
        first = (values <= 0).argmax()
        raise InputError(
            f"{file}: {name} is {values[first]:g} on {dates[first]}, and a log return needs "
            "prices above zero. Correct it or, if these are not prices, add --kind returns or "
            "--kind losses. For a series with absolute changes, give the changes as returns."
        )
    if kind == "returns" and dates is not None and (twice := dates[1:] == dates[:-1]).any():
        raise InputError(
            f"{file}: {name} has two returns for {dates[twice.argmax()]}. Keep one or, if these "
            "are single losses, use --kind losses."
        )


def _doubts(prices: _Values) -> tuple[Finding, ...]:
    """A study has no waivers, so what would block a run is shown here and stops nothing."""
    closes = Closes(dates=np.asarray(prices.dates), close=prices.values)
    found = check_series(prices.name, closes, SeriesSettings())
    return tuple(finding for finding in found if finding.severity is not Severity.INFO)


def read_losses(path: Path, *, series: str | None = None, kind: str = "prices") -> LossSeries:
    """Prices give negated log returns, from the adjusted closes if any; returns are negated."""
    content = read_file(path)
    try:
        found = _read(content, path.name, kind, series and tidy(series))
    except UnsettledError as error:
        raise error.without_settings() from None
    _check(found, kind, path.name)
    dates, values = found.dates, found.values
    if kind == "prices":
        dates, losses = None if dates is None else dates[1:], -np.diff(np.log(values))
    else:
        losses = values * (-1 if kind == "returns" else 1) / (100 if found.in_percent else 1)
    return LossSeries(
        name=found.name,
        source=path.name,
        sha256=sha256(content).hexdigest(),
        kind=kind,
        dates=dates,
        losses=losses,
        prices=values if kind == "prices" else None,
        findings=_doubts(found) if kind == "prices" else (),
    )
