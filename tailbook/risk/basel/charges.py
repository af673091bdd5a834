"""From daily risk figures to own funds requirements."""

import math
from dataclasses import dataclass

from numpy.typing import ArrayLike

from tailbook.risk.arrays import check_not_negative, series_in_time
from tailbook.risk.basel.rules import BASEL_2_5


@dataclass(frozen=True, kw_only=True)
class Charge:
    """The greater of the latest figure and a multiple of its recent mean."""

    latest: float
    mean: float
    scaled_mean: float

    @property
    def amount(self) -> float:
        """The requirement, which is never negative."""
        return max(self.latest, self.scaled_mean, 0.0)


def scale_to_ten_days(var: float) -> float:
    """By the square root of time (1996 Market Risk Amendment, B.4(c))."""
    return var * math.sqrt(BASEL_2_5.horizon_days)


def averaged_charge(
    daily: ArrayLike, multiplier: float = 1.0, unmultiplied: ArrayLike = (0.0,)
) -> Charge:
    """max(latest, multiplier x mean) (CRR Art. 364(1); MAR33.22 and 33.41). Days are oldest first.

    The mean is over all the days given: the rules ask for the last 60.
    `unmultiplied` is added to both sides, as FRTB's charge for non-modellable factors is.
    """
    check_not_negative(multiplier=multiplier)
    figures, added = series_in_time(daily, "daily"), series_in_time(unmultiplied, "unmultiplied")
    if not (figures.size and added.size):
        raise ValueError("a charge needs the figures of at least one day")
    mean = math.fsum(figures) / figures.size
    return Charge(
        latest=float(figures[-1] + added[-1]),
        mean=mean,
        scaled_mean=multiplier * mean + math.fsum(added) / added.size,
    )
