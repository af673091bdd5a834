"""Validating another system's VaR, and reading and explaining a run's backtests."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from tailbook.cli.backtest_tables import print_league, print_results, print_tests
from tailbook.cli.options import (
    Json,
    Language,
    ReportPath,
    RunReference,
    check_report_path,
    parse_date,
    parse_language,
    workspace_root,
)
from tailbook.cli.output import print_json, print_table, show_number
from tailbook.errors import InputError, did_you_mean

Portfolio = Annotated[str | None, typer.Option(metavar="NAME", help="Only this portfolio.")]


def validate(
    file: Annotated[Path, typer.Argument(help="A table of date,pnl,var and optionally es.")],
    level: Annotated[float, typer.Option(metavar="Q", help="The level of VaR, such as 0.99.")],
    next_day: Annotated[
        bool,
        typer.Option("--next-day", help="A row's VaR is for the next row's P&L, not for its own."),
    ] = False,
    report: ReportPath = None,
    language: Language = None,
    as_json: Json = False,
) -> None:
    """Backtest another system's daily P&L and VaR."""
    if not 0.5 < level < 1:
        raise InputError(f"--level lies between 0.5 and 1: write 0.99 for 99%, not {level:g}.")
    check_report_path(report)
    code = parse_language(language) if language else None

    from tailbook.tasks.external_validation import validate_file

    study, written = validate_file(file, level, next_day=next_day), None
    if report:
        from tailbook.reports.study import write_study
        from tailbook.reports.validation import render_validation

        written = write_study(render_validation(study, code or "en"), report)
    if as_json:
        print_json(
            {
                "results": [study.result],
                "last_250_days": study.latest,
                "first_date": study.dates[0],
                "last_date": study.dates[-1],
                "var_sign": study.var_sign,
                "var_is_for": "next row" if next_day else "same row",
                "notes": [str(note) for note in study.notes],
                "exception_log": study.exceptions,
                "report": written,
            }
        )
        return
    print(f"{study.source}, {study.dates[0]} to {study.dates[-1]}", *study.notes, "", sep="\n")
    print_results([study.result])
    if latest := study.latest:
        factor = f", multiplier {latest['multiplier']:.2f}" if latest["multiplier"] else ""
        print(f"Last 250 days: {latest['zone']}, exceptions {latest['exceptions']}{factor}.")
    print()
    print_tests(study.result)
    if written:
        print(f"Report: {written}")


def _choose(wanted: str | None, names: Collection[str], option: str) -> list[str]:
    chosen = [name for name in names if wanted is None or name.casefold() == wanted.casefold()]
    if wanted is not None and not chosen:
        hint = did_you_mean(wanted, names) or f" It has {', '.join(names)}."
        raise InputError(f"{option}: the run has no '{wanted}'.{hint}")
    return chosen


def _with_reasons(value: Any) -> Any:
    """Stored entries, with each reason in words beside its code."""
    from tailbook.reports.backtest_words import REASONS

    if isinstance(value, list):
        return [_with_reasons(item) for item in value]
    if not isinstance(value, dict):
        return value
    entry = {key: _with_reasons(item) for key, item in value.items()}
    if "reason_code" in entry:
        entry["reason"] = entry["reason_code"] and str(REASONS[entry["reason_code"]])
    return entry


