"""Compare what is stored with its seals. Whatever cannot be read is a fault, not an error."""

import hashlib
import zlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from tailbook.files import MAX_FILE_BYTES
from tailbook.warehouse.connection import last_id
from tailbook.warehouse.coverage import HEADERS, Part, Subject, parts_of, stored_closes_digests
from tailbook.warehouse.digests import value_digest
from tailbook.warehouse.seals import Link, link_digest, select_links, table_entry
from tailbook.warehouse.tables.audit import seals
from tailbook.warehouse.tables.inputs import archives, closes, loads, series

Contents = Mapping[int, Mapping[str, Any]]
# SQLite lets any column hold anything, and a row's conversion then raises one of these.
_UNREADABLE = (
    sa.exc.SQLAlchemyError,
    zlib.error,
    ValueError,
    TypeError,
    LookupError,
    AttributeError,
)


@dataclass(frozen=True, kw_only=True)
class Fault:
    """`subject` is such as 'run 3' or 'load 12', and `part` a table, or a series of `load`."""

    subject: str
    part: str
    message: str
    load: int | None = None

    def __str__(self) -> str:
        return f"{self.subject}: {self.message}"


@dataclass(frozen=True, kw_only=True)
class Extract:
    """What a bundle must hold. Any other run's results and any other archive may be absent."""

    runs: Collection[int]
    archives: Collection[str]
    # Archives that are rewritten without their secrets, and so cannot match their hash.
    redacted: Collection[str]


def cause_of(error: BaseException) -> str:
    lines = str(getattr(error, "orig", None) or error).strip().splitlines()
    return lines[0][:200] if lines else type(error).__name__


def _change(table: str, sealed: int, found: int) -> str:
    if sealed == found:
        return f"a row of {table} was edited"
    verb = "inserted into" if found > sealed else "deleted from"
    return f"rows were {verb} {table}: {sealed:,} were sealed and {found:,} are there"


def _disagreement(
    table: sa.Table, rows: Sequence[Mapping[str, Any]], entry: Mapping[str, Any] | None
) -> str | None:
    """A table or a column that is younger than the seal must hold nothing of its subject."""
    if entry is None:
        return f"it has rows in {table.name}, which did not exist when it was sealed"
    sealed = entry.get("columns", ())
    if table_entry(rows, sealed) != entry:
        return _change(table.name, entry["rows"], len(rows))
    for name in sorted(rows[0].keys() - set(sealed)):
        if any(row[name] is not None for row in rows):
            return f"it has a value in {table.name}.{name}, which did not exist when it was sealed"
    return None


