"""The standard formula as a step of a run, and on a file alone."""

from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta

from tailbook.errors import InputError
from tailbook.messages import Message, message
from tailbook.progress import progress
from tailbook.risk.copulas.node import Node
from tailbook.risk.solvency.rules import RULE_SETS
from tailbook.risk.solvency.tree import BindingError
from tailbook.sources.solvency import SolvencyInputs
from tailbook.sources.solvency.requirement import Assessment, assess
from tailbook.tasks import copula_view
from tailbook.tasks.drafts import standalone
from tailbook.tasks.inputs import Inputs
from tailbook.tasks.solvency import figures
from tailbook.tasks.solvency.market import Holdings
from tailbook.tasks.solvency.quotes import NotComputableError
from tailbook.tasks.solvency_inputs import SOLVENCY, Insurer
from tailbook.warehouse.results import Results
from tailbook.warehouse.tables.solvency import solvency_notes

# The SCR is calculated at least yearly (Directive Art. 102), and reported within 14 weeks.
_OLDEST_SNAPSHOT = timedelta(days=366, weeks=14)


def _under_each(
    supplied: SolvencyInputs, day: date, holdings: Holdings | None = None
) -> dict[str, Assessment]:
    found = {}
    for name, rules in RULE_SETS.items():
        try:
            found[name] = assess(supplied, rules, holdings.risks[name].charges if holdings else {})
        except BindingError:
            if rules == supplied.rule_set(day):
                reason = message(
                    "The shock chosen by binding_interest loses nothing, but the opposite one "
                    "does. Correct binding_interest, or remove it."
                )
                raise NotComputableError(reason) from None
        except ValueError:
            if rules == supplied.rule_set(day):
                reason = message("The adjustments supplied exceed the BSCR plus operational risk.")
                raise NotComputableError(reason) from None
    return found


def apply_formula(supplied: SolvencyInputs) -> tuple[Results, dict[str, Node]]:
    """The figures and nodes of a file alone, for `tailbook scr`. With no date it is today's."""
    if supplied.balance_sheet:
        raise InputError(
            "[balance_sheet] needs a workspace's positions and closes. Use 'tailbook run' there, "
            "or replace it with the charges under [market]."
        )
    results, day = Results(), supplied.date or datetime.now(UTC).date()
    try:
        by_rules = _under_each(supplied, day)
    except NotComputableError as error:
        raise InputError(f"{error} Check that all amounts are in the same unit.") from None
    figures.store(supplied, by_rules, day, results)
    for figure in results.figures:
        if figure.note == "differs":
            progress.warning(
                "The published %s differs from its parts by %.6g.", figure.model, figure.value
            )
    found = by_rules[supplied.rule_set(day).name]
    if found.tree.set_aside:
        progress.warning(
            "binding_interest sets aside the other shock's charge of %.10g.", found.tree.set_aside
        )
    return results, figures.nodes_of(found)


def _note(results: Results, kind: str, notes: Iterable[Message]) -> None:
    for note in notes:
        line = len(results.rows[solvency_notes.name]) + 1
        results.add(solvency_notes, line=line, kind=kind, message=note.to_json())


def _note_dates(insurer: Insurer, day: date, results: Results) -> None:
    if since := insurer.inputs.date:
        _note(results, "basis", [message("Supplied figures are those of {day}.", day=since)])
    dates = [since, *(line.date for line in (*insurer.assets[:1], *insurer.liabilities[:1]))]
    if (oldest := min(filter(None, dates), default=day)) < day - _OLDEST_SNAPSHOT:
        doubt = message("The SCR rests on inputs over a year old, of {day}.", day=oldest)
        _note(results, "doubt", [doubt])


@standalone
def assess_solvency(inputs: Inputs) -> Results:
    results, insurer = Results(), inputs.supplied(SOLVENCY)
    if insurer is None:
        return results
    supplied, day = insurer.inputs, inputs.pin.date
    try:
        sheet = supplied.balance_sheet
        holdings = Holdings(inputs, insurer, sheet) if sheet else None
        by_rules = _under_each(supplied, day, holdings)
    except NotComputableError as error:
        progress.warning("The SCR is not computed. %s", error)
        for measure in ("bscr", "scr", *(["solvency_ratio"] if supplied.own_funds else [])):
            results.figure(measure, None, note=str(error))
        _note(results, "failure", [error.reason])
        return results
    rules = supplied.rule_set(day).name
    excess = holdings.sheet.assets - holdings.sheet.liabilities if holdings else 0.0
    figures.store(supplied, by_rules, day, results, excess_of_assets=excess)
    _note_dates(insurer, day, results)
    if holdings:
        holdings.store(rules, by_rules[rules].tree, results)
        _note(results, "basis", holdings.basis())
        _note(results, "doubt", holdings.doubts())
    copula_view.compare(inputs, supplied, figures.nodes_of(by_rules[rules]), results)
    return results
