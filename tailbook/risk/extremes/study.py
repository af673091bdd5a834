"""The whole study of one tail: every law fitted, tested and set side by side."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from tailbook.risk.arrays import Days, Floats, finite_vector
from tailbook.risk.errors import FitError
from tailbook.risk.extremes import goodness
from tailbook.risk.extremes.block_study import RETURN_PERIODS, BlockStudy, study_blocks
from tailbook.risk.extremes.clusters import cluster_peaks, observations_per_year
from tailbook.risk.extremes.goodness import FitTest
from tailbook.risk.extremes.gpd import GpdTail, fit_gpd
from tailbook.risk.extremes.gpd_profile import GpdIntervals, gpd_intervals, gpd_standard_errors
from tailbook.risk.extremes.likelihood import Interval
from tailbook.risk.extremes.outcomes import Flag, Reason, fit_flags, is_far_beyond
from tailbook.risk.extremes.tail import MIN_EXCEEDANCES, Tail, threshold_below_largest
from tailbook.risk.extremes.threshold import ThresholdFit, choose_threshold, threshold_evidence
from tailbook.risk.extremes.weibull import WeibullMethod, WeibullTail, fit_weibull
from tailbook.risk.measures import empirical_var_es, normal_var_es

DEFAULT_LEVELS = (0.95, 0.99, 0.995, 0.999)
HEADLINE_YEARS = 20
_WEIBULL_NAMES = dict(zip(("weibull", "weibull-ls"), get_args(WeibullMethod), strict=True))
_RUN_DAYS = (0, 10, 20, 30)
_REJECTING_P_VALUE = 0.05


@dataclass(frozen=True, kw_only=True)
class Risk:
    """One method's VaR and ES, or the `reason` for none, and the sample's losses above that VaR."""

    method: str
    level: float
    expected_breaches: float
    var: float | None = None
    es: float | None = None
    reason: Reason | None = None
    breaches: int | None = None
    mean_breach: float | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class PeakStudy:
    """The GPD fitted to `peaks`. Its rate counts all exceedances, clustered or not."""

    peaks: Floats
    tail: GpdTail
    errors: tuple[float, float] | None
    intervals: GpdIntervals


@dataclass(frozen=True, kw_only=True, eq=False)
class TailStudy:
    """`runs` holds the GPD by declustering run, and `return_levels` its loss by period in years."""

    losses: Floats
    threshold: float
    exceedances: int
    automatic: bool
    run_days: int
    levels: tuple[float, ...]
    confidence: float
    years: float | None
    evidence: tuple[ThresholdFit, ...]
    gpd: PeakStudy | Reason
    runs: dict[int, PeakStudy]
    return_levels: dict[int, Interval]
    weibulls: dict[str, WeibullTail]
    blocks: tuple[BlockStudy, ...]
    block: BlockStudy | None
    tests: dict[str, FitTest]
    risk: tuple[Risk, ...]
    flags: tuple[Flag, ...]

    @property
    def fitted(self) -> PeakStudy | None:
        return self.gpd if isinstance(self.gpd, PeakStudy) else None


def _study_peaks(
    losses: Floats, dates: Days | None, threshold: float, run_days: int, confidence: float
) -> PeakStudy | Reason:
    peaks = cluster_peaks(losses, threshold, run_days, dates=dates)
    if peaks.size < MIN_EXCEEDANCES:
        return Reason.FEW_EXCEEDANCES
    try:
        tail = fit_gpd(peaks, threshold)
    except FitError:
        return Reason.NO_FIT
    tail = replace(tail, exceedances=int((losses > threshold).sum()), observations=losses.size)
    return PeakStudy(
        peaks=peaks,
        tail=tail,
        errors=gpd_standard_errors(tail, peaks),
        intervals=gpd_intervals(tail, peaks, confidence),
    )


def _tail_var_es(tail: Tail | Reason, level: float) -> tuple[float, float] | Reason:
    if isinstance(tail, Reason):
        return tail
    return (tail.var(level), tail.es(level)) if tail.covers(level) else Reason.BELOW_THRESHOLD


def _compare(
    losses: Floats, level: float, tails: dict[str, Tail | Reason], block: BlockStudy | None
) -> Iterator[Risk]:
    expected = round(losses.size * (1 - level), 7)
    mean, deviation = float(losses.mean()), float(losses.std(ddof=1))
    normal_var, normal_es = normal_var_es(level)
    found: dict[str, tuple[float, float] | Reason] = {
        "normal": (mean + deviation * normal_var, mean + deviation * normal_es),
        "historical": empirical_var_es(losses, level) if expected >= 1 else Reason.BEYOND_SAMPLE,
        "gpd": _tail_var_es(tails["gpd"], level),
        "gev": block.var_es(level) if block else Reason.NO_DATES,
        **{name: _tail_var_es(tails[name], level) for name in _WEIBULL_NAMES},
    }
    for method, outcome in found.items():
        row = partial(Risk, method=method, level=level, expected_breaches=expected)
        if isinstance(outcome, Reason):
            yield row(reason=outcome)
            continue
        above = losses[losses > outcome[0]]
        mean_breach = float(above.mean()) if above.size else None
        yield row(var=outcome[0], es=outcome[1], breaches=above.size, mean_breach=mean_breach)


def _threshold(losses: Floats, seed: int) -> tuple[float, bool]:
    """Where no GPD can be fitted, the other laws still need a threshold."""
    try:
        choice = choose_threshold(losses, seed=seed)
    except FitError:
        return threshold_below_largest(losses, max(1, losses.size // 10)), False
    return choice.threshold, choice.settled


def study_tail(
    losses: ArrayLike,
    *,
    dates: Days | None = None,
    threshold: float | None = None,
    levels: Sequence[float] = DEFAULT_LEVELS,
    confidence: float = 0.95,
    run_days: int = 0,
    block: str | int | None = None,
    extremal_index: float | None = None,
    seed: int = 0,
) -> TailStudy:
    """Study the upper tail of `losses`, oldest first. Negate them for the tail of the gains."""
    sample = finite_vector(losses, "losses")
    if run_days and dates is None:
        raise ValueError("a run in days needs dates")
    automatic, settled = threshold is None, True
    if threshold is None:
        threshold, settled = _threshold(sample, seed)
    exceedances = int((sample > threshold).sum())
    runs = {
        run: _study_peaks(sample, dates, threshold, run, confidence)
        for run in ([0] if dates is None else sorted({*_RUN_DAYS, run_days}))
    }
    gpd = runs[run_days]
    blocks, chosen = study_blocks(sample, dates, block, confidence=confidence, index=extremal_index)
    per_year = None if dates is None else observations_per_year(dates)

    tests, flags, return_levels = {}, [], {}
    with suppress(FitError):
        tests["normal"] = goodness.normal_fit_test(sample, threshold, seed=seed)
    if isinstance(gpd, PeakStudy):
        tests["gpd"] = goodness.gpd_fit_test(gpd.peaks, threshold, seed=seed)
        flags = fit_flags(gpd.tail.xi, gpd.peaks.size)
        flags += [] if settled else [Flag.UNSETTLED]
        flags += [Flag.POOR_FIT] if tests["gpd"].p_value < _REJECTING_P_VALUE else []
        if per_year:
            rare = {years: 1 - 1 / (years * per_year) for years in RETURN_PERIODS}
            return_levels = {y: gpd.intervals.var(q) for y, q in rare.items() if gpd.tail.covers(q)}
    if per_year and is_far_beyond(HEADLINE_YEARS, sample.size / per_year):
        flags.append(Flag.EXTRAPOLATED)
    weibulls = {}
    for name, method in _WEIBULL_NAMES.items():
        with suppress(FitError):
            weibulls[name] = fit_weibull(sample, threshold, method=method)
            tests[name] = goodness.weibull_fit_test(sample, threshold, method=method, seed=seed)

    failure = Reason.FEW_EXCEEDANCES if exceedances < MIN_EXCEEDANCES else Reason.NO_FIT
    tails: dict[str, Tail | Reason] = {name: weibulls.get(name, failure) for name in _WEIBULL_NAMES}
    tails["gpd"] = gpd.tail if isinstance(gpd, PeakStudy) else gpd
    ordered = tuple(np.unique(levels).tolist())
    return TailStudy(
        losses=sample,
        threshold=threshold,
        exceedances=exceedances,
        automatic=automatic,
        run_days=run_days,
        levels=ordered,
        confidence=confidence,
        years=sample.size / per_year if per_year else None,
        evidence=threshold_evidence(sample),
        gpd=gpd,
        runs={run: found for run, found in runs.items() if isinstance(found, PeakStudy)},
        return_levels=return_levels,
        weibulls=weibulls,
        blocks=blocks,
        block=chosen,
        tests=tests,
        risk=tuple(row for level in ordered for row in _compare(sample, level, tails, chosen)),
        flags=tuple(flags),
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class SeriesStudy:
    """A series of losses and its tails: `losses`, and `gains` where it has two.

    `layer` is an attachment, a limit and the mean cost of that layer per observation.
    """

    name: str
    source: str
    sha256: str
    kind: str
    dates: Days | None
    prices: Floats | None
    moments: goodness.Moments
    normality: dict[str, FitTest]
    tails: dict[str, TailStudy]
    layer: tuple[float, float, float] | None = None
