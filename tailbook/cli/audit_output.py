"""Verdicts and explanations, as text and as JSON."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from tailbook.cli.output import print_table, show_number

if TYPE_CHECKING:
    from tailbook.tasks.audit.explain import Explanation
    from tailbook.tasks.audit.recompute import Recomputation
    from tailbook.tasks.audit.verify import Verdict

_ROWS_SHOWN = 25


def verdict_document(verdict: Verdict) -> dict[str, Any]:
    from tailbook.tasks.audit.recompute import ABSOLUTE_TOLERANCE, RELATIVE_TOLERANCE
    from tailbook.warehouse.digests import canonical

    again = verdict.recomputation
    document = {
        "ok": verdict.ok,
        "run": verdict.run and verdict.run.id,
        "date": verdict.run and verdict.run.date,
        "integrity": {
            "ok": not verdict.faults,
            "findings": [vars(fault) for fault in verdict.faults],
            "files": verdict.files,
            "seal": verdict.seal and verdict.seal.sha256,
            "newest_seal": verdict.newest_seal and verdict.newest_seal.sha256,
        },
        "recomputation": again
        and {
            "ok": again.ok,
            **vars(again),
            "differences": [vars(difference) for difference in again.differences],
            "remarks": [vars(remark) for remark in again.remarks],
            "same_code": "tailbook" not in verdict.versions,
            "tolerance": {"relative": RELATIVE_TOLERANCE, "absolute": ABSOLUTE_TOLERANCE},
        },
        "changed_versions": {
            name: {"then": then, "now": now} for name, (then, now) in verdict.versions.items()
        },
        "prepared_by": verdict.prepared_by,
        "superseded_by": verdict.superseded_by,
        "period": verdict.period,
        "approvals": [vars(approval) for approval in verdict.approvals],
        "notes": verdict.notes,
    }
    # An edited row can hold what JSON cannot, such as bytes.
    return dict(canonical(document))


def _print_list(items: Sequence[object], *, show_all: bool) -> None:
    for item in items if show_all else items[:_ROWS_SHOWN]:
        print(f"  - {item}")
    if not show_all and len(items) > _ROWS_SHOWN:
        print(f"  And {len(items) - _ROWS_SHOWN:,} more; 'tailbook verify --all' shows them.")


def _print_recomputation(again: Recomputation, *, show_all: bool) -> None:
    from tailbook.tasks.audit.recompute import RELATIVE_TOLERANCE

    if again.error:
        print(f"Recomputation: FAILED. The run cannot be calculated again: {again.error}")
    elif again.differences:
        print(f"Recomputation: FAILED. Differences: {len(again.differences):,}")
        _print_list(again.differences, show_all=show_all)
    elif again.inexact:
        print(
            f"Recomputation: passed. {again.compared:,} values agree, {again.inexact:,} of them "
            f"only to within {RELATIVE_TOLERANCE:g} of their size."
        )
    else:
        print(f"Recomputation: passed. {again.compared:,} values agree exactly.")


def _print_changes(verdict: Verdict, *, show_all: bool) -> None:
    for name, (then, now) in verdict.versions.items():
        print(f"  {name} was {then}, and is now {now}.")
    if verdict.versions and not verdict.faults and not verdict.ok:
        print("  The record is intact, so those versions may explain it. Install them to be sure.")
    if (again := verdict.recomputation) is None:
        return
    if again.not_compared:
        print("This version adds what the run lacks, so these were not compared:")
        _print_list(again.not_compared, show_all=show_all)
    if again.remarks:
        print("This version's findings and notes differ, which fails nothing:")
        _print_list(again.remarks, show_all=show_all)


def _print_period(period: Mapping[str, Any]) -> None:
    print(f"Period pack from {period['from']} to {period['to']}. Runs: {len(period['runs']):,}")
    if period["superseded"]:
        print(f"Runs superseded since: {', '.join(map(str, period['superseded']))}.")
    print("The seals of all are checked. Only the one made last is calculated again:")


def print_verdict(verdict: Verdict, *, show_all: bool = False) -> None:
    if verdict.period:
        _print_period(verdict.period)
    if run := verdict.run:
        print(f"Run {run.id}, {run.date}, prepared by {verdict.prepared_by or 'nobody on record'}")
    for approval in verdict.approvals:
        print(
            f"Approved by {approval.approved_by} (login {approval.account}), "
            f"{approval.approved_at:%Y-%m-%d %H:%M} UTC"
            + (f": {approval.comment}" if approval.comment else "")
            + (f"\n  Signed by {approval.signer}" if approval.signer else "")
        )
    if verdict.superseded_by:
        print(f"It is superseded: the current run of that date is {verdict.superseded_by}.")
    if verdict.faults:
        print("\nIntegrity: FAILED.")
        _print_list(verdict.faults, show_all=show_all)
    else:
        print("\nIntegrity: passed. The loads and runs up to this one match their seals.")
        _print_list(verdict.files, show_all=True)
        for title, link in (("This run's", verdict.seal), ("Newest", verdict.newest_seal)):
            if link:
                print(f"  {title} seal ({link.id}): {link.sha256}")
    if verdict.recomputation:
        _print_recomputation(verdict.recomputation, show_all=show_all)
    _print_changes(verdict, show_all=show_all)
    for note in verdict.notes:
        print(f"Note: {note}")
    print("\nVerified." if verdict.ok else "\nNOT verified.")


def _print_rows(title: str, rows: Sequence[Mapping[str, Any]], *, show_all: bool) -> None:
    """Nested values and empty columns are left to --json."""
    if not rows:
        return
    names = [
        name
        for name in rows[0]
        if any(row[name] is not None and not isinstance(row[name], dict | list) for row in rows)
    ]
    numbers = [name for name in names if any(isinstance(row[name], float) for row in rows)]
    shown = rows if show_all else rows[:_ROWS_SHOWN]
    print(f"\n{title}\n")
    print_table(
        [name.replace("_", " ").capitalize() for name in names],
        [
            [show_number(row[n]) if isinstance(row[n], float) else row[n] for n in names]
            for row in shown
        ],
        right=[name.replace("_", " ").capitalize() for name in numbers],
    )
    if len(shown) < len(rows):
        print(f"And {len(rows) - len(shown):,} more; --all shows them.")


def print_explanation(found: Explanation, *, show_all: bool) -> None:
    run, figure = found.run, found.figure
    print(f"Run {run.id}, {run.date}, amounts in {run.currency}, Tailbook {run.code_version}")
    if found.faults:
        print(f"\nDO NOT RELY ON THIS: {found.faults[0]}. See 'tailbook verify {run.id}'.")
    _print_rows("Figure", [vars(figure) | {"value": show_number(figure.value)}], show_all=True)
    if fit := found.fit:
        print(f"\nModel: {fit['model']}, {fit['status']}")
        if fit["fallback"]:
            print(f"  {fit['fallback']} stands in, and the parameters are its: {fit['reason']}")
        for name, value in fit["parameters"].items():
            if not isinstance(value, list):
                print(
                    f"  {name} = {value:.8g}" if isinstance(value, float) else f"  {name} = {value}"
                )
    if window := found.window:
        print(f"\nWindow: {window['days']:,} daily changes, {window['first']} to {window['last']}")
    files = [
        {"load": load.id, "file": load.source, "loaded": f"{load.loaded_at:%Y-%m-%d %H:%M} UTC"}
        | {"sha256": load.sha256}
        for load in found.sources
    ]
    tables = {
        "Tail days: the book's worst losses in the window, before any rescaling": found.tail_days,
        **{name.replace("_", " ").capitalize(): rows for name, rows in found.workings.items()},
        "Series": [{k: v for k, v in row.items() if k != "sha256"} for row in found.series],
        "Corrections and waivers": found.corrections,
        "Source files, newest first": files[::-1],
    }
    for title, rows in tables.items():
        _print_rows(title, rows, show_all=show_all)
    for note in found.notes:
        print(f"\nNote: {note}")
