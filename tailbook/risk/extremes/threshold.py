"""The choice of a threshold, with the evidence for it (Campa 2001, section 4.2.3)."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tailbook.risk.arrays import Floats, finite_vector
from tailbook.risk.errors import FitError
from tailbook.risk.extremes.goodness import anderson_darling, gpd_fit_test
from tailbook.risk.extremes.gpd import GpdTail, fit_gpd
from tailbook.risk.extremes.gpd_profile import gpd_standard_errors
from tailbook.risk.extremes.indices import hill_estimate, moment_estimate
from tailbook.risk.extremes.tail import MIN_EXCEEDANCES, threshold_below_largest

# Campa distrusts a fit to 26 peaks (section 4.4.3).
FEW_PEAKS = 30
# Wider than the usual 1.96, because a threshold is compared with some twenty higher ones.
_STABLE_DEVIATIONS = 2.5
_PASSING_P_VALUE = 0.1
_SCREENING_SAMPLES = 199


@dataclass(frozen=True, kw_only=True)
class ThresholdFit:
    """The GPD above one threshold, and what other estimators make of the same losses."""

    tail: GpdTail
    xi_error: float | None
    mean_excess: float
    hill: float | None
    moment: float | None


@dataclass(frozen=True, kw_only=True)
class ThresholdChoice:
    """`settled` is false when no candidate passed, and the best-fitting one stands in."""

    threshold: float
    settled: bool


def _most_peaks(observations: int) -> int:
    """A tenth of the losses, or up to a quarter where that is needed to reach 50."""
    return max(observations // 10, min(50, observations // 4))


def _defined(estimate: Callable[[Floats, int], float], sample: Floats, count: int) -> float | None:
    with suppress(FitError):
        return estimate(sample, count)
    return None


def threshold_evidence(losses: ArrayLike) -> tuple[ThresholdFit, ...]:
    """Up to 30 fits, lowest threshold first. Thresholds that cannot be fitted are left out."""
    sample = finite_vector(losses, "losses")
    most = _most_peaks(sample.size)
    if most < MIN_EXCEEDANCES:
        return ()
    # The fits to more than `most` are never chosen. They show where the plateau ends.
    counts = np.append(np.geomspace(min(15, most), most, 25), most * np.geomspace(1.2, 2.5, 5))
    fits = []
    for threshold in sorted({threshold_below_largest(sample, round(count)) for count in counts}):
        with suppress(FitError):
            tail = fit_gpd(sample, threshold)
            errors = gpd_standard_errors(tail, sample)
            fits.append(
                ThresholdFit(
                    tail=tail,
                    xi_error=errors[0] if errors else None,
                    mean_excess=float(sample[sample > threshold].mean()) - threshold,
                    hill=_defined(hill_estimate, sample, tail.exceedances),
                    moment=_defined(moment_estimate, sample, tail.exceedances),
                )
            )
    return tuple(fits)


def _is_stable(tail: GpdTail, others: Sequence[GpdTail]) -> bool:
    """Nested estimates of one xi differ with variance (1 + xi)^2 (1 / N_high - 1 / N_low)."""
    return all(
        abs(other.xi - tail.xi)
        <= _STABLE_DEVIATIONS
        * (1 + max(tail.xi, 0))
        * math.sqrt(1 / other.exceedances - 1 / tail.exceedances)
        for other in others
        if FEW_PEAKS <= other.exceedances < tail.exceedances
    )


def choose_threshold(losses: ArrayLike, *, seed: int = 0) -> ThresholdChoice:
    """The lowest threshold at which the GPD fits and above which its shape stays level.

    Candidates leave at most a tenth of the losses above them, and more than a hundredth so that
    the tail covers the 99% level. Raises `FitError` if none can be fitted.
    """
    sample = finite_vector(losses, "losses")
    most = _most_peaks(sample.size)
    tails = [fit.tail for fit in threshold_evidence(sample)]
    fitted = [tail for tail in tails if tail.exceedances <= most]
    if not fitted:
        raise FitError("no threshold leaves losses that a GPD can be fitted to")
    fewest = max(FEW_PEAKS, sample.size // 100 + 1)
    candidates = [tail for tail in fitted if tail.exceedances >= fewest] or fitted[:1]
    for tail in candidates:
        if _is_stable(tail, tails):
            test = gpd_fit_test(sample, tail.threshold, seed=seed, samples=_SCREENING_SAMPLES)
            if test.p_value >= _PASSING_P_VALUE:
                return ThresholdChoice(threshold=tail.threshold, settled=True)

    def misfit(tail: GpdTail) -> float:
        return anderson_darling(tail.hazard(sample[sample > tail.threshold] - tail.threshold))

    return ThresholdChoice(threshold=min(candidates, key=misfit).threshold, settled=False)
