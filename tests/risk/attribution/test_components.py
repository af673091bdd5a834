import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tailbook.risk.attribution import Allocation, components
from tailbook.risk.attribution.components import allocation_for
from tailbook.risk.models import forecast


def losses(seed=1, days=250):
    return np.random.default_rng(seed).standard_t(5, (days, 3)) @ [[3, 1, -1], [0, 2, 0], [0, 0, 1]]


def allocated(model, parts, level=0.975):
    made = forecast(model, parts.sum(axis=1), [level])
    risk = {"var": made.var[level], "es": made.es[level], "level": level}
    return components(parts, **risk, allocation=allocation_for(model))


@pytest.mark.parametrize(
    ("model", "measure"),
    [("normal", "var"), ("normal", "es"), ("ewma", "var"), ("historical", "es")],
)
def test_components_are_the_derivatives_of_the_model(model, measure):
    parts, step = losses(), 1e-6

    def risk(scale):
        return getattr(forecast(model, parts @ scale, [0.975]), measure)[0.975]

    euler = [(risk(1 + step * bump) - risk(1 - step * bump)) / (2 * step) for bump in np.eye(3)]
    assert allocated(model, parts)[measure == "es"] == pytest.approx(euler, rel=1e-6)


def test_uncorrelated_positions_share_var_by_their_variances():
    """2m at 5% and 1m at 12%: 1.65 x 156,205 = 257,738, shared 100 to 144."""
    parts = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]]) * [100_000, 120_000]
    var, _ = components(parts, var=257_738, es=0, level=0.95, allocation=Allocation.COVARIANCE)
    assert var == pytest.approx([105_630, 152_108], abs=1)


def test_var_is_shared_by_the_days_whose_mean_loss_it_is():
    parts = np.array([[10, 0], [0, 6], [4, -2], [-5, 0], *[[0, 0]] * 6], dtype=float)
    var, es = components(parts, var=6, es=10, level=0.9, allocation=Allocation.TAIL)
    assert var == pytest.approx([14 / 3, 4 / 3])
    assert es == pytest.approx([10, 0])


@given(st.integers(0, 1000), st.sampled_from(Allocation), st.sampled_from([0.9, 0.99, 0.999]))
def test_components_sum_to_the_figure_and_ignore_how_a_part_is_split(seed, allocation, level):
    parts, risk = losses(seed), {"var": 123.0, "es": 150.0, "level": level}
    var, es = components(parts, **risk, allocation=allocation)
    assert (math.fsum(var), math.fsum(es)) == pytest.approx((123, 150), rel=1e-14)
    split = np.column_stack([3 * parts[:, 0], -2 * parts[:, 0], parts[:, 1:]])
    assert components(split, **risk, allocation=allocation)[0][:2].sum() == pytest.approx(var[0])


def test_a_hedged_book_is_steadier_than_its_quantile_day():
    shared, read_off = [], []
    for seed in range(60):
        market, basis = np.random.default_rng(seed).normal(size=(2, 250))
        parts = np.column_stack([10 * market, basis - 10 * market])
        shared.append(allocated("historical", parts, 0.99)[0][0])
        read_off.append(parts[np.argsort(basis)[-3], 0])
    assert np.std(shared) < 0.6 * np.std(read_off)


@pytest.mark.parametrize("allocation", Allocation)
def test_rounding_in_a_perfect_hedge_is_not_magnified(allocation):
    leg = losses()[:, 0] * 1e6
    parts = np.column_stack([0.1 * leg, 0.2 * leg, -0.3 * leg])
    var, _ = components(parts, var=1e-10, es=2e-10, level=0.99, allocation=allocation)
    assert np.abs(var).max() < 1e-10


def test_a_book_that_never_loses_has_no_tail_to_share():
    with pytest.raises(ArithmeticError, match="loses on none"):
        components(-abs(losses()), var=-1, es=-1, level=0.99, allocation=Allocation.TAIL)
