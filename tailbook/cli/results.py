"""Commands that read stored runs."""

from pathlib import Path
from typing import Annotated

import typer

from tailbook.cli.options import (
    Json,
    Language,
    RunReference,
    parse_date,
    parse_language,
    workspace_root,
)
from tailbook.cli.output import print_json, print_table, show_number
from tailbook.errors import InputError


def runs(context: typer.Context, as_json: Json = False) -> None:
    """List the stored runs."""
    from tailbook.warehouse import Warehouse
    from tailbook.warehouse.connection import EmptyWarehouseError
    from tailbook.warehouse.runs import all_runs
    from tailbook.workspace import Workspace

    try:
        with Warehouse(Workspace(workspace_root(context))).reading() as connection:
            stored = all_runs(connection)
    except EmptyWarehouseError:
        stored = []
    successors = {run.supersedes: run.id for run in stored}
    if as_json:
        shown = ("date", "created_at", "model", "currency", "code_version", "fingerprint")
        print_json(
            [
                {"run": run.id}
                | {name: getattr(run, name) for name in shown}
                | {"supersedes": run.supersedes, "superseded_by": successors.get(run.id)}
                for run in stored
            ]
        )
    elif stored:
        print_table(
            ["Run", "Date", "Made (UTC)", "Model", "Superseded by"],
            [
                [
                    run.id,
                    run.date,
                    f"{run.created_at:%Y-%m-%d %H:%M}",
                    run.model,
                    successors.get(run.id),
                ]
                for run in stored
            ],
            right=["Run"],
        )
    else:
        print("There is no run yet. Make one with 'tailbook run'.")


def figures(context: typer.Context, run: RunReference = None, as_json: Json = False) -> None:
    """Show every figure of a run."""
    from tailbook.warehouse import Warehouse
    from tailbook.warehouse.runs import find_run, read_figures
    from tailbook.workspace import Workspace

    with Warehouse(Workspace(workspace_root(context))).reading() as connection:
        found = find_run(connection, run)
        stored = read_figures(connection, found.id)
    if as_json:
        print_json([vars(figure) for figure in stored])
        return
    print(f"Run {found.id}, {found.date}, amounts in {found.currency}\n")
    print_table(
        ["Portfolio", "Measure", "Model", "Level", "Days", "Value", "Note"],
        [[*figure.key, show_number(figure.value), figure.note] for figure in stored],
        right=["Days", "Value"],
    )


def report(
    context: typer.Context,
    run: RunReference = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="By default the workspace's reports folder.")
    ] = None,
    language: Language = None,
    start: Annotated[
        str | None, typer.Option("--from", metavar="DATE", help="The first day of a period pack.")
    ] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="DATE", help="Its last day.")] = None,
    as_json: Json = False,
) -> None:
    """Render a stored run again, or the pack of a period. Nothing is recalculated."""
    first, last = parse_date(start, "--from"), parse_date(end, "--to")
    if (first or last) and (run or not (first and last)):
        raise InputError("A period pack takes both --from and --to, and no RUN.")
    from tailbook.tasks.period import write_period
    from tailbook.tasks.render import render_run
    from tailbook.workspace import Workspace

    workspace, language = Workspace(workspace_root(context)), parse_language(language)
    if first and last:
        written = write_period(workspace, first, last, out=out, language=language)
    else:
        rendered = render_run(workspace, run, out=out, language=language)
        written = {"run": rendered.run, "html": rendered.html, "pdf": rendered.pdf}
        written |= rendered.companions
    if as_json:
        print_json(written)
        return
    for kind in ("html", "pdf", "xlsx"):
        print(f"{kind.upper():5} {written[kind]}")
