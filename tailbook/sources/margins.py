"""The keys of a TOML file that describe one risk's loss."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, StringConstraints, model_validator

from tailbook.errors import did_you_mean
from tailbook.risk.copulas import (
    EmpiricalMargin,
    GammaMargin,
    LognormalMargin,
    LomaxMargin,
    Margin,
    NormalMargin,
    StudentMargin,
)
from tailbook.risk.copulas.registry import MARGINS
from tailbook.risk.solvency import SCR_LEVEL
from tailbook.toml_amounts import MONEY
from tailbook.toml_files import Section

EMPIRICAL = "empirical"
# Beyond any balance sheet, and far from where a square overflows.
_LARGEST = 1e20

Number = Annotated[float, Field(strict=True, ge=-_LARGEST, le=_LARGEST)]
Positive = Annotated[float, Field(strict=True, gt=0, le=_LARGEST)]
Size = Annotated[float, Field(strict=True, ge=0, le=_LARGEST)]

_BY_MOMENTS: dict[str, type[LognormalMargin | GammaMargin | LomaxMargin]] = {
    "lognormal": LognormalMargin,
    "gamma": GammaMargin,
    "lomax": LomaxMargin,
}
# The keys that state a shape, for a margin whose size is its charge.
_SHAPES: dict[str, list[tuple[str, ...]]] = {
    "normal": [()],
    "lognormal": [("sigma",), ("cv",)],
    "t": [("df",)],
    "gamma": [("shape",), ("cv",)],
    "lomax": [("shape",), ("cv",)],
}
# The keys that state a whole law.
_LAWS: dict[str, list[tuple[str, ...]]] = {
    "normal": [("mean", "sd"), ("mean", "scr")],
    "lognormal": [("mu", "sigma"), ("mean", "sd")],
    "t": [("mean", "scale", "df"), ("mean", "sd", "df")],
    "gamma": [("shape", "scale"), ("mean", "sd")],
    "lomax": [("shape", "scale"), ("mean", "sd")],
    EMPIRICAL: [
        ("values", "probabilities", "tail_mean"),
        ("values", "probabilities", "xi", "beta"),
    ],
}


def family_name(text: str, families: list[str]) -> str:
    name = text.strip().lower().replace("-", "_").replace(" ", "_")
    if name not in families:
        hint = did_you_mean(name, families) or f" Use {', '.join(families)}."
        raise ValueError(f"unknown family '{text}'.{hint}")
    return name


def _check_keys(family: str, given: dict[str, Any], forms: list[tuple[str, ...]]) -> None:
    if set(given) not in map(set, forms):
        choices = "; or ".join(", ".join(form) or "no other key" for form in forms)
        raise ValueError(f"a {family} margin takes {choices}. Found {', '.join(given) or 'none'}")


def _decimal_keys(table: dict[str, Any]) -> set[str]:
    """The keys of a risk whose number, though written like 1.025, has no thousands mark."""
    numbers = {
        key: abs(value)
        for key, value in table.items()
        if isinstance(value, int | float) and abs(value) <= _LARGEST
    }
    is_small = any(0 < numbers.get(key, 0) < 1 for key in ("mean", "sd", "scale", "scr"))
    # With a volume the margin is a loss ratio.
    if "volume" in table or is_small:
        return {"mean", "sd", "scale", "scr", "values"}
    # Read as thousands, these would dwarf the mean. A last zero still suggests the mark.
    spreads = {key: round(1000 * numbers[key]) for key in ("sd", "scale", "scr") if key in numbers}
    return {key for key, n in spreads.items() if n % 10 and n > 10 * numbers.get("mean", 0)}


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return float(value) if isinstance(value, float) else value


class _Shape(Section):
    """`cv` is the standard deviation over the mean."""

    sigma: Positive | None = None
    cv: Positive | None = None
    df: Positive | None = None
    shape: Positive | None = None

    def _unit(self, family: str) -> Margin:
        """A law of the stated shape, of any size."""
        if self.cv:
            return _BY_MOMENTS[family].from_moments(1.0, self.cv)
        if self.sigma:
            return LognormalMargin(mu=0.0, sigma=self.sigma)
        if self.df:
            return StudentMargin(mean=0.0, scale=1.0, df=self.df)
        if self.shape:
            return (GammaMargin if family == "gamma" else LomaxMargin)(shape=self.shape, scale=1.0)
        return NormalMargin(mean=0.0, sd=1.0)


class MarginChoice(_Shape):
    """The shape of a module's loss. Its charge sets the size."""

    margin: Annotated[str, AfterValidator(lambda text: family_name(text, [*MARGINS]))] = "normal"

    def build(self, charge: float) -> Margin:
        return self._unit(self.margin).scaled_to(charge, SCR_LEVEL)

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = self.model_dump(exclude={"margin"}, exclude_none=True)
        _check_keys(self.margin, given, _SHAPES[self.margin])
        self.build(1.0)
        return self


class Risk(_Shape):
    """The loss is `volume` times the margin. `formula_sigma` makes its charge 3 sigma V."""

    name: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]
    margin: Annotated[str, AfterValidator(lambda text: family_name(text, [*_LAWS]))] | None = None
    volume: Annotated[Size, MONEY] | None = None
    formula_sigma: Positive | None = None
    scr: Annotated[Size, MONEY] | None = None
    mean: Annotated[Number, MONEY] | None = None
    sd: Annotated[Size, MONEY] | None = None
    mu: Number | None = None
    scale: Annotated[Positive, MONEY] | None = None
    values: list[Annotated[Number, MONEY]] | None = None
    probabilities: list[Number] | None = None
    tail: Literal["lognormal", "gpd"] | None = None
    tail_mean: Positive | None = None
    xi: Number | None = None
    beta: Positive | None = None

    @model_validator(mode="before")
    @classmethod
    def _settle_decimals(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        keys = _decimal_keys({key.lower(): value for key, value in table.items()})
        return {key: _plain(v) if key.lower() in keys else v for key, v in table.items()}

    @property
    def parameters(self) -> dict[str, Any]:
        others = {"name", "margin", "volume", "formula_sigma"}
        return self.model_dump(exclude=others, exclude_none=True)

    def build(self, level: float) -> Margin:
        """The margin before `volume`. With `scr`, that is its capital at `level`."""
        family, given = self.margin or "normal", self.parameters
        scaled = [("scr", *shape) for shape in _SHAPES.get(family, [])]
        _check_keys(family, given, _LAWS[family] + scaled)
        if self.scr is not None:
            if self.volume is not None or self.formula_sigma is not None:
                raise ValueError(
                    "scr sets its size and its charge; remove volume and formula_sigma"
                )
            margin = self._unit(family).scaled_to(self.scr, level)
            return margin if self.mean is None else NormalMargin(mean=self.mean, sd=margin.sd)
        if family == EMPIRICAL:
            margin = EmpiricalMargin(**given)
        elif "sd" in given and family != "normal":
            margin = (StudentMargin if family == "t" else _BY_MOMENTS[family]).from_moments(**given)
        else:
            margin = MARGINS[family](**given)
        if not 0 <= margin.capital(level) < math.inf:
            raise ValueError(f"its VaR at {level:g} is below its mean, so it has no capital")
        return margin
