"""The [[risks]] format of `tailbook scr`, and its table of loss ratios."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, Field, field_validator, model_validator

from tailbook.errors import InputError, did_you_mean
from tailbook.risk.arrays import Floats
from tailbook.risk.copulas import Margin
from tailbook.risk.copulas.comparison import mean_tau
from tailbook.risk.copulas.fitting import MIN_OBSERVATIONS, Method
from tailbook.risk.copulas.sample_study import three_sigma_charges
from tailbook.risk.copulas.selection import DEFAULT_BOOTSTRAP
from tailbook.risk.correlation import correlation_matrix
from tailbook.risk.solvency import SCR_LEVEL
from tailbook.settings.fields import Text
from tailbook.sources.copulas import CopulaChoice, Matrix, Simulation, matrix_for
from tailbook.sources.margins import EMPIRICAL, Risk, Size
from tailbook.sources.tables import Row, Table

# The moments and the tests of fit take each pair of risks, and the Kendall function each pair of
# observations.
MAX_RISKS = 30
MAX_FITTED_RISKS = 12
MAX_OBSERVATIONS = 10_000
# Loss ratios lie near 1. A median beyond this is in per cent, or is an amount.
_LARGEST_MEDIAN_RATIO = 5.0


def _checked_matrix(values: Matrix) -> Matrix:
    correlation_matrix(values)
    return values


class RiskInputs(Simulation):
    """With `data`, the margins and copulas are fitted to that table's columns."""

    title: Text | None = None
    note: Text | None = None
    risks: list[Risk]
    correlation: Annotated[Matrix, AfterValidator(_checked_matrix)] | None = None
    mixes: list[list[Size]] | None = Field(default=None, max_length=25)
    data: Text | None = None
    method: Method = "pseudo-likelihood"
    bootstrap: int = Field(default=DEFAULT_BOOTSTRAP, ge=0, le=9999, strict=True)

    @field_validator("mixes", mode="before")
    @classmethod
    def _shares_of_the_first(cls, mixes: Any) -> Any:
        if not isinstance(mixes, list):
            return mixes
        return [[mix, round(1 - mix, 12)] if type(mix) in (int, float) else mix for mix in mixes]

    def _default_copulas(self) -> list[CopulaChoice]:
        if self.data is None:
            return super()._default_copulas()
        families = ("independence", "gaussian", "t", "gumbel", "clayton", "frank")
        plain = [CopulaChoice(family=family) for family in families]
        return [*plain, CopulaChoice(family="clayton", survival=True)]

    @property
    def names(self) -> list[str]:
        return [risk.name for risk in self.risks]

    @property
    def volumes(self) -> list[float]:
        """By default 1, or with `data` equal shares of 1."""
        default = 1 / len(self.risks) if self.data else 1.0
        return [default if risk.volume is None else risk.volume for risk in self.risks]

    @property
    def business_mixes(self) -> list[list[float]]:
        """With `data`, by default five mixes of two risks, or each of more taking half in turn."""
        size = len(self.risks)
        if self.mixes is not None or self.data is None:
            return self.mixes or []
        if size == 2:
            return [[tenths / 10, (10 - tenths) / 10] for tenths in range(1, 10, 2)]
        return [[1 / size] * size, *np.where(np.eye(size), 0.5, 0.5 / (size - 1)).tolist()]

    def stated_margins(self) -> list[Margin]:
        """Before the volumes."""
        margins = []
        for number, risk in enumerate(self.risks, 1):
            try:
                margins.append(risk.build(self.level))
            except ValueError as error:
                raise ValueError(f"risks[{number}] ({risk.name}): {error}") from None
        return margins

    def charges(self, margins: Sequence[Margin], sigmas: Sequence[float | None]) -> list[float]:
        """3 sigma V where there is a sigma, and else the risk's own capital."""
        return [
            margin.times(volume).capital(self.level)
            if sigma is None
            else three_sigma_charges([sigma], [volume])[0]
            for margin, sigma, volume in zip(margins, sigmas, self.volumes, strict=True)
        ]

    def _check_copula(self, choice: CopulaChoice, risks: Sequence[str]) -> None:
        if self.data is None:
            matrix = np.array(self.correlation)
            charges = self.charges(self.stated_margins(), [r.formula_sigma for r in self.risks])
            try:
                choice.build(risks, matrix, mean_tau(charges, matrix))
            except ValueError as error:
                super()._check_copula(choice, risks)
                raise ValueError(f"{error}, which the correlations imply. Give theta") from None
            return
        for part in choice.parts:
            if part.family in ("comonotonic", "marshall_olkin"):
                raise ValueError(f"the {part.family} copula has no likelihood, so cannot be fitted")
            if stated := sorted(part.given - {"df", "inner"}) + ["weight"] * bool(part.weight):
                raise ValueError(f"with data, {stated[0]} is fitted; remove it")
        if choice.label != EMPIRICAL:
            choice.build(risks, np.eye(len(risks)), 0.0, to_fit=True)

    def _check_stated(self) -> None:
        if self.correlation is None:
            raise ValueError("give the correlation matrix, above the first [[risks]]")
        if keys := sorted(self.model_fields_set & {"method", "bootstrap"}):
            raise ValueError(f"{keys[0]} applies only to a fit; give data, or remove it")
        if self.mixes and not all(risk.formula_sigma for risk in self.risks):
            raise ValueError("mixes need a formula_sigma for each risk")
        self.stated_margins()

    def _check_fitted(self) -> None:
        for number, risk in enumerate(self.risks, 1):
            where = f"risks[{number}] ({risk.name})"
            if stated := sorted(risk.parameters.keys() - {"tail"}):
                raise ValueError(f"{where}: with data, the margin is fitted; remove {stated[0]}")
            if risk.tail and risk.margin != EMPIRICAL:
                raise ValueError(f'{where}: tail goes with margin = "empirical"')
            if risk.margin == EMPIRICAL and self.method == "full-likelihood":
                raise ValueError(f"{where}: the full likelihood needs a parametric margin")
        if len({risk.volume is None for risk in self.risks}) > 1:
            raise ValueError("give a volume for every risk, or for none")
        if not self.choices.keys() - {EMPIRICAL}:
            raise ValueError("choose at least one copula that can be fitted")

    @model_validator(mode="after")
    def _check(self) -> Self:
        size, most = len(self.risks), MAX_FITTED_RISKS if self.data else MAX_RISKS
        if not 2 <= size <= most:
            raise ValueError(f"give between 2 and {most} [[risks]], not {size}")
        name, count = Counter(name.casefold() for name in self.names).most_common(1)[0]
        if count > 1:
            raise ValueError(f"two risks are named '{name}'; give each its own name")
        if self.correlation is not None:
            matrix_for(self.correlation, self.names)
        if self.level != SCR_LEVEL and (self.data or any(r.formula_sigma for r in self.risks)):
            raise ValueError(f"the 3σV formula stands for the level {SCR_LEVEL}; remove level")
        for number, mix in enumerate(self.mixes or (), 1):
            if len(mix) != size or not math.isclose(sum(mix), 1, abs_tol=1e-6):
                raise ValueError(f"mixes[{number}] needs {size} shares that add up to 1")
        if self.data:
            self._check_fitted()
        else:
            self._check_stated()
        self._check_simulation(self.names)
        return self