class Inspector:
    """Gathers `faults`."""

    def __init__(self, connection: sa.Connection, extract: Extract | None = None) -> None:
        self._connection, self._extract = connection, extract
        self.faults: list[Fault] = []
        self._at_fault: set[str] = set()
        self._sources: dict[int, str] = {}

    def _fault(self, subject: str, part: str, message: str, load: int | None = None) -> None:
        self.faults.append(Fault(subject=subject, part=part, message=message, load=load))
        self._at_fault.add(subject)

    def _name(self, kind: Subject, subject: int) -> str:
        source = self._sources.get(subject) if kind is Subject.LOAD else None
        return f"{kind} {subject}" + (f" ({source})" if source else "")

    @contextmanager
    def _reading(self, part: str) -> Iterator[None]:
        try:
            yield
        except _UNREADABLE as error:
            self._connection.rollback()
            self._fault("warehouse", part, f"{part} cannot be read: {cause_of(error)}")

    def check_chain(self) -> Link | None:
        """Returns the newest seal."""
        last = None
        with self._reading(seals.name):
            for row in self._connection.execute(select_links().order_by(seals.c.id)).all():
                link, (number, previous) = Link(*row), (last.id, last.sha256) if last else (0, "")
                covered = (link.id, link.kind, link.subject, link.contents_sha256)
                if link.id != number + 1:
                    self._fault(f"seal {number + 1}", seals.name, "it is missing from the chain")
                elif link_digest(previous, *covered) != link.sha256:
                    self._fault(
                        f"seal {link.id}",
                        seals.name,
                        f"the chain breaks at the seal of {link.kind} {link.subject}",
                    )
                last = link
        return last

    def _contents(self, kind: Subject, *conditions: sa.ColumnElement[bool]) -> Contents:
        query = sa.select(seals).where(seals.c.kind == str(kind), *conditions)
        found = {}
        with self._reading(seals.name):
            for row in self._connection.execute(query).all():
                if value_digest(row.contents) == row.contents_sha256:
                    found[row.subject] = row.contents
                else:
                    self._fault(self._name(kind, row.subject), seals.name, "its seal was edited")
        return found

    def _check_part(
        self, kind: Subject, part: Part, sealed: Contents, scope: sa.ColumnElement[bool]
    ) -> None:
        name, is_header = part.table.name, part.table is HEADERS[kind]
        expected = {subject: made["tables"].get(name) for subject, made in sealed.items()}
        for subject, rows in part.by_owner(self._connection, scope):
            who, entry = self._name(kind, subject), expected.pop(subject, None)
            if subject not in sealed:
                if is_header or who not in self._at_fault:
                    self._fault(who, name, f"no seal covers its rows in {name}")
            elif text := _disagreement(part.table, rows, entry):
                self._fault(who, name, text)
        for subject, entry in expected.items():
            left_out = self._extract and kind is Subject.RUN and subject not in self._extract.runs
            if entry and entry["rows"] and (is_header or not left_out):
                self._fault(self._name(kind, subject), name, _change(name, entry["rows"], 0))

    def _check_between(self, kind: Subject, first: int | None, last: int) -> Contents:
        def scope(column: sa.ColumnElement[Any]) -> sa.ColumnElement[bool]:
            return column <= last if first is None else column.between(first, last)

        sealed = self._contents(kind, scope(seals.c.subject))
        for part in parts_of(kind):
            with self._reading(part.table.name):
                self._check_part(kind, part, sealed, scope(part.owner))
        known = {part.table.name for part in parts_of(kind)}
        with self._reading(seals.name):
            for subject, contents in sealed.items():
                for name in sorted(contents["tables"].keys() - known):
                    if contents["tables"][name]["rows"]:
                        text = f"its seal covers {name}, which this version cannot check"
                        self._fault(self._name(kind, subject), name, text)
        return sealed

    def _newest(self, kind: Subject) -> int:
        """Bounds a check, so that what is stored while it is under way is not half seen."""
        sealed = sa.select(sa.func.max(seals.c.subject)).where(seals.c.kind == str(kind))
        return max(self._connection.scalar(sealed) or 0, last_id(self._connection, HEADERS[kind]))

    def check_runs(self, last: int, *, first: int | None = None) -> None:
        sealed = self._check_between(Subject.RUN, first, last)
        if last not in sealed and not self.faults:
            self._fault(f"run {last}", seals.name, "it has no seal")

    def check_later_runs(self, run_id: int) -> None:
        """Their own rows only, which decide whether this run is current, or the latest."""
        header = parts_of(Subject.RUN)[0]
        with self._reading(header.table.name):
            span = (run_id + 1, self._newest(Subject.RUN))
            sealed = self._contents(Subject.RUN, seals.c.subject.between(*span))
            self._check_part(Subject.RUN, header, sealed, header.owner.between(*span))

    def check_loads(self, last: int) -> None:
        with self._reading(loads.name):
            query = sa.select(loads.c.id, loads.c.source)
            self._sources = dict(self._connection.execute(query).all())
        sealed = self._check_between(Subject.LOAD, None, last)
        with self._reading(closes.name):
            self._check_closes(sealed, last)
        with self._reading(archives.name):
            self._check_archives(last)

    def _check_closes(self, sealed: Contents, last: int) -> None:
        expected = {
            (load_id, name): digest
            for load_id, contents in sealed.items()
            for name, digest in contents["closes"].items()
        }
        for series_id, name in self._connection.execute(sa.select(series)).all():
            with self._reading(f"closes of {name}"):
                found = stored_closes_digests(self._connection, series_id, closes.c.load_id <= last)
                for load_id, digest in found.items():
                    if expected.pop((load_id, name), None) != digest:
                        text = f"its closes of {name} are not those that were sealed"
                        self._fault(self._name(Subject.LOAD, load_id), name, text, load_id)
        for load_id, name in expected:
            self._fault(self._name(Subject.LOAD, load_id), name, f"its closes of {name} are gone")

    def _check_archives(self, last: int) -> None:
        query = (
            sa.select(loads.c.sha256, sa.func.min(loads.c.id))
            .where(loads.c.id <= last, loads.c.sha256.is_not(None))
            .group_by(loads.c.sha256)
        )
        for digest, load_id in self._connection.execute(query).all():
            if self._extract and digest in self._extract.redacted:
                continue
            stored = self._connection.execute(
                sa.select(archives).where(archives.c.sha256 == digest)
            ).first()
            who = self._name(Subject.LOAD, load_id)
            if stored is None:
                if not self._extract or digest in self._extract.archives:
                    self._fault(who, archives.name, "its archived file is gone")
            elif not _is_whole(stored.zlib_content, stored.size_bytes, digest):
                self._fault(who, archives.name, "its archived file does not match its SHA-256")

    def check_register(self, run_id: int) -> None:
        """The reports issued for a run, and its approvals."""
        for kind in (Subject.REPORT, Subject.APPROVAL):
            (part,) = parts_of(kind)
            with self._reading(part.table.name):
                last = self._newest(kind)
                sealed = {
                    subject: contents
                    for subject, contents in self._contents(kind, seals.c.subject <= last).items()
                    if contents["run"] == run_id
                }
                scope = (part.table.c.run_id == run_id) & (part.owner <= last)
                self._check_part(kind, part, sealed, scope)


def _is_whole(compressed: bytes, size: int, digest: str) -> bool:
    stream = zlib.decompressobj()
    try:
        content = stream.decompress(compressed, MAX_FILE_BYTES + 1)
    except _UNREADABLE:
        return False
    complete = stream.eof and not stream.unused_data and len(content) == size
    return complete and hashlib.sha256(content).hexdigest() == digest
