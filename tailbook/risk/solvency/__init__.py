"""The Solvency II standard formula."""

from tailbook.risk.solvency.capital import MinimumCapital, OwnFunds, minimum_capital
from tailbook.risk.solvency.credit import spread_stress
from tailbook.risk.solvency.formula import (
    BSCR_CORRELATION,
    MODULES,
    SCR_LEVEL,
    Modules,
    Requirement,
    square_root_formula,
    standard_formula,
)
from tailbook.risk.solvency.interest import shocked_rates
from tailbook.risk.solvency.rules import RULES_2016, RULES_2027, RuleSet, rules_on
from tailbook.risk.solvency.tree import Charge, Junction, Tree, aggregate
from tailbook.risk.solvency.underwriting import SegmentRisk, segment_risk

__all__ = [
    "BSCR_CORRELATION",
    "MODULES",
    "RULES_2016",
    "RULES_2027",
    "SCR_LEVEL",
    "Charge",
    "Junction",
    "MinimumCapital",
    "Modules",
    "OwnFunds",
    "Requirement",
    "RuleSet",
    "SegmentRisk",
    "Tree",
    "aggregate",
    "minimum_capital",
    "rules_on",
    "segment_risk",
    "shocked_rates",
    "spread_stress",
    "square_root_formula",
    "standard_formula",
]
