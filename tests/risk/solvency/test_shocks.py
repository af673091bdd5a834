import math
from datetime import date

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813
from hypothesis import given
from hypothesis import strategies as st

from tailbook.risk.solvency import (
    RULES_2016,
    RULES_2027,
    OwnFunds,
    aggregate,
    minimum_capital,
    rules_on,
    segment_risk,
    shocked_rates,
    spread_stress,
)
from tailbook.risk.solvency import rules as tables
from tailbook.risk.solvency.credit import concentrations
from tailbook.risk.solvency.holdings import Holding, priced_at
from tailbook.risk.solvency.interest import RiskFreeCurve
from tailbook.risk.solvency.market import currency_shock
from tailbook.risk.solvency.tree import PARTS, ROOT, descendants

LEAVES = [node for node in descendants(ROOT) if node not in PARTS]


def test_the_review_applies_from_30_january_2027():
    assert [rules_on(date(2027, 1, day)) for day in (29, 30)] == [RULES_2016, RULES_2027]


@pytest.mark.parametrize(
    ("rules", "rate", "years", "up", "down"),
    [
        (RULES_2016, 0.02, 0.25, 0.034, 0.005),
        (RULES_2016, 0.02, 10, 0.03, 0.0138),  # 42% is under one point
        (RULES_2016, -0.003, 2, 0.007, -0.003),
        (RULES_2016, 0.05, 55, 0.05 * 1.23, 0.05 * 0.755),
        (RULES_2016, 0.06, 120, 0.072, 0.048),
        (RULES_2027, 0.02, 1, 0.0322 + 0.0214, 0.0084 - 0.0116),
        (RULES_2027, 0.03, 50, 0.0363 + 0.0073, 0.0105 - 0.0018),
        (RULES_2027, 0.04, 70, 0.04 * 1.205, 0.04 * 0.575),
        (RULES_2027, -0.005, 1, -0.00805 + 0.0214, -0.0125),  # the floor
        (RULES_2027, -0.02, 1, -0.0322 + 0.0214, -0.02),
    ],
)
def test_interest_shocks_follow_articles_166_and_167(rules, rate, years, up, down):
    assert shocked_rates(rate, years, "up", rules) == pytest.approx(up)
    assert shocked_rates(rate, years, "down", rules) == pytest.approx(down)


def test_the_tables_have_a_shock_for_each_maturity():
    assert {len(row) for row in tables.RELATIVE_SHOCKS.values()} == {20}
    reviewed = [*tables.REVIEWED_SHOCKS.values(), *tables.REVIEWED_SHIFTS.values()]
    assert {len(row) for row in reviewed} == {50}


@pytest.mark.parametrize(("direction", "step"), [("up", 0.0015), ("down", -0.0015)])
def test_the_shock_beyond_the_smoothing_point_is_quantlibs_extrapolation(direction, step):
    years = np.arange(1.0, 151)
    rates = 0.02 + 0.013 * (1 - np.exp(-years / 9))
    curve = RiskFreeCurve(maturities=tuple(years), rates=tuple(rates), smoothing_point=20)

    def extrapolated(spot, ultimate):
        area = dict(zip(years, years * np.log1p(spot), strict=True))
        weights = {15: 0.33, 25: 0.12, 30: 0.48, 40: 0.04, 50: 0.03}
        forward = sum(w * (area[t] - area[20]) / (t - 20) for t, w in weights.items())
        liquid = ql.FlatForward(ql.Date(1, 1, 2027), area[20] / 20, ql.Thirty360(ql.Thirty360.ISDA))
        quotes = (ql.QuoteHandle(ql.SimpleQuote(x)) for x in (forward, math.log1p(ultimate)))
        far = ql.UltimateForwardTermStructure(
            ql.YieldTermStructureHandle(liquid), *quotes, ql.Period(20, ql.Years), 0.11
        )
        return np.array([far.zeroRate(t, ql.Continuous).rate() for t in years[20:]])

    shocked = shocked_rates(rates, years, direction, RULES_2027)
    move = extrapolated(shocked, 0.033 + step) - extrapolated(rates, 0.033)
    found = rates + curve.shift(years, direction, RULES_2027)
    assert found[:20] == pytest.approx(shocked[:20])
    assert (np.log1p(found) - np.log1p(rates))[20:] == pytest.approx(move, abs=1e-12)


