"""`[checks.NAME]`: the severity and thresholds of each data check."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field, model_validator

from tailbook.findings import Severity
from tailbook.toml_amounts import MONEY
from tailbook.toml_files import Section

_Days = Annotated[int, Field(ge=1, le=100_000, strict=True)]
_Factor = Annotated[float, Field(gt=1, strict=True)]
_Share = Annotated[float, Field(ge=0, lt=1, strict=True)]


class Note(Section):
    severity: Severity = Severity.INFO


class Warns(Section):
    severity: Severity = Severity.WARNING


class Blocks(Section):
    severity: Severity = Severity.BLOCKING


class Spike(Blocks):
    factor: _Factor = 1.8
    days: _Days = 5


class Jump(Blocks):
    factor: _Factor = 3.0


class LargeMove(Warns):
    factor: _Factor = 1.4


class SplitJump(Blocks):
    tolerance: _Share = 0.1


class Readjusted(Blocks):
    tolerance: _Share = 0.003
    factor: _Factor = 1.15


class Stretch(Warns):
    days: _Days = 5


class StalePositions(Warns):
    days: _Days = 31


class LedgerTotal(Blocks):
    tolerance: _Share = 0.01
    amount: Annotated[float, MONEY] = Field(default=1.0, ge=0, strict=True)


class FarStrike(Warns):
    factor: _Factor = 5.0
    fx_factor: _Factor = 1.5


class CheckSettings(Section):
    """Each field is a check, with underscores for the hyphens in its name."""

    conflicting_closes: Blocks = Blocks()
    undated_row: Note = Note()
    future_date: Warns = Warns()
    loaded_early: Blocks = Blocks()
    missing_close: Warns = Warns()
    carried: Note = Note()
    proxied: Warns = Warns()
    held_still: Blocks = Blocks()
    calendar_gap: Stretch = Stretch()
    frozen: Stretch = Stretch()
    spike: Spike = Spike()
    jump: Jump = Jump()
    large_move: LargeMove = LargeMove()
    split: SplitJump = SplitJump()
    split_positions: Blocks = Blocks()
    readjusted: Readjusted = Readjusted()
    stale_positions: StalePositions = StalePositions()
    ledger_total: LedgerTotal = LedgerTotal()
    unknown_series: Warns = Warns()
    matured: Warns = Warns()
    far_strike: FarStrike = FarStrike()
    unit: Warns = Warns()

    @model_validator(mode="before")
    @classmethod
    def _accept_hyphens(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        named = {key.replace("-", "_"): value for key, value in table.items()}
        if len(named) < len(table):
            raise ValueError("a check is set twice, with hyphens and with underscores; keep one")
        if "non_positive" in named:
            raise ValueError(
                'non-positive always blocks; for real values set changes = "absolute" instead'
            )
        return named

    def severity(self, check: str) -> Severity:
        found: Severity = getattr(self, check.replace("-", "_")).severity
        return found


WAIVABLE_CHECKS = (
    *(name.replace("_", "-") for name in CheckSettings.model_fields),
    "restated-positions",
)
