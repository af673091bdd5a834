import numpy as np
import pytest

from tailbook.errors import BlockedError, InputError
from tailbook.sources.instruments import read_instruments
from tailbook.tasks.inputs import read_inputs
from tailbook.tasks.plan import plan_run
from tests.support.desk import Desk

CURVE = """[curves.UST]
currency = "USD"
kind = "par"
compounding = "semi-annual"
tenors = { 2Y = "y2", 10y = "Y10" }
"""
COLUMNS = [
    *("instrument", "type", "currency", "series", "curve", "coupon", "frequency", "maturity"),
    *("spread", "spread_unit", "right", "strike", "volatility", "rate", "base", "base_rate"),
    *("multiplier", "underlying", "date", "amount", "delta", "gamma"),
]
NOTE = {"type": "bond", "curve": "ust", "coupon": 4.25, "frequency": 2, "maturity": "2030-05-15"}
PUT = {"type": "option", "series": "acme", "right": "P", "strike": 90, "maturity": "2025-01-17"}
PUT |= {"volatility": "IV", "rate": "4%"}


def hold(desk, *rows):
    """One of each instrument, in dollars."""
    rows = [{"instrument": "A", "currency": "USD"} | row for row in rows]
    lines = [",".join(str(row.get(column, "")) for column in COLUMNS) for row in rows]
    desk.write("instruments.csv", "\n".join([",".join(COLUMNS), *lines]))
    held = (f"2021-01-04,Desk,{name},1\n" for name in dict.fromkeys(r["instrument"] for r in rows))
    desk.write("positions.csv", "date,portfolio,instrument,quantity\n" + "".join(held))


@pytest.fixture
def desk(tmp_path):
    desk = Desk(tmp_path / "desk", days=270)
    walks = np.random.default_rng(2).normal(size=(4, 270)).cumsum(axis=1)
    desk.closes = desk.closes.assign(
        Y2=4.6 + 0.04 * walks[0],
        Y10=4.2 + 0.04 * walks[1],
        BBB=150 + walks[2],
        IV=20 + 0.3 * walks[3],
    )
    desk.write_closes(desk.closes)
    desk.configure(CURVE)
    return desk


def inputs_of(desk):
    desk.ingest()
    return read_inputs(plan_run(desk.workspace).pin)


def warnings(desk):
    return [finding.check for finding in inputs_of(desk).findings]


def todays(desk):
    inputs = inputs_of(desk)
    return inputs.books["Total"][inputs.today]


def test_every_type_is_read_valued_and_forecast(desk):
    loan = {"instrument": "Loan", "type": "Cash flows", "curve": "UST"}
    swap = {"instrument": "Swap", "type": "sensitivity"}
    deal = {"base": "eur", "strike": 1.1, "maturity": "2025-01-17", "curve": "UST", "base_rate": 3}
    hold(
        desk,
        NOTE | {"spread": "bbb", "spread_unit": "Basis points"},
        PUT | {"instrument": "Put"},
        loan | {"date": "2024-01-02", "amount": 500},
        loan | {"date": "2024-07-01", "amount": 100},
        {"instrument": "Bill", "type": "zero-bond", "curve": "UST", "maturity": "2024-12-01"},
        deal | {"instrument": "Forward", "type": "fx-forward"},
        deal | {"instrument": "Call", "type": "fx-option", "right": "call", "volatility": "7.5%"},
        {"instrument": "CL", "type": "future", "series": "OIL", "multiplier": 10}
        | {"underlying": "commodity"},
        swap | {"series": "oil", "underlying": "commodity", "delta": 3},
        swap | {"series": "ACME", "underlying": "equity", "gamma": -0.1},
    )
    run = desk.run()
    prices = dict(desk.sql("SELECT instrument, price FROM holdings"))
    assert len(prices) == 8
    assert prices["CL"] == prices["Swap"] == 0
    assert prices["Loan"] == pytest.approx(100, rel=1e-3)
    assert 0.8 < prices["A"] < 1.1
    assert desk.figures(run)["Total", "var", "historical", 0.99, 1] > 0
    assert todays(desk).book.series == ("ACME", "BBB", "EURUSD", "IV", "OIL", "Y10", "Y2")


