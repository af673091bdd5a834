"""The principles of a run, on generated data."""

import numpy as np
import pytest
from scipy import stats

from tailbook.errors import BlockedError, InputError
from tailbook.tasks.plan import plan_run
from tailbook.tasks.publish import publish_run
from tests.support.desk import ENTITY, INSTRUMENTS, POSITIONS, Desk, calculate

VAR = ("Total", "var", "historical", 0.99, 1)
BACKTEST = """SELECT forecast_date, var, pnl, published FROM backtests
WHERE run_id = :run AND portfolio = 'Total' AND model = 'historical' AND level = 0.99
ORDER BY date"""


def book_value(levels):
    return (1200 * levels["ACME"] + 300 * levels["OIL"] - 50000) / levels["EURUSD"]


def scenario_losses(closes):
    moved = closes.iloc[-1] * (closes / closes.shift()).iloc[-250:]
    return book_value(closes.iloc[-1]) - book_value(moved)


def measures(figures, *names):
    return {key: value for key, value in figures.items() if key.measure in names}


def test_figures_match_an_independent_calculation(any_desk):
    closes, run = any_desk.closes, any_desk.run()
    figures, losses = any_desk.figures(run), scenario_losses(closes)
    assert figures["Total", "value", None, None, None] == pytest.approx(book_value(closes.iloc[-1]))
    assert figures[VAR] == pytest.approx(losses.nlargest(3).iloc[-1])
    assert figures["Total", "var", "normal", 0.99, 1] == pytest.approx(
        stats.norm.ppf(0.99) * losses.std()
    )

    pnl = book_value(closes).diff().iloc[-250:].to_numpy()
    var = [scenario_losses(closes.iloc[:end]).nlargest(3).iloc[-1] for end in range(-250, 0)]
    stored = any_desk.sql(BACKTEST, run=run)
    assert [row[1] for row in stored] == pytest.approx(var)
    assert [row[2] for row in stored] == pytest.approx(pnl)
    assert figures["Total", "exceptions", "historical", 0.99, 1] == (-pnl > var).sum() > 0


def test_no_look_ahead(tmp_path):
    """Whatever happens after a date, its forecasts stay: published, or reconstructed later."""
    plain, changed = (Desk(tmp_path / name, days=540, risk="") for name in ("plain", "changed"))
    cut = changed.day(-20)
    future = changed.closes.copy()
    future.iloc[-19:] *= np.random.default_rng(7).uniform(0.97, 1.03, (19, 3))
    changed.write_closes(future)
    changed.write("positions.csv", f"{POSITIONS}{changed.day(-19)},Equities,Oil,-9000\n")

    forecasts = "SELECT portfolio, date, model, level, var, es FROM forecasts WHERE date {} :cut"
    for desk in (plain, changed):
        desk.run()
    before, after = (
        [
            sorted(desk.sql(forecasts.format(side), cut=str(cut)), key=str)
            for desk in (plain, changed)
        ]
        for side in ("<=", ">")
    )
    assert before[0] == before[1]
    assert any(row[2] == "gjr-evt" and row[4] for row in before[0])
    assert after[0] != after[1]
    published = plain.figures(plain.run(cut))
    assert published == changed.figures(changed.run(cut))
    assert ("Total", str(cut), "gjr-evt", 0.99, published["Total", "var", "gjr-evt", 0.99, 1]) in [
        row[:5] for row in before[0]
    ]


def test_the_same_inputs_give_the_existing_run_back(any_desk):
    day = any_desk.day(-1)
    first = any_desk.run(day)
    any_desk.write("inbox/later.csv", "date,ACME,OTHER\n2024-07-01,99,1\n")
    any_desk.write("positions.csv", POSITIONS + "2024-07-01,Equities,ACME,5\n")
    any_desk.configure("# A new comment\n")
    assert any_desk.run(day) == first


def test_changed_inputs_supersede_the_run_and_keep_it(any_desk):
    first = any_desk.run()
    original = any_desk.figures(first)
    any_desk.write("positions.csv", POSITIONS.replace("1200", "2400"))
    second = any_desk.run()
    any_desk.write("positions.csv", POSITIONS)
    third = any_desk.run()
    assert any_desk.sql("SELECT id, supersedes FROM runs ORDER BY id") == [
        (1, None),
        (2, 1),
        (3, 2),
    ]
    assert any_desk.figures(first) == any_desk.figures(third) == original
    assert any_desk.figures(second)[VAR] > original[VAR]


