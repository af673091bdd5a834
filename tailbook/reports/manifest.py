"""What a report's PDF carries for machines: its figures, and what they were made from."""

import csv
import io
import json
import logging
from collections.abc import Sequence
from dataclasses import fields
from datetime import date, datetime
from typing import Any

from tailbook import __version__
from tailbook.reports.pdf import Attached
from tailbook.reports.record import Record
from tailbook.warehouse import Connection
from tailbook.warehouse.coverage import Subject
from tailbook.warehouse.loads import sha256
from tailbook.warehouse.results import Figure
from tailbook.warehouse.runs import Run, read_loads
from tailbook.warehouse.seals import find_link
from tailbook.warehouse.tables.audit import run_contexts, supersession_reasons
from tailbook.warehouse.tables.runs import run_series

FIGURES_FILE = "figures.csv"
MANIFEST_FILE = "manifest.json"
# The kinds of report.
RUN, PERIOD = "run", "period"
_FORMAT = 1
# A spreadsheet would run a cell that starts with one of these, unless an apostrophe precedes it.
_FORMULA_STARTS = ("=", "+", "-", "@", "'", "\t", "\r")
_CONTEXT = ("prepared_by", "platform", "libraries", "seeds", "rule_sets")


def _cell(value: object) -> object:
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value + 0.0 if isinstance(value, float) else value


def figures_csv(record: Record) -> bytes:
    """Every figure, with all its digits."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(field.name for field in fields(Figure))
    writer.writerows(map(_cell, vars(figure).values()) for figure in record.figures)
    return text.getvalue().encode()


def _identity(connection: Connection, kind: str, run: Run, language: str) -> dict[str, Any]:
    """What `verify` reads, in this release and in every later one."""
    link = find_link(connection, Subject.RUN, run.id)
    return {
        "format": _FORMAT,
        "kind": kind,
        "entity": run.settings["entity"]["name"],
        "run": run.id,
        "seal": link and {"number": link.id, "sha256": link.sha256},
        "language": language,
        "rendered_by": __version__,
    }


def _attached(manifest: dict[str, Any], description: str, made: datetime) -> Attached:
    text = json.dumps(
        manifest,
        indent=1,
        sort_keys=True,
        ensure_ascii=False,
        default=lambda moment: moment.isoformat(),
    )
    return Attached(MANIFEST_FILE, description, text.encode(), made)


def _manifest(record: Record, language: str, figures: bytes) -> dict[str, Any]:
    run = record.run
    return {
        **_identity(record.connection, RUN, run, language),
        **{name: value for name, value in vars(run).items() if name != "id"},
        **{name: row[name] for row in record.rows(run_contexts) for name in _CONTEXT},
        "supersedes_because": [row["message"] for row in record.rows(supersession_reasons)],
        "inputs": [vars(load) for load in read_loads(record.connection, run)],
        "series": [
            {name: value for name, value in row.items() if name != "run_id"}
            for row in record.rows(run_series)
        ],
        "figures_sha256": sha256(figures),
    }


def attachments(record: Record, language: str) -> list[Attached]:
    """They depend on the stored run alone, so that the PDF can be made again byte for byte."""
    figures, made = figures_csv(record), record.run.created_at
    return [
        Attached(FIGURES_FILE, "Every figure of the run", figures, made),
        _attached(_manifest(record, language, figures), "Inputs, settings and versions", made),
    ]


def period_manifest(
    connection: Connection, first: date, last: date, runs: Sequence[Run], language: str
) -> Attached:
    """It carries the seal of the run made last, which fixes the others."""
    newest = max(runs, key=lambda run: run.id)
    manifest = _identity(connection, PERIOD, newest, language) | {
        "from": first,
        "to": last,
        "runs": [{"run": run.id, "date": run.date} for run in runs],
    }
    return _attached(manifest, "The runs of the period", newest.created_at)


def read_manifest(pdf: bytes) -> dict[str, Any] | None:
    """What a PDF says of itself, which may be false. None if it is damaged or not a report."""
    from pypdf import PdfReader

    log = logging.getLogger("pypdf")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        manifest = json.loads(PdfReader(io.BytesIO(pdf)).attachments[MANIFEST_FILE][0])
        named = type(manifest["run"]) is int and isinstance(manifest["language"], str)
    except Exception:  # A damaged file can make the parser raise anything.
        return None
    finally:
        log.setLevel(level)
    return manifest if named else None
