"""The public functions on what a notebook holds: the right number, or an error with the cause."""

import dataclasses
import math
from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd
import pytest

from tailbook.risk import attribution, backtest, basel, measures, models, solvency, stress
from tailbook.risk import copulas as c
from tailbook.risk import extremes as e
from tailbook.risk import portfolio as p
from tailbook.risk.quadratic import Quadratic

NAN = math.nan
DAYS = pd.bdate_range("2021-01-04", periods=600)
# Whole numbers, which every form below holds exactly.
LOSSES = np.round(1000 * np.random.default_rng(1).standard_t(4, DAYS.size))
VAR = np.full(DAYS.size, 3000.0)
DATED = pd.Series(LOSSES, DAYS)
GUMBEL, LOGNORMAL = c.GumbelCopula(2), c.LognormalMargin(mu=7, sigma=0.5)
TABLE = np.round(1000 * GUMBEL.sample(200))
GPD = e.GpdTail(xi=0.2, beta=900, threshold=1500, exceedances=60, observations=600)
GEV = e.Gev(xi=0.1, sigma=1, mu=0)
FORM = Quadratic(delta=[1, 2], gamma=[[1, 0], [0, -1]], covariance=np.eye(2))
MARGINS = [
    c.NormalMargin(mean=0, sd=900),
    LOGNORMAL,
    LOGNORMAL.times(2),
    c.StudentMargin(mean=0, scale=900, df=4),
    c.GammaMargin(shape=2, scale=900),
    c.LomaxMargin(shape=3, scale=900),
    c.EmpiricalMargin([0, 900], [0, 0.9], xi=0.1, beta=500),
]


def read_only(values):
    values = values.copy()
    values.flags.writeable = False
    return values


def in_pandas(values, **options):
    kind = pd.Series if values.ndim == 1 else pd.DataFrame
    return kind(values, index=DAYS[: len(values)], **options)


FORMS = {
    "list": np.ndarray.tolist,
    "pandas": in_pandas,
    "nullable": lambda values: in_pandas(values).astype("Int64"),
    "integers": lambda values: values.astype(np.int16),
    "float32": lambda values: values.astype(np.float32),
    "read-only": read_only,
    "strided": lambda values: np.repeat(values, 2, axis=0)[::2],
}

ON_LOSSES = {
    "empirical": lambda x: measures.empirical_var_es(x, 0.99),
    "forecast": lambda x: [models.forecast(name, x) for name in models.MODELS],
    "rolling": lambda x: models.rolling_forecasts(["garch-evt"], x, start=598),
    "garch": models.fit_garch,
    "gpd": lambda x: e.gpd_intervals(e.fit_gpd_to_largest(x, 60), x).var(0.99),
    "gpd errors": lambda x: e.gpd_standard_errors(e.fit_gpd(x, 1500), x),
    "gev": lambda x: e.gev_standard_errors(e.fit_gev(x[:40]), x[:40]),
    "weibull": lambda x: e.fit_weibull_to_largest(x, 60),
    "blocks": lambda x: e.extremal_index(x, e.calendar_blocks(x, DAYS, 1), 2500),
    "peaks": lambda x: (e.cluster_peaks(x, 1500, 3), e.equal_blocks(x, 20)),
    "indices": lambda x: (e.hill_estimate(x, 50), e.moment_estimate(x, 50), e.moments(x)),
    "fit test": lambda x: e.gpd_fit_test(x, 1500, samples=9),
    "attribution": lambda x: basel.pnl_attribution(x, np.roll(LOSSES, 1)),
    "charge": lambda x: basel.averaged_charge(x, 3),
    "margin": lambda x: c.fit_margin(c.NormalMargin, x),
    "spliced": lambda x: c.EmpiricalMargin.from_sample(x, "gpd").var(0.99),
}
WITH_GAPS = {
    "backtest": lambda x: backtest.run_backtest(x, VAR, 0.99, es=1.3 * VAR),
    "exceptions": lambda x: backtest.exceptions(x, VAR),
    "overlapping": lambda x: backtest.overlapping_backtest(x, VAR, 0.99),
    "league": lambda x: backtest.rank_models(x, {"a": VAR, "b": VAR / 2}, 0.99, official="a"),
    "cdf": lambda x: [margin.cdf(x) for margin in MARGINS],
    "regression": lambda x: c.quantile_regression(GUMBEL, MARGINS[:2], x, 0.5),
}
ON_TABLES = {
    "ranks": c.pseudo_observations,
    "copula": lambda x: c.fit_copula(GUMBEL, x, method="tau").copula.parameters,
    "distance": lambda x: c.frees_valdez_distance(GUMBEL, x),
    "bootstrap": lambda x: c.goodness_of_fit(GUMBEL, x, samples=3),
    "empirical copula": lambda x: c.EmpiricalCopula(x).cdf([0.5, 0.5]),
    "periods": lambda x: stress.period_changes(x, [True, True], 10),
    "components": lambda x: attribution.components(x, var=5, es=6, level=0.9, allocation="tail"),
}
CALLS = ON_LOSSES | WITH_GAPS | ON_TABLES


