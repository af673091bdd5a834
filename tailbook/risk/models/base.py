"""What a model takes and gives."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal

from numpy.typing import ArrayLike

from tailbook.risk.arrays import check_not_nan, series_in_time, whole
from tailbook.risk.errors import FitError
from tailbook.risk.models.garch import GarchFit, fit_garch
from tailbook.risk.portfolio import Exposure

DEFAULT_LEVELS = (0.95, 0.975, 0.99)
MIN_TAIL = 10
MIN_PATHS, MAX_PATHS = 1_000, 10_000_000

Parameters = Mapping[str, float]
# P(loss > x). None where the distribution is not known.
Survival = Callable[[float], float | None]


class Status(StrEnum):
    """`FLAT`: every loss in the window is zero, as for cash in the reporting currency."""

    OK = "ok"
    FLAT = "flat"
    SHORT_WINDOW = "short-window"
    FALLBACK = "fallback"
    NOT_COMPUTED = "not-computed"


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """How `monte-carlo` draws: normal factors, or Student t with `df` degrees of freedom."""

    paths: int = 10_000
    df: float | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "paths", whole(self.paths, "paths"))
        if not MIN_PATHS <= self.paths <= MAX_PATHS:
            raise ValueError(f"paths runs from {MIN_PATHS} to {MAX_PATHS}, not {self.paths}")
        if self.df is not None and not 2 < self.df < math.inf:
            raise ValueError(f"df must be above 2, for the draws to have a variance, not {self.df}")


DEFAULT_SIMULATION = Simulation()


class Sample:
    """Losses, oldest first. Models given the same sample share its fitted filters.

    Without an `exposure`, the losses are those of a single factor. Tails are fitted to the `tail`
    largest values, by default a tenth of the window.
    """

    def __init__(
        self,
        losses: ArrayLike,
        *,
        exposure: Exposure | None = None,
        tail: int | None = None,
        simulation: Simulation = DEFAULT_SIMULATION,
    ) -> None:
        if tail is not None and (tail := whole(tail, "tail")) < MIN_TAIL:
            raise ValueError(f"a tail needs at least {MIN_TAIL} losses, not {tail}")
        self.losses = series_in_time(losses, "losses")
        self.exposure, self.tail, self.simulation = exposure, tail, simulation
        self._filters: dict[bool, GarchFit | FitError] = {}
        self._windows: dict[int, Sample] = {}

    @property
    def tail_size(self) -> int:
        """How many of the largest values a tail is fitted to."""
        return self.tail or self.losses.size // 10

    def _last(self, days: int) -> Sample:
        if days >= self.losses.size:
            return self
        if days not in self._windows:
            self._windows[days] = Sample(
                self.losses[-days:],
                exposure=self.exposure,
                tail=self.tail,
                simulation=self.simulation,
            )
        return self._windows[days]

    def _filtered(self, *, asymmetric: bool) -> GarchFit:
        if asymmetric not in self._filters:
            self._filters[asymmetric] = fit_garch(self.losses, asymmetric=asymmetric)
        fit = self._filters[asymmetric]
        if isinstance(fit, FitError):
            raise FitError(*fit.args)
        return fit

    def _adopt(self, fit: GarchFit | FitError, *, asymmetric: bool) -> None:
        """Take the filter of these very losses, fitted elsewhere."""
        self._filters[asymmetric] = fit


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """(VaR, ES) by level, from one distribution. `tail_days` counts back: 0 is the last day.

    `survival` is needed only where the parameters do not give the whole distribution.
    """

    risk: Mapping[float, tuple[float, float]]
    parameters: Parameters = field(default_factory=dict)
    tail_days: tuple[int, ...] = ()
    survival: Survival | None = None
    standard_errors: Mapping[float, tuple[float, float]] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Model:
    """An estimator, its window and the fewest days it runs on.

    `estimate` raises `FitError` when the window defeats it; the `fallback` model then stands in.
    Simulated models are slow, and run only when asked for. `survival` gives P(loss > x) from an
    estimate's parameters alone. `filter` names the filter that `estimate` asks its sample for.
    """

    name: str
    window: int
    minimum: int
    estimate: Callable[[Sample, Sequence[float]], Estimate]
    fallback: str = "historical"
    simulated: bool = False
    survival: Callable[[Parameters, float], float | None] | None = None
    filter: Literal["garch", "gjr"] | None = None


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """Next-day VaR and ES by level, with their evidence. Both are empty when not computed.

    `standard_errors` holds those of a simulated (VaR, ES), by level.
    """

    model: str
    status: Status
    observations: int
    var: Mapping[float, float] = field(default_factory=dict)
    es: Mapping[float, float] = field(default_factory=dict)
    parameters: Parameters = field(default_factory=dict)
    tail_days: tuple[int, ...] = ()
    fallback: str | None = None
    reason: str | None = None
    standard_errors: Mapping[float, tuple[float, float]] = field(default_factory=dict)
    survival: Survival | None = field(default=None, compare=False, repr=False)

    def cdf(self, loss: float) -> float | None:
        """The probability of a loss at or below `loss`; None if the model does not give it."""
        check_not_nan(loss, "loss")
        beyond = self.survival(loss) if self.survival else None
        return None if beyond is None else 1.0 - beyond