@pytest.mark.parametrize(
    ("duration", "step", "kind", "stress"),
    [
        (0.3, 2, "bond", 0.014),
        (5, 3, "bond", 0.125),
        (7, 3, "bond", 0.155),
        (12, None, "bond", 0.259),
        (22, 4, "bond", 0.476),
        (120, 6, "bond", 1),
        (12, 0, "covered_bond", 0.07),
        (4, 2, "covered_bond", 0.056),
        (30, 1, "other_government", 0),
        (4, 3, "other_government", 0.056),
        (4, None, "other_government", 0.12),
        (30, 5, "eea_government", 0),
    ],
)
def test_spread_stresses(duration, step, kind, stress):
    assert spread_stress(duration, step, kind=kind) == pytest.approx(stress)


@pytest.mark.parametrize("step", [*range(7), None])
def test_spread_stress_has_no_jump_beyond_the_regulations_rounding(step):
    for edge in (5, 10, 15, 20):
        assert 0 <= spread_stress(edge + 1e-9, step) - spread_stress(edge, step) < 0.0011


def test_concentration_groups_by_name_and_rounds_the_mean_step_up():
    def held(kind, value, issuer, step=None):
        return Holding(name="", kind=kind, currency="EUR", value=value, issuer=issuer, step=step)

    base, names = concentrations(
        [
            held("bond", 90, "A", 2),
            held("type1", 10, "a"),  # (90 x 2 + 10 x 5) / 100 = 2.3, so step 3
            held("covered_bond", 200, "A", 1),
            held("property", 150, "Office"),
            held("eea_government", 550, "State"),
            held("cash", 9000, "Bank"),
        ]
    )
    assert base == 1000
    assert [name.charge for name in names] == pytest.approx([0.27 * 85, 6, 6])


def test_pegs_hold_only_against_the_euro():
    pairs = [("DKK", "EUR"), ("EUR", "DKK"), ("DKK", "USD"), ("USD", "EUR")]
    assert [currency_shock(*pair) for pair in pairs] == [0.0039, 0.0039, 0.25, 0.25]


def test_a_listed_bond_takes_the_spread_that_gives_its_value():
    curve = RiskFreeCurve(maturities=(1.0,), rates=(0.02,))
    flows = priced_at(100, np.array([1.0, 2, 3]), np.array([5.0, 5, 105]), curve)
    assert flows.rates == pytest.approx(0.05)
    assert flows.modified_duration == pytest.approx((1 - 1.05**-3) / 0.05)


def test_the_binding_direction_and_the_rules_set_the_correlations():
    def market(rules, **given):
        charges = {f"market.interest.{way}": amount for way, amount in given.items()}
        return aggregate(charges | {"market.spread": 4}, rules).charges["market"].amount ** 2

    assert market(RULES_2016, up=3, down=1) == pytest.approx(25)
    assert market(RULES_2016, up=1, down=3) == pytest.approx(37)
    assert market(RULES_2027, up=1, down=3) == pytest.approx(31)


@given(st.lists(st.floats(0, 1e9), min_size=len(LEAVES), max_size=len(LEAVES)))
def test_no_node_exceeds_the_sum_of_its_parts(amounts):
    tree = aggregate(dict(zip(LEAVES, amounts, strict=True)), RULES_2027)
    assert len(tree.junctions) == 10
    for node, junction in tree.junctions.items():
        assert 0 <= tree.charges[node].amount <= sum(junction.charges) * (1 + 1e-12) + 1e-9


def test_a_segment_joins_premium_and_reserves_and_diversifies_by_region():
    risk = segment_risk(
        "fire", premium_next=80, premium_last=90, premium_later=10, reserves=50, regions=[1, 1]
    )
    assert risk.volume == pytest.approx(150 * 0.875)
    assert risk.sigma == pytest.approx(math.sqrt(6.4**2 + 6.4 * 5 + 5**2) / 150)
    assert segment_risk("fire", reserves=-5).charge == 0


def test_restricted_tier_1_above_its_limit_counts_as_tier_2():
    eligible = OwnFunds(tier1_unrestricted=80, tier1_restricted=30, tier3=40).eligible_for_scr(100)
    assert eligible == OwnFunds(tier1_unrestricted=80, tier1_restricted=20, tier2=10, tier3=15)


@pytest.mark.parametrize(("linear", "floor", "mcr"), [(10, 4, 25), (30, 4, 30), (90, 60, 60)])
def test_the_mcr_corridor(linear, floor, mcr):
    assert minimum_capital(linear=linear, scr=100, absolute_floor=floor).mcr == mcr