def test_a_curves_definition_is_part_of_the_book(desk):
    hold(desk, NOTE)
    before = todays(desk).digest
    desk.configure(CURVE.replace('"par"', '"zero"'))
    assert todays(desk).digest != before


def test_a_published_book_outlives_the_name_of_its_curve(desk):
    hold(desk, NOTE)
    desk.run(desk.day(-2))
    hold(desk, NOTE | {"curve": "Treasuries"})
    desk.configure(CURVE.replace("UST", "Treasuries"))
    assert todays(desk).book.factors["Y2"].curve == "Treasuries"


def test_an_expired_position_is_named_and_its_series_may_stop(desk):
    closes = desk.closes.assign(OLD=desk.closes.OIL[:-30])
    desk.write_closes(closes)
    future = {"instrument": "CLK4", "type": "future", "series": "OLD", "multiplier": 1}
    hold(desk, NOTE, future | {"underlying": "commodity", "maturity": desk.day(-31)})
    findings = inputs_of(desk).findings
    assert ["CLK4" in str(f.message) for f in findings if f.check == "matured"] == [True]
    assert [held.name for held in todays(desk).book.instruments] == ["A"]


def test_an_inverted_strike_is_a_warning(desk):
    deal = {
        "type": "fx-forward",
        "base": "EUR",
        "maturity": "2025-01-17",
        "rate": 0,
        "base_rate": 0,
    }
    hold(desk, deal | {"strike": 110})
    assert "far-strike" in warnings(desk)


def test_a_waiver_covers_one_instrument_and_is_recorded(desk):
    desk.write_closes(desk.closes.assign(Y2=desk.closes.Y2 / 100, Y10=desk.closes.Y2 / 100))
    unit = 'unit = "percent"\n[capital]\nregime = "none"\n'
    desk.configure(CURVE + unit + '[checks.far-strike]\nseverity = "blocking"')
    far = [PUT | {"instrument": name, "strike": 1} for name in ("Put 1", "Put 2")]
    hold(desk, NOTE, NOTE | {"instrument": "Old", "maturity": "2024-05-15"}, *far)
    with pytest.raises(BlockedError, match="waive far-strike 'Put 1' --why"):
        desk.run()
    for finding in (["far-strike", "Put 1"], ["matured", "Old", "2024-05-15"], ["unit", "Y10"]):
        assert desk.command("waive", *finding, "--why", "Checked", "--who", "risk").exit_code == 0
    desk.configure(CURVE + unit)
    assert {(f.check, f.subject): f.severity for f in desk.findings(desk.run())} == {
        ("stale-positions", "Desk"): "warning",
        ("unit", "Y10"): "info",
        ("matured", "Old"): "info",
        ("far-strike", "Put 1"): "info",
        ("far-strike", "Put 2"): "warning",
    }
    assert desk.sql("SELECT made_by, reason FROM run_corrections") == [("risk", "Checked")] * 3


@pytest.mark.parametrize(
    ("terms", "scale", "setting", "cause"),
    [
        (NOTE, {"Y2": 0.01, "Y10": 0.01}, "", "curves.UST: Y10 .* too small"),
        (NOTE, {}, 'unit = "decimal"', "curves.UST: Y10 .* too large"),
        (NOTE, {"Y10": 20}, "", "no discount factor gives the par yield Y10"),
        (NOTE | {"spread": "BBB", "spread_unit": "percent"}, {}, "", "BBB .* too large"),
        (NOTE | {"spread": "BBB", "spread_unit": "bp"}, {"BBB": 0.01}, "", "BBB .* too small"),
        (PUT, {"IV": 0.01}, "", "IV .* too small"),
    ],
)
def test_a_series_in_the_wrong_unit_is_refused(desk, terms, scale, setting, cause):
    desk.write_closes(desk.closes.assign(**{n: desk.closes[n] * by for n, by in scale.items()}))
    desk.configure(CURVE + setting)
    hold(desk, terms)
    with pytest.raises(InputError, match=cause):
        desk.run()


