"""Totals and averages in a sample, where no date or name would give them away."""

import re

import numpy as np

from tailbook.risk.arrays import Floats, Integers
from tailbook.sources.reading.grid import Grid

_LABEL = re.compile(
    r"(?i)\W*((grand? |sub-?)?total(s|es)?|suma?|average|mean|median|promedio|media|mediana)\b"
)
# In fewer rows, the last could be the sum of the others by chance.
_FEWEST_ROWS = 8
# Room for the rounding of the figures as they are shown.
_TOLERANCE = 1e-3


def _summary(labels: list[str], counts: Integers, codes: Integers, values: Floats) -> int | None:
    for code in np.flatnonzero(counts == 1).tolist():
        # A label that repeats is a category, such as a total loss.
        if _LABEL.match(labels[code]):
            return int((codes == code).argmax())
    if len(values) < _FEWEST_ROWS:
        return None
    lacks_label = not labels[codes[-1]] and counts[codes[-1]] == 1
    one_sign = not ((values < 0).any() and (values > 0).any())
    is_sum = one_sign and np.allclose(values[-1], np.nansum(values[:-1], axis=0), _TOLERANCE, 0)
    return len(values) - 1 if (lacks_label or is_sum) and np.abs(values[-1]).sum() > 0 else None


def refuse_summary(grid: Grid, rows: Integers, values: Floats) -> None:
    """`values` has a number, or a row of numbers, for each of `rows`."""
    labels, codes = grid.distinct(0, rows)
    places = codes.astype(np.int64)
    if (place := _summary(labels, np.bincount(places), places, values)) is not None:
        raise grid.error(
            rows[place],
            "the row looks like a total or an average of others, which would count as an "
            "observation. Delete it or, if it is one, give it a plain label and move it up.",
        )
