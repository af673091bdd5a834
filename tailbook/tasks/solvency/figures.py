"""An assessment as figures, and as the nodes that copulas may join."""

from collections.abc import Mapping
from dataclasses import asdict
from datetime import date
from functools import partial

from tailbook.risk.copulas.node import Node
from tailbook.risk.solvency import minimum_capital
from tailbook.risk.solvency.tree import INTEREST, ROOT, Charge, descendants, measure_of
from tailbook.sources.solvency import SolvencyInputs
from tailbook.sources.solvency.requirement import Assessment
from tailbook.warehouse.results import Results


def _status(charge: Charge) -> str:
    return "ok" if charge.origin == "computed" else charge.origin


def _totals(inputs: SolvencyInputs, found: Assessment, excess: float) -> dict[str, float | None]:
    """From the BSCR on. A ratio to a requirement of zero is None."""
    totals: dict[str, float | None] = {
        name: getattr(found, name)
        for name in ("diversification", "bscr", "net_bscr", "scr_before_add_on", "scr")
        if getattr(found, name) is not None
    }
    minimum = inputs.mcr and minimum_capital(scr=found.scr, **inputs.mcr.model_dump())
    if minimum:
        totals |= {"mcr_floor": minimum.floor, "mcr_cap": minimum.cap, "mcr": minimum.mcr}
    if inputs.own_funds:
        funds = inputs.own_funds.funds(excess)
        eligible = funds.eligible_for_scr(found.scr).total
        totals |= {"own_funds": funds.total, "eligible_for_scr": eligible}
        totals["solvency_ratio"] = eligible / found.scr if found.scr else None
        if minimum:
            totals["eligible_for_mcr"] = eligible = funds.eligible_for_mcr(minimum.mcr).total
            totals["mcr_ratio"] = eligible / minimum.mcr if minimum.mcr else None
    return totals


def _store_tiers(
    inputs: SolvencyInputs, totals: Mapping[str, float | None], excess: float, results: Results
) -> None:
    if inputs.own_funds is None:
        return
    funds = inputs.own_funds.funds(excess)
    by_use = {"available": funds, "for_scr": funds.eligible_for_scr(totals["scr"] or 0.0)}
    if inputs.mcr:
        by_use["for_mcr"] = funds.eligible_for_mcr(totals["mcr"] or 0.0)
    for use, tiers in by_use.items():
        for tier, amount in asdict(tiers).items():
            status = "ok"
            if use == "available" and not isinstance(getattr(inputs.own_funds, tier), str):
                status = "supplied" if tier in inputs.own_funds.model_fields_set else "omitted"
            results.figure(f"own_funds_{use}", amount, model=tier, status=status)


def _store_published(inputs: SolvencyInputs, results: Results) -> None:
    for name, published in inputs.published.amounts.items():
        figure = results.figures.get(name) or results.figures.get(measure_of(name))
        found = (figure and figure.value) or 0.0
        note = "agrees" if inputs.published.agrees(published, found) else "differs"
        results.figure("solvency_published", published, model=name, status="supplied")
        results.figure("solvency_published_gap", published - found, model=name, note=note)


def store(
    inputs: SolvencyInputs,
    by_rules: Mapping[str, Assessment],
    day: date,
    results: Results,
    *,
    excess_of_assets: float = 0.0,
) -> None:
    """The figures of the rules in force on `day`, and the main ones under every rule set."""
    rules = inputs.rule_set(day).name
    found = by_rules[rules]
    results.figure("solvency_rules", int(rules), note="pinned" if inputs.rules else "by-date")
    for node in descendants(ROOT):
        if charge := found.tree.charges.get(node):
            note = found.tree.binding if node == INTEREST else None
            results.figure(measure_of(node), charge.amount, status=_status(charge), note=note)
    if found.tree.set_aside:
        results.figure("solvency_interest_set_aside", found.tree.set_aside)
    for name, charge in found.rows.items():
        results.figure(measure_of(name), charge.amount, status=_status(charge))
    for node, junction in found.tree.junctions.items():
        if node != ROOT:
            benefit = found.tree.charges[node].amount - sum(junction.charges)
            results.figure("solvency_diversification", benefit, model=node)
    for name, volumes in inputs.segments.items():
        for part, amount in asdict(volumes.risk(name)).items():
            results.figure(f"solvency_segment_{part}", amount, model=name)
    totals = _totals(inputs, found, excess_of_assets)
    for name, total in totals.items():
        results.figure(name, total, note="no-requirement" if total is None else None)
    for name, amount in inputs.mcr.model_dump().items() if inputs.mcr else ():
        results.figure(f"mcr_{name}", amount, status="supplied")
    _store_tiers(inputs, totals, excess_of_assets, results)
    # With holdings the figures move daily, and a filing speaks only for its own date.
    if inputs.balance_sheet is None or inputs.date in (None, day):
        _store_published(inputs, results)
    for name, under in by_rules.items():
        _store_under(name, inputs, under, excess_of_assets, results)


def _store_under(
    rules: str, inputs: SolvencyInputs, found: Assessment, excess: float, results: Results
) -> None:
    figure = partial(results.figure, f"solvency_under_{rules}")
    for node in ["market", *descendants("market")]:
        if node.count(".") < 2 and (charge := found.tree.charges.get(node)):
            note = found.tree.binding if node == INTEREST else None
            figure(charge.amount, model=node, status=_status(charge), note=note)
    for name, total in _totals(inputs, found, excess).items():
        if name in ("bscr", "scr", "mcr", "solvency_ratio") and total is not None:
            figure(total, model=name)


def nodes_of(found: Assessment) -> dict[str, Node]:
    nodes = {name: Node(**asdict(junction)) for name, junction in found.tree.junctions.items()}
    nodes[ROOT] = Node(
        **asdict(found.tree.junctions[ROOT]),
        outside=found.rows["intangibles"].amount,
        after=found.scr - found.bscr,
    )
    return nodes