def plain(result):
    if dataclasses.is_dataclass(result):
        return [plain(getattr(result, f.name)) for f in dataclasses.fields(result) if f.compare]
    if isinstance(result, Mapping):
        return {key: plain(value) for key, value in result.items()}
    return [plain(each) for each in result] if isinstance(result, list | tuple) else result


@pytest.mark.parametrize("name", CALLS)
def test_every_form_of_the_same_numbers_gives_the_same_result_and_stays_as_it_was(name):
    numbers = TABLE if name in ON_TABLES else LOSSES
    own = numbers.copy()
    expected = plain(CALLS[name](own))
    np.testing.assert_array_equal(own, numbers)
    for form, make in FORMS.items():
        given = make(numbers)
        np.testing.assert_equal(plain(CALLS[name](given)), expected, err_msg=form)
        np.testing.assert_array_equal(np.asarray(given, dtype=float), numbers)


@pytest.mark.parametrize("name", ON_LOSSES | ON_TABLES)
def test_a_missing_or_infinite_number_is_refused(name):
    numbers = TABLE if name in ON_TABLES else LOSSES
    missing, infinite = numbers.copy(), numbers.copy()
    missing[3], infinite[3] = NAN, math.inf
    masked = np.ma.masked_array(numbers, np.isnan(missing))
    forms = [missing, masked, in_pandas(missing).astype("Float64")]
    for given in forms if name == "ranks" else [*forms, infinite]:
        with pytest.raises(ValueError, match=r"finite|nan|only numbers"):
            CALLS[name](given)


@pytest.mark.parametrize("name", sorted({*ON_LOSSES, "backtest"} - {"forecast", "rolling"}))
def test_no_data_gives_no_number(name):
    with pytest.raises(ValueError, match=r"\w"):
        CALLS[name]([])


@pytest.mark.parametrize(
    "name", ["forecast", "rolling", "garch", "peaks", "charge", "backtest", "overlapping", "league"]
)
def test_a_series_that_runs_newest_first_is_refused(name):
    with pytest.raises(ValueError, match="oldest first"):
        CALLS[name](DATED[::-1])


@pytest.mark.parametrize(
    "call",
    [
        lambda q: measures.empirical_var_es(LOSSES, q),
        measures.normal_var_es,
        lambda q: models.forecast("normal", LOSSES, q),
        lambda q: backtest.run_backtest(LOSSES, VAR, q),
        lambda q: backtest.overlapping_backtest([1], [1], q),
        lambda q: backtest.kupiec_pof(2, 250, q),
        lambda q: basel.multiplier(2, 250, q),
        lambda q: c.aggregate(GUMBEL, MARGINS[:2], level=q),
        lambda q: c.var_bounds(MARGINS[:2], level=q),
        lambda q: GEV.es(q, 20),
        GPD.covers,
        GPD.es,
        FORM.max_loss,
        *(each for margin in MARGINS for each in (margin.es, margin.quantile, margin.capital)),
    ],
)
def test_a_level_in_per_cent_is_refused(call):
    for level in (99, NAN):
        with pytest.raises(ValueError, match="between 0 and 1"):
            call(level)


