"""The study of one tail by block maxima."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from tailbook.risk.arrays import Days, Floats
from tailbook.risk.errors import FitError
from tailbook.risk.extremes.clusters import Blocks, calendar_blocks, equal_blocks, extremal_index
from tailbook.risk.extremes.gev import (
    MIN_BLOCKS,
    GevIntervals,
    fit_gev,
    gev_intervals,
    gev_standard_errors,
    period_for_level,
)
from tailbook.risk.extremes.gpd import GpdTail, fit_gpd_to_largest
from tailbook.risk.extremes.likelihood import Interval
from tailbook.risk.extremes.outcomes import Reason
from tailbook.risk.extremes.tail import threshold_below_largest

CALENDAR_BLOCKS = {"month": 1, "quarter": 3, "half-year": 6, "year": 12}
RETURN_PERIODS = (10, 20, 50)
# The numbers of exceedances over which Campa averages the extremal index (section 4.3.3).
_INDEX_COUNTS = (15, 20, 25, 30, 40, 50, 100, 150, 200)
# Quarters are nearer the limit law than months, and are used where there are this many.
_ENOUGH_QUARTERS = 40
_MAX_EMPTY_SHARE = 0.1
# A shorter block is no maximum to speak of. Years are exempt: a file may hold annual maxima.
_MIN_BLOCK_SIZE = 4


@dataclass(frozen=True, kw_only=True, eq=False)
class BlockStudy:
    """The GEV on one kind of block, or the `reason` why there is none.

    `return_levels` are by period in years, or in blocks for `equal` blocks. `indices` has the
    extremal index by threshold. `peer` is the GPD on as many peaks as there are blocks.
    """

    name: str
    blocks: Blocks
    reason: Reason | None = None
    intervals: GevIntervals | None = None
    errors: tuple[float, float, float] | None = None
    indices: dict[float, float] = field(default_factory=dict)
    extremal_index: float | None = None
    return_levels: dict[int, Interval] = field(default_factory=dict)
    peer: GpdTail | None = None

    def var_es(self, level: float) -> tuple[float, float] | Reason:
        if self.intervals is None:
            return self.reason or Reason.NO_FIT
        if self.extremal_index is None:
            return Reason.NO_EXTREMAL_INDEX
        fit, size, index = self.intervals.fit, self.blocks.size, self.extremal_index
        # Were every block to exceed the VaR, the maxima would say nothing about it.
        if period_for_level(level, size, extremal_index=index) <= 1 + 1 / self.blocks.maxima.size:
            return Reason.BELOW_MAXIMA
        return fit.var(level, size, extremal_index=index), fit.es(level, size, extremal_index=index)


def _indices(losses: Floats, blocks: Blocks) -> dict[float, float]:
    found = {}
    for count in _INDEX_COUNTS:
        if count <= max(_INDEX_COUNTS[0], losses.size // 10):
            with suppress(FitError):
                threshold = threshold_below_largest(losses, count)
                found[threshold] = extremal_index(losses, blocks, threshold)
    return found


def _obstacle(name: str, losses: Floats, blocks: Blocks) -> Reason | None:
    if blocks.maxima.size < MIN_BLOCKS:
        return Reason.FEW_BLOCKS
    if name == "equal":
        steps = np.diff(losses)
        in_order = (steps >= 0).all() or (steps <= 0).all()
        return Reason.SORTED if in_order and blocks.size > 1 else None
    too_short = name != "year" and blocks.size < _MIN_BLOCK_SIZE
    too_empty = blocks.empty > _MAX_EMPTY_SHARE * (blocks.maxima.size + blocks.empty)
    return Reason.SPARSE_BLOCKS if too_short or too_empty else None


def _study(
    name: str, losses: Floats, blocks: Blocks, confidence: float, index: float | None
) -> BlockStudy:
    if reason := _obstacle(name, losses, blocks):
        return BlockStudy(name=name, blocks=blocks, reason=reason)
    try:
        fit = fit_gev(blocks.maxima)
        intervals = gev_intervals(fit, blocks.maxima, confidence)
    except FitError:
        return BlockStudy(name=name, blocks=blocks, reason=Reason.NO_FIT)
    indices, count, peer = _indices(losses, blocks), blocks.maxima.size, None
    if index is None and indices:
        index = min(1.0, float(np.mean(list(indices.values()))))
    with suppress(FitError):
        peer = fit_gpd_to_largest(losses, count)
    # An empty block passes without a chance of an exceedance.
    rate = 12 / CALENDAR_BLOCKS.get(name, 12) * count / (count + blocks.empty)
    return BlockStudy(
        name=name,
        blocks=blocks,
        intervals=intervals,
        errors=gev_standard_errors(fit, blocks.maxima),
        indices=indices,
        extremal_index=index,
        return_levels={period: intervals.return_level(period * rate) for period in RETURN_PERIODS},
        peer=peer,
    )


def study_blocks(
    losses: Floats,
    dates: Days | None,
    block: str | int | None,
    *,
    confidence: float,
    index: float | None,
) -> tuple[tuple[BlockStudy, ...], BlockStudy | None]:
    """The study on each kind of block, and the one that gives VaR.

    `block` is a calendar block's name or a number of observations. Undated losses need a number:
    their order may mean nothing.
    """
    if isinstance(block, int):
        only = _study("equal", losses, equal_blocks(losses, block), confidence, index)
        return (only,), only
    if dates is None:
        return (), None
    studies = {
        name: _study(name, losses, calendar_blocks(losses, dates, months), confidence, index)
        for name, months in CALENDAR_BLOCKS.items()
    }
    if block is None:
        fitted = [name for name, study in studies.items() if study.intervals] or ["month"]
        enough = studies["quarter"].blocks.maxima.size >= _ENOUGH_QUARTERS
        block = "quarter" if enough and "quarter" in fitted else fitted[0]
    return tuple(studies.values()), studies[block]
