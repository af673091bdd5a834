"""The traffic light (Basel Committee 1996; MAR32.8, MAR99)."""

from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache

import numpy as np
from scipy import special

from tailbook.risk.arrays import Booleans, Floats, Integers
from tailbook.risk.backtest.coverage import check_count

AMBER_PROBABILITY = 0.95
RED_PROBABILITY = 0.9999


class Zone(StrEnum):
    """The colours of the Basel traffic light."""

    GREEN = "green"
    AMBER = "amber"
    RED = "red"


@dataclass(frozen=True, kw_only=True)
class TrafficLight:
    """The zone, P(X <= exceptions) under a right model, and the counts where zones begin."""

    zone: Zone
    probability: float
    first_amber: int
    first_red: int


def traffic_light(exceptions: int, observations: int, level: float) -> TrafficLight:
    """The zone for any sample size and level, from the binomial law.

    No exception is always green, even in a sample so short that P(X = 0) exceeds 95%.
    """
    exceptions, observations = check_count(exceptions, observations, level)
    return light_from(exceptions, _binomial_law(observations, level))


@lru_cache(maxsize=32)
def _binomial_law(observations: int, level: float) -> Floats:
    cumulative: Floats = special.bdtr(np.arange(observations + 1), observations, 1 - level)
    return cumulative


def light_from(exceptions: int, cumulative: Floats) -> TrafficLight:
    """The zone under any law of the count, given as P(X <= k) for each k."""
    first_amber = max(1, int(np.searchsorted(cumulative, AMBER_PROBABILITY)))
    first_red = max(1, int(np.searchsorted(cumulative, RED_PROBABILITY)))
    zones = list(Zone)
    return TrafficLight(
        zone=zones[int(exceptions >= first_amber) + int(exceptions >= first_red)],
        probability=float(cumulative[exceptions]),
        first_amber=first_amber,
        first_red=first_red,
    )


def rolling_counts(hits: Booleans, window: int) -> Integers:
    """The exceptions in each full window, oldest first."""
    running = np.concatenate([[0], np.cumsum(hits, dtype=np.int64)])
    counts: Integers = running[window:] - running[:-window]
    return counts