def _refuse_repeat(table: Table, ratios: Sequence[str]) -> None:
    """Only where a year or a date names each row: in a pool of insurers, two match by chance."""
    if {"year", "date"}.isdisjoint(table.columns):
        return
    first: dict[tuple[str, ...], Row] = {}
    repeats = []
    for row in table.rows():
        label = tuple(cell for column, cell in row.cells.items() if column not in ratios)
        if (earlier := first.setdefault(label, row)) is not row:
            if earlier.cells != row.cells:
                return
            repeats.append(row.error(f"the row is also on line {earlier.line}. Delete the repeat."))
    if repeats:
        raise repeats[0]


def read_loss_ratios(content: bytes, name: str, risks: Sequence[str]) -> Floats:
    """The columns named after the risks. Others, such as a year, are ignored."""
    table = Table(content, name)
    by_title = dict(zip((title.casefold() for title in table.header), table.columns, strict=True))
    for risk in risks:
        if risk.casefold() not in by_title:
            hint = did_you_mean(risk, table.header) or " Name each risk after its column."
            raise InputError(f"{name} has no column '{risk}'.{hint}")
    rows = []
    columns = [by_title[risk.casefold()] for risk in risks]
    for row in table.rows():
        rows.append([row.ratio(column) for column in columns])
        if len(rows) > MAX_OBSERVATIONS:
            raise InputError(f"{name} has over {MAX_OBSERVATIONS:,} rows, the limit. Use fewer.")
    if len(rows) < MIN_OBSERVATIONS:
        raise InputError(
            f"{name} has {len(rows)} rows; a fit needs at least {MIN_OBSERVATIONS}. "
            "Add observations, or state the margins and copulas."
        )
    ratios = np.array(rows)
    _refuse_repeat(table, columns)
    table.refuse_summary(ratios)
    for risk, column in zip(risks, ratios.T, strict=True):
        if not np.ptp(column):
            raise InputError(f"{name}: {risk} never changes, so nothing can be fitted to it.")
        if (median := np.median(np.abs(column))) > _LARGEST_MEDIAN_RATIO:
            raise InputError(
                f"{name}: {risk} is typically {median:g}, which is no loss ratio. "
                "Divide losses by premiums, and write 0.85 for 85%."
            )
    return ratios