def option(**terms):
    usual = {"right": "call", "strike": 90, "maturity": date(2025, 1, 2), "rate": 0.03}
    return p.Option(name="O", currency="USD", series="A", volatility=0.2, **usual | terms)


def curve(**terms):
    usual = {"kind": "zero", "compounding": "annual", "tenors": (1, 5), "series": ("A", "B")}
    return p.Curve(name="C", currency="USD", **usual | terms)


def bond(**terms):
    usual = {"frequency": 2, "maturity": date(2030, 1, 2), "curve": curve()}
    return p.Bond(name="B", currency="USD", coupon=0.04, **usual | terms)


def aligned(close, dates=DAYS[:4], **options):
    return p.align({"A": p.Closes(dates=dates, close=close)}, DAYS[:4], **options)


PRICES = pd.DataFrame({"B": [20, 21, 23, 22], "A": [100, 110, 99, 104]}, index=DAYS[:4])
HISTORY = p.align({n: p.Closes(dates=s.index, close=s) for n, s in PRICES.items()}, PRICES.index)
SHARES = [p.Equity(name=name, currency="USD", series=name) for name in "AB"]
BOOK = p.Book(dict(zip(SHARES, (1, 10), strict=True)), "USD", ())
LABELLED = pd.DataFrame([[1, 0.5], [0.5, 1]], index=["a", "b"], columns=["a", "b"])
REVERSED = pd.Series({"b": 1, "a": 2})
NO_CORRELATION = [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]
RULES = solvency.RULES_2016

