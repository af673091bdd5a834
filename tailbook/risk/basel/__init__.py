"""Basel market risk capital: Basel 2.5, and the FRTB internal models approach."""

from tailbook.risk.basel.attribution import PnlAttribution, pnl_attribution
from tailbook.risk.basel.charges import Charge, averaged_charge
from tailbook.risk.basel.frtb import Calibration, Imcc, cascade, imcc
from tailbook.risk.basel.multipliers import multiplier
from tailbook.risk.basel.rules import BASEL_2_5, FRTB, Basel25Rules, FrtbRules
from tailbook.risk.basel.stressed import StressedVar, StressPeriod, stressed_var

__all__ = [
    "BASEL_2_5",
    "FRTB",
    "Basel25Rules",
    "Calibration",
    "Charge",
    "FrtbRules",
    "Imcc",
    "PnlAttribution",
    "StressPeriod",
    "StressedVar",
    "averaged_charge",
    "cascade",
    "imcc",
    "multiplier",
    "pnl_attribution",
    "stressed_var",
]
