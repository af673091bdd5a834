"""A model's forecasts of each day of one series, each from the days before it alone."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tailbook.risk.arrays import Floats, series_in_time
from tailbook.risk.errors import FitError
from tailbook.risk.models.base import (
    DEFAULT_LEVELS,
    DEFAULT_SIMULATION,
    Forecast,
    Sample,
    Simulation,
    Status,
)
from tailbook.risk.models.garch import GarchFit, fit_windows
from tailbook.risk.models.registry import (
    MODELS,
    checked_levels,
    checked_window,
    forecast,
    model_named,
)

# Days fitted in one compiled call: enough to make threads worthwhile, few enough to stay in cache.
_BATCH_DAYS = 32

# (window, whether asymmetric)
_Filter = tuple[int, bool]
_Fits = dict[_Filter, list[GarchFit | FitError]]


@dataclass(frozen=True, kw_only=True, eq=False)
class RollingForecasts:
    """One entry for each of `days`, the positions of the `losses` that were forecast.

    `pit` is the forecast probability of a loss at or below the one that followed. It and the
    `parameters` are NaN on a day that lacks them, as after a fallback. `fallbacks` gives, by day,
    the model that stood in and the cause. `standard_errors` are days x (VaR, ES), if simulated.
    """

    model: str
    days: range
    losses: Floats
    var: Mapping[float, Floats]
    es: Mapping[float, Floats]
    pit: Floats
    status: tuple[Status, ...]
    parameters: Mapping[str, Floats]
    standard_errors: Mapping[float, Floats]
    fallbacks: Mapping[int, tuple[str, str]]


class _Record:
    """Keeps a forecast's numbers and lets go of its distribution, which may be large."""

    def __init__(self, model: str, days: range, levels: Sequence[float]) -> None:
        self.model, self.days, self._levels = model, days, levels
        self._risk: list[list[float]] = []
        self._pit: list[float | None] = []
        self._status: list[Status] = []
        self._parameters: list[Mapping[str, float]] = []
        self._errors: list[Mapping[float, tuple[float, float]]] = []
        self._fallbacks: dict[int, tuple[str, str]] = {}

    def add(self, day: int, made: Forecast, loss: float) -> None:
        self._risk.append([by[level] for by in (made.var, made.es) for level in self._levels])
        self._pit.append(made.cdf(loss))
        self._status.append(made.status)
        self._parameters.append(made.parameters)
        self._errors.append(made.standard_errors)
        if made.fallback and made.reason:
            self._fallbacks[day] = made.fallback, made.reason

    def finish(self, losses: Floats) -> RollingForecasts:
        levels = self._levels
        var, es = np.array(self._risk).reshape(-1, 2, len(levels)).transpose(1, 2, 0).copy()
        names = dict.fromkeys(name for found in self._parameters for name in found)
        absent = (math.nan, math.nan)
        return RollingForecasts(
            model=self.model,
            days=self.days,
            losses=losses[self.days.start : self.days.stop],
            var=dict(zip(levels, var, strict=True)),
            es=dict(zip(levels, es, strict=True)),
            pit=np.array(self._pit, dtype=np.float64),
            status=tuple(self._status),
            parameters={
                name: np.array([found.get(name, math.nan) for found in self._parameters], float)
                for name in names
            },
            standard_errors={
                level: np.array([found.get(level, absent) for found in self._errors])
                for level in (levels if any(self._errors) else ())
            },
            fallbacks=self._fallbacks,
        )


def _fitted_batches(
    losses: Floats, days: range, filters: set[_Filter], threads: int
) -> Iterator[tuple[range, _Fits]]:
    """The filters of `days`, in order. Other threads fit the next ones while the caller works."""

    def fit(batch: range) -> tuple[range, _Fits]:
        fits: _Fits = {}
        for window, asymmetric in filters:
            bounds = np.array([(max(0, day - window), day) for day in batch])
            fits[window, asymmetric] = fit_windows(losses, bounds, asymmetric=asymmetric)
        return batch, fits

    batches = (days[first : first + _BATCH_DAYS] for first in range(0, len(days), _BATCH_DAYS))
    if threads == 1 or not filters:
        yield from map(fit, batches)
        return
    with ThreadPoolExecutor(threads) as pool:
        pending: deque[Future[tuple[range, _Fits]]] = deque()
        for batch in batches:
            pending.append(pool.submit(fit, batch))
            if len(pending) > 2 * threads:  # bounds the memory that residuals take
                yield pending.popleft().result()
        yield from (future.result() for future in pending)


def rolling_forecasts(
    models: Sequence[str],
    losses: ArrayLike,
    levels: float | Sequence[float] = DEFAULT_LEVELS,
    *,
    window: int | None = None,
    tail: int | None = None,
    start: int = 0,
    stop: int | None = None,
    simulation: Simulation | Callable[[int], Simulation] = DEFAULT_SIMULATION,
    threads: int = 1,
) -> dict[str, RollingForecasts]:
    """By model, the forecasts of `losses[start:stop]`, from its first possible one on.

    That is after `window` days if one is given, and otherwise after the fewest the model runs on.
    `simulation` may be a function of the day, to give each its own seed. Every figure equals that
    of `forecast` on the earlier losses, for any number of `threads`.
    """
    if isinstance(models, str) or not len(models):
        raise ValueError("models is a list of names, such as ['garch-evt']")
    for model in models:
        model_named(model)
    levels, window = checked_levels(levels), checked_window(window)
    if threads < 1:
        raise ValueError(f"threads must be at least 1, not {threads}")
    series = series_in_time(losses, "losses").copy()  # the results hold slices of it
    start, stop, _ = slice(start, stop).indices(series.size)
    records = [
        _Record(model, range(max(start, window or MODELS[model].minimum), stop), levels)
        for model in dict.fromkeys(models)
    ]
    longest = window or max(MODELS[model].window for model in models)
    filters = {
        (window or model.window, model.filter == "gjr")
        for model in map(MODELS.__getitem__, models)
        if model.filter
    }
    days = range(min(record.days.start for record in records), stop)
    for batch, fits in _fitted_batches(series, days, filters, threads):
        for index, day in enumerate(batch):
            drawing = simulation if isinstance(simulation, Simulation) else simulation(day)
            sample = Sample(series[max(0, day - longest) : day], tail=tail, simulation=drawing)
            for (size, asymmetric), fitted in fits.items():
                sample._last(size)._adopt(fitted[index], asymmetric=asymmetric)
            for record in records:
                if day in record.days:
                    made = forecast(record.model, sample, levels, window=window)
                    record.add(day, made, float(series[day]))
    return {record.model: record.finish(series) for record in records}
