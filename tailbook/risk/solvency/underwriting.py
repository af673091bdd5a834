"""Non-life premium and reserve risk (Delegated Regulation 2015/35, Art. 115 to 117)."""

import math
from dataclasses import dataclass

from numpy.typing import ArrayLike

from tailbook.risk.arrays import check_choice, check_finite, finite_vector
from tailbook.risk.solvency.rules import SEGMENTS


@dataclass(frozen=True, kw_only=True)
class SegmentRisk:
    """A segment's volume measure, and its standard deviation as a share of that volume."""

    volume: float
    sigma: float

    @property
    def charge(self) -> float:
        """3 sigma V. Joined by the matrix of Annex IV, these give the 3 sigma V of Art. 115."""
        return 3 * self.sigma * self.volume


def segment_risk(
    segment: str,
    *,
    premium_next: float = 0.0,
    premium_last: float = 0.0,
    premium_later: float = 0.0,
    reserves: float = 0.0,
    regions: ArrayLike = (),
    reinsurance_factor: float | None = None,
) -> SegmentRisk:
    """Amounts are net of reinsurance: premiums earned in the next and the last 12 months, the
    present value of later ones, and the best estimate of claims outstanding.

    `regions` are the volumes by region, or their shares.
    """
    check_choice(segment, SEGMENTS, "segment")
    check_finite(
        premium_next=premium_next,
        premium_last=premium_last,
        premium_later=premium_later,
        reserves=reserves,
    )
    if reinsurance_factor is not None and not 0 <= reinsurance_factor <= 1:
        raise ValueError(f"reinsurance_factor is a share, such as 0.8, not {reinsurance_factor}")
    table, volumes = SEGMENTS[segment], finite_vector(regions, "regions").tolist()
    if len(volumes) > 1 and not table.diversifies:
        raise ValueError(f"{segment} has no geographical diversification; remove its regions")
    if volumes and (min(volumes) < 0 or not sum(volumes)):
        raise ValueError("the volumes by region cannot be negative, nor all zero")
    premium = max(0.0, max(premium_next, premium_last) + premium_later)
    reserves = max(0.0, reserves)
    factor = table.reinsurance_factor if reinsurance_factor is None else reinsurance_factor
    a, b = factor * table.premium_sigma * premium, table.reserve_sigma * reserves
    whole = premium + reserves
    herfindahl = sum(part**2 for part in volumes) / sum(volumes) ** 2 if volumes else 1.0
    return SegmentRisk(
        volume=whole * (0.75 + 0.25 * herfindahl),
        sigma=math.sqrt(a * a + a * b + b * b) / whole if whole else 0.0,
    )