def test_backtests_use_the_forecast_as_first_published_and_its_positions(any_desk):
    day = any_desk.day(-2)
    published = any_desk.figures(any_desk.run(day))[VAR]
    any_desk.write("positions.csv", POSITIONS.replace("1200", "12000"))
    assert any_desk.figures(any_desk.run(day))[VAR] > 5 * published

    run = any_desk.run()
    *earlier, (forecast_date, var, pnl, was_published) = any_desk.sql(BACKTEST, run=run)
    assert (str(forecast_date), var, bool(was_published)) == (str(day), published, True)
    assert pnl == pytest.approx(book_value(any_desk.closes).diff().iloc[-1])
    assert not any(row[3] for row in earlier)
    assert earlier[-1][1] > 5 * published
    assert any_desk.figures(run)["Total", "reconstructed_days", "historical", 0.99, 1] == 249


def test_a_corrected_close_redoes_reconstructed_forecasts_but_not_published_ones(desk):
    published = desk.figures(desk.run(desk.day(-2)))[VAR]
    first = desk.sql(BACKTEST, run=1)
    corrected = desk.closes.copy()
    corrected.iloc[-30:, 0] *= 0.9
    desk.write_closes(corrected)
    second = desk.sql(BACKTEST, run=desk.run())
    assert second[-1][1] == published
    assert second[-2][1] == pytest.approx(scenario_losses(corrected.iloc[:-2]).nlargest(3).iloc[-1])
    assert second[-2][1] != first[-1][1]
    assert desk.sql(BACKTEST, run=1) == first


def test_the_view_counts_what_the_run_counted(any_desk):
    any_desk.write_closes(any_desk.closes.iloc[-300:])
    any_desk.run(any_desk.day(-3))
    any_desk.configure(risk='[risk]\nmodel = "ewma"\nmodels = ["normal"]\nlevels = [0.9, 0.99]\n')
    run = any_desk.run()
    counted = any_desk.sql(
        """SELECT portfolio, model, level, COUNT(*), SUM(CASE WHEN is_exception THEN 1 ELSE 0 END)
        FROM backtests WHERE run_id = :run GROUP BY portfolio, model, level""",
        run=run,
    )
    figures = any_desk.figures(run)
    assert len(counted) == 3 * 2 * 2
    for portfolio, model, level, days, exceptions in counted:
        assert figures[portfolio, "observations", model, level, 1] == days == 49
        assert figures[portfolio, "exceptions", model, level, 1] == exceptions
        assert figures[portfolio, "multiplier", model, level, 1] is None


def test_the_next_day_stores_only_its_own_forecasts(desk, tmp_path):
    desk.run(desk.day(-2))
    run = desk.run()
    assert desk.sql("SELECT DISTINCT date FROM fits WHERE run_id = :run", run=run) == [
        ("2024-06-28",)
    ]
    fresh = Desk(tmp_path / "fresh")
    names = ("var", "es", "exceptions", "pof_p_value")
    assert measures(desk.figures(run), *names) == measures(fresh.figures(fresh.run()), *names)


def test_a_failure_while_publishing_leaves_nothing(any_desk):
    any_desk.ingest()
    plan, before = plan_run(any_desk.workspace), any_desk.row_counts()
    results = calculate(plan)
    results.rows["run_series"] *= 2
    with pytest.raises(Exception, match="stored nothing"):
        publish_run(plan, results)
    assert any_desk.row_counts() == before


def test_a_later_load_does_not_leak_into_a_planned_run(desk):
    desk.ingest()
    plan = plan_run(desk.workspace)
    desk.write("positions.csv", POSITIONS.replace("1200", "2400"))
    desk.ingest()
    plan_run(desk.workspace)
    results = calculate(plan)
    run = publish_run(plan, results)
    assert desk.figures(run)[VAR] == pytest.approx(
        scenario_losses(desk.closes).nlargest(3).iloc[-1]
    )
    assert publish_run(plan, results) == run


def test_positions_before_the_first_snapshot_are_pro_forma(desk):
    desk.write("positions.csv", POSITIONS.replace("2021-01-04", str(desk.day(-11))))
    assert desk.figures(desk.run())["Total", "pro_forma_days", None, None, None] == 240
    with pytest.raises(InputError, match="never looks ahead"):
        desk.run(desk.day(-12))


@pytest.mark.parametrize("snapshot_date", ["2021-01-04", "2024-06-28"])
def test_a_renamed_portfolio_is_not_counted_twice(desk, snapshot_date):
    before = desk.figures(desk.run())
    desk.write(
        "positions.csv",
        POSITIONS.replace("Equities", "Shares").replace("2021-01-04", snapshot_date),
    )
    after = desk.figures(desk.run())
    assert after[VAR] == before[VAR]
    assert {key.portfolio for key in after} == {"Total", "Shares", "Treasury"}


