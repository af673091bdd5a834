"""Treasuries, credit, oil, FX and the IPC on real history, through March and April 2020."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from tailbook.tasks.inputs import read_inputs
from tailbook.tasks.plan import plan_run
from tailbook.tasks.steps import measure_portfolio
from tests.support.desk import Desk

TENORS = {"3M": "M03", "1Y": "Y01", "2Y": "Y02", "5Y": "Y05", "10Y": "Y10", "30Y": "Y30"}
SETTINGS = f"""
[entity]
name = "Spring 2020"
currency = "USD"
calendar = "XNYS"

[risk]
model = "historical"
models = []

[series.WTI]
changes = "absolute"

[curves.UST]
currency = "USD"
kind = "par"
compounding = "semiannual"
tenors = {{ {", ".join(f'{tenor} = "{series}"' for tenor, series in TENORS.items())} }}
"""
INSTRUMENTS = """\
instrument,type,currency,series,curve,coupon,frequency,maturity,spread,spread_unit,base,base_rate,\
strike,multiplier,underlying
Note 2030,bond,USD,,UST,1.5%,2,2030-02-15,,,,,,,
Note 2020,bond,USD,,UST,1.625%,2,2020-03-15,,,,,,,
Baa 2027,bond,USD,,UST,4%,2,2027-04-01,BAA10Y,percent,,,,,
Crude,future,USD,WTI,,,,,,,,,,1000,commodity
Euro forward,fx-forward,USD,,UST,,,2020-04-15,,,EUR,-0.5%,1.11,,
IPC,index,MXN,IPC,,,,,,,,,,,
"""
POSITIONS = """date,portfolio,instrument,quantity
2020-01-02,Treasuries,Note 2030,10000000
2020-01-02,Treasuries,Note 2020,5000000
2020-01-02,Credit,Baa 2027,5000000
2020-01-02,Oil,Crude,20
2020-01-02,Abroad,Euro forward,2000000
2020-01-02,Abroad,IPC,1000
"""


@pytest.fixture(scope="module")
def spring(shared, tmp_path_factory):
    def read(name, **options):
        options = {"index_col": 0, "parse_dates": True, "na_values": ["ND", "."]} | options
        return pd.read_csv(shared / "history" / name, **options).sort_index()

    treasuries, rates = read("fed_h15_treasury_cmt.csv", skiprows=5), read("ecb_eurofxref-hist.zip")
    columns = {series: treasuries[f"RIFLGFC{series}_N.B"] for series in TENORS.values()} | {
        "BAA10Y": read("fred_BAA10Y.csv").BAA10Y,
        "WTI": read("eia_wti.csv").Price,
        "IPC": read("ipc_mxx_yahoo_2010_2025.csv", skiprows=[1, 2]).Close,
        "EURUSD": rates.USD,
        "EURMXN": rates.MXN,
    }
    desk = Desk(tmp_path_factory.mktemp("spring") / "desk")
    desk.closes = pd.DataFrame(columns)["2018-01-02":"2020-04-30"].dropna(how="all")
    desk.write_closes(desk.closes)
    desk.write("tailbook.toml", SETTINGS)
    desk.write("instruments.csv", INSTRUMENTS)
    desk.write("positions.csv", POSITIONS)
    desk.last_run = desk.run()
    return desk


def daily_pnl(desk, portfolio):
    inputs = read_inputs(plan_run(desk.workspace).pin)
    books = inputs.books[portfolio]
    pnl = {
        inputs.date_of(day + 1): books[day].book.hypothetical_pnl(inputs.history, day)
        for day in inputs.backtest_days[-45:]
    }
    return pd.Series(pnl)


def test_the_day_oil_closed_below_zero(spring):
    assert daily_pnl(spring, "Oil")[date(2020, 4, 20)] == pytest.approx(20_000 * (-36.98 - 18.31))
    pin = plan_run(spring.workspace, date(2020, 4, 20)).pin
    figures = {figure.key: figure.value for figure in measure_portfolio(pin, "Oil").figures}
    assert figures["Oil", "value", None, None, None] == 0
    assert figures["Oil", "var", "historical", 0.99, 1] > 0


def test_the_crash_turns_the_backtests_of_credit_and_the_ipc_from_green(spring):
    figures = spring.figures(spring.last_run)
    for portfolio in ("Credit", "Abroad", "Total"):
        assert figures[portfolio, "exceptions", "historical", 0.99, 1] >= 5


def test_treasuries_follow_the_ten_year_yield_across_a_maturity(spring):
    pnl = daily_pnl(spring, "Treasuries")
    moves = spring.closes.Y10.dropna().diff()[pd.to_datetime(pnl.index)].to_numpy()
    # A duration near 9.2 on about 10.8 million; a lost redemption would be 5 million.
    assert np.abs(pnl - -9.2 * 10.8e6 * moves / 100).max() < 25_000
    assert pnl[date(2020, 3, 16)] > 150_000


def test_a_coupon_is_no_loss(spring):
    yields = (spring.closes.Y05 * 0.6 + spring.closes.Y10 * 0.4 + spring.closes.BAA10Y).diff()
    expected = -6.1 * 4.9e6 * yields["2020-04-01"] / 100
    # The coupon is 100,000.
    assert daily_pnl(spring, "Credit")[date(2020, 4, 1)] == pytest.approx(expected, abs=3_000)


def test_what_matured_is_named(spring):
    findings = spring.findings(spring.last_run)
    assert [f.subject for f in findings if f.check == "matured"] == ["Euro forward", "Note 2020"]


def test_the_worst_scenario_of_credit_is_in_basis_points(spring):
    run = spring.last_run
    ((step, delta, move, deviations),) = spring.sql(
        "SELECT step, delta, move, deviations FROM factor_greeks "
        "JOIN loss_scenario_moves USING (run_id, portfolio, series) "
        "WHERE run_id = :run AND portfolio = 'Credit' AND series = 'BAA10Y' AND number = 1",
        run=run,
    )
    figures = spring.figures(run)
    duration = -delta * 10_000 / figures["Credit", "value", None, None, None]
    assert (step, duration) == ("1bp", pytest.approx(6.1, abs=0.1))
    daily = spring.closes.BAA10Y.dropna().diff()[-250:].std() * 100
    assert move / deviations == pytest.approx(daily, rel=0.02)
    for portfolio in ("Total", "Credit", "Treasuries", "Oil", "Abroad"):
        revalued = figures[portfolio, "max_loss_revalued", None, 0.99, 1]
        assert figures[portfolio, "max_loss", None, 0.99, 1] == pytest.approx(revalued, rel=0.01)
