"""The modules and sub-modules. A node is named by its path, such as market.equity.type1."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal, get_args

from tailbook.risk.arrays import check_choice
from tailbook.risk.solvency import rules as tables
from tailbook.risk.solvency.formula import BSCR_CORRELATION, MODULES, square_root_formula
from tailbook.risk.solvency.rules import Direction, Matrix, RuleSet

ROOT, INTEREST, EQUITY = "bscr", "market.interest", "market.equity"
PREMIUM_RESERVE = "non_life.premium_reserve"
_LIFE = ("mortality", "longevity", "disability", "expense", "revision", "lapse", "catastrophe")
# Each node's parts, in the order of its matrix.
PARTS: Mapping[str, tuple[str, ...]] = {
    ROOT: MODULES,
    "market": ("interest", "equity", "property", "spread", "concentration", "currency"),
    INTEREST: ("down", "up"),
    EQUITY: ("type1", "type2", "infrastructure", "infrastructure_corporate"),
    "market.currency": ("rise", "fall"),
    "life": _LIFE,
    "health": ("nslt", "slt", "catastrophe"),
    "health.nslt": ("premium_reserve", "lapse"),
    "health.slt": _LIFE[:-1],
    "health.catastrophe": ("mass_accident", "accident_concentration", "pandemic"),
    "non_life": ("premium_reserve", "catastrophe", "lapse"),
    PREMIUM_RESERVE: tuple(tables.SEGMENTS),
}
_MATRICES = {
    ROOT: BSCR_CORRELATION,
    EQUITY: tables.EQUITY_CORRELATION,
    "life": tables.LIFE_CORRELATION,
    "health": tables.HEALTH_CORRELATION,
    "health.nslt": tables.UNCORRELATED_PAIR,
    "health.slt": tuple(row[:-1] for row in tables.LIFE_CORRELATION[:-1]),
    "health.catastrophe": tables.UNCORRELATED_TRIPLE,
    "non_life": tables.NON_LIFE_CORRELATION,
    PREMIUM_RESERVE: tables.SEGMENT_CORRELATION,
}
# The risks of each node that has a matrix. Infrastructure counts within type 2 (Art. 168(4)).
CORRELATED = {node: PARTS[node] for node in PARTS if node in {*_MATRICES, "market"}} | {
    EQUITY: ("type1", "type2")
}

Origin = Literal["computed", "supplied", "omitted"]


class BindingError(ValueError):
    """The interest shock chosen to bind loses nothing, while the other one does."""


@dataclass(frozen=True)
class Charge:
    """An omitted charge was neither supplied nor computed, and counts as zero."""

    amount: float
    origin: Origin


@dataclass(frozen=True, kw_only=True)
class Junction:
    """The `charges` of a node's risks, and the matrix that joins them."""

    risks: tuple[str, ...]
    charges: tuple[float, ...]
    correlation: Matrix


@dataclass(kw_only=True)
class Tree:
    """`charges[ROOT]` excludes intangibles. `binding` is None without an interest charge.

    `set_aside` is the interest charge that would have bound, had another not been chosen.
    """

    charges: dict[str, Charge] = field(default_factory=dict)
    junctions: dict[str, Junction] = field(default_factory=dict)
    binding: Direction | None = None
    set_aside: float | None = None


def measure_of(node: str) -> str:
    """The name under which a node's charge is stored."""
    return f"scr_{node.replace('.', '_')}"


def children(node: str) -> list[str]:
    return [part if node == ROOT else f"{node}.{part}" for part in PARTS.get(node, ())]


def descendants(node: str) -> Iterator[str]:
    """Each comes before its own parts."""
    for child in children(node):
        yield child
        yield from descendants(child)


def _check(
    supplied: Mapping[str, float], computed: Mapping[str, float], binding: Direction | None
) -> None:
    if binding is not None:
        check_choice(binding, get_args(Direction), "binding")
    known = set(descendants(ROOT))
    for node, amount in (*supplied.items(), *computed.items()):
        if node not in known:
            raise ValueError(f"the standard formula has no node {node}")
        if not 0 <= amount < math.inf:
            raise ValueError(f"{node} is a charge: a finite amount that cannot be negative")
    for node in supplied:
        if part := next((below for below in descendants(node) if below in supplied), None):
            raise ValueError(
                f"both {node} and its part {part} are given. Keep one; to check the total "
                "against its parts, move it to [published]"
            )
    if supplied.get(INTEREST) and binding is None:
        raise ValueError(
            f"the correlations depend on which shock gave {INTEREST}. Add binding_interest = "
            '"up" or "down", or write interest = { up = ..., down = ... }'
        )


def _bind(tree: Tree, down: float, up: float) -> float:
    charges: dict[Direction, float] = {"down": down, "up": up}
    larger: Direction = "up" if up > down else "down"
    tree.binding = tree.binding or larger
    if tree.binding != larger and charges[larger]:
        # Loss absorption can reorder two losses, but cannot put no loss above one.
        if not charges[tree.binding]:
            raise BindingError(
                f'binding_interest is "{tree.binding}", but only the shock "{larger}" has a '
                "charge. Correct binding_interest, or remove it"
            )
        tree.set_aside = charges[larger]
    return charges[tree.binding]


def aggregate(
    supplied: Mapping[str, float],
    rules: RuleSet,
    *,
    computed: Mapping[str, float] | None = None,
    binding: Direction | None = None,
) -> Tree:
    """Join the charges up to the BSCR. A `supplied` node stands in for all `computed` below it.

    The larger interest shock binds, and on a tie the fall, whose correlations are higher. Pass
    `binding` where the charges net of loss absorption decide otherwise (Art. 165(2)).
    """
    supplied, leaves = dict(supplied), {} if computed is None else dict(computed)
    _check(supplied, leaves, binding)
    tree = Tree(binding=binding)

    def join(node: str, amounts: list[float]) -> float:
        if node == INTEREST:
            return _bind(tree, *amounts)
        if node not in CORRELATED:
            return math.fsum(amounts)
        if node == EQUITY:
            amounts = [amounts[0], math.fsum(amounts[1:])]
        matrix = _MATRICES.get(node) or rules.market_correlation(tree.binding or "down")
        tree.junctions[node] = Junction(
            risks=CORRELATED[node], charges=tuple(amounts), correlation=matrix
        )
        return square_root_formula(amounts, matrix)

    def visit(node: str) -> float:
        if node in supplied:
            charge = Charge(supplied[node], "supplied")
        elif node in leaves:
            charge = Charge(leaves[node], "computed")
        elif any(below in supplied or below in leaves for below in descendants(node)):
            charge = Charge(join(node, [visit(child) for child in children(node)]), "computed")
        else:
            charge = Charge(0.0, "omitted")
        tree.charges[node] = charge
        return charge.amount

    visit(ROOT)
    if not tree.charges.get(INTEREST, Charge(0.0, "omitted")).amount:
        tree.binding = None
    return tree
