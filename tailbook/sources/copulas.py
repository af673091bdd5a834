"""The keys of a TOML file that choose the copulas."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import AfterValidator, Field, StrictBool, field_validator, model_validator

from tailbook.errors import did_you_mean
from tailbook.risk.arrays import Floats
from tailbook.risk.copulas import (
    Copula,
    MarshallOlkinCopula,
    MixtureCopula,
    NestedGumbelCopula,
    SurvivalCopula,
)
from tailbook.risk.copulas.aggregation import DEFAULT_DRAWS, MAX_DRAWS, check_draws
from tailbook.risk.copulas.archimedean import Archimedean
from tailbook.risk.copulas.registry import COPULAS
from tailbook.risk.correlation import correlation_matrix
from tailbook.risk.solvency import SCR_LEVEL
from tailbook.settings.fields import Level
from tailbook.sources.margins import EMPIRICAL, MarginChoice, Number, family_name
from tailbook.toml_files import Section

Matrix = list[list[Number]]

# The keys of each family that takes any, besides `survival`.
_KEYS = {
    "gaussian": ("rho", "correlation"),
    "t": ("df", "rho", "correlation"),
    "gumbel": ("theta",),
    "clayton": ("theta",),
    "frank": ("theta",),
    "nested_gumbel": ("inner", "theta_inner", "theta_outer"),
    "marshall_olkin": ("alphas",),
    "mixture": ("components",),
}
# Where the search of a fit starts.
_FIRST_DF = 8.0


def _place(name: str, risks: Sequence[str]) -> int:
    if name not in risks:
        hint = did_you_mean(name, risks) or f" The risks are {', '.join(risks)}."
        raise ValueError(f"there is no risk '{name}'.{hint}")
    return list(risks).index(name)


def matrix_for(values: Matrix, risks: Sequence[str]) -> Floats:
    matrix = correlation_matrix(values)
    if len(matrix) != len(risks):
        raise ValueError(f"the correlation matrix has {len(matrix)} rows for {len(risks)} risks")
    return matrix


class CopulaChoice(Section):
    """`inner` lists the risks that each nest adds, innermost first; the rest are outside."""

    family: Annotated[str, AfterValidator(lambda text: family_name(text, [*COPULAS]))]
    survival: StrictBool = False
    df: Number | None = None
    rho: Number | None = None
    correlation: Matrix | None = None
    theta: Number | None = None
    inner: list[list[str]] | None = None
    theta_inner: list[Number] | None = None
    theta_outer: Number | None = None
    alphas: list[Number] | None = None
    components: list["CopulaChoice"] | None = Field(default=None, max_length=5)
    weight: Number | None = None

    @field_validator("family", mode="before")
    @classmethod
    def _survival_is_a_key(cls, family: Any) -> Any:
        if isinstance(family, str) and "survival" in family.lower():
            raise ValueError("for a survival copula, name its family and add survival = true")
        return family

    @field_validator("inner", mode="before")
    @classmethod
    def _one_nest(cls, inner: Any) -> Any:
        return [inner] if isinstance(inner, list) and inner and isinstance(inner[0], str) else inner

    @field_validator("theta_inner", mode="before")
    @classmethod
    def _one_theta(cls, theta: Any) -> Any:
        return [theta] if isinstance(theta, int | float) else theta

    @model_validator(mode="after")
    def _check(self) -> Self:
        allowed = _KEYS.get(self.family, ())
        for key in sorted(self.given - set(allowed)):
            takes = ", ".join(allowed) or "no parameter"
            raise ValueError(f"the {self.family} copula has no '{key}'; it takes {takes}")
        if {"rho", "correlation"} <= self.given:
            raise ValueError("give rho or correlation, not both")
        if any(part.components for part in self.components or ()):
            raise ValueError("a mixture cannot contain a mixture; list all the components in one")
        return self

    @property
    def given(self) -> set[str]:
        return set(self.model_dump(exclude={"family", "survival", "weight"}, exclude_none=True))

    @property
    def parts(self) -> list["CopulaChoice"]:
        return self.components or [self]

    @property
    def takes_tau(self) -> bool:
        """Whether a theta is left to the formula's correlations."""
        return any("theta" in _KEYS.get(p.family, ()) and p.theta is None for p in self.parts)

    @property
    def _name(self) -> str:
        return f"survival_{self.family}" if self.survival else self.family

    @property
    def label(self) -> str:
        """Such as gaussian, t(4), survival_clayton(0.5) or mixture(frank+gumbel)."""
        numbers = [self.df, self.theta, *(self.theta_inner or ()), self.theta_outer]
        words = [f"{x:g}" for x in [*numbers, *(self.alphas or ())] if x is not None]
        if self.rho is not None:
            words.append(f"rho={self.rho:g}")
        if self.correlation is not None:
            words.append("own")
        if self.components:
            words.append("+".join(part._name for part in self.components))
        return f"{self._name}({','.join(words)})" if words else self._name

    def groups(self, risks: Sequence[str]) -> list[list[int]]:
        """Of a nested copula. By default the first two risks are inside."""
        inner = [[_place(name, risks) for name in nest] for nest in self.inner or [[*risks[:2]]]]
        return [*inner, sorted(set(range(len(risks))).difference(*inner))]

    def _need(self, *keys: str) -> None:
        if missing := [key for key in keys if key not in self.given]:
            raise ValueError(f"the {self.family} copula needs {' and '.join(missing)}")

    def build(
        self, risks: Sequence[str], correlation: Floats, tau: float, *, to_fit: bool = False
    ) -> Copula:
        """What is not given comes from the formula: its matrix, or its mean `tau`."""
        copula = self._build(risks, correlation, tau, to_fit)
        return SurvivalCopula(copula) if self.survival else copula

    def _build(self, risks: Sequence[str], matrix: Floats, tau: float, to_fit: bool) -> Copula:
        family: Any = COPULAS[self.family]
        size = len(risks)
        if self.rho is not None:
            matrix = np.where(np.eye(size), 1, self.rho)
        if self.correlation is not None:
            matrix = matrix_for(self.correlation, risks)
        if issubclass(family, Archimedean):
            one: type[Archimedean] = family
            return one.from_tau(tau, size) if self.theta is None else one(self.theta, size)
        arguments: tuple[Any, ...] = (size,)
        if self.family == "gaussian":
            arguments = (matrix,)
        elif self.family == "t":
            self._need(*() if to_fit else ("df",))
            arguments = (matrix, _FIRST_DF if self.df is None else self.df)
        elif family is NestedGumbelCopula:
            self._need(*() if to_fit else ("theta_inner", "theta_outer"))
            groups, thetas = self.groups(risks), [*(self.theta_inner or ()), self.theta_outer]
            arguments = (groups, [1.0] * len(groups) if to_fit else thetas)
        elif family is MarshallOlkinCopula:
            if len(self.alphas or ()) != size:
                raise ValueError(f"alphas needs a number for each of the {size} risks")
            arguments = (self.alphas,)
        elif family is MixtureCopula:
            self._need("components")
            parts = [part.build(risks, matrix, tau, to_fit=to_fit) for part in self.parts]
            weights = [part.weight or 0.0 for part in self.parts]
            arguments = (parts, [1 / len(parts)] * len(parts) if to_fit else weights)
        elif self.family == EMPIRICAL:
            raise ValueError("the empirical copula needs [[risks]] with a data table")
        copula: Copula = family(*arguments)
        return copula


