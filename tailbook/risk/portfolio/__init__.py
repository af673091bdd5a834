"""Instruments, market history, and the losses of a book under past changes."""

from tailbook.risk.portfolio.bonds import Bond, CashFlows, FixedIncome, Payment, ZeroCouponBond
from tailbook.risk.portfolio.book import Book
from tailbook.risk.portfolio.bumping import Greeks, greeks
from tailbook.risk.portfolio.curves import Curve
from tailbook.risk.portfolio.exposure import Exposure
from tailbook.risk.portfolio.factors import AssetClass, Factor
from tailbook.risk.portfolio.forwards import Future, FxForward
from tailbook.risk.portfolio.history import Closes, Gap, History, Treatment, align
from tailbook.risk.portfolio.instrument import Instrument, Market
from tailbook.risk.portfolio.options import FxOption, Option
from tailbook.risk.portfolio.sensitivities import Greek, Sensitivity
from tailbook.risk.portfolio.spot import Cash, Commodity, Equity, Index

__all__ = [
    "AssetClass",
    "Bond",
    "Book",
    "Cash",
    "CashFlows",
    "Closes",
    "Commodity",
    "Curve",
    "Equity",
    "Exposure",
    "Factor",
    "FixedIncome",
    "Future",
    "FxForward",
    "FxOption",
    "Gap",
    "Greek",
    "Greeks",
    "History",
    "Index",
    "Instrument",
    "Market",
    "Option",
    "Payment",
    "Sensitivity",
    "Treatment",
    "ZeroCouponBond",
    "align",
    "greeks",
]