REFUSED = [
    ("only numbers", lambda: measures.empirical_var_es(DAYS, 0.99)),
    ("one-dimensional", lambda: models.forecast("normal", DATED.to_frame())),
    ("whole number", lambda: models.forecast("normal", LOSSES, window=99.5)),
    ("not nan", lambda: models.forecast("historical", LOSSES).cdf(NAN)),
    ("unknown model", lambda: models.tail_probability("garch", {}, 1)),
    ("different indexes", lambda: backtest.run_backtest(DATED[1:], DATED[:-1], 0.99)),
    ("different indexes", lambda: backtest.exceptions(DATED[1:], DATED[:-1])),
    (
        "different indexes",
        lambda: backtest.rank_models(DATED[1:], {"a": DATED[:-1]}, 0.99, official="a"),
    ),
    ("different indexes", lambda: basel.pnl_attribution(DATED[1:], DATED[:-1])),
    ("different indexes", lambda: solvency.square_root_formula(REVERSED, LABELLED)),
    ("different indexes", lambda: Quadratic(delta=REVERSED, covariance=LABELLED)),
    ("each day", lambda: backtest.run_backtest(LOSSES, VAR[1:], 0.99)),
    ("pass 0.99", lambda: backtest.run_backtest(LOSSES, VAR, 0.01)),
    ("pass 0.99", lambda: backtest.traffic_light(20, 250, 0.01)),
    ("whole number", lambda: backtest.kupiec_pof(0.02, 250, 0.99)),
    ("each of the liquidity", lambda: basel.cascade([100])),
    ("not a valid", lambda: attribution.components(TABLE, var=5, es=6, level=0.9, allocation="x")),
    ("fitted to", lambda: e.gpd_intervals(e.fit_gpd(LOSSES, 1500), 2 * LOSSES)),
    ("fitted to", lambda: e.gev_intervals(e.fit_gev(LOSSES[:40]), LOSSES)),
    ("not those of", lambda: e.extremal_index(-LOSSES, e.equal_blocks(LOSSES, 20), 2500)),
    ("sequence of dates", lambda: e.calendar_blocks(LOSSES, range(600), 1)),
    ("threshold must be finite", lambda: e.cluster_peaks(LOSSES, NAN, 3)),
    ("below the threshold", lambda: GPD.mean_excess(0)),
    ("above zero", lambda: dataclasses.replace(GPD, beta=-1)),
    ("above zero", lambda: e.period_for_level(0.99, -20)),
    ("above zero", lambda: e.gpd_fit_test(LOSSES, 1500, samples=0)),
    ("semidefinite", lambda: c.GaussianCopula(NO_CORRELATION)),
    ("semidefinite", lambda: c.euler_allocation([1, 2, 3], NO_CORRELATION)),
    ("two different risks", lambda: GUMBEL.pair(1, 2)),
    ("two different risks", lambda: GUMBEL.pair(0, 0)),
    ("one of the classes", lambda: c.fit_margin(c.EmpiricalMargin, abs(LOSSES) + 1)),
    ("GumbelCopula", lambda: c.fit_copula(c.GumbelCopula, TABLE)),
    ("method is one of", lambda: c.fit_copula(GUMBEL, TABLE, method="mle", margins=MARGINS[:2])),
    ("can hold theta", lambda: c.fit_copula(GUMBEL, TABLE, hold=["df"])),
    ("2 columns", lambda: c.frees_valdez_distance(GUMBEL, np.hstack([TABLE, TABLE]))),
    ("joins 2 risks", lambda: c.pearson_correlation(GUMBEL, MARGINS[:3])),
    ("tail is one of", lambda: c.EmpiricalMargin.from_sample(LOSSES, "Lognormal")),
    ("not nan", lambda: FORM.survival(NAN)),
    ("not negative", lambda: FORM.factor_push(-2)),
    ("each of 2 factors", lambda: FORM.scenario([1])),
    ("finite", lambda: solvency.spread_stress(NAN, 2)),
    ("kind is one of", lambda: solvency.spread_stress(5, 2, kind="government")),
    ("step is one of", lambda: solvency.spread_stress(5, "AA")),
    ("finite", lambda: solvency.segment_risk("fire", premium_next=NAN, reserves=5)),
    ("is a share", lambda: solvency.segment_risk("fire", premium_next=5, reinsurance_factor=80)),
    ("finite", lambda: solvency.minimum_capital(linear=NAN, scr=100, absolute_floor=4)),
    ("not negative", lambda: solvency.OwnFunds(tier1_unrestricted=5, tier2=-1)),
    ("unit", lambda: solvency.shocked_rates([2.5, 3], [1, 2], "up", RULES)),
    ("shape", lambda: solvency.shocked_rates([0.02, 0.03], [1], "up", RULES)),
    ("no node", lambda: solvency.aggregate({}, RULES, computed={"markets": 5})),
    (
        "binding is one of",
        lambda: solvency.aggregate({"market.interest": 5}, RULES, binding="Down"),
    ),
    ("not their names", lambda: stress.period_changes(TABLE, ["A", "B"], 10)),
    ("asset class", lambda: stress.Scenario(asset_classes={"equities": stress.Shock.parse("-5%")})),
    ("Shock.parse", lambda: stress.Scenario(series={"A": -0.2})),
    ("unit is one of", lambda: stress.Shock(size=5, unit="bps")),
    ("end after", lambda: stress.Episode(name="E", start=DAYS[3], end=DAYS[0])),
    ("right is one of", lambda: option(right="Call")),
    ("unit", lambda: option(rate=3)),
    ("finite", lambda: option(dividend_yield=NAN)),
    ("must be a date", lambda: option(maturity=pd.NaT)),
    ("kind is one of", lambda: curve(kind="Par")),
    ("frequency is one of", lambda: bond(frequency=5)),
    ("unit", lambda: bond(spread=150)),
    ("oldest first", lambda: aligned([1, 2, 3, 4], DAYS[:4][::-1])),
    ("each date", lambda: aligned([1, 2, 3, 4, 5])),
    ("infinite", lambda: aligned([1, 2, math.inf, 4])),
    ("no close", lambda: aligned([NAN] * 4)),
    ("list of names", lambda: aligned([1, 2, 3, 4], absolute="AB")),
    ("finite", lambda: p.Book({SHARES[0]: NAN}, "USD", ())),
    ("each of 2 series", lambda: BOOK.position_losses(HISTORY, 3, [[0.1], [0.2]])),
    ("no column for B", lambda: BOOK.total_losses(HISTORY, 3, PRICES.rename(columns={"B": "C"}))),
    ("no close after", lambda: BOOK.hypothetical_pnl(HISTORY, -1)),
    ("no day 4", lambda: p.Exposure(BOOK, HISTORY, 4)),
    ("2 scales", lambda: p.greeks(p.Exposure(BOOK, HISTORY, 3), scales=[2])),
]