@pytest.mark.parametrize(("by", "unit"), [(0.01, "percent"), (0.1, "decimal")])
def test_an_unusual_curve_runs_with_a_warning_once_its_unit_is_stated(desk, by, unit):
    desk.write_closes(desk.closes.assign(Y2=desk.closes.Y2 * by, Y10=desk.closes.Y2 * by))
    desk.configure(CURVE + f'unit = "{unit}"')
    hold(desk, NOTE)
    assert "unit" in warnings(desk)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([NOTE | {"coupon": 0.0425}], "line 2: coupon is in per cent.* Write 4.25% or 0.0425%"),
        ([NOTE | {"spread": 150}], "Write 150bp or 150%"),
        ([NOTE | {"spread": "BBB"}], "say how its series is quoted, under spread_unit"),
        ([NOTE | {"frequency": 5}], "'5' under frequency is not known"),
        ([NOTE | {"maturity": "soon"}], "line 2.*'soon'"),
        ([NOTE | {"curve": "USTS"}], r"no \[curves.USTS\].* Did you mean 'UST'"),
        ([NOTE | {"currency": "EUR"}], "the curve UST is in USD, so it cannot discount EUR"),
        ([NOTE | {"strike": 1}], "takes no strike"),
        ([PUT | {"volatility": 0.2}], "Write 20% or 0.2%"),
        ([PUT | {"rate": ""}], "give either curve or a constant rate"),
        ([PUT | {"volatility": "ACME"}], "ACME cannot be both"),
        ([PUT, {"instrument": "B", "type": "index", "series": "IV"}], "one meaning only"),
        ([{"type": "cash-flows", "curve": "UST", "date": "2030-01-01", "amount": 1}] * 2, "twice"),
        ([{"type": "sensitivity", "series": "Y2", "underlying": "rates"}], "under unit"),
    ],
)
def test_doubtful_terms_are_refused_with_the_cause(desk, rows, cause):
    hold(desk, *rows)
    with pytest.raises(InputError, match=cause):
        todays(desk)


def test_terms_read_the_same_from_a_spanish_spreadsheet():
    plain = "instrument,type,currency,curve,coupon,frequency,expiry,spread\n"
    plain += "A,bond,USD,UST,4.125,2,2030-05-15,1.5%\nB,bond,USD,UST,0.125%,1,2031-01-02,-0.3\n"
    saved = "Instrumento;Tipo;Moneda;Curva;Cupón;Frecuencia;Vencimiento;Spread\r\n"
    saved += "A;Bond;usd;UST;4,125;Semiannual;15/05/2030;150 pb\r\n"
    saved += "B;bond;USD;UST;0,125 %;1;02/01/2031;-0,30%\r\n"
    terms = read_instruments(plain.encode(), "instruments.csv")
    assert read_instruments(saved.encode("cp1252"), "instruments.csv") == terms
    assert (terms["A"]["coupon"], terms["A"]["spread"]) == (0.04125, 0.015)


def test_a_tenor_that_begins_late_needs_a_proxy(desk):
    desk.write_closes(desk.closes.assign(Y10=desk.closes.Y10[100:]))
    hold(desk, NOTE)
    with pytest.raises(BlockedError, match="Y10 has no close"):
        inputs_of(desk)
    desk.configure(CURVE + '[series.Y10]\nproxy = "Y2"\n')
    history = inputs_of(desk).history
    short, long = history.changes[:100, history.columns(["Y2", "Y10"])].T
    assert long == pytest.approx(short)
