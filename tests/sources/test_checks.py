"""The checks that need no workspace: planted faults are found, and real markets pass."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tailbook.errors import InputError
from tailbook.risk.portfolio import Closes
from tailbook.settings.checks import CheckSettings
from tailbook.settings.series import SeriesSettings
from tailbook.sources.checks import check_series
from tailbook.sources.prices import examine_prices
from tailbook.toml_files import validate

RATES = ("fed_h15", "treasury", "ecb_yield", "bundesbank")
DAYS = pd.bdate_range(end="2024-06-28", periods=300).to_numpy("datetime64[D]")


def walk(seed=0, start=100.0, volatility=0.015):
    return start * np.exp(np.random.default_rng(seed).normal(0, volatility, DAYS.size).cumsum())


def found(values, adjusted=None, name="X", checks=None, **settings):
    closes = Closes(dates=DAYS[: len(values)], close=np.array(values, float), adjusted=adjusted)
    limits = validate(CheckSettings, checks or {}, "checks")
    return [
        (f.check, f.severity, DAYS.tolist().index(f.date))
        for f in check_series(name, closes, SeriesSettings(**settings), limits)
    ]


@given(
    st.integers(0, 999),
    st.integers(1, 298),
    st.sampled_from([100, 0.01, 10, 0.1, 1000, 2]),
    st.sampled_from([0.85, 100.0, 38_000.0]),
)
def test_a_spike_is_one_blocking_finding_on_its_own_date(seed, day, factor, start):
    values = walk(seed, start)
    assert found(values) == []
    values[day] *= factor
    assert found(values) == [("spike", "blocking", day)]


@pytest.mark.parametrize("changes", ["relative", "absolute"])
@pytest.mark.parametrize("factor", [100, 0.01])
@pytest.mark.parametrize(("day", "dated"), [(299, 299), (0, 1)])
def test_a_wrong_first_or_last_value_blocks_without_a_reversal(changes, factor, day, dated):
    values = walk(start=4.0, volatility=0.01).round(2)
    values[day] *= factor
    assert found(values, changes=changes) == [("jump", "blocking", dated)]


def test_a_spike_is_found_in_a_very_short_file():
    assert found([41.2, 41.5, 4130, 41.1]) == [("spike", "blocking", 2)]
    assert found([41.2]) == found([41.2, 41.5]) == []


@pytest.mark.parametrize(
    ("ratio", "severity"), [(2, "blocking"), (7, "blocking"), (0.1, "blocking"), (1.5, "warning")]
)
def test_a_jump_near_a_split_ratio(ratio, severity):
    values = walk()
    values[200:] /= ratio
    assert found(values) == [("split", severity, 200)]
    assert found(values, adjusted=walk() / ratio) == [("split-positions", "info", 200)]
    assert found(walk(), adjusted=values) == [("readjusted", "blocking", 200)]


def test_a_devaluation_is_no_split():
    values = walk(volatility=0.002)
    values[290:] *= 2
    assert found(values, name="USDARS") == [("large-move", "warning", 290)]


def test_a_wrong_last_close_blocks_though_its_adjusted_close_is_right():
    values = walk()
    values[-1] *= 10
    assert found(values, adjusted=walk()) == [("split", "blocking", 299)]


def test_frozen_prices_but_not_pegs_or_yields_at_rest():
    values = walk()
    values[100:106] = values[100]
    assert found(values) == found(values, name="EURUSD") == [("frozen", "warning", 100)]
    assert found(values, pegged=True) == found(values, checks={"frozen": {"days": 6}}) == []
    assert found([1.9558] * 300, name="EURBGN") == [("frozen", "info", 0)]
    bills = [0.01] * 40 + [0.02, 0.01, 0.10, 0.01, 0.04, 0.02] + [0.01] * 30
    assert found(bills) == found(bills, changes="absolute") == []
    assert found([*bills, 0, -0.02]) == [("non-positive", "blocking", len(bills))]


@pytest.mark.parametrize("folder", ["history", "vendor"])
def test_no_real_series_blocks(shared, folder):
    """Among them October 2008, March 2020, the 1995 peso, the 2015 franc and bill yields."""
    expected = json.loads((shared / "vendor" / "expected.json").read_text())
    not_daily = {name for name, facts in expected.items() if facts.get("frequency") != "daily"}
    count = 0
    for path in sorted((shared / folder).iterdir()):
        if path.suffix in (".md", ".json") or path.name in not_daily:
            continue
        for name, closes in examine_prices(path.read_bytes(), path.name).series.items():
            count += 1
            as_read = list(check_series(name, closes, SeriesSettings()))
            assert {f.check for f in as_read if f.severity == "blocking"} <= {"non-positive"}
            is_rate = closes.close.min() <= 0 or path.name.startswith(RATES)
            held = SeriesSettings(changes="absolute" if is_rate else "relative")
            as_held = check_series(name, closes, held, is_held=True)
            assert [str(f.message) for f in as_held if f.severity == "blocking"] == []
    assert count > 50


def test_severities_and_thresholds_are_settings():
    values = walk()
    values[290:] *= 1.6
    assert found(values, checks={"large-move": {"severity": "blocking"}})[0][1] == "blocking"
    assert found(values, checks={"large_move": {"factor": 1.7}}) == []
    with pytest.raises(InputError, match="always blocks"):
        found(values, checks={"non-positive": {"severity": "info"}})


def after_a_gap(weekdays, factor, adjusted_factor=None):
    """The findings of a series whose last 100 closes come that much later, times `factor`."""
    is_late = np.arange(DAYS.size) >= 200
    closes = Closes(
        dates=np.busday_offset(DAYS, weekdays * is_late),
        close=walk() * np.where(is_late, factor, 1),
        adjusted=adjusted_factor and walk() * np.where(is_late, adjusted_factor, 1),
    )
    return [(f.check, f.severity) for f in check_series("X", closes, SeriesSettings())]


@pytest.mark.parametrize("factor", [2, 0.5, 1.5, 3.4])
def test_a_move_that_two_years_without_closes_explain_only_warns(factor):
    assert after_a_gap(500, factor) == [("large-move", "warning")]


@pytest.mark.parametrize(
    ("weekdays", "factor", "check"),
    [(3, 0.5, "split"), (40, 0.5, "split"), (500, 0.1, "split"), (5000, 100, "jump")],
)
def test_a_gap_does_not_excuse_a_move_too_large_for_it(weekdays, factor, check):
    assert after_a_gap(weekdays, factor) == [(check, "blocking")]


def test_dividends_paid_in_a_gap_are_no_change_of_basis():
    assert after_a_gap(750, 1.1, 1.1 * 1.06**3) == []
    assert after_a_gap(0, 1.1, 1.1 * 1.06**3) == [("readjusted", "blocking")]
    assert after_a_gap(750, 0.5, 1) == [("split-positions", "info")]


def test_a_lone_close_between_two_long_gaps_is_no_spike():
    values, places = walk(), np.arange(DAYS.size)
    values[200] *= 2
    dates = np.busday_offset(DAYS, 500 * (places - 199).clip(0, 2))
    findings = check_series("X", Closes(dates=dates, close=values), SeriesSettings())
    assert [finding.check for finding in findings] == ["large-move"] * 2
