"""Commands for the auditor and the approver."""

from pathlib import Path
from typing import Annotated

import typer

from tailbook.cli.audit_output import print_explanation, print_verdict, verdict_document
from tailbook.cli.options import Json, Language, RunReference, parse_language, workspace_root
from tailbook.cli.output import print_json
from tailbook.errors import InputError

_All = Annotated[bool, typer.Option("--all", help="Do not shorten long lists.")]


def verify(
    context: typer.Context,
    target: Annotated[
        str | None,
        typer.Argument(
            metavar="[RUN_OR_PDF]",
            help="A run's id or date, a PDF or an exported bundle; by default the latest run.",
        ),
    ] = None,
    show_all: _All = False,
    as_json: Json = False,
) -> None:
    """Check the hashes of a run, a PDF or a bundle, and calculate the run again."""
    from tailbook.files import read_file
    from tailbook.tasks.audit.bundle import verify_bundle
    from tailbook.tasks.audit.verify import note_stray_reports, verify_report, verify_run
    from tailbook.workspace import Workspace

    workspace, path = Workspace(workspace_root(context)), Path(target or "")
    if target and not target.replace("-", "").isdigit() and (path.suffix or path.is_file()):
        content = read_file(path)
        if path.suffix.lower() in (".html", ".xlsx") and not content.startswith(b"%PDF"):
            raise InputError(
                f"{path.name} carries no seal, so it cannot be verified. Give the report's PDF."
            )
        if path.suffix.lower() == ".zip" or content.startswith(b"PK\x03\x04"):
            verdict = verify_bundle(path.name, content)
        else:
            verdict = verify_report(workspace, path, content)
    else:
        verdict = verify_run(workspace, target)
        note_stray_reports(workspace, verdict)
    if as_json:
        print_json(verdict_document(verdict))
    else:
        print_verdict(verdict, show_all=show_all)
    if not verdict.ok:
        raise typer.Exit(1)


def explain(
    context: typer.Context,
    run: RunReference = None,
    measure: Annotated[str, typer.Option(metavar="NAME", help="As 'figures' lists it.")] = "var",
    portfolio: Annotated[str | None, typer.Option(metavar="NAME", help="By default Total.")] = None,
    model: Annotated[
        str | None, typer.Option(metavar="NAME", help="By default the official one.")
    ] = None,
    level: Annotated[float | None, typer.Option(metavar="Q", help="Such as 0.99.")] = None,
    horizon: Annotated[int | None, typer.Option(metavar="DAYS")] = None,
    show_all: _All = False,
    as_json: Json = False,
) -> None:
    """Trace a figure to its model, parameters, window, tail days and source files."""
    from tailbook.tasks.audit.explain import explain
    from tailbook.workspace import Workspace

    found = explain(
        Workspace(workspace_root(context)),
        run,
        measure,
        portfolio=portfolio,
        model=model,
        level=level,
        horizon_days=horizon,
    )
    if as_json:
        plain = {"figure": vars(found.figure), "sources": [vars(load) for load in found.sources]}
        print_json(vars(found) | plain | {"run": found.run.id, "date": found.run.date})
    else:
        print_explanation(found, show_all=show_all)


def export(
    context: typer.Context,
    run: RunReference = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="A .zip or a folder; by default the reports folder."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Write a bundle of a run that verifies on another machine, without the warehouse."""
    from tailbook.tasks.audit.bundle import export_run
    from tailbook.workspace import Workspace

    exported = export_run(Workspace(workspace_root(context)), run, out)
    if as_json:
        print_json(verdict_document(exported.verdict) | {"bundle": exported.path})
    else:
        print_verdict(exported.verdict)
        print(f"\nBundle  {exported.path}" if exported.path else "\nNothing was exported.")
    if not exported.verdict.ok:
        raise typer.Exit(1)


def approve(
    context: typer.Context,
    run: Annotated[str, typer.Argument(metavar="RUN", help="A run's id or business date.")],
    who: Annotated[
        str | None, typer.Option(metavar="NAME", help="By default your login name.")
    ] = None,
    comment: Annotated[str | None, typer.Option(metavar="TEXT")] = None,
    certificate: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Also sign the PDF with this .p12 or .pfx file, whose password is in "
            "TAILBOOK_CERTIFICATE_PASSWORD.",
        ),
    ] = None,
    language: Language = None,
    as_json: Json = False,
) -> None:
    """Verify a run, and record who signs it off and when."""
    from tailbook.tasks.audit.approve import approve_run
    from tailbook.workspace import Workspace

    done = approve_run(
        Workspace(workspace_root(context)),
        run,
        who=who,
        comment=comment,
        certificate=certificate,
        language=parse_language(language),
    )
    if done.approval is None:
        if as_json:
            print_json(verdict_document(done.verdict))
        else:
            print_verdict(done.verdict)
            print("\nNothing was approved.")
        raise typer.Exit(1)
    if as_json:
        print_json({"ok": True, "run": done.approval.run_id, "pdf": done.pdf} | vars(done.approval))
    else:
        print(f"Run {done.approval.run_id} is approved by {done.approval.approved_by}.")
        print(f"{'Signed PDF' if certificate else 'PDF'}  {done.pdf}")
