"""Every test of one series of one-day forecasts."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tailbook.risk.arrays import Booleans, Floats, as_floats, check_oldest_first, check_same_index
from tailbook.risk.backtest import clustering, coverage, shortfall, violations
from tailbook.risk.backtest.coverage import Acceptance
from tailbook.risk.backtest.dynamic import dynamic_quantile
from tailbook.risk.backtest.outcomes import NotComputed, Outcome, Reason
from tailbook.risk.backtest.quantile import HistoricalQuantile, historical_quantile, quantile_test
from tailbook.risk.backtest.zones import TrafficLight, traffic_light

_ES_TESTS = ("mcneil_frey", "acerbi_szekely_z1", "acerbi_szekely_z2")
_DISTRIBUTION_TESTS = ("du_escanciano", "du_escanciano_conditional")
# The law of the wait for an exception is tabulated day by day, which bounds the level.
HIGHEST_LEVEL = 0.99999


@dataclass(frozen=True, kw_only=True)
class Backtest:
    """`exception_days` index the sample; `missing` counts those that only lack a figure.

    `es_observations` counts the days that the tests of ES could use. `historical_quantile` is
    None if the sample is too short to hold a loss beyond it.
    """

    level: float
    observations: int
    exception_days: tuple[int, ...]
    missing: int
    es_observations: int
    light: TrafficLight
    tests: Mapping[str, Outcome]
    pof_acceptance: Acceptance
    tuff_acceptance: Acceptance | None
    historical_quantile: HistoricalQuantile | None

    @property
    def exceptions(self) -> int:
        """How many there were, missing days included."""
        return len(self.exception_days)

    @property
    def expected_exceptions(self) -> float:
        """The mean count under a right model."""
        return round(self.observations * (1 - self.level), 9)


def by_day(values: ArrayLike, name: str, days: int | None = None) -> Floats:
    """`values` as a vector, of `days` items if given. NaN and None stand for a missing day."""
    check_oldest_first(values, name)
    vector = as_floats(values, name)
    if vector.ndim != 1 or days not in (None, vector.size):
        raise ValueError(f"{name} needs one value for each day, not the shape {vector.shape}")
    return vector


def _var_tests(hits: Booleans, var: Floats, level: float, seed: int) -> dict[str, Outcome]:
    days, count = hits.size, int(hits.sum())
    first: Outcome = NotComputed(Reason.LEVEL_OUT_OF_RANGE)
    waits = first
    if level <= HIGHEST_LEVEL:
        first = waits = clustering.time_between_failures(hits, level, seed)
        if count:
            first = coverage.kupiec_tuff(int(hits.argmax()) + 1, days, level)
    return {
        "binomial": coverage.binomial_test(count, days, level),
        "pof": coverage.kupiec_pof(count, days, level),
        "tuff": first,
        "independence": clustering.independence(hits),
        "conditional_coverage": clustering.conditional_coverage(hits, level),
        "time_between_failures": waits,
        "dynamic_quantile": dynamic_quantile(hits, var, level, seed),
    }


def _es_tests(
    losses: Floats, var: Floats, es: Floats, scale: Floats, level: float, seed: int
) -> dict[str, Outcome]:
    if not losses.size:
        return dict.fromkeys(_ES_TESTS, NotComputed(Reason.UNUSABLE_ES))
    residuals = ((losses - es) / scale)[losses > var]
    z1, z2 = shortfall.acerbi_szekely(losses, var, es, level, seed)
    return dict(zip(_ES_TESTS, (shortfall.mcneil_frey(residuals, seed), z1, z2), strict=True))


def _distribution_tests(pit: Floats, level: float, seed: int) -> dict[str, Outcome]:
    known = pit[~np.isnan(pit)]
    if ((known < 0) | (known > 1)).any():
        raise ValueError("pit holds probabilities, which lie between 0 and 1")
    if not known.size:
        return dict.fromkeys(_DISTRIBUTION_TESTS, NotComputed(Reason.NO_DISTRIBUTION))
    depths = violations.violations(known, level)
    tests = (violations.unconditional, violations.conditional)
    return {
        name: test(depths, level, seed)
        for name, test in zip(_DISTRIBUTION_TESTS, tests, strict=True)
    }


def run_backtest(
    pnl: ArrayLike,
    var: ArrayLike,
    level: float,
    es: ArrayLike | None = None,
    pit: ArrayLike | None = None,
    volatility: ArrayLike | None = None,
    seed: int = 0,
) -> Backtest:
    """Test each day's VaR and ES, as positive losses, against that day's P&L, oldest first.

    A day whose P&L or VaR is NaN is an exception, so start at the model's first forecast. The
    tests of sizes leave such days out, and those of ES also any whose ES is not finite, positive
    and at least VaR. `pit` is the forecast's P(loss <= the loss that came); only values above
    `level` matter. `volatility` scales McNeil and Frey's residuals; without it ES does.
    Simulations are cached by sample size, level and `seed`.
    """
    check_same_index(pnl=pnl, var=var, es=es, pit=pit, volatility=volatility)
    losses = -by_day(pnl, "pnl")
    days = losses.size
    limits = by_day(var, "var", days)
    hits = coverage.exceptions(-losses, limits)
    light = traffic_light(int(hits.sum()), days, level)
    complete = np.isfinite(losses) & np.isfinite(limits)

    tests = _var_tests(hits, limits, level, seed)
    tests["historical_quantile"] = quantile_test(losses[complete], limits[complete], level)
    usable = np.zeros(days, dtype=np.bool_)
    if es is None:
        tests |= dict.fromkeys(_ES_TESTS, NotComputed(Reason.NO_ES))
    else:
        means = by_day(es, "es", days)
        scale = means if volatility is None else by_day(volatility, "volatility", days)
        scale = np.where(scale > 0, scale, means)
        usable = complete & np.isfinite(means) & (means > 0) & (means >= limits)
        tests |= _es_tests(
            losses[usable], limits[usable], means[usable], scale[usable], level, seed
        )
    tests |= _distribution_tests(
        np.empty(0) if pit is None else by_day(pit, "pit", days), level, seed
    )
    return Backtest(
        level=level,
        observations=days,
        exception_days=tuple(np.flatnonzero(hits).tolist()),
        missing=int((np.isnan(losses) | np.isnan(limits)).sum()),
        es_observations=int(usable.sum()),
        light=light,
        tests=tests,
        pof_acceptance=coverage.pof_acceptance(days, level),
        tuff_acceptance=coverage.tuff_acceptance(level) if level <= HIGHEST_LEVEL else None,
        historical_quantile=historical_quantile(losses[complete], limits[complete], level),
    )
