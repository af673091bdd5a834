"""solvency.toml and the files of the insurer's balance sheet, as one optional input."""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, TypeVar

from tailbook.errors import InputError
from tailbook.risk.portfolio.fx import fx_route
from tailbook.sources.solvency import SolvencyInputs, read_snapshots
from tailbook.sources.solvency import balance_sheet as sheets
from tailbook.sources.solvency.curves import DatedCurve, read_curve_table, read_eiopa
from tailbook.sources.solvency.snapshots import in_force
from tailbook.tasks.optional_files import OptionalInput, refuse_misnamed
from tailbook.warehouse.loads import sha256
from tailbook.workspace import SOLVENCY_FILE, Workspace

ASSETS, LIABILITIES = "solvency_assets", "solvency_liabilities"
CLASSES, CURVES = "solvency_classes", "solvency_curves"
EIOPA_FOLDER = "eiopa"
_TABLES = {stem: (f"{stem}.csv", f"{stem}.xlsx") for stem in (ASSETS, LIABILITIES, CLASSES, CURVES)}
_OWN_NAMES = (SOLVENCY_FILE, *(name for names in _TABLES.values() for name in names))
# Ten years of monthly workbooks, so that a backfill parses each once.
_CACHED_FILES = 128

T = TypeVar("T")


@dataclass(frozen=True, kw_only=True)
class Insurer:
    """What is in force on one date. `awaited` names the files whose rows all come later."""

    inputs: SolvencyInputs
    assets: Sequence[sheets.Asset] = ()
    liabilities: Sequence[sheets.Outgo] = ()
    classes: Sequence[sheets.Classified] = ()
    curves: Mapping[str, DatedCurve] = field(default_factory=dict)
    awaited: Sequence[str] = ()


def _names(workspace: Workspace) -> list[str]:
    for names in ((SOLVENCY_FILE,), *_TABLES.values()):
        refuse_misnamed(workspace, *names)
    found = [
        *(path for path in workspace.root.iterdir() if path.name.lower().startswith("eiopa")),
        *(workspace.root / EIOPA_FOLDER).glob("[!~.]*"),
    ]
    workbooks = (path for path in found if path.suffix.lower() == ".xlsx")
    return [*_OWN_NAMES, *sorted(path.relative_to(workspace.root).as_posix() for path in workbooks)]


_parsed: dict[tuple[str, str], Any] = {}


def _read_once(reader: Callable[[bytes, str], list[T]], content: bytes, name: str) -> list[T]:
    """Cached by digest, which unlike `lru_cache` does not keep the files themselves."""
    key = name, sha256(content)
    if (found := _parsed.get(key)) is None:
        if len(_parsed) >= _CACHED_FILES:
            _parsed.clear()
        found = _parsed[key] = reader(content, name)
    return list(found)


def _table(
    files: Mapping[str, bytes], stem: str, reader: Callable[[bytes, str], list[T]]
) -> list[T]:
    names = [name for name in _TABLES[stem] if name in files]
    if len(names) > 1:
        raise InputError(f"There are both {' and '.join(names)}. Keep one.")
    return _read_once(reader, files[names[0]], names[0]) if names else []


def _curves(files: Mapping[str, bytes], day: date, *, adjusted: bool) -> dict[str, DatedCurve]:
    """Each currency's latest curve up to `day`."""
    sources = {CURVES: _table(files, CURVES, read_curve_table)} | {
        name: _read_once(read_eiopa, files[name], name)
        for name in sorted(files.keys() - set(_OWN_NAMES))
    }
    known: dict[tuple[date, str], tuple[str, DatedCurve]] = {}
    for name, curves in sources.items():
        for found in curves:
            first, other = known.setdefault((found.date or date.min, found.currency), (name, found))
            if other != found:
                raise InputError(
                    f"{first} and {name} give different {found.currency} curves for "
                    f"{found.date}. Keep one."
                )
    latest = {code: found for (on, code), (_, found) in sorted(known.items()) if on <= day}
    return {
        code: found if adjusted else replace(found, curve=replace(found.curve, adjusted=None))
        for code, found in latest.items()
    }


def _read(files: Mapping[str, bytes], day: date) -> Insurer | None:
    if SOLVENCY_FILE not in files:
        return None
    snapshots = read_snapshots(files[SOLVENCY_FILE], SOLVENCY_FILE)
    if not any(each.balance_sheet for each in snapshots):
        for name in sorted(files.keys() & {*_TABLES[ASSETS], *_TABLES[LIABILITIES]}):
            raise InputError(
                f"{name} would go unused, because {SOLVENCY_FILE} has no [balance_sheet]. Add "
                "that table, or remove the file."
            )
        inputs = in_force(snapshots, day)
        return Insurer(inputs=inputs) if inputs else None
    # Every file is read whatever the date, so that a bad one is refused when it is loaded.
    inputs = in_force(snapshots, day)
    sheet = inputs.balance_sheet if inputs else None
    assets = _table(files, ASSETS, sheets.read_assets)
    liabilities = _table(files, LIABILITIES, sheets.read_liabilities)
    classes = _table(files, CLASSES, sheets.read_classes)
    curves = _curves(files, day, adjusted=bool(sheet and sheet.volatility_adjustment))
    if inputs is None or sheet is None:
        return Insurer(inputs=inputs) if inputs else None
    dated: dict[str, Sequence[sheets.Line]] = {ASSETS: assets, LIABILITIES: liabilities}
    issuers: dict[str, str] = {}
    return Insurer(
        inputs=inputs,
        assets=sheets.one_spelling(sheets.snapshot(assets, day), issuers),
        liabilities=sheets.snapshot(liabilities, day),
        classes=sheets.one_spelling(sheets.snapshot(classes, day), issuers),
        curves=curves,
        awaited=[name for name, rows in dated.items() if rows and not sheets.snapshot(rows, day)],
    )


def stored_name(series: str, available: Collection[str]) -> str | None:
    alike = (name for name in sorted(available) if name.casefold() == series.casefold())
    return series if series in available else next(alike, None)


def series_read(insurer: Insurer | None, currency: str, available: Collection[str]) -> set[str]:
    """The stored series that the balance sheet needs, whether or not a portfolio holds them."""
    if insurer is None or (sheet := insurer.inputs.balance_sheet) is None:
        return set()
    index = sheet.equity_index and stored_name(sheet.equity_index, available)
    names = {index} if index else set()
    for code in {a.currency for a in insurer.assets} | {o.currency for o in insurer.liabilities}:
        with suppress(LookupError):
            names |= {name for name, _ in fx_route(code, currency, available)}
    return names


SOLVENCY = OptionalInput(kind="solvency", names=_names, read=_read)
