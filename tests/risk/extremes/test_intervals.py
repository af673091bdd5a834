"""Each limit is checked by profiling scipy's likelihood at it."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from tailbook.risk import extremes
from tailbook.risk.errors import FitError

DROP = stats.chi2.ppf(0.95, 1) / 2


@pytest.mark.parametrize(("xi", "size"), [(-0.3, 200), (0.0, 40), (0.3, 15), (1.2, 60)])
def test_gpd_limits_are_where_the_profile_likelihood_falls(xi, size):
    sample = stats.genpareto.rvs(xi, size=size, random_state=3)
    tail = extremes.fit_gpd(sample, 0)
    found = extremes.gpd_intervals(tail, sample).var(0.99)
    best = stats.genpareto.nnlf((tail.xi, 0, tail.beta), sample)
    shapes = np.linspace(-0.999, 3, 4000)[:, np.newaxis]
    for limit in (found.lower, found.upper):
        scales = limit / stats.genpareto.ppf(0.99, shapes)
        profile = stats.genpareto.logpdf(sample, shapes, scale=scales).sum(axis=1).max()
        assert -profile - best == pytest.approx(DROP, abs=0.002)


def test_a_tail_that_may_be_uniform_stops_at_shape_minus_one():
    sample = stats.genpareto.rvs(-0.6, size=25, random_state=3)
    tail = extremes.fit_gpd(sample, 0)
    found = extremes.gpd_intervals(tail, sample)
    assert tail.xi < -0.5
    assert found.xi.lower == -1
    assert found.var(0.99).lower < tail.var(0.99) < found.var(0.99).upper < math.inf
    assert extremes.gpd_standard_errors(tail, sample) is None


def test_infinite_es_keeps_a_finite_lower_limit_while_a_finite_mean_is_plausible():
    sample = stats.genpareto.ppf((np.arange(60) + 0.5) / 60, 1.2)
    tail = extremes.fit_gpd(sample, 0)
    found = extremes.gpd_intervals(tail, sample)
    assert found.xi.lower < 1 < tail.xi
    assert found.var(0.99).lower < found.es(0.99).lower < math.inf
    assert found.es(0.99).estimate == found.es(0.99).upper == math.inf


@pytest.mark.parametrize("xi", [-0.4, 0.0, 0.5, 1.0])
def test_layer_cost_is_the_integral_of_the_survival_function(xi):
    tail = extremes.GpdTail(xi=xi, beta=2, threshold=1, exceedances=50, observations=1000)
    expected = integrate.quad(tail.survival, 3, 9, points=[6])[0]
    assert tail.layer_cost(3, 9) == pytest.approx(expected)


@pytest.mark.parametrize("xi", [-0.35, 0.0, 0.3, 0.9])
def test_gev_fit_and_limits_agree_with_scipys_likelihood(xi):
    maxima = stats.genextreme.rvs(-xi, loc=5, scale=2, size=50, random_state=4)
    fit = extremes.fit_gev(maxima)
    best = stats.genextreme.nnlf((-fit.xi, fit.mu, fit.sigma), maxima)
    theirs = stats.genextreme.fit(maxima, -xi, loc=5, scale=2)
    assert best <= stats.genextreme.nnlf(theirs, maxima) + 1e-9

    def cost(point, limit):
        shape, location = point
        scale = (limit - location) / stats.genextreme.ppf(0.98, -shape)
        return min(stats.genextreme.nnlf((-shape, location, scale), maxima), 1e9)

    found = extremes.gev_intervals(fit, maxima).return_level(50)
    for limit in (found.lower, found.upper):
        starts = [(fit.xi + step, fit.mu) for step in (-0.3, -0.15, 0, 0.15, 0.3)]
        start = min(starts, key=lambda point: cost(point, limit))
        profile = optimize.minimize(cost, start, args=(limit,), method="Nelder-Mead").fun
        assert profile - best == pytest.approx(DROP, abs=0.01)


@pytest.mark.parametrize("xi", [-0.3, 0.0, 1e-10, 0.4])
def test_gev_es_is_the_mean_of_var_beyond_its_level(xi):
    fit = extremes.Gev(xi=xi, sigma=2, mu=5)
    expected = integrate.quad(lambda q: fit.var(q, 65, extremal_index=0.55), 0.99, 1)[0] / 0.01
    assert fit.es(0.99, 65, extremal_index=0.55) == pytest.approx(expected)
    period = extremes.period_for_level(0.99, 65, extremal_index=0.55)
    assert fit.var(0.99, 65, extremal_index=0.55) == pytest.approx(fit.return_level(period))


def test_maxima_that_rule_out_no_heavy_tail_have_no_upper_limit():
    maxima = stats.genextreme.ppf((np.arange(10) + 0.5) / 10, -1, loc=5)
    found = extremes.gev_intervals(extremes.fit_gev(maxima), maxima, 0.999).return_level(20)
    assert 0 < found.lower < found.estimate < found.upper == math.inf


def test_gev_refuses_what_it_cannot_answer():
    assert extremes.Gev(xi=1, sigma=2, mu=5).es(0.99, 20) == math.inf
    with pytest.raises(ValueError, match="more than one block"):
        extremes.Gev(xi=0, sigma=2, mu=5).return_level(1)
    with pytest.raises(FitError, match="at least 10"):
        extremes.fit_gev([1, 2, 3] * 10)
    with pytest.raises(FitError, match="no peak"):
        extremes.fit_gev(np.minimum(np.arange(40), 15))
