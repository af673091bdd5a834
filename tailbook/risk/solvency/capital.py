"""From the BSCR to the solvency ratio. Articles are of Delegated Regulation 2015/35."""

from dataclasses import dataclass

from tailbook.risk.arrays import check_finite, check_not_negative


def intangibles_charge(value: float) -> float:
    """Art. 203."""
    return 0.8 * value


def operational_on_premiums(
    *, life: float, life_before: float, non_life: float, non_life_before: float
) -> float:
    """Art. 204(3): gross premiums earned in the last 12 months, and in the 12 before them.

    Life leaves out unit-linked business. Growth above 20% counts twice.
    """
    return 0.04 * (life + max(0.0, life - 1.2 * life_before)) + 0.03 * (
        non_life + max(0.0, non_life - 1.2 * non_life_before)
    )


def operational_on_provisions(*, life: float, non_life: float) -> float:
    """Art. 204(4): gross provisions with no risk margin. Life leaves out unit-linked business."""
    return 0.0045 * max(0.0, life) + 0.03 * max(0.0, non_life)


def operational_charge(
    *, bscr: float, on_premiums: float, on_provisions: float, unit_linked_expenses: float = 0.0
) -> float:
    """Art. 204(1) and (2)."""
    return min(0.3 * bscr, max(on_premiums, on_provisions)) + 0.25 * unit_linked_expenses


def provisions_adjustment(*, bscr: float, net_bscr: float, discretionary_benefits: float) -> float:
    """Art. 206(1). It is never positive."""
    return 0.0 - max(0.0, min(bscr - net_bscr, discretionary_benefits))


def tax_adjustment(*, loss: float, tax_rate: float, usable: float) -> float:
    """Art. 207. `loss` is the BSCR, the adjustment of Art. 206 and operational risk.

    `usable` is the net deferred tax liability, plus the new tax assets shown to be recoverable.
    """
    return 0.0 - max(0.0, min(tax_rate * loss, usable))


@dataclass(frozen=True, kw_only=True)
class MinimumCapital:
    """The MCR, and the `floor` and `cap` of its corridor around the SCR."""

    floor: float
    cap: float
    mcr: float


def minimum_capital(*, linear: float, scr: float, absolute_floor: float) -> MinimumCapital:
    """Art. 248: the linear MCR held within 25% to 45% of the SCR, then the absolute floor."""
    check_not_negative(linear=linear, scr=scr, absolute_floor=absolute_floor)
    floor, cap = 0.25 * scr, 0.45 * scr
    return MinimumCapital(
        floor=floor, cap=cap, mcr=max(absolute_floor, min(max(linear, floor), cap))
    )


@dataclass(frozen=True, kw_only=True)
class OwnFunds:
    """By tier. Only unrestricted Tier 1 can be negative."""

    tier1_unrestricted: float
    tier1_restricted: float = 0.0
    tier2: float = 0.0
    tier3: float = 0.0

    def __post_init__(self) -> None:
        check_finite(tier1_unrestricted=self.tier1_unrestricted)
        check_not_negative(
            tier1_restricted=self.tier1_restricted, tier2=self.tier2, tier3=self.tier3
        )

    @property
    def total(self) -> float:
        """The sum of the tiers."""
        return self.tier1_unrestricted + self.tier1_restricted + self.tier2 + self.tier3

    def _eligible(self, lower_tiers: float, tier3: float) -> "OwnFunds":
        # Art. 82(3): a fifth of Tier 1 is a quarter of its unrestricted part. The rest is Tier 2.
        restricted = min(self.tier1_restricted, 0.25 * max(0.0, self.tier1_unrestricted))
        tier2 = min(self.tier2 + self.tier1_restricted - restricted, lower_tiers)
        return OwnFunds(
            tier1_unrestricted=self.tier1_unrestricted,
            tier1_restricted=restricted,
            tier2=tier2,
            tier3=min(self.tier3, tier3, lower_tiers - tier2),
        )

    def eligible_for_scr(self, scr: float) -> "OwnFunds":
        """Art. 82(1): Tiers 2 and 3 up to half the SCR, and Tier 3 up to 15% of it."""
        check_not_negative(scr=scr)
        return self._eligible(0.5 * scr, 0.15 * scr)

    def eligible_for_mcr(self, mcr: float) -> "OwnFunds":
        """Art. 82(2): Tier 2 up to a fifth of the MCR, and no Tier 3."""
        check_not_negative(mcr=mcr)
        return self._eligible(0.2 * mcr, 0.0)
