"""Spread and concentration risk (Delegated Regulation 2015/35, Art. 176, 180 and 182 to 187)."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from tailbook.risk.arrays import check_choice, check_finite
from tailbook.risk.solvency import rules as tables
from tailbook.risk.solvency.holdings import DEBT, PRICED, Holding

# Art. 187 gives each of these its own exposure, apart from others to the same name.
_APART = ("property", "covered_bond", "other_government")


def spread_stress(duration: float, step: int | None, *, kind: str = "bond") -> float:
    """The share of its value that a bond or loan loses. `step` is None if it is unrated."""
    check_finite(duration=duration)
    check_choice(step, tables.BOND_SPREADS, "step")
    check_choice(kind, DEBT, "kind")
    if kind in tables.EXEMPT_DEBT:
        return 0.0
    bands = tables.SPECIFIC_SPREADS.get(kind, {}).get(step) or tables.BOND_SPREADS[step]
    duration = max(1.0, duration)
    band = min(bisect_left(tables.SPREAD_BANDS, duration), len(bands)) - 1
    a, b = bands[band]
    return min(1.0, a + b * (duration - tables.SPREAD_BANDS[band]))


@dataclass(frozen=True, kw_only=True)
class SingleName:
    issuer: str
    exposure: float
    charge: float


def _threshold_and_factor(kind: str, holdings: Sequence[Holding]) -> tuple[float, float]:
    if kind == "property":
        return tables.PROPERTY_THRESHOLD, tables.PROPERTY_FACTOR
    long = [held for held in holdings if held.value > 0]
    weighted = sum(h.value * (tables.UNRATED_STEP if h.step is None else h.step) for h in long)
    # Rounded first, so that a mean of equal steps is not taken up to the next.
    step = math.ceil(round(weighted / sum(held.value for held in long), 9))
    is_sound_cover = kind == "covered_bond" and step <= 1
    factors = {"other_government": tables.OTHER_GOVERNMENT_FACTORS}
    return (
        tables.COVERED_BOND_THRESHOLD if is_sound_cover else tables.CONCENTRATION_THRESHOLDS[step],
        factors.get(kind, tables.CONCENTRATION_FACTORS)[step],
    )


def concentrations(holdings: Sequence[Holding]) -> tuple[float, list[SingleName]]:
    """The calculation base, and the names with a charge, the largest first."""
    in_scope = [held for held in holdings if held.kind in (*PRICED, *DEBT)]
    assets = math.fsum(held.value for held in in_scope if held.value > 0)
    groups: dict[tuple[str, str], list[Holding]] = defaultdict(list)
    for held in in_scope:
        if held.issuer and held.kind not in tables.EXEMPT_DEBT:
            groups[held.issuer.casefold(), held.kind if held.kind in _APART else ""].append(held)
    names = []
    for (_, kind), members in groups.items():
        if (exposure := math.fsum(held.value for held in members)) > 0:
            threshold, factor = _threshold_and_factor(kind, members)
            if (charge := factor * (exposure - threshold * assets)) > 0:
                issuer = str(members[0].issuer)
                names.append(SingleName(issuer=issuer, exposure=exposure, charge=charge))
    return assets, sorted(names, key=lambda name: -name.charge)
