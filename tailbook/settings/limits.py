"""`[[limits]]`: one limit on one figure of one portfolio."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from tailbook.settings.fields import Level, Text
from tailbook.toml_amounts import MONEY
from tailbook.toml_files import Section


def _check_amount(amount: float) -> float:
    if amount <= 0:
        raise ValueError(
            f"a limit is the largest loss allowed, as a positive amount, not {amount:g}"
        )
    return amount


def _check_warning(share: float) -> float:
    if not 0 < share <= 1:
        raise ValueError(f"this is a share of the limit: write 0.8 for 80%, not {share:g}")
    return share


class LimitSettings(Section):
    portfolio: Text = "Total"
    measure: Literal["var", "es", "stress_loss", "max_loss"]
    amount: Annotated[float, Field(strict=True), AfterValidator(_check_amount), MONEY]
    warning: Annotated[float, Field(strict=True), AfterValidator(_check_warning)] = 0.8
    level: Level | None = None
    scenario: Text | None = None

    @model_validator(mode="after")
    def _check_keys_apply(self) -> Self:
        if self.measure == "stress_loss" and self.level is not None:
            raise ValueError("a stress loss has no confidence level. Remove 'level'")
        if self.measure != "stress_loss" and self.scenario is not None:
            raise ValueError("only a limit on stress_loss names a scenario. Remove 'scenario'")
        return self
