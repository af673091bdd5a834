"""A figure against its limit."""

from enum import StrEnum


class Standing(StrEnum):
    """Gravest first."""

    BREACH = "breach"
    NOT_COMPUTED = "not-computed"
    WARNING = "warning"
    WITHIN = "within"


def utilisation(loss: float | None, limit: float) -> float | None:
    """The share of the limit that is used. A gain uses none of it."""
    if not limit > 0:
        raise ValueError(f"a limit is a positive amount, not {limit}")
    return None if loss is None else max(loss, 0.0) / limit


def standing(used: float | None, warning: float) -> Standing:
    """A warning starts at the share `warning`, and a breach strictly above the whole limit."""
    if used is None:
        return Standing.NOT_COMPUTED
    if used > 1:
        return Standing.BREACH
    return Standing.WARNING if used >= warning else Standing.WITHIN
