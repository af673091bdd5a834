import pytest


def test_historical_var_is_traced_to_the_day_that_sets_it(original):
    desk = original[0]
    _, found = desk.json("explain", "--portfolio", "Equities", "--level", "0.95")
    in_euros = desk.closes.ACME / desk.closes.EURUSD
    worst = (-1200 * in_euros.iloc[-1] * in_euros.pct_change().iloc[-50:]).nlargest(5)
    assert [day["date"] for day in found["tail_days"]] == [str(d.date()) for d in worst.index]
    assert [day["loss"] for day in found["tail_days"]] == pytest.approx(list(worst))
    assert found["figure"]["value"] == pytest.approx(worst.iloc[2])
    assert found["window"] == {"first": str(desk.day(-50)), "last": "2024-06-28", "days": 50}
    assert [row["series"] for row in found["series"]] == ["ACME", "EURUSD"]
    assert found["corrections"][0]["made_by"] == "Fixer"
    assert {"inbox/closes.csv", "positions.csv"} <= {load["source"] for load in found["sources"]}


def test_other_figures_show_their_workings(original):
    desk = original[0]
    _, found = desk.json("explain", "--measure", "value")
    total = sum(row["value"] for row in found["workings"]["holdings"])
    assert total == pytest.approx(found["figure"]["value"])
    _, found = desk.json("explain", "--measure", "exceptions", "--level", "0.95")
    assert len(found["workings"]["hypothetical_exceptions"]) == found["figure"]["value"] > 0
    assert "Model: normal, ok" in desk.command("explain", "--model", "normal").stdout


def test_workings_are_those_of_the_figure_and_not_of_one_with_a_like_name(original):
    def workings(measure, *options):
        return original[0].json("explain", "--measure", measure, *options)[1]["workings"]

    assert "holdings" not in workings("pof_p_value") | workings("max_loss_revalued")
    tests = workings("scenario_loss", "--model", "2008")["stress_tests"]
    assert [row["name"] for row in tests] == ["2008"]


def test_an_edited_figure_is_not_explained_without_a_warning(audited):
    audited.sql("UPDATE figures SET value = 1 WHERE measure = 'var'")
    assert "DO NOT RELY ON THIS: run 2: a row of figures" in audited.command("explain").stdout


@pytest.mark.parametrize(
    ("option", "expected"),
    [(("--measure", "vra"), "no measure 'vra'"), (("--level", "99"), "one of: 0.95, 0.975, 0.99")],
)
def test_a_figure_that_the_run_lacks_is_refused(original, option, expected):
    result = original[0].command("explain", *option)
    assert (result.exit_code, expected in result.stderr) == (2, True)
