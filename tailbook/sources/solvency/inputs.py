"""The typed contents of solvency.toml, on one date."""

import datetime as dt
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from tailbook.errors import did_you_mean
from tailbook.risk.solvency import MODULES, RULES_2016, Modules, aggregate, rules_on
from tailbook.risk.solvency.rules import RULE_SETS, SEGMENTS, Direction, RuleSet
from tailbook.risk.solvency.tree import CORRELATED, EQUITY, INTEREST, PARTS, PREMIUM_RESERVE
from tailbook.sources.copulas import CopulaInputs
from tailbook.sources.solvency import sections
from tailbook.sources.solvency.sections import LARGEST_AMOUNT, Amount, Size
from tailbook.toml_amounts import check_amount
from tailbook.toml_files import Section

_BRANCHES = ("market", "life", "health", "non_life")
# What each table computes, and so may not also be under [modules].
_COMPUTES = {
    "balance_sheet": "market",
    "intangibles": "intangibles",
    "operational": "operational",
    "loss_absorption": "lac_technical_provisions",
    "deferred_taxes": "lac_deferred_taxes",
}


class ModuleInputs(Section):
    """The rows of template S.25.01. None is a row that is not given."""

    market: Amount | None = None
    default: Amount | None = None
    life: Amount | None = None
    health: Amount | None = None
    non_life: Amount | None = None
    intangibles: Amount | None = None
    operational: Amount | None = None
    lac_technical_provisions: Amount | None = None
    lac_deferred_taxes: Amount | None = None
    ring_fenced_funds: Size | None = None
    add_on: Size | None = None

    @model_validator(mode="after")
    def _check_signs(self) -> Self:
        Modules(**self.model_dump(exclude={"ring_fenced_funds", "add_on"}, exclude_none=True))
        return self


def _known(table: Any, names: Sequence[str], where: str) -> dict[str, Any]:
    """The table with its keys spelt as in `names`."""
    if not isinstance(table, Mapping):
        raise ValueError(f"[{where}] is a table of parts; one amount goes under [modules]")
    spellings, found = {name.replace("_", ""): name for name in names}, {}
    for written, value in table.items():
        name = spellings.get(re.sub("[-_ ]", "", written.lower()))
        if name is None:
            hint = did_you_mean(written, names) or f" Its parts are {', '.join(names)}."
            raise ValueError(f"{where} has no part '{written}'.{hint}")
        if name in found:
            raise ValueError(f"'{name}' is given twice, in two spellings; keep one")
        found[name] = value
    return found


def _charges(table: Any, node: str) -> Iterator[tuple[str, float]]:
    for part, value in _known(table, PARTS[node], node).items():
        path = f"{node}.{part}"
        if isinstance(value, Mapping) and path in PARTS:
            yield from _charges(value, path)
        elif type(check_amount(value)) in (int, float) and 0 <= value <= LARGEST_AMOUNT:
            yield path, float(value)
        else:
            raise ValueError(f"{path} is a charge: write an amount of zero or more, not {value!r}")


