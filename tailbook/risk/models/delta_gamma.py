"""Delta-gamma VaR and ES: the book to second order in normal factors."""

from collections.abc import Sequence

import numpy as np

from tailbook.risk.errors import FitError
from tailbook.risk.models.base import Estimate, Model, Sample
from tailbook.risk.models.guards import check_varied
from tailbook.risk.quadratic import Quadratic
from tailbook.risk.quadratic.books import Approximation


def _estimate(sample: Sample, levels: Sequence[float]) -> Estimate:
    if sample.exposure is None:
        check_varied(sample.losses)
        root = np.array([[sample.losses.std(ddof=1)]])
        form = Quadratic._from_root(np.array([-1.0]), np.zeros((1, 1)), root)
        factors = form.rank
    else:
        book = Approximation(sample.exposure, sample.losses.size)
        form, factors = book.compact_form, book.rank
    if not form.volatility:
        raise FitError("the deltas and gammas show no risk, although the scenarios do")
    return Estimate(
        risk={level: form.var_es(level) for level in levels},
        parameters={"volatility": form.volatility, "factors": factors},
        survival=form.survival,
    )


DELTA_GAMMA = Model(name="delta-gamma", window=250, minimum=250, estimate=_estimate)
