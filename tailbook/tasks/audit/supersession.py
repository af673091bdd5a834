"""Why a run supersedes another, stored when it is published."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from tailbook.errors import InputError
from tailbook.messages import Message, message
from tailbook.tasks.comparing import Difference, compare_runs
from tailbook.tasks.inputs import stored_settings
from tailbook.warehouse import Connection
from tailbook.warehouse.loads import Kind
from tailbook.warehouse.results import Results
from tailbook.warehouse.runs import Run, read_loads
from tailbook.warehouse.tables.audit import supersession_reasons

_NAMES_SHOWN = 3
# A change in one of these files is told by what it changed.
_TOLD_BY_EFFECT = (Kind.SETTINGS, Kind.CLOSES, "corrections")


def _some(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    more = len(distinct) - _NAMES_SHOWN
    return ", ".join(distinct[:_NAMES_SHOWN]) + (f" (+{more})" if more > 0 else "")


def _data_reasons(changes: Difference) -> Iterator[Message]:
    if closes := {(row["series"], row["date"]): None for row in changes.closes}:
        names, first = _some(name for name, _ in closes), min(day for _, day in closes)
        if len(closes) == 1:
            yield message("The close of {series} on {date} changed.", series=names, date=first)
        else:
            yield message(
                "{count} closes of {series} changed, the earliest on {date}.",
                count=len(closes),
                series=names,
                date=first,
            )
    if changes.corrections:
        names = _some(row["name"] for row in changes.corrections)
        yield message("Corrections or waivers changed for {names}.", names=names)
    if changes.positions:
        names = _some(row["instrument"] for row in changes.positions)
        yield message("Positions changed in {names}.", names=names)
    elif changes.series:
        names = _some(row["series"] for row in changes.series)
        yield message("Series came into or went out of use: {names}.", names=names)


def _filled(recorded: Any, today: Any) -> Any:
    """Recorded settings, with those that a later release added at their value in `today`."""
    if isinstance(recorded, Mapping) and isinstance(today, Mapping):
        return {**today, **{key: _filled(old, today.get(key)) for key, old in recorded.items()}}
    if isinstance(recorded, list) and isinstance(today, list) and len(recorded) == len(today):
        return list(map(_filled, recorded, today))
    return recorded


def _reasons(connection: Connection, old: Run, new: Run) -> Iterator[Message]:
    try:
        read_today = stored_settings(connection, old.last_load_id)[1].recorded()
        changes = compare_runs(
            connection, replace(old, settings=_filled(old.settings, read_today)), new
        )
    except InputError:
        yield message("This version of Tailbook cannot read the inputs of the earlier run.")
        return
    yield from _data_reasons(changes)
    if names := _some(row["setting"] for row in changes.settings if row["setting"] != "code"):
        yield message("Settings changed: {names}.", names=names)
    told = (*_TOLD_BY_EFFECT, *([Kind.POSITIONS] if changes.positions else []))
    kinds = {load.source: load.kind for run in (old, new) for load in read_loads(connection, run)}
    if names := _some(row["file"] for row in changes.files if kinds[row["file"]] not in told):
        yield message("Input files changed: {names}.", names=names)
    if old.code_version != new.code_version:
        yield message(
            "The code changed from {old} to {new}.", old=old.code_version, new=new.code_version
        )


def record_reasons(connection: Connection, old: Run, new: Run) -> Results:
    # All that is left in a run's fingerprint.
    otherwise = message("The runs of earlier dates, or the findings of the data checks, changed.")
    results = Results()
    for line, reason in enumerate(list(_reasons(connection, old, new)) or [otherwise], start=1):
        results.add(
            supersession_reasons, line=line, message=str(reason), translatable=reason.to_json()
        )
    return results
