"""A node of the standard formula, or any risks, joined by copulas instead."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from tailbook.risk.arrays import Floats
from tailbook.risk.copulas import (
    Comparison,
    Copula,
    CopulaView,
    Margin,
    NestedGumbelCopula,
    SurvivalCopula,
    comparison,
)
from tailbook.risk.copulas.node import Node
from tailbook.risk.solvency import SCR_LEVEL
from tailbook.sources.copulas import CopulaInputs, Simulation
from tailbook.sources.margins import MarginChoice
from tailbook.tasks.inputs import Inputs
from tailbook.tasks.lineage import derive_seed
from tailbook.warehouse.results import Results

Seeds = Callable[[str], int]


def compare(
    inputs: Inputs, choices: CopulaInputs, nodes: Mapping[str, Node], results: Results
) -> None:
    """Add the comparison's figures to a run's `results`."""
    seeds = partial(derive_seed, inputs.settings.risk.seed, inputs.pin.date, None)
    compare_node(choices, nodes, results, seeds)


def compare_node(
    choices: CopulaInputs, nodes: Mapping[str, Node], results: Results, seeds: Seeds
) -> Comparison | None:
    """None if the node is supplied as one amount, and so has no risks to join."""
    node, level = nodes.get(choices.node), choices.level
    if node is None:
        results.figure("copula_formula", None, model=choices.node, level=level, note="no-parts")
        return None
    margins = [
        choices.margins.get(risk, MarginChoice()).build(charge)
        for risk, charge in zip(node.risks, node.charges, strict=True)
    ]
    # The charges are capital at 99.5%. At another level the formula joins the margins' own.
    charges = node.charges if level == SCR_LEVEL else [m.capital(level) for m in margins]
    if min(charges) < 0:
        results.figure("copula_formula", None, model=choices.node, level=level, note="low-level")
        return None
    matrix = np.array(node.correlation, dtype=np.float64)
    found = compare_risks(
        choices, node.risks, margins, charges, matrix, results, seeds, choices.node
    )
    if node.after is not None and level == SCR_LEVEL:
        amounts = [(label, view.total.capital) for label, view in found.views.items()]
        for label, capital in [(None, found.formula), *amounts]:
            prefix, bscr = "copula" if label else "copula_formula", capital + node.outside
            results.figure(f"{prefix}_bscr", bscr, model=label, level=level)
            results.figure(f"{prefix}_scr", bscr + node.after, model=label, level=level)
    return found


def compare_risks(
    choices: Simulation,
    risks: Sequence[str],
    margins: Sequence[Margin],
    charges: Sequence[float],
    correlation: Floats,
    results: Results,
    seeds: Seeds,
    node: str | None = None,
) -> Comparison:
    """Compare the chosen copulas, and add the figures to `results`."""
    figure = partial(results.figure, level=choices.level)
    tau = comparison.mean_tau(charges, correlation)
    copulas: dict[str, Copula] = {}
    for label, choice in choices.choices.items():
        try:
            copulas[label] = choice.build(risks, correlation, tau)
        except ValueError:  # all else was checked when the file was read
            figure("copula_capital", None, model=label, note="no-theta")
            continue
        if choice.takes_tau:
            figure("copula_mean_tau", tau, model=label)
    copulas.pop(comparison.GAUSSIAN, None)
    found = comparison.compare(
        margins,
        correlation,
        copulas,
        charges=charges,
        level=choices.level,
        draws=choices.draws,
        seed=seeds,
    )
    store(found, risks, results, node)
    return found


def _or_reason(value: float | None, reason: str) -> dict[str, float | str | None]:
    return {"value": value, "note": reason if value is None else None}


def store(found: Comparison, risks: Sequence[str], results: Results, node: str | None) -> None:
    """A figure's `model` is the node, a risk, a copula's label, or `label/part`."""
    figure: Callable[..., None] = partial(results.figure, level=found.level)
    figure("copula_formula", found.formula, model=node)
    figure("copula_expected_loss", found.expected_loss)
    figure("copula_margin_effect", found.margin_effect)
    figure("copula_best_capital", found.best_var - found.expected_loss)
    figure("copula_worst_capital", found.worst_var - found.expected_loss)
    figure("copula_formula_correlation", **_or_reason(found.formula_correlation, "no-correlation"))
    for place, (risk, margin) in enumerate(zip(risks, found.margins, strict=True)):
        figure("copula_charge", found.charges[place], model=risk)
        figure("copula_own_capital", margin.capital(found.level), model=risk)
        figure("copula_formula_allocation", found.formula_allocation[place], model=risk)
        figure("copula_margin_mean", margin.mean, model=risk, note=margin.family)
        figure("copula_margin_sd", margin.sd, model=risk)
        if shape := margin.shape_parameter:
            figure("copula_margin_shape", shape[1], model=risk, note=shape[0])
    for label, view in found.views.items():
        _store_view(found, view, partial(figure, model=label))
        for name, value in view.copula.parameters.items():
            figure("copula_parameter", value, model=f"{label}/{name}")
        plain = view.copula.base if isinstance(view.copula, SurvivalCopula) else view.copula
        for depth, group in enumerate(
            plain.groups if isinstance(plain, NestedGumbelCopula) else ()
        ):
            for place in group:
                figure("copula_nest", depth + 1, model=f"{label}/{risks[place]}")
        shares = zip(view.total.allocation, view.total.allocation_standard_errors, strict=True)
        for risk, (share, error) in zip(risks, shares, strict=True):
            figure("copula_allocation", share, model=f"{label}/{risk}")
            figure("copula_allocation_standard_error", error, model=f"{label}/{risk}")


def _store_view(found: Comparison, view: CopulaView, figure: Callable[..., None]) -> None:
    for name in ("capital", "standard_error", "var", "es", "es_standard_error", "draws"):
        figure(f"copula_{name}", getattr(view.total, name))
    excess = view.total.capital / found.formula - 1 if found.formula else None
    figure("copula_to_formula", **_or_reason(excess, "formula-is-zero"))
    figure("copula_dependence_effect", view.dependence_effect)
    figure("copula_dependence_standard_error", view.dependence_standard_error)
    figure("copula_implied_correlation", **_or_reason(view.implied_correlation, "no-correlation"))
    reason = "no-variance" if view.normal_proxy is None else "no-positive-mean"
    for name, var in (("normal", view.normal_proxy), ("lognormal", view.lognormal_proxy)):
        capital = None if var is None else var - found.expected_loss
        figure(f"copula_{name}_proxy_capital", **_or_reason(capital, reason))
    if view.exact:
        figure("copula_exact_capital", view.exact[0] - found.expected_loss)
        figure("copula_exact_es", view.exact[1])
