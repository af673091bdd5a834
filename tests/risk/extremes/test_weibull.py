import numpy as np
import pytest
from scipy import integrate, stats

from tailbook.risk.errors import FitError
from tailbook.risk.extremes import GpdTail, WeibullTail, fit_weibull, fit_weibull_to_largest

COUNTS = {"threshold": 1.0, "exceedances": 100, "observations": 1000}


def test_var_of_the_published_fit():
    # Alcantara, Diaz and Lizola, equation 10 and table 5, as recomputed in reference/market.json
    tail = WeibullTail(
        shape=1.2171, scale=1.2681, threshold=1.9, exceedances=239, observations=5827
    )
    assert [tail.var(0.99), tail.var(0.999)] == pytest.approx([3.5831, 5.6269], abs=1e-4)


@pytest.mark.parametrize("shape", [0.3, 0.9, 1.5, 8.0])
def test_likelihood_is_at_least_scipys(shape):
    sample = stats.weibull_min.rvs(shape, scale=2, size=100, random_state=1)
    tail = fit_weibull(sample, 0)
    theirs = stats.weibull_min.fit(sample, floc=0)
    ours = stats.weibull_min.nnlf((tail.shape, 0, tail.scale), sample)
    assert ours <= stats.weibull_min.nnlf(theirs, sample) + 1e-9
    assert tail.shape == pytest.approx(theirs[0], rel=1e-3)


def test_least_squares_recovers_a_straight_probability_plot():
    ranks = (np.arange(1, 41) - 0.3) / 40.4
    losses = stats.weibull_min.ppf(ranks, 1.3, loc=5, scale=2)[::-1]
    tail = fit_weibull(losses, 5, method="least-squares")
    assert (tail.shape, tail.scale) == pytest.approx((1.3, 2))


@pytest.mark.parametrize("shape", [0.5, 1.0, 2.5])
def test_es_is_the_mean_of_var_beyond_its_level(shape):
    tail = WeibullTail(shape=shape, scale=2, **COUNTS)
    assert tail.es(0.99) == pytest.approx(integrate.quad(tail.var, 0.99, 1)[0] / 0.01)


def test_mean_excess_of_the_exponential_case_never_changes():
    tail = WeibullTail(shape=1, scale=2, **COUNTS)
    assert [tail.mean_excess(loss) for loss in (1, 50, 1e4)] == pytest.approx([2, 2, 2])


@pytest.mark.parametrize(
    "tail",
    [WeibullTail(shape=0.8, scale=2, **COUNTS)]
    + [GpdTail(xi=xi, beta=2, **COUNTS) for xi in (-0.3, 0, 0.6)],
)
def test_survival_inverts_var(tail):
    assert tail.survival(tail.var(0.995)) == pytest.approx(0.005)
    assert tail.survival(1) == 0.1
    with pytest.raises(ValueError, match="below the threshold"):
        tail.survival(0.5)


def test_nothing_survives_a_bounded_tails_endpoint():
    assert GpdTail(xi=-0.5, beta=2, **COUNTS).survival(6) == 0


@pytest.mark.parametrize("method", ["mle", "least-squares"])
@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_fit_does_not_depend_on_the_unit(method, unit):
    sample = np.random.default_rng(0).standard_t(4, 1000)
    plain = fit_weibull_to_largest(sample, 100, method=method)
    scaled = fit_weibull_to_largest(unit * sample, 100, method=method)
    assert (scaled.shape, scaled.es(0.99) / unit) == pytest.approx((plain.shape, plain.es(0.99)))


def test_an_excess_of_rounding_size_is_a_tie():
    sample = 1 + np.random.default_rng(0).exponential(size=50)
    assert fit_weibull([*sample, 1 + 2e-16], 1).shape == fit_weibull(sample, 1).shape


@pytest.mark.parametrize(("losses", "cause"), [([1.0] * 50, "all equal"), ([1, 2], "at least 10")])
def test_unfittable_tails_are_refused(losses, cause):
    with pytest.raises(FitError, match=cause):
        fit_weibull(losses, 0)
