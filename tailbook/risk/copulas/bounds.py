"""The best and worst VaR over all dependence (Embrechts, Puccetti and Rüschendorf 2013)."""

from collections.abc import Sequence

import numpy as np

from tailbook.risk.arrays import Floats, check_level
from tailbook.risk.copulas.aggregation import uncertain
from tailbook.risk.copulas.margins import Margin

_TAIL_CELLS = 2**12
# Below the VaR the cells are wider, so there are more: each at most this share of the tail.
_BODY_CELL = 0.0125
_MAX_CELLS = 2**17
_MAX_SWEEPS = 100
# Of the spread of the losses. A sweep that gains less ends the search.
_GAIN = 1e-6


def _highest_minimum(losses: Floats) -> float:
    """Order each risk (a row) against the others' sum, until the lowest total stops rising."""
    descending = -np.sort(-losses, axis=1)
    losses = np.random.default_rng(0).permuted(losses, axis=1)
    enough, lowest = _GAIN * losses.std(axis=1).sum(), -np.inf
    for _ in range(_MAX_SWEEPS):
        totals = losses.sum(axis=0)
        for row, values in zip(losses, descending, strict=True):
            totals -= row
            row[np.argsort(totals, kind="stable")] = values
            totals += row
        before, lowest = lowest, totals.min()
        if lowest - before <= enough:
            break
    return float(lowest)


def var_bounds(margins: Sequence[Margin], *, level: float = 0.995) -> tuple[float, float]:
    """The least and greatest VaR of the sum, by the rearrangement algorithm.

    Each margin is cut into cells and read at their outer ends, so the range errs on the wide side.
    """
    if not len(margins):
        raise ValueError("margins is empty")
    check_level(level)
    risky = [margins[place] for place in uncertain(margins)]
    if len(risky) < 2:
        var = sum(margin.var(level) for margin in margins)
        return var, var

    def outwards(cells: int, end: float) -> Floats:
        # The last cell has no outer end, so it is read at its middle.
        steps = np.minimum(np.arange(1, cells + 1), cells - 0.5) / cells
        return np.array([margin.quantile(level + (end - level) * steps) for margin in risky])

    constants = sum(margin.mean for margin in margins if not margin.sd)
    body_cells = int(np.clip(level / (_BODY_CELL * (1 - level)), _TAIL_CELLS, _MAX_CELLS))
    best = -_highest_minimum(-outwards(body_cells, 0.0))
    return best + constants, _highest_minimum(outwards(_TAIL_CELLS, 1.0)) + constants
