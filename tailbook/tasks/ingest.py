"""Load the workspace's files: all of them or, if one is bad, none."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

from tailbook.errors import InputError
from tailbook.files import read_file
from tailbook.findings import Finding, Severity
from tailbook.progress import progress
from tailbook.risk.portfolio import Closes
from tailbook.settings.sources import SourceSettings, applies_to, settings_of
from tailbook.sources.instruments import read_instruments
from tailbook.sources.positions import read_positions
from tailbook.sources.prices import examine_prices
from tailbook.sources.reading.names import name_from_file
from tailbook.tasks.inbox import inbox_files
from tailbook.tasks.optional_inputs import OPTIONAL_INPUTS
from tailbook.warehouse import Connection, Warehouse, loads
from tailbook.warehouse.closes import store_closes, stored_names, withdraw_misread
from tailbook.warehouse.ledger import Ledger, store_instruments, store_snapshots
from tailbook.warehouse.loads import Kind, Load, last_load_id, sha256
from tailbook.warehouse.seals import seal_load
from tailbook.workspace import (
    INSTRUMENTS_FILE,
    POSITIONS_FILE,
    SETTINGS_FILE,
    Workspace,
    parse_settings,
)

# More revisions than this, under another letter case, are more likely another series.
_FEW_REVISIONS = 10


@dataclass(frozen=True, kw_only=True)
class Loaded:
    """What one file changed. `load` is None if it had been loaded before."""

    source: str
    kind: str
    load: int | None
    summary: str = ""

    def __str__(self) -> str:
        return f"{self.source}: {self.summary or ('loaded' if self.load else 'unchanged')}"


def _new_load(
    connection: Connection,
    kind: str,
    source: str,
    content: bytes | None,
    options: Mapping[str, Any] | None = None,
) -> int | None:
    digest = None if content is None else sha256(content)
    earlier = loads.repeated_load(connection, kind, source, digest)
    if earlier and (options is None or loads.read_options(connection, earlier.id) == options):
        return None
    load_id = loads.add_load(connection, kind, source, content)
    loads.store_options(connection, load_id, options or {})
    return load_id


def _recorded(options: SourceSettings) -> dict[str, Any]:
    return options.model_dump(mode="json", exclude_defaults=True)


def _load_settings(connection: Connection, content: bytes) -> Loaded:
    load_id = _new_load(connection, Kind.SETTINGS, SETTINGS_FILE, content)
    return Loaded(source=SETTINGS_FILE, kind=Kind.SETTINGS, load=load_id)


def _load_book(
    connection: Connection, workspace: Workspace, options: SourceSettings
) -> Iterator[Loaded]:
    """Both files are read every time, because a change to one can invalidate the other."""
    paths = (workspace.root / INSTRUMENTS_FILE, workspace.root / POSITIONS_FILE)
    if not any(path.exists() for path in paths):
        return
    instruments_content, positions_content = map(read_file, paths)
    instruments = read_instruments(instruments_content, INSTRUMENTS_FILE)
    portfolios = Ledger(connection, last_load_id(connection)).portfolios
    snapshots = read_positions(
        positions_content, POSITIONS_FILE, instruments, portfolios=portfolios, options=options
    )

    summary = ""
    if load_id := _new_load(connection, Kind.INSTRUMENTS, INSTRUMENTS_FILE, instruments_content):
        summary = f"{store_instruments(connection, load_id, instruments)} new or changed"
    yield Loaded(source=INSTRUMENTS_FILE, kind=Kind.INSTRUMENTS, load=load_id, summary=summary)

    if not snapshots:
        if portfolios:
            raise InputError(
                f"{POSITIONS_FILE} has no rows. Restore them; to close a portfolio, give it a "
                "snapshot with quantity 0."
            )
        return
    summary = ""
    if load_id := _new_load(
        connection, Kind.POSITIONS, POSITIONS_FILE, positions_content, _recorded(options)
    ):
        changed, dropped = store_snapshots(connection, load_id, snapshots)
        summary = f"{changed} snapshots new, changed or withdrawn"
        if dropped:
            summary += f"; no longer in the file, so no longer held: {', '.join(dropped)}"
    yield Loaded(source=POSITIONS_FILE, kind=Kind.POSITIONS, load=load_id, summary=summary)


def _load_optional(connection: Connection, workspace: Workspace) -> Iterator[Loaded]:
    for optional in OPTIONAL_INPUTS:
        paths = {name: workspace.root / name for name in optional.names(workspace)}
        files = {name: read_file(path) for name, path in paths.items() if path.exists()}
        if files:
            optional.read(files, date.max)
        standing = loads.standing_loads(connection, optional.kind, up_to=last_load_id(connection))
        for name in dict.fromkeys([*files, *(load.source for load in standing)]):
            load_id = _new_load(connection, optional.kind, name, files.get(name))
            summary = "" if name in files else "removed"
            yield Loaded(source=name, kind=optional.kind, load=load_id, summary=summary)


def _store(
    connection: Connection,
    load_id: int,
    source: str,
    series: Mapping[str, Closes],
    findings: Sequence[Finding],
    earlier: Load | None = None,
) -> str:
    """Returns a summary. `earlier` is a load of the same bytes that was read in another way."""
    notes = []
    if earlier and earlier.source == source:
        readings = loads.readings_of(connection, earlier)
        if withdrawn := withdraw_misread(connection, load_id, readings, series):
            notes.append(f"the earlier reading of {', '.join(withdrawn)} is withdrawn")
    stored = stored_names(connection, up_to=load_id)
    spellings = {name.casefold(): name for name in stored}

    def usual(name: str) -> str:
        return name if name in stored else spellings.get(name.casefold(), name)

    disputed = defaultdict(list)
    names = list(map(usual, series))
    for finding in loads.load_findings(connection, names, up_to=load_id, last=date.max):
        if finding.severity is Severity.BLOCKING and finding.date:
            disputed[finding.series].append(finding.date)
    newer = loads.newer_than(connection, earlier) if earlier else []
    added = revised = 0
    for name, (written, closes) in zip(names, series.items(), strict=True):
        counts = store_closes(
            connection, load_id, name, closes, disputed=disputed[name], yield_to=newer
        )
        if name != written and counts.revised > _FEW_REVISIONS:
            raise InputError(
                f"{source}: {written} would revise {counts.revised:,} closes of {name}, since "
                f"letter case makes no second name. Under [sources] in {SETTINGS_FILE}, rename it "
                f"to {name} if that is meant, or else to a name of its own."
            )
        added, revised = added + counts.added, revised + counts.revised
    loads.store_findings(
        connection, load_id, [replace(f, series=usual(f.series or "")) for f in findings]
    )
    if conflicts := sum(finding.severity is Severity.BLOCKING for finding in findings):
        notes.append(f"dates left out for having two different closes: {conflicts:,}")
    named = f" ({', '.join(names)})" if 0 < len(names) <= 3 else ""
    totals = f"{len(names)} series{named}, {added:,} new closes, {revised:,} revised"
    return "; ".join([totals, *notes])


def load_closes(
    connection: Connection,
    source: str,
    content: bytes,
    series: Mapping[str, Closes],
    *,
    findings: Sequence[Finding] = (),
    options: Mapping[str, Any] | None = None,
) -> Loaded:
    """Archive a reply, and store the closes and the findings that were read from it.

    The same bytes load again if `options`, which say how they were read, have changed.
    """
    earlier = loads.repeated_load(connection, Kind.CLOSES, source, sha256(content))
    summary = ""
    if load_id := _new_load(connection, Kind.CLOSES, source, content, options):
        summary = _store(connection, load_id, source, series, findings, earlier)
        seal_load(connection, load_id, series)
    return Loaded(source=source, kind=Kind.CLOSES, load=load_id, summary=summary)


def _load_prices(
    connection: Connection, workspace: Workspace, path: Path, sources: Mapping[str, SourceSettings]
) -> Loaded:
    inside = path.is_relative_to(workspace.root)
    source = (path.relative_to(workspace.root) if inside else path).as_posix()
    if (shown := source.encode(errors="replace").decode()) != source:
        raise InputError(f"The name of {shown} is not in UTF-8, so it cannot be stored. Rename it.")
    content, options = read_file(path), settings_of(source, sources)
    asked = _recorded(options)
    # The same bytes under another name are another series, if the name is the series'.
    with_name = asked | {"file_name": name_from_file(source)}
    earlier = loads.repeated_load(connection, Kind.CLOSES, source, sha256(content))
    if earlier and loads.read_options(connection, earlier.id) in (asked, with_name):
        return Loaded(source=source, kind=Kind.CLOSES, load=None)
    reading = examine_prices(content, source, options)
    loaded = load_closes(
        connection,
        source,
        content,
        reading.series,
        findings=reading.findings,
        options=with_name if reading.named_by_file else asked,
    )
    if left_out := reading.understood.get("left out as not daily"):
        return replace(loaded, summary=f"{loaded.summary}; left out as not daily: {left_out}")
    return loaded


def _load_all(connection: Connection, workspace: Workspace, files: Sequence[Path]) -> list[Loaded]:
    settings_content = workspace.settings_content()
    sources = parse_settings(settings_content).sources
    # A pattern is meant for price files, so the positions take only a table with their own name.
    exact = {key: table for key, table in sources.items() if key.lower() == POSITIONS_FILE}
    names = [name for optional in OPTIONAL_INPUTS for name in optional.names(workspace)]
    own = {workspace.root / n for n in (SETTINGS_FILE, INSTRUMENTS_FILE, POSITIONS_FILE, *names)}
    prices = [path.resolve() for path in files] or inbox_files(workspace.inbox)
    for key in () if files else sources.keys() - exact.keys():
        if not any(applies_to(key, path.as_posix()) for path in prices):
            progress.warning(
                '[sources."%s"] in %s matches no file in the inbox.', key, SETTINGS_FILE
            )
    loaded = [
        _load_settings(connection, settings_content),
        *_load_book(connection, workspace, settings_of(POSITIONS_FILE, exact)),
        *_load_optional(connection, workspace),
    ]
    for file in loaded:
        if file.load:
            seal_load(connection, file.load)
    return loaded + [
        _load_prices(connection, workspace, path, sources) for path in prices if path not in own
    ]


def ingest(workspace: Workspace, files: Sequence[Path] = ()) -> list[Loaded]:
    """Load the settings, the book and the price `files`, by default those in the inbox."""
    # Bad settings are refused before a warehouse is made or waited for.
    workspace.settings()
    # What was read before the wait could replace what the writer ahead loaded meanwhile.
    with Warehouse(workspace, create=True).writing() as connection:
        return _load_all(connection, workspace, files)