@pytest.mark.parametrize(("cause", "call"), REFUSED, ids=[cause for cause, _ in REFUSED])
def test_a_slip_is_refused_with_its_cause(cause, call):
    with pytest.raises((ValueError, TypeError, IndexError), match=cause):
        call()


def test_a_book_is_revalued_from_a_data_frame_whatever_the_order_of_its_columns():
    changes = PRICES.pct_change().dropna()
    expected = -(104 * changes["A"] + 220 * changes["B"]).to_numpy()
    today = p.Exposure(BOOK, HISTORY, -1)
    assert today.losses(changes) == pytest.approx(expected)
    assert BOOK.position_losses(HISTORY, -1, changes).sum(axis=1) == pytest.approx(expected)
    assert BOOK.losses(HISTORY, -1, 250) == pytest.approx(expected)
    for days in (3, 5, 250):
        assert today.losses(today.changes(days)) == pytest.approx(expected)


def test_a_nan_close_is_a_gap_and_a_timestamp_keeps_its_own_day():
    history = aligned([4, NAN, 5, 7], DAYS[:4].tz_localize("Asia/Tokyo"), absolute=["A"])
    assert history.levels[:, 0].tolist() == [4, 4, 5, 7]
    assert [(gap.first, gap.last, gap.treatment) for gap in history.gaps] == [(1, 1, "carried")]


def test_a_proxy_moves_whole_number_closes_by_fractions():
    proxy = p.Closes(dates=DAYS[:4], close=[1, 2, 3, 3])
    history = aligned([10, 11], DAYS[2:4], proxies={"A": proxy})
    assert history.levels[:, 0] == pytest.approx([10 / 3, 20 / 3, 10, 11])


def test_terms_from_a_data_frame_make_the_same_instrument():
    tenors = curve(tenors=np.array([1, 5]), series=["A", "B"])
    read = bond(maturity=pd.Timestamp("2030-01-02"), frequency=2.0, curve=tenors)
    assert {read} == {bond()}
    assert read.cash_flows(pd.Timestamp("2029-12-31")) == (
        p.Payment(date=date(2030, 1, 2), amount=1.02),
    )


def test_an_allocation_can_be_named_by_its_text():
    for allocation in attribution.Allocation:
        by_member, by_text = (
            attribution.components(TABLE, var=5, es=6, level=0.9, allocation=each)
            for each in (allocation, allocation.value)
        )
        np.testing.assert_equal(by_text, by_member)


def test_a_held_parameter_keeps_the_value_it_was_given():
    student = c.fit_copula(c.StudentCopula(np.eye(2), 9), TABLE, hold=["df"])
    assert student.copula.df == pytest.approx(9)
    assert c.fit_copula(c.GumbelCopula(5), TABLE, hold=["theta"]).copula.theta == 5
    assert c.goodness_of_fit(c.GumbelCopula(9), TABLE, samples=19, hold=["theta"]) == 1 / 20


def test_counts_may_be_floats_and_one_level_needs_no_list():
    assert backtest.traffic_light(5.0, 250.0, 0.99).zone == "amber"
    assert basel.multiplier(np.float64(5), 250, 0.99) == 3.4
    assert c.aggregate(GUMBEL, MARGINS[:2], level=0.9, draws=2e3).draws == 2048
    expected = models.forecast("normal", LOSSES, [0.99], window=100)
    assert models.forecast("normal", LOSSES, 0.99, window=1e2) == expected


def test_a_result_shares_no_memory_with_its_argument():
    losses, delta = LOSSES.copy(), np.array([1.0, 2.0])
    rolled = models.rolling_forecasts(["normal"], losses, start=598)["normal"]
    assert not np.shares_memory(rolled.losses, losses)
    form = Quadratic(delta=delta, covariance=np.eye(2))
    delta[:] = 0
    assert form.scenario([-1, -1]).loss == 3
