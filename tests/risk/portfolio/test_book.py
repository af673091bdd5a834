import numpy as np
import pytest

from tailbook.risk.portfolio import Book, Cash, Closes, Commodity, Equity, align
from tailbook.risk.portfolio.fx import fx_route

DAYS = np.busday_offset("2024-01-01", np.arange(12))


def closes(values, adjusted=None):
    """NaN marks a day with no close."""
    values = np.array(values, dtype=float)
    present = ~np.isnan(values)
    adjusted = None if adjusted is None else np.array(adjusted, dtype=float)
    return Closes(dates=DAYS[: values.size][present], close=values[present], adjusted=adjusted)


def treatments(history):
    return sorted((gap.first, gap.last, str(gap.treatment)) for gap in history.gaps)


def test_a_scenario_moves_price_and_exchange_rate_together():
    history = align({"A": closes([100, 90, 99]), "EURUSD": closes([1.0, 1.25, 1.25])}, DAYS[:3])
    book = Book({Equity(name="A", series="A", currency="USD"): -10}, "EUR", history.series)
    today = -10 * 99 / 1.25
    assert book.losses(history, 2, 250) == pytest.approx([today * (1 - 0.9 / 1.25), today * -0.1])
    assert book.hypothetical_pnl(history, 0) == pytest.approx(-10 * (90 / 1.25 - 100))


def test_adjusted_closes_give_changes_and_raw_closes_the_value():
    history = align({"A": closes([100, 50, 55], adjusted=[40, 40, 44])}, DAYS[:3])
    book = Book({Equity(name="A", series="A", currency="EUR"): 1}, "EUR", history.series)
    assert book.losses(history, 2, 250) == pytest.approx([0, -5.5])


def test_absolute_changes_pass_through_zero():
    history = align({"A": closes([18, -37, 10])}, DAYS[:3], absolute={"A"})
    book = Book({Commodity(name="A", series="A", currency="EUR", multiplier=2): 1}, "EUR", ["A"])
    assert book.losses(history, 2, 250) == pytest.approx([110, -94])
    with pytest.raises(ValueError, match="A: relative changes need closes above zero"):
        align({"A": closes([18, -37, 10])}, DAYS[:3])


@pytest.mark.parametrize(
    ("rates", "pesos_per_pound"),
    [
        ({"GBPMXN": 22}, 22),
        ({"MXNGBP": 0.05}, 20),
        ({"EURMXN": 20, "EURGBP": 0.8}, 25),
        ({"USDMXN": 17, "GBPUSD": 1.3}, 22.1),
    ],
)
def test_inverses_and_crosses_are_derived(rates, pesos_per_pound):
    history = align({name: closes([rate]) for name, rate in rates.items()}, DAYS[:1])
    book = Book({Cash(name="Pounds", currency="GBP"): 1}, "MXN", rates)
    assert book.values(book.market_on(history, 0)).item() == pytest.approx(pesos_per_pound)


def test_a_missing_rate_is_named():
    with pytest.raises(LookupError, match="GBP and MXN"):
        fx_route("GBP", "MXN", ["EURUSD", "USDMXN"])


def test_a_gap_is_carried_five_days_and_then_held_still():
    history = align({"A": closes([100, *[np.nan] * 7, 110])}, DAYS[:9])
    assert treatments(history) == [(1, 5, "carried"), (6, 7, "held-still")]
    assert history.changes[:, 0] == pytest.approx([0] * 8 + [0.1])


def test_a_proxy_moves_a_series_before_it_begins_and_across_a_long_gap():
    own = closes([np.nan, np.nan, 100, *[np.nan] * 7, 130, 130])
    proxy = closes([8, 10, 10, 10, 10, 10, 10, 10, 11, 12, 12, 12])
    history = align({"A": own}, DAYS, proxies={"A": proxy})
    assert history.levels[:, 0] == pytest.approx([80, *[100] * 7, 110, 120, 130, 130])
    assert treatments(history) == [(0, 1, "proxied"), (3, 7, "carried"), (8, 9, "proxied")]
    # What was known inside the gap is not rewritten when the gap ends.
    for end in range(3, 12):
        earlier = align({"A": own}, DAYS[:end], proxies={"A": proxy})
        assert np.array_equal(earlier.changes, history.changes[:end])


def test_days_before_any_series_of_the_book_began_are_no_scenarios():
    history = align({"A": closes([np.nan] * 3 + [100, 110]), "B": closes([1] * 5)}, DAYS[:5])
    book = Book({Equity(name="A", series="A", currency="EUR"): 1}, "EUR", history.series)
    assert book.losses(history, 4, 250) == pytest.approx([-11])
    assert book.losses(history, 1, 250).size == 0
