"""The tables of solvency.toml that give volumes and balances instead of charges."""

import re
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from tailbook.risk.solvency import RULES_2027, capital, segment_risk
from tailbook.risk.solvency.underwriting import SegmentRisk
from tailbook.settings.fields import Text
from tailbook.toml_amounts import MONEY, check_amount
from tailbook.toml_files import Section

# Beyond any balance sheet in any currency, and far from where a square overflows.
LARGEST_AMOUNT = 1e20
Amount = Annotated[float, Field(strict=True, ge=-LARGEST_AMOUNT, le=LARGEST_AMOUNT), MONEY]
Size = Annotated[float, Field(strict=True, ge=0, le=LARGEST_AMOUNT), MONEY]


def _share(low: float, high: float) -> Callable[[Any], Any]:
    def read(value: Any) -> Any:
        if isinstance(value, str) and (found := re.fullmatch(r"(-?\d+[.,]?\d*)\s*%", value)):
            value = float(found[1].replace(",", ".")) / 100
        if isinstance(value, int | float) and not low <= value <= high:
            raise ValueError(
                f'it lies between {low:.0%} and {high:.0%}; write 5% as 0.05 or as "5%"'
            )
        return value

    return read


_CORRIDOR = RULES_2027.equity_corridor
Share = Annotated[float, Field(strict=True), BeforeValidator(_share(0, 1))]
Adjustment = Annotated[float, Field(strict=True), BeforeValidator(_share(-_CORRIDOR, _CORRIDOR))]


class BalanceSheetInputs(Section):
    """Its presence asks for market risk from the holdings. `portfolios` defaults to all."""

    portfolios: list[Text] | None = None
    symmetric_adjustment: Adjustment | None = None
    equity_index: Text | None = None
    volatility_adjustment: StrictBool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.symmetric_adjustment is not None and self.equity_index:
            raise ValueError("give symmetric_adjustment or equity_index, not both")
        return self


class SegmentInputs(Section):
    premium_next: Amount = 0.0
    premium_last: Amount = 0.0
    premium_later: Amount = 0.0
    reserves: Amount = 0.0
    regions: list[Size] = Field(default_factory=list, max_length=18)
    reinsurance_factor: Share | None = None

    def risk(self, segment: str) -> SegmentRisk:
        return segment_risk(segment, **self.model_dump())


class OperationalInputs(Section):
    """The volumes of Art. 204, or in their place the two charges that they give."""

    life_premium: Size = 0.0
    life_premium_before: Size = 0.0
    non_life_premium: Size = 0.0
    non_life_premium_before: Size = 0.0
    life_provisions: Amount = 0.0
    non_life_provisions: Amount = 0.0
    premium_charge: Size | None = None
    provision_charge: Size | None = None
    unit_linked_expenses: Size = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = self.model_fields_set
        for volume, charge in (("premium", "premium_charge"), ("provisions", "provision_charge")):
            if charge in given and given & {f"life_{volume}", f"non_life_{volume}"}:
                raise ValueError(f"give {charge} or the {volume} behind it, not both")
        for premium in ("life_premium", "non_life_premium"):
            if getattr(self, premium) and f"{premium}_before" not in given:
                raise ValueError(f"growth is charged, so {premium} needs {premium}_before")
        return self

    def charge(self, bscr: float) -> float:
        on_premiums = self.premium_charge or capital.operational_on_premiums(
            life=self.life_premium,
            life_before=self.life_premium_before,
            non_life=self.non_life_premium,
            non_life_before=self.non_life_premium_before,
        )
        on_provisions = self.provision_charge or capital.operational_on_provisions(
            life=self.life_provisions, non_life=self.non_life_provisions
        )
        return capital.operational_charge(
            bscr=bscr,
            on_premiums=on_premiums,
            on_provisions=on_provisions,
            unit_linked_expenses=self.unit_linked_expenses,
        )


class IntangibleInputs(Section):
    value: Size


class NetModules(Section):
    """Charges net of loss absorption. A module that is left out absorbs nothing."""

    market: Size | None = None
    default: Size | None = None
    life: Size | None = None
    health: Size | None = None
    non_life: Size | None = None


class LossAbsorptionInputs(Section):
    future_discretionary_benefits: Size
    net: NetModules


class DeferredTaxInputs(Section):
    tax_rate: Share
    net_liability: Size = 0.0
    recoverable: Size = 0.0


class McrInputs(Section):
    linear: Size
    absolute_floor: Size


def _amount_or_source(value: Any) -> Any:
    if isinstance(value, str) and re.sub("[_ ]", "-", value.lower()) != "balance-sheet":
        raise ValueError('write an amount with no quotes, or "balance-sheet"')
    return check_amount(value)


class OwnFundsInputs(Section):
    tier1_unrestricted: Annotated[
        Amount | Literal["balance-sheet"], BeforeValidator(_amount_or_source)
    ]
    tier1_restricted: Size = 0.0
    tier2: Size = 0.0
    tier3: Size = 0.0

    def funds(self, excess_of_assets: float) -> capital.OwnFunds:
        """The other tiers are part of the excess, if subordinated debt is not listed as owed."""
        others = self.model_dump(exclude={"tier1_unrestricted"})
        first = self.tier1_unrestricted
        if isinstance(first, str):
            first = excess_of_assets - sum(others.values())
        return capital.OwnFunds(tier1_unrestricted=first, **others)


class PublishedInputs(Section):
    """Totals from a filing, to be checked against their parts. They enter no figure."""

    market: Amount | None = None
    life: Amount | None = None
    health: Amount | None = None
    non_life: Amount | None = None
    diversification: Amount | None = None
    bscr: Amount | None = None
    scr: Amount | None = None
    mcr: Amount | None = None
    eligible_for_scr: Amount | None = None
    eligible_for_mcr: Amount | None = None
    tolerance: Size | None = None

    @property
    def amounts(self) -> dict[str, float]:
        return self.model_dump(exclude={"tolerance"}, exclude_none=True)

    def agrees(self, published: float, found: float) -> bool:
        """By default, two units of the last digit for rounded rows, but never above 0.2%."""
        digit = 10.0 ** -len(f"{published:.6f}".rstrip("0").partition(".")[2])
        usual = max(min(2 * digit, 2e-3 * abs(published)), 1e-5 * abs(published))
        return abs(found - published) <= (usual if self.tolerance is None else self.tolerance)