def backtest_results(
    context: typer.Context,
    run: RunReference = None,
    portfolio: Annotated[str, typer.Option(metavar="NAME", help="The portfolio.")] = "Total",
    model: Annotated[
        str | None, typer.Option(metavar="M", help="Show every test of this model.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Show a run's backtests of every model, and their league."""
    from tailbook.reports.record import Record
    from tailbook.warehouse import Warehouse
    from tailbook.warehouse.runs import find_run
    from tailbook.warehouse.validation import read_leagues, read_results, read_zone_history
    from tailbook.workspace import Workspace

    with Warehouse(Workspace(workspace_root(context))).reading() as connection:
        record = Record(connection, find_run(connection, run))
        name = _choose(portfolio, record.portfolios, "--portfolio")[0]
        models = _choose(model, record.models, "--model")
        stored, ranked = (
            read_results(connection, record.run.id),
            read_leagues(connection, record.run),
        )
        history = read_zone_history(connection, record.run, name, record.var_level)
    results = _with_reasons([e for e in stored if e["portfolio"] == name and e["model"] in models])
    leagues = _with_reasons([league for key, league in ranked.items() if key[0] == name])
    if as_json:
        found = {"results": results, "leagues": leagues, "zone_history": history}
        print_json({"run": record.run.id, "portfolio": name} | found)
        return
    if not results:
        print("Nothing was tested: the history is too short for an earlier forecast.")
        return
    for kind in sorted({entry["pnl"] for entry in results}, reverse=True):
        entries = [entry for entry in results if entry["pnl"] == kind]
        print(f"{name} on {kind} P&L, run {record.run.id}")
        print_results(entries)
        for entry in entries if model else ():
            print(f"\n{entry['model']} at {100 * entry['level']:g}%")
            print_tests(entry)
        print()
    for league in () if model else leagues:
        print_league(league)
        print()


def _exception_row(row: Mapping[str, Any]) -> list[object]:
    actual = "missing" if row["on_actual"] else ""
    return [
        row["date"],
        row["portfolio"],
        show_number(row["loss"]),
        actual if row["actual_loss"] is None else show_number(row["actual_loss"]),
        show_number(row["var"]),
        row["leaves_on"],
        ", ".join(factor["series"] for factor in row["factors"][:3]),
        " ".join(each["text"] for each in row["explanations"]),
    ]


def exceptions(
    context: typer.Context,
    run: RunReference = None,
    portfolio: Portfolio = None,
    as_json: Json = False,
) -> None:
    """List the official model's exceptions, with their causes and explanations."""
    from tailbook.reports.record import Record
    from tailbook.warehouse import Warehouse
    from tailbook.warehouse.runs import find_run
    from tailbook.warehouse.tables.validation import exception_log
    from tailbook.workspace import Workspace

    with Warehouse(Workspace(workspace_root(context))).reading() as connection:
        record = Record(connection, find_run(connection, run))
        names = _choose(portfolio, record.portfolios, "--portfolio")
        rows = [row for row in record.rows(exception_log) if row["portfolio"] in names]
    rows.sort(key=lambda row: (row["date"], names.index(row["portfolio"])))
    if as_json:
        print_json(rows)
    elif rows:
        amounts = ["Loss", "Actual loss", "VaR"]
        headings = ["Date", "Portfolio", *amounts, "Leaves", "Main factors", "Explanation"]
        print_table(headings, map(_exception_row, rows), right=amounts)
    else:
        print(f"Run {record.run.id} logged no exception.")


def explain_exception(
    context: typer.Context,
    day: Annotated[str, typer.Argument(metavar="DATE", help="The date of the exception.")],
    text: Annotated[str, typer.Argument(help="What happened.")],
    portfolio: Portfolio = None,
    author: Annotated[
        str, typer.Option("--author", "--who", metavar="NAME", help="Who says so.")
    ] = "",
    as_json: Json = False,
) -> None:
    """Record the explanation of an exception, for the next run to report."""
    from tailbook.sources.explanations import Explanation
    from tailbook.tasks.exception_log import record_explanation
    from tailbook.tasks.pnl_inputs import EXPLANATIONS_FILE
    from tailbook.workspace import Workspace

    on, workspace = parse_date(day, "DATE"), Workspace(workspace_root(context))
    assert on is not None
    portfolio, text, author = (" ".join(words.split()) for words in (portfolio or "", text, author))
    explained = record_explanation(
        workspace, Explanation(day=on, portfolio=portfolio, text=text, author=author)
    )
    if as_json:
        print_json(
            {"date": on, "portfolios": explained, "file": workspace.root / EXPLANATIONS_FILE}
        )
    else:
        print(
            f"Recorded in {EXPLANATIONS_FILE} for {', '.join(explained)}. The next run reports it."
        )
