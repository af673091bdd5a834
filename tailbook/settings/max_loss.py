"""`[max_loss]`: the covariance's window, holding periods, factor push and reverse stress."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from tailbook.settings.fields import Text
from tailbook.toml_amounts import MONEY
from tailbook.toml_files import Section


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


HoldingDays = Annotated[float, Field(strict=True, gt=0, le=2500)]
Deviations = Annotated[float, Field(strict=True, gt=0, le=100)]
Losses = Annotated[
    list[Annotated[float, Field(strict=True, gt=0, lt=1e100), MONEY]],
    BeforeValidator(_listed),
    Field(max_length=10),
]


class MaxLossSettings(Section):
    """`holding_days` is by instrument, type or asset class; `reverse` is by portfolio."""

    window: int | None = Field(default=None, ge=20, le=20_000, strict=True)
    push_deviations: Deviations | None = None
    holding_days: dict[Text, HoldingDays] = Field(default_factory=dict)
    reverse: dict[Text, Losses] | None = None
