"""The volatility filter (Bollerslev 1986; Glosten, Jagannathan and Runkle 1993).

x_t = c + phi x_(t-1) + e_t
h_t = omega + (alpha + gamma 1[e_(t-1) > 0]) e_(t-1)^2 + beta h_(t-1)
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tailbook.risk.arrays import Floats, Integers, series_in_time
from tailbook.risk.errors import FitError
from tailbook.risk.models import garch_kernel
from tailbook.risk.models.garch_kernel import Outcome

MIN_OBSERVATIONS = 100
_CAUSES = {
    Outcome.STILL: "the losses are constant or mostly zero",
    Outcome.LOST: "the likelihood search did not converge",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class GarchFit:
    """A fitted filter in the unit of the losses, with its forecast for the next day.

    With an autoregressive mean the first loss only conditions the second, so `residuals` and
    `volatilities` are one shorter than the losses.
    """

    constant: float
    ar: float
    omega: float
    alpha: float
    gamma: float
    beta: float
    log_likelihood: float
    next_mean: float
    next_volatility: float
    residuals: Floats
    volatilities: Floats


def fit_garch(
    losses: ArrayLike, *, asymmetric: bool = False, autoregressive: bool = True
) -> GarchFit:
    """Fit by normal quasi-likelihood, or raise `FitError`.

    The recursion starts from the mean squared shock, as in Fiorentini, Calzolari and Panattoni
    (1996). Losses are standardised first, so the result does not depend on their unit.
    """
    sample = series_in_time(losses, "losses")
    bounds = np.array([[0, sample.size]])
    (fit,) = fit_windows(sample, bounds, asymmetric=asymmetric, autoregressive=autoregressive)
    if isinstance(fit, FitError):
        raise fit
    return fit


def fit_windows(
    losses: Floats, bounds: Integers, *, asymmetric: bool, autoregressive: bool = True
) -> list[GarchFit | FitError]:
    """Fit `losses[first:stop]` for each row of `bounds`, in one call that releases the GIL."""
    sizes = (bounds[:, 1] - bounds[:, 0]).tolist()
    summaries = np.empty((len(sizes), garch_kernel.SUMMARY))
    paths = np.empty((len(sizes), 2, max(sizes)))
    losses = losses.view()
    losses.flags.writeable = False  # one compiled version then serves every array
    garch_kernel.fit_windows(
        losses, bounds, MIN_OBSERVATIONS, bool(autoregressive), bool(asymmetric), summaries, paths
    )
    fits: list[GarchFit | FitError] = []
    for size, summary, path in zip(sizes, summaries.tolist(), paths, strict=True):
        outcome, constant, ar, omega, alpha, gamma, beta, likelihood, mean, volatility = summary
        if outcome != Outcome.FITTED:
            too_few = f"a filter needs {MIN_OBSERVATIONS} losses, and there are {size}"
            fits.append(FitError(_CAUSES.get(Outcome(int(outcome)), too_few)))
            continue
        fits.append(
            GarchFit(
                constant=constant,
                ar=ar,
                omega=omega,
                alpha=alpha,
                gamma=gamma,
                beta=beta,
                log_likelihood=likelihood,
                next_mean=mean,
                next_volatility=volatility,
                residuals=path[0, : size - autoregressive],
                volatilities=path[1, : size - autoregressive],
            )
        )
    return fits
