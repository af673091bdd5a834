"""The few lines printed after a run."""

from tailbook.cli.output import print_table, show_number
from tailbook.findings import Severity
from tailbook.reports.record import Record
from tailbook.warehouse import Warehouse
from tailbook.warehouse.runs import find_run
from tailbook.workspace import TOTAL, Workspace


def _portfolio_row(record: Record, portfolio: str) -> list[str | None]:
    exceptions, zone = (record.official(name, portfolio) for name in ("ruling_exceptions", "zone"))
    days = show_number(record.official("observations", portfolio).value)
    tested = exceptions.value is not None
    return [
        portfolio,
        show_number(record.figure("value", portfolio).value),
        show_number(record.official("var", portfolio).value),
        show_number(record.official("es", portfolio).value),
        f"{show_number(exceptions.value)} in {days}" if tested else "not tested",
        zone.note if tested else None,
    ]


def print_summary(workspace: Workspace, run_id: int) -> None:
    with Warehouse(workspace).reading() as connection:
        record = Record(connection, find_run(connection, run_id))
        run, portfolios, findings = record.run, record.portfolios, record.findings
    print(f"\n{record.entity}, {run.date}: run {run.id}, one day, {run.model}, in {run.currency}\n")
    var, es = f"VaR {100 * record.var_level:g}%", f"ES {100 * record.es_level:g}%"
    print_table(
        ["Portfolio", "Value", var, es, "Exceptions", "Zone"],
        [_portfolio_row(record, portfolio) for portfolio in portfolios],
        right=["Value", var, es, "Exceptions"],
    )
    for portfolio in portfolios:
        if note := record.official("var", portfolio).note:
            print(f"{portfolio}, {run.model}: {note}")
    if record.official("var", TOTAL).value is None:
        print('Load a longer history. With 250 days, risk.model = "historical" can be used.')
    if scr := record.figures.get("scr"):
        print(f"\nSolvency II SCR by the standard formula: {show_number(scr.value)}")
    for finding in findings:
        if finding.severity is Severity.WARNING:
            print(f"Warning: {finding.message}")