class SolvencyInputs(CopulaInputs):
    """`market`, `life`, `health` and `non_life` hold the charges supplied below them, by path."""

    NODES: ClassVar[Mapping[str, Sequence[str]]] = CORRELATED

    date: dt.date | None = Field(default=None, strict=True)
    rules: Literal["2016", "2027"] | None = None
    binding_interest: Direction | None = None
    modules: ModuleInputs = ModuleInputs()
    market: dict[str, float] = Field(default_factory=dict)
    life: dict[str, float] = Field(default_factory=dict)
    health: dict[str, float] = Field(default_factory=dict)
    non_life: dict[str, float] = Field(default_factory=dict)
    segments: dict[str, sections.SegmentInputs] = Field(default_factory=dict)
    balance_sheet: sections.BalanceSheetInputs | None = None
    intangibles: sections.IntangibleInputs | None = None
    operational: sections.OperationalInputs | None = None
    loss_absorption: sections.LossAbsorptionInputs | None = None
    deferred_taxes: sections.DeferredTaxInputs | None = None
    mcr: sections.McrInputs | None = None
    own_funds: sections.OwnFundsInputs | None = None
    published: sections.PublishedInputs = sections.PublishedInputs()

    @model_validator(mode="before")
    @classmethod
    def _lift_binding(cls, table: Any) -> Any:
        """It is natural to write `binding_interest` beside the charge, under [market]."""
        market = table.get("market") if isinstance(table, Mapping) else None
        if isinstance(market, Mapping) and "binding_interest" in market.keys() - table.keys():
            rest = {key: value for key, value in market.items() if key != "binding_interest"}
            return {**table, "market": rest, "binding_interest": market["binding_interest"]}
        return table

    @field_validator("rules", mode="before")
    @classmethod
    def _year(cls, rules: Any) -> Any:
        return str(rules)

    @field_validator(*_BRANCHES, mode="before")
    @classmethod
    def _by_path(cls, table: Any, info: ValidationInfo) -> dict[str, float]:
        return dict(_charges(table, str(info.field_name)))

    @field_validator("segments", mode="before")
    @classmethod
    def _segment_names(cls, table: Any) -> dict[str, Any]:
        return _known(table, list(SEGMENTS), "segments")

    @property
    def supplied(self) -> dict[str, float]:
        modules = self.modules.model_dump(include=set(MODULES), exclude_none=True)
        return modules | self.market | self.life | self.health | self.non_life

    @property
    def from_volumes(self) -> dict[str, float]:
        return {
            f"{PREMIUM_RESERVE}.{name}": volumes.risk(name).charge
            for name, volumes in self.segments.items()
        }

    def leaves_open(self, node: str) -> bool:
        """Whether any part of that node of market risk is left to the balance sheet."""
        parts = (f"{node}.{part}" for part in PARTS[node])
        return node not in self.market and any(part not in self.market for part in parts)

    def rule_set(self, reference_date: dt.date) -> RuleSet:
        return RULE_SETS[self.rules] if self.rules else rules_on(reference_date)

    def _check_once(self) -> None:
        """Nothing may be both supplied and computed: one of the two would be dropped unseen."""
        for table, row in _COMPUTES.items():
            if getattr(self, table) is not None and getattr(self.modules, row) is not None:
                raise ValueError(f"modules.{row} is given, and [{table}] computes it. Keep one")
        for leaf in self.from_volumes:
            for node in {"non_life", PREMIUM_RESERVE, leaf} & self.supplied.keys():
                raise ValueError(f"{node} is given, and [segments] computes it. Keep one")

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_once()
        sheet, funds = self.balance_sheet, self.own_funds
        # A charge that the holdings will give is not known yet, so it cannot be judged here.
        binding = None if sheet and self.leaves_open(INTEREST) else self.binding_interest
        tree = aggregate(self.supplied, RULES_2016, computed=self.from_volumes, binding=binding)
        if sheet is None and not tree.charges["bscr"].amount:
            raise ValueError(
                "give at least one of market, default, life, health and non_life, under [modules] "
                "or by its parts"
            )
        has_adjustment = sheet and (sheet.equity_index or sheet.symmetric_adjustment is not None)
        if sheet and self.leaves_open(EQUITY) and not has_adjustment:
            raise ValueError(
                "balance_sheet: add symmetric_adjustment, as EIOPA publishes it each month, or "
                "equity_index, a stored series from which to estimate it"
            )
        if funds and funds.tier1_unrestricted == "balance-sheet" and sheet is None:
            raise ValueError("own_funds.tier1_unrestricted asks for a [balance_sheet]; add one")
        needs = {
            "mcr": self.mcr,
            "eligible_for_scr": funds,
            "eligible_for_mcr": self.mcr and funds,
        }
        for name in self.published.amounts:
            if needs.get(name, True) is None:
                raise ValueError(f"published.{name} needs [mcr] or [own_funds] to be checked")
        return self
