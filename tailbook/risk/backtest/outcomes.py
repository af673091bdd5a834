"""What a test gives: a result, or the reason there is none."""

from dataclasses import dataclass
from enum import StrEnum

SIGNIFICANCE = 0.05


class Reason(StrEnum):
    """Why a test was not computed."""

    NO_EXCEPTION = "no-exception"
    FEW_EXCEPTIONS = "few-exceptions"
    FEW_DAYS = "few-days"
    NO_VARIATION = "no-variation"
    NO_ES = "no-es"
    UNUSABLE_ES = "unusable-es"
    UNUSABLE_VAR = "unusable-var"
    NO_DISTRIBUTION = "no-distribution"
    LEVEL_OUT_OF_RANGE = "level-out-of-range"


@dataclass(frozen=True)
class NotComputed:
    """Stands in for a result that the input cannot give."""

    reason: Reason


@dataclass(frozen=True, kw_only=True)
class HypothesisTest:
    """`finite_sample_p_value` is exact or simulated, where `p_value` needs a longer sample."""

    statistic: float
    p_value: float
    finite_sample_p_value: float | None = None

    @property
    def rejected(self) -> bool:
        """At 5%, by the finite-sample p-value where there is one."""
        finite = self.finite_sample_p_value
        return (self.p_value if finite is None else finite) < SIGNIFICANCE


Outcome = HypothesisTest | NotComputed
