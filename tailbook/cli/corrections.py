"""Commands that show findings, answer them, and show what an answer changed."""

import getpass
import math
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Annotated, Any

import typer

from tailbook.cli.options import Json, RunReference, parse_date, workspace_root
from tailbook.cli.output import print_json, print_table
from tailbook.errors import InputError

_Series = Annotated[str, typer.Argument(metavar="SERIES")]
_Why = Annotated[str, typer.Option(metavar="TEXT", help="The reason, as the report will show it.")]
_Who = Annotated[str | None, typer.Option(metavar="NAME", help="By default your login name.")]
_Run = Annotated[str, typer.Argument(metavar="RUN", help="A run's id or business date.")]
_ROWS_SHOWN = 25


def _login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        raise InputError("This account has no login name. Give yours with --who.") from None


def _record(
    context: typer.Context, day: str | None, who: str | None, why: str, as_json: bool, **made: Any
) -> None:
    from tailbook.sources.corrections import CORRECTIONS_FILE, Action, Correction
    from tailbook.tasks.correcting import add_correction
    from tailbook.text import tidy
    from tailbook.workspace import Workspace

    if why.strip() == "REASON":
        raise InputError("--why: replace REASON with the reason, which the report will show.")
    try:
        correction = Correction(
            action=Action(made.pop("action")),
            date=parse_date(day, "DATE"),
            name=tidy(made.pop("name")).strip(),
            who=" ".join(tidy(who or _login()).split()),
            when=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
            why=" ".join(tidy(why).split()),
            **made,
        )
    except ValueError as error:
        raise InputError(f"Nothing was recorded: {error}") from None
    add_correction(Workspace(workspace_root(context)), correction)
    if as_json:
        print_json(vars(correction))
    else:
        print(f"Recorded in {CORRECTIONS_FILE}. The next 'tailbook run' applies it.")


def waive(
    context: typer.Context,
    check: Annotated[str, typer.Argument(metavar="CHECK", help="Such as spike.")],
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="The series, portfolio or instrument.")
    ],
    why: _Why,
    day: Annotated[str | None, typer.Argument(metavar="[DATE]", help="The finding's.")] = None,
    who: _Who = None,
    as_json: Json = False,
) -> None:
    """Accept one finding as it is."""
    check = check.lower().replace("_", "-")
    _record(context, day, who, why, as_json, action="waive", check=check, name=name)


def override(
    context: typer.Context,
    series: _Series,
    day: Annotated[str, typer.Argument(metavar="DATE")],
    why: _Why,
    close: Annotated[float | None, typer.Option(metavar="VALUE", help="The right close.")] = None,
    adjusted: Annotated[
        float | None, typer.Option(metavar="VALUE", help="By default it follows the close.")
    ] = None,
    remove: Annotated[bool, typer.Option("--remove", help="Leave the date with no close.")] = False,
    who: _Who = None,
    as_json: Json = False,
) -> None:
    """Replace, supply or remove one close. The loaded one is kept."""
    if (close is not None) == remove:
        raise InputError("Give either --close VALUE or --remove.")
    if not all(math.isfinite(value) for value in (close, adjusted) if value is not None):
        raise InputError("A close must be a number, such as 1234.56.")
    action = "remove" if remove else "override"
    _record(
        context, day, who, why, as_json, action=action, name=series, value=close, adjusted=adjusted
    )


def split(
    context: typer.Context,
    series: _Series,
    day: Annotated[str, typer.Argument(metavar="DATE", help="The first day in new shares.")],
    ratio: Annotated[str, typer.Argument(metavar="NEW:OLD", help="2:1, or 1:10 for a reverse.")],
    why: _Why,
    who: _Who = None,
    as_json: Json = False,
) -> None:
    """Declare a split, which restates earlier closes and quantities."""
    new, colon, old = ratio.partition(":")
    try:
        value = float(new) / float(old if colon else 1)
    except (ValueError, ZeroDivisionError):
        raise InputError(f"'{ratio}' is not a ratio. Write new shares to old, as 2:1.") from None
    _record(context, day, who, why, as_json, action="split", name=series, value=value)


