"""From module charges to the SCR (Directive 2009/138/EC, Art. 103 and Annex IV)."""

import math
from dataclasses import asdict, dataclass

from numpy.typing import ArrayLike

from tailbook.risk.arrays import check_same_index, finite_vector
from tailbook.risk.correlation import correlation_matrix

# Directive Art. 101(3).
SCR_LEVEL = 0.995
MODULES = ("market", "default", "life", "health", "non_life")
# Directive Annex IV(1), in the order of MODULES.
BSCR_CORRELATION = (
    (1.0, 0.25, 0.25, 0.25, 0.25),
    (0.25, 1.0, 0.25, 0.25, 0.5),
    (0.25, 0.25, 1.0, 0.25, 0.0),
    (0.25, 0.25, 0.25, 1.0, 0.0),
    (0.25, 0.5, 0.0, 0.0, 1.0),
)


@dataclass(frozen=True, kw_only=True)
class Modules:
    """Gross charges, signed as in template S.25.01: the two adjustments are never positive.

    `intangibles` is the charge (row R0070), not the value of the assets.
    """

    market: float = 0.0
    default: float = 0.0
    life: float = 0.0
    health: float = 0.0
    non_life: float = 0.0
    intangibles: float = 0.0
    operational: float = 0.0
    lac_technical_provisions: float = 0.0
    lac_deferred_taxes: float = 0.0

    def __post_init__(self) -> None:
        for name, amount in asdict(self).items():
            if not math.isfinite(amount):
                raise ValueError(f"{name} must be a finite amount, not {amount}")
            if name.startswith("lac_") and amount > 0:
                raise ValueError(f"{name} lowers the SCR, so write it as {-amount:.15g}")
            if not name.startswith("lac_") and amount < 0:
                raise ValueError(f"{name} is a charge, and cannot be negative")

    @property
    def charges(self) -> tuple[float, ...]:
        """The five correlated charges, in the order of `MODULES`."""
        return tuple(getattr(self, name) for name in MODULES)

    def requirement(self, diversified: float) -> "Requirement":
        """Build up the SCR from the five charges once joined into one `diversified` amount."""
        bscr = diversified + self.intangibles
        adjustment = self.lac_technical_provisions + self.lac_deferred_taxes
        return Requirement(
            diversification=diversified - math.fsum(self.charges),
            bscr=bscr,
            scr=bscr + self.operational + adjustment,
        )


@dataclass(frozen=True, kw_only=True)
class Requirement:
    """`diversification` is negative, as in row R0060."""

    diversification: float
    bscr: float
    scr: float


def square_root_formula(charges: ArrayLike, correlation: ArrayLike) -> float:
    """sqrt(sum of Corr_ij SCR_i SCR_j) (Delegated Regulation 2015/35, Art. 87)."""
    check_same_index(charges=charges, correlation=correlation)
    vector, matrix = finite_vector(charges, "charges"), correlation_matrix(correlation)
    if vector.size != len(matrix):
        raise ValueError(f"{vector.size} charges do not fit a matrix of {len(matrix)} risks")
    return math.sqrt(max(0.0, float(vector @ matrix @ vector)))


def standard_formula(modules: Modules) -> Requirement:
    """The BSCR and SCR from the modules' charges, by the correlations of Annex IV."""
    requirement = modules.requirement(square_root_formula(modules.charges, BSCR_CORRELATION))
    if requirement.scr < 0:
        raise ValueError(
            "the loss-absorbing adjustments exceed the BSCR plus operational risk; "
            "check that all amounts are in the same unit"
        )
    return requirement
