"""What a file is, from its first bytes and never from its name: text, a workbook or an archive."""

import datetime as dt
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from pathlib import PurePosixPath

import numpy as np
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from tailbook.errors import InputError
from tailbook.files import MAX_FILE_BYTES
from tailbook.settings.sources import SourceSettings
from tailbook.sources.reading.delimited import read_delimited, unwrapped
from tailbook.sources.reading.errors import UnsettledError
from tailbook.sources.reading.grid import TEXT, Grid, check_size
from tailbook.sources.reading.percentages import (
    Percentages,
    column_number,
    find_percentages,
    hides_percentages,
)
from tailbook.text import decode, detect_encoding, tidy

MAX_UNZIPPED_BYTES = MAX_FILE_BYTES

_ZIP, _GZIP, _XLS, _PDF = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0", b"%PDF"
_WORKBOOK_MEMBERS = {"[Content_Types].xml", "content.xml"}
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")
_MARKUP = re.compile(r"\s*(<(!doctype|!--|\?xml|html|head|body|table|div|meta)\b|\{|\[\s*\{)", re.I)
_DIMENSION = re.compile(rb'<dimension ref="\w+:([A-Z]+)(\d+)"')
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


def _check_unzipped(name: str, size: int) -> None:
    if size > MAX_UNZIPPED_BYTES:
        raise InputError(
            f"{name} unzips to over {MAX_UNZIPPED_BYTES // 10**6} MB, which is the limit. "
            "Split it in parts."
        )


def _check_sheets(archive: zipfile.ZipFile, name: str) -> None:
    """One stray cell in a far corner would make the reader allocate the whole sheet."""
    for member in archive.namelist():
        if member.startswith("xl/worksheets/"):
            with archive.open(member) as sheet:
                if found := _DIMENSION.search(sheet.read(4096)):
                    check_size(name, int(found[2]), column_number(found[1].decode()))


def _named(parts: Sequence[str], wanted: str, file: str) -> str:
    for part in parts:
        name = tidy(part).casefold()
        if wanted.casefold() in (name.strip(), PurePosixPath(name).name):
            return part
    raise InputError(f"{file} has no sheet '{wanted}'. Set sheet to one of: {', '.join(parts)}.")


def several_parts(file: str, parts: Sequence[str | None]) -> UnsettledError:
    return UnsettledError(
        file,
        f"{file} holds several tables: {', '.join(map(str, parts))}.",
        f'sheet = "{parts[0]}"',
        "save the one you need as a file of its own",
    )


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, dt.datetime) and cell.time() == dt.time():
        return cell.date().isoformat()
    return tidy(str(cell)).strip()


def _sheet(rows: Sequence[Sequence[object]], name: str, sheet: str, shown: Percentages) -> Grid:
    shape = (len(rows), len(rows[0]) if rows else 1)
    cells = np.zeros(shape, dtype=TEXT)
    native = np.zeros(shape, dtype=bool)
    for index, row in enumerate(rows):
        cells[index] = list(map(_cell_text, row))
        native[index] = [type(cell) in (int, float) for cell in row]
    for (index, column), power in shown.items():
        if index < shape[0] and column < shape[1] and native[index, column]:
            cells[index, column] = f"{Decimal(cells[index, column]).scaleb(power):f}%"
    used = (cells != "").any(axis=1)
    return Grid(
        file=name,
        part=sheet,
        form="workbook",
        cells=cells[used],
        lines=np.flatnonzero(used) + 1,
        widths=np.full(used.sum(), shape[1]),
        native=native[used],
    )


def _workbook(content: bytes, name: str, wanted: str | None, *, as_shown: bool) -> Iterator[Grid]:
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        visible = [
            sheet.name
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        ]
        sheets = {
            sheet: book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
            for sheet in ([_named(book.sheet_names, wanted, name)] if wanted else visible)
        }
        shown = {sheet: find_percentages(content, sheet) if as_shown else {} for sheet in sheets}
        hidden = as_shown and hides_percentages(content)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a panic in the reader's Rust code is no Exception
        raise InputError(
            f"{name} is damaged, has a password, or is no workbook. Open it in a spreadsheet and "
            "save it again as XLSX or CSV."
        ) from None
    for sheet, rows in sheets.items():
        yield unwrapped(replace(_sheet(rows, name, sheet, shown[sheet]), hides_percentages=hidden))


def _member(archive: zipfile.ZipFile, name: str, wanted: str | None) -> str:
    members = [
        member
        for member in archive.namelist()
        if not member.endswith("/")
        and not PurePosixPath(member).name.lower().startswith((".", "readme", "leeme"))
    ]
    tables = [member for member in members if member.lower().endswith(_TABLE_SUFFIXES)] or members
    if not tables:
        raise InputError(f"{name} is an empty archive. Download it again, or remove it.")
    if len(tables) == 1:
        return tables[0]
    if wanted:
        return _named(tables, wanted, name)
    raise several_parts(name, tables)


def _unpack(content: bytes, name: str, wanted: str | None) -> tuple[bytes, str | None] | None:
    """The table inside an archive and its name, or None if this is no archive."""
    try:
        if content.startswith(_GZIP):
            size = 0
            with gzip.GzipFile(fileobj=io.BytesIO(content)) as stream:
                while block := stream.read(2**20):
                    _check_unzipped(name, size := size + len(block))
            return gzip.decompress(content), None
        if content.startswith(_ZIP):
            archive = zipfile.ZipFile(io.BytesIO(content))
            _check_unzipped(name, sum(member.file_size for member in archive.infolist()))
            if _WORKBOOK_MEMBERS.isdisjoint(archive.namelist()):
                member = _member(archive, name, wanted)
                with archive.open(member) as packed:
                    return packed.read(archive.getinfo(member).file_size + 1), member
            _check_sheets(archive, name)
    except _DAMAGE:
        raise InputError(
            f"{name} is damaged, cut off or has a password. Download or save it again."
        ) from None
    return None


def _text(content: bytes, name: str, encoding: str | None) -> Grid:
    if content.startswith(_PDF):
        raise InputError(f"{name} is a PDF, not a table. Download the data as CSV or XLSX.")
    text = decode(content, name, encoding)
    if _MARKUP.match(text):
        raise InputError(
            f"{name} is a web page, XML or JSON, not a table. Download the data as CSV, or open "
            "the file in a spreadsheet and save it as XLSX."
        )
    grid = read_delimited(text, name)
    return replace(grid, form=f"{encoding or detect_encoding(content)} {grid.form}")


def read_grids(
    content: bytes, name: str, options: SourceSettings, *, as_shown: bool = False
) -> list[Grid]:
    """The tables in a file that are not empty: one, or one for each sheet.

    With `as_shown`, a workbook's 0.035 in a per cent format is `3.5%`, as in a CSV saved from it.
    """
    member = None
    if unpacked := _unpack(content, name, options.sheet):
        content, member = unpacked
        if _unpack(content, name, None):
            raise InputError(f"{name} is an archive inside an archive. Unzip it first.")
    if content.startswith((_ZIP, _XLS)):
        chose_member = member and options.sheet and member.lower().endswith(options.sheet.lower())
        sheet = None if chose_member else options.sheet
        grids = list(_workbook(content, name, sheet, as_shown=as_shown))
    else:
        grids = [replace(_text(content, name, options.encoding), part=member)]
    if filled := [grid for grid in grids if grid.lines.size]:
        return filled
    raise InputError(f"{name} is empty. It needs a header row and data.")