def test_a_portfolio_can_be_closed_or_hold_no_risk(desk):
    desk.write("positions.csv", POSITIONS + "2024-06-03,Equities,ACME,0\n2024-06-03,Till,Euros,5\n")
    figures = desk.figures(desk.run())
    assert {key.portfolio for key in figures} == {"Total", "Till", "Treasury"}
    assert figures["Till", "var", "historical", 0.99, 1] == 0


@pytest.mark.parametrize(
    ("instrument", "expected"),
    [
        ("New,equity,ACMEE,USD", "New on 2024-06-03, but its series ACMEE has no close.*'ACME'"),
        ("New,index,IBEX,EUR", "IBEX has no close.*Loaded: 'ACME', 'EURUSD', 'OIL'. To rename"),
        ("New,cash,,CLP", "New on 2024-06-03, but no FX rate turns CLP into EUR"),
    ],
)
def test_a_position_that_cannot_be_priced_is_named(desk, instrument, expected):
    desk.write("instruments.csv", f"{INSTRUMENTS}{instrument}\n")
    desk.write("positions.csv", POSITIONS + "2024-06-03,Equities,New,1\n")
    with pytest.raises(InputError, match=expected):
        desk.run()


def test_pro_forma_days_are_counted_in_the_tested_sample_alone(desk):
    desk.write_closes(desk.closes.iloc[-271:])
    desk.write("positions.csv", POSITIONS.replace("2021-01-04", str(desk.day(-6))))
    figures = desk.figures(desk.run())
    assert figures["Total", "observations", "historical", 0.99, 1] == 20
    assert figures["Total", "pro_forma_days", None, None, None] == 15


def test_too_short_a_history_is_not_computed_rather_than_zero(desk):
    desk.write_closes(desk.closes.iloc[-100:])
    figures = desk.figures(desk.run())
    assert set(measures(figures, "var", "es", "exceptions", "zone").values()) == {None}


def test_five_missing_closes_are_disclosed_and_six_block(desk):
    closes = desk.closes.copy()
    closes.iloc[-20:-14, 0] = np.nan
    desk.write_closes(closes)
    with pytest.raises(BlockedError, match="ACME has no close"):
        desk.run()
    assert desk.row_counts()["runs"] == 0
    desk.write_closes(desk.closes.iloc[-20:-19], "one-more.csv")
    assert ("carried", "ACME") in [(f.check, f.series) for f in desk.findings(desk.run())]


def test_a_series_that_ends_early_names_the_last_date_that_can_be_run(desk):
    closes = desk.closes.copy()
    closes.iloc[-30:, 0] = np.nan
    desk.write_closes(closes)
    with pytest.raises(BlockedError, match=f"run --date {desk.day(-31)}"):
        desk.run()


def test_a_young_series_blocks_until_it_has_a_proxy(desk):
    closes = desk.closes.copy()
    closes.iloc[:-100, 0] = np.nan
    desk.write_closes(closes)
    with pytest.raises(BlockedError, match="declare a proxy"):
        desk.run()
    desk.configure('[series.ACME]\nproxy = "OIL"\n')
    assert ("proxied", "ACME") in [(f.check, f.series) for f in desk.findings(desk.run())]


def test_a_calendar_sets_the_business_days(desk):
    desk.configure(entity=ENTITY + 'calendar = "XNYS"\n')
    juneteenth = desk.day(-8)
    with pytest.raises(InputError, match="2024-06-19 is no business day in XNYS"):
        desk.run(juneteenth)
    days = [row[0] for row in desk.sql(BACKTEST, run=desk.run())]
    assert "2024-06-18" in days
    assert "2024-06-19" not in days


def test_solvency_comes_and_goes_with_its_file(desk):
    path = desk.write(
        "solvency.toml", "draws = 65536\n[modules]\nlife = 3\nnon_life = 4\noperational = 1"
    )
    figures = desk.figures(desk.run())
    assert figures[None, "scr", None, None, None] == 6
    error = figures[None, "copula_standard_error", "gaussian", 0.995, None]
    assert figures[None, "copula_scr", "gaussian", 0.995, None] == pytest.approx(6, abs=4 * error)
    assert figures[None, "copula_scr", "t(4)", 0.995, None] > 6 + 4 * error
    path.unlink()
    assert not measures(desk.figures(desk.run()), "scr")
