import pytest

from tests.support.desk import ENTITY, POSITIONS, Desk

PARTS = ("var_change_restated", "var_change_markets", "var_change_positions")
# A window nearly as long as the history leaves few forecasts to backtest.
DAYS, WINDOW = 210, 200
DOUBLED = "2024-06-28,Equities,ACME,2400\n"


def risk(model, extra=""):
    return f'[risk]\nmodel = "{model}"\nmodels = []\nlevels = [0.99]\nwindow = {WINDOW}\n{extra}'


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path / "desk", days=DAYS)


def official(desk, run):
    """The figures of the run's only model, by (portfolio, measure)."""
    return {key[:2]: value for key, value in desk.figures(run).items() if key.level == 0.99}


@pytest.mark.parametrize("model", ["gjr-evt", "historical", "normal"])
def test_components_sum_to_the_official_figures(desk, model):
    desk.configure(risk=risk(model))
    desk.write("positions.csv", POSITIONS + "2021-01-04,Hedge,Oil,-300\n2021-01-04,Till,Euros,5\n")
    figures, names = official(desk, desk.run()), ("Equities", "Treasury", "Hedge", "Till")
    assert desk.sql("SELECT status FROM fits WHERE published AND portfolio = 'Total'") == [("ok",)]
    for measure in ("var", "es"):
        whole, part = pytest.approx(figures["Total", measure], rel=1e-13), f"component_{measure}"
        assert sum(figures[name, part] for name in names) == whole
        assert sum(figures["Total", f"{part}_{k}"] for k in ("equity", "commodity", "fx")) == whole
        assert desk.sql(f"SELECT SUM({part}) FROM position_risks")[0][0] == whole
        added = sum(figures[name, measure] for name in names)
        assert added - figures["Total", f"{measure}_diversification"] == whole
    long, short = desk.sql("SELECT component_var FROM position_risks WHERE instrument = 'Oil'")
    assert long[0] == pytest.approx(-short[0])
    assert long[0] != figures["Till", "component_var"] == 0


def test_incremental_var_is_what_a_run_without_it_loses(any_desk, tmp_path, monkeypatch):
    any_desk.configure(risk=risk("gjr-evt"))
    figures = official(any_desk, any_desk.run())
    whole = figures["Total", "var"]
    assert whole - figures["Treasury", "incremental_var"] == pytest.approx(
        figures["Equities", "var"]
    )
    [(oil,)] = any_desk.sql("SELECT incremental_var FROM position_risks WHERE instrument = 'Oil'")
    monkeypatch.delenv("TAILBOOK_WAREHOUSE_URL", raising=False)
    other = Desk(tmp_path / "other", days=DAYS, risk=risk("gjr-evt"))
    other.write("positions.csv", POSITIONS.replace("Oil,300", "Oil,0"))
    assert whole - oil == pytest.approx(official(other, other.run())["Total", "var"])


@pytest.mark.parametrize(
    "settings",
    [risk("gjr-evt", "tail = 40\n"), risk("monte-carlo", "[risk.monte_carlo]\npaths = 1000\n")],
)
def test_the_change_in_var_reconciles_to_the_published_figure(desk, settings):
    desk.configure(risk=settings)
    first = official(desk, desk.run(desk.day(-4)))
    assert first["Total", "var_change"] is None
    unchanged = official(desk, desk.run())
    assert unchanged["Total", "var_change_positions"] == 0
    desk.write("positions.csv", POSITIONS + DOUBLED)
    run = desk.run()
    now = official(desk, run)
    for name in ("Total", "Equities", "Treasury"):
        before, held = first[name, "var"], unchanged[name, "var"]
        assert now[name, "previous_var"] == before
        expected = [0, held - before, now[name, "var"] - held]
        assert [now[name, part] for part in PARTS] == pytest.approx(expected, abs=1e-9)
    assert now["Equities", "var_change_positions"] == pytest.approx(unchanged["Equities", "var"])
    assert desk.run() == run


def test_a_change_of_model_is_shown_apart(desk):
    desk.configure(risk=risk("normal").replace("[]", '["historical"]'))
    first = desk.figures(desk.run(desk.day(-2)))
    old, new = (first["Total", "var", model, 0.99, 1] for model in ("normal", "historical"))
    desk.configure(risk=risk("historical"))
    now = official(desk, desk.run())
    assert now["Total", "var_change_restated"] == pytest.approx(new - old)
    assert old + sum(now["Total", part] for part in PARTS) == pytest.approx(now["Total", "var"])


def test_the_comparison_is_with_the_current_run_of_the_latest_earlier_date(any_desk):
    any_desk.configure(risk=risk("historical"))
    any_desk.run(any_desk.day(-2))
    any_desk.write("positions.csv", POSITIONS.replace("1200", "2400"))
    restated = official(any_desk, any_desk.run(any_desk.day(-2)))
    any_desk.run(any_desk.day(-5))
    any_desk.write("positions.csv", POSITIONS.replace("1200", "3600") + "2024-06-28,New,Oil,1\n")
    now = official(any_desk, any_desk.run())
    assert now["Total", "previous_var"] == restated["Total", "var"]
    assert now["Total", "var_change_restated"] == 0
    assert now["Equities", "var_change_positions"] == pytest.approx(now["Equities", "var"] / 3)
    assert now["New", "var_change"] is None


def test_runs_in_different_currencies_are_not_compared(desk):
    desk.configure(risk=risk("normal"))
    desk.run(desk.day(-2))
    desk.configure(entity=ENTITY.replace("EUR", "USD"), risk=risk("normal"))
    assert official(desk, desk.run())["Total", "var_change"] is None


def test_a_position_without_risk_has_an_incremental_var_of_exactly_zero(desk):
    desk.configure(risk=risk("gjr-evt"))
    desk.write("positions.csv", f"{POSITIONS}2021-01-04,Treasury,Euros,1000000\n")
    desk.run()
    query = "SELECT DISTINCT incremental_var FROM position_risks WHERE instrument = 'Euros'"
    assert desk.sql(query) == [(0.0,)]
