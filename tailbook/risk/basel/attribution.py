"""The P&L attribution test (MAR32.34 to 32.42)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tailbook.risk.arrays import Floats, check_same_index, finite_vector
from tailbook.risk.basel.rules import FRTB
from tailbook.risk.errors import FitError


@dataclass(frozen=True, kw_only=True)
class PnlAttribution:
    """`ks` is the largest gap between the two empirical distributions, not a p-value."""

    spearman: float
    ks: float
    zone: str


def _ranks(values: Floats) -> Floats:
    """Tied values share their mean rank."""
    ordered = np.sort(values)
    return (np.searchsorted(ordered, values) + np.searchsorted(ordered, values, side="right")) / 2


def pnl_attribution(front_office: ArrayLike, risk_model: ArrayLike) -> PnlAttribution:
    """Compare the front office's hypothetical P&L with the risk model's, day by day."""
    check_same_index(front_office=front_office, risk_model=risk_model)
    first, second = (
        finite_vector(front_office, "front_office"),
        finite_vector(risk_model, "risk_model"),
    )
    if first.size != second.size:
        raise ValueError(f"{first.size} days of P&L cannot be compared with {second.size}")
    if first.size < 2 or not (np.ptp(first) and np.ptp(second)):
        raise FitError("a P&L that never varies has no ranks to correlate")
    # Whole counts, and a rounded correlation, so that a figure on a bound stays on it.
    pooled = np.concatenate([first, second])
    below = [np.searchsorted(np.sort(pnl), pooled, side="right") for pnl in (first, second)]
    ks = int(np.abs(below[0] - below[1]).max()) / first.size
    ranks = [_ranks(pnl) for pnl in (first, second)]
    spearman = round(float(np.ravel(np.corrcoef(ranks))[1]), 12)
    zone = "amber"
    if spearman > FRTB.spearman_bounds[0] and ks < FRTB.ks_bounds[0]:
        zone = "green"
    elif spearman < FRTB.spearman_bounds[1] or ks > FRTB.ks_bounds[1]:
        zone = "red"
    return PnlAttribution(spearman=spearman, ks=ks, zone=zone)