class Simulation(Section):
    """What both formats of the file share."""

    level: Level = SCR_LEVEL
    draws: int = Field(default=DEFAULT_DRAWS, ge=2**16, le=MAX_DRAWS, strict=True)
    copulas: list[CopulaChoice] | None = Field(default=None, max_length=20)

    def _default_copulas(self) -> list[CopulaChoice]:
        return [CopulaChoice(family="gaussian"), CopulaChoice(family="t", df=4.0)]

    @property
    def choices(self) -> dict[str, CopulaChoice]:
        """The distinct copulas by label, in the file's order."""
        found: dict[str, CopulaChoice] = {}
        for choice in self._default_copulas() if self.copulas is None else self.copulas:
            if choice not in found.values():
                alike = sum(other.label == choice.label for other in found.values())
                found[choice.label + (f"#{alike + 1}" if alike else "")] = choice
        return found

    def _check_copula(self, choice: CopulaChoice, risks: Sequence[str]) -> None:
        choice.build(risks, np.eye(len(risks)), 0.0)

    def _check_simulation(self, risks: Sequence[str]) -> None:
        try:
            check_draws(self.draws, self.level, len(risks))
        except ValueError as error:
            raise ValueError(f"draws: {error}") from None
        for number, choice in enumerate(self.copulas or (), 1):
            try:
                if choice.weight is not None:
                    raise ValueError("only a component of a mixture has a weight")
                self._check_copula(choice, risks)
            except ValueError as error:
                raise ValueError(f"copulas[{number}]: {error}") from None


class CopulaInputs(Simulation):
    """`NODES` names each node that may be compared, with its risks in the order of its matrix."""

    NODES: ClassVar[Mapping[str, Sequence[str]]] = {}

    node: str = "bscr"
    margins: dict[str, MarginChoice] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_comparison(self) -> Self:
        if self.node not in self.NODES:
            hint = did_you_mean(self.node, self.NODES) or f" Use {', '.join(self.NODES)}."
            raise ValueError(f"node: there is no node '{self.node}'.{hint}")
        for name in self.margins:
            try:
                _place(name, self.NODES[self.node])
            except ValueError as error:
                raise ValueError(f"margins of the node {self.node}: {error}") from None
        self._check_simulation(self.NODES[self.node])
        return self
