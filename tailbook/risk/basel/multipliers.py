"""The capital multiplier that follows from a backtest (CRR Art. 366 and 325bf)."""

from tailbook.risk.arrays import check_level, whole
from tailbook.risk.basel.rules import BASEL_2_5, Basel25Rules, FrtbRules

BACKTEST_DAYS = BASEL_2_5.backtest_days
BACKTEST_LEVEL = BASEL_2_5.level


def multiplier(
    exceptions: int, observations: int, level: float, rules: Basel25Rules | FrtbRules = BASEL_2_5
) -> float | None:
    """The regime's base plus its plus factor; None unless the backtest covers 250 days at 99%."""
    check_level(level)
    exceptions = whole(exceptions, "exceptions")
    if not 0 <= exceptions <= observations:
        raise ValueError(f"cannot have {exceptions} exceptions in {observations} days")
    if (observations, level) != (BACKTEST_DAYS, BACKTEST_LEVEL):
        return None
    return round(
        rules.multiplier + rules.plus_factors[min(exceptions, len(rules.plus_factors) - 1)], 2
    )