def findings(
    context: typer.Context,
    run: RunReference = None,
    blocked: Annotated[
        bool, typer.Option("--blocked", help="Those of the last attempt that was stopped.")
    ] = False,
    as_json: Json = False,
) -> None:
    """List the findings of the data checks."""
    from tailbook.warehouse import Warehouse
    from tailbook.warehouse.attempts import attempt_findings, attempts
    from tailbook.warehouse.runs import find_run, last_run_id, read_findings
    from tailbook.workspace import Workspace

    if run and blocked:
        raise InputError("Give either a run or --blocked.")
    with Warehouse(Workspace(workspace_root(context))).reading() as connection:
        stopped = attempts(connection)[-1:]
        if blocked and not stopped:
            raise InputError("No attempt has been stopped by a data check.")
        if blocked or (not run and stopped and stopped[0].last_run_id == last_run_id(connection)):
            key = {"run": None, "attempt": stopped[0].id, "date": stopped[0].date}
            found = attempt_findings(connection, stopped[0].id)
        else:
            stored = find_run(connection, run)
            key = {"run": stored.id, "attempt": None, "date": stored.date}
            found = read_findings(connection, stored.id)
    found.sort(key=lambda finding: -finding.severity.rank)
    if as_json:
        rows = [finding.as_row() | {"commands": list(finding.commands())} for finding in found]
        print_json(key | {"findings": rows})
        return
    title = f"Run {key['run']}" if key["run"] else f"Stopped attempt {key['attempt']}"
    print(f"{title}, {key['date']}: {len(found) or 'no'} findings")
    for finding in found:
        state = "waived" if finding.waived else finding.severity
        print(f"\n{state}: {finding.check} {finding.subject} {finding.date or ''}".rstrip())
        print(f"  {finding.message}")
        for command in finding.commands() if finding.severity == "blocking" else ():
            print(f"    {command}")


def _cell(value: object) -> object:
    return f"{value:,.10g}" if isinstance(value, float) else value


def _print_changes(title: str, rows: Sequence[Mapping[str, Any]], limit: int | None) -> None:
    print(f"\n{title.capitalize()}: {len(rows):,} changed\n")
    print_table(
        [name.replace("_", " ").capitalize() for name in rows[0]],
        [[_cell(value) for value in row.values()] for row in rows[:limit]],
        right=["Before", "After"] if title in ("closes", "positions", "figures") else [],
    )
    if limit and len(rows) > limit:
        print(f"And {len(rows) - limit:,} more; --all shows them.")


def diff(
    context: typer.Context,
    first: _Run,
    second: _Run,
    show_all: Annotated[bool, typer.Option("--all", help="Do not shorten long lists.")] = False,
    as_json: Json = False,
) -> None:
    """Show the inputs, closes and figures that differ between two runs."""
    from tailbook.tasks.comparing import compare_runs
    from tailbook.warehouse import Warehouse
    from tailbook.warehouse.runs import find_run
    from tailbook.workspace import Workspace

    with Warehouse(Workspace(workspace_root(context))).reading() as connection:
        before, after = find_run(connection, first), find_run(connection, second)
        changes = vars(compare_runs(connection, before, after))
    if as_json:
        sides = {"before": before, "after": after}
        print_json({side: {"run": r.id, "date": r.date} for side, r in sides.items()} | changes)
        return
    print(f"Before: run {before.id}, {before.date}. After: run {after.id}, {after.date}.")
    # A shortened list should open with the figures that lead the report.
    leading = (None, before.model, after.model)
    changes["figures"].sort(
        key=lambda row: (row["measure"] not in ("value", "var", "es"), row["model"] not in leading)
    )
    for title, rows in changes.items():
        if rows:
            _print_changes(title, rows, None if show_all else _ROWS_SHOWN)
    if not any(changes.values()):
        print("Nothing differs.")
