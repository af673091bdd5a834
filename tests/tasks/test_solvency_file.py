"""solvency.toml with no holdings, as `tailbook scr` reads it."""

import json
import re
from collections import Counter

import pytest

from tailbook.errors import InputError
from tailbook.risk.solvency.tree import CORRELATED, PARTS, ROOT, descendants
from tailbook.sources.solvency import read_solvency
from tailbook.tasks import scr
from tailbook.tasks.solvency import apply_formula
from tailbook.warehouse.results import Results
from tests.support.desk import invoke


def formula(text):
    results, _ = apply_formula(read_solvency(text.encode(), "solvency.toml"))
    return results.figures


def values(text):
    return {f.measure: f.value for f in formula(text) if f.model is None}


def table(name, amounts):
    return f"[{name}]\n" + "".join(f"{key} = {value}\n" for key, value in amounts.items())


def as_file(kind, given):
    """A published case as a user would type it, and the measures that hold its results."""
    if kind == "bscr_and_scr":
        return table("modules", given), {}
    if kind == "net_bscr":
        # The gross modules are on the same page of that report.
        gross = given["net_modules"] | {"market": 374191, "life": 149397}
        text = table("modules", gross) + "[loss_absorption]\nfuture_discretionary_benefits = 1e9\n"
        return text + table("loss_absorption.net", given["net_modules"]), {}
    if kind == "market_aggregation":
        binding = given.pop("binding_interest_shock")
        return f'binding_interest = "{binding}"\n' + table("market", given), {}
    if kind == "health_aggregation":
        nslt = {key: given.pop(f"nslt_{key}") for key in ("premium_reserve", "lapse")}
        text = table("health", {"slt": given.pop("slt")}) + table("health.nslt", nslt)
        names = {"nslt": "scr_health_nslt", "catastrophe": "scr_health_catastrophe"}
        return text + table("health.catastrophe", given), names
    if kind == "equity_aggregation":
        given["infrastructure"] = given.pop("qualifying_infrastructure")
        return table("market.equity", given), {"equity": "scr_market_equity"}
    if kind.endswith("_aggregation"):
        return table(kind.removesuffix("_aggregation"), given), {}
    text = table("modules", {"life": given.pop("bscr", 0) or given.pop("scr")})
    if kind == "operational_risk":
        given["premium_charge"] = given.pop("op_premiums")
        given["provision_charge"] = given.pop("op_provisions")
        return text + table("operational", given), {}
    linear = given.pop("linear_mcr", 0) or given.pop("mcr")
    text += table("mcr", {"linear": linear, "absolute_floor": given.pop("absolute_floor", 0)})
    return text + (table("own_funds", given) if given else ""), {
        "cap": "mcr_cap",
        "floor": "mcr_floor",
    }


def test_every_published_insurer_case_reproduces_or_not_as_marked(shared):
    cases = json.loads((shared / "reference/regulation.json").read_text())["cases"]
    outcomes = Counter()
    for case in (case for case in cases if "SFCR" in case["source"]):
        text, names = as_file(case["kind"], case["inputs"])
        found = values(text)
        mine = {
            key: found[names.get(key) or (key if key in found else f"scr_{key}")]
            for key in case["published"]
        }
        matches = mine == pytest.approx(case["published"], abs=case["tolerance"])
        assert matches == case["reproduces"], case["id"]
        outcomes[matches] += 1
        if case["kind"] == "bscr_and_scr":
            checked = formula(text + table("published", case["published"]))
            flagged = [figure.model for figure in checked if figure.note == "differs"]
            assert flagged == ([] if matches else ["scr"]), case["id"]
    assert outcomes == {True: 26, False: 1}


@pytest.mark.parametrize(
    ("share", "printed"), [(0.1, 0.394), (0.3, 0.348), (0.5, 0.313), (0.7, 0.294), (0.9, 0.293)]
)
def test_latorres_premium_risk(share, printed):
    # Latorre (2017), Table 5.13, which takes no credit for non-proportional reinsurance.
    text = f"""[segments]
    motor_liability = {{ premium_next = {share}, reinsurance_factor = 1 }}
    general_liability = {{ premium_next = {1 - share}, reinsurance_factor = 1 }}"""
    assert values(text)["scr"] == pytest.approx(printed, abs=5e-4)


def test_from_the_bscr_to_the_ratio():
    found = values("""
        modules = { life = 920, add_on = 10 }
        intangibles.value = 100
        loss_absorption = { future_discretionary_benefits = 150, net = { life = 700 } }
        deferred_taxes = { tax_rate = "25%", net_liability = 100, recoverable = 500 }
        mcr = { linear = 100, absolute_floor = 40 }
        own_funds = { tier1_unrestricted = 900, tier2 = 400 }
        [operational]
        life_premium = 1500
        life_premium_before = 1000
        non_life_provisions = 1000
        unit_linked_expenses = 8""")
    assert found["bscr"] == 1000
    assert found["scr_operational"] == pytest.approx(0.04 * 1800 + 2)
    assert found["scr"] == pytest.approx((1000 + 74 - 150) * 0.75 + 10)
    assert found["solvency_ratio"] == pytest.approx(900 / 703 + 0.5)
    assert found["mcr_ratio"] == pytest.approx(900 / (703 / 4) + 0.2)


def test_each_node_says_where_it_comes_from():
    figures = formula("modules.default = 1\nlife.lapse = 2")
    origins = [figures.get(f"scr_{name}").status for name in ("default", "life", "life_lapse")]
    assert origins == ["supplied", "ok", "supplied"]
    assert figures.get("scr_health").status == "omitted"


@pytest.mark.parametrize(
    ("choice", "square"),
    [("date = 2027-01-29", 37), ("date = 2027-01-30", 31), ("date = 2028-01-01\nrules = 2016", 37)],
)
def test_the_rules_follow_the_date_unless_pinned(choice, square):
    figures = formula(choice + '\n[market]\ninterest = 3\nspread = 4\nbinding_interest = "down"')
    assert figures.get("scr").value ** 2 == pytest.approx(square)
    assert figures.get("solvency_under_2027", model="scr").value ** 2 == pytest.approx(31)


def test_every_aggregation_is_handed_to_the_copulas():
    leaves = [node for node in descendants(ROOT) if node not in PARTS and node != "default"]
    text = "".join(f"{node} = {size}\n" for size, node in enumerate(leaves, 1))
    _, nodes = apply_formula(read_solvency(text.encode(), "solvency.toml"))
    assert {name: node.risks for name, node in nodes.items()} == CORRELATED


def test_scr_compares_a_lower_node_and_reports_it(tmp_path):
    path, out = tmp_path / "lines.toml", tmp_path / "out.html"
    path.write_text("""node = "non_life.premium_reserve"
        draws = 65536
        published.scr = 99
        market = { equity = { type1 = 5 }, interest = { up = 2 } }
        [segments]
        other_motor.premium_next = 100
        assistance.reserves = 50""")
    found = json.loads(invoke("scr", path, "--json", "--report", out).stdout)
    assert found["formula"] ** 2 == pytest.approx(24**2 + 24 * 33 + 33**2)
    html = out.read_text(encoding="utf-8")
    assert all(shown in html for shown in ("R0210", "Other motor", "Does not reconcile"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("modules.life = 1\nlife.lapse = 1", "both life and its part life.lapse"),
        ("modules.non_life = 1\nsegments.fire.reserves = 1", r"\[segments\] computes it"),
        ("modules.market = 1\n[balance_sheet]", r"\[balance_sheet\] computes it"),
        ("modules = {life = 1, operational = 1}\n[operational]", "computes it"),
        ("market.interest = 1", "binding_interest"),
        ('binding_interest = "up"\nmarket.interest = {up = 0, down = 500}', 'only .* "down"'),
        ('binding_interest = "down"\nmarket.interest.up = 5', 'only .* "up"'),
        ("life.mortalty = 1", "Did you mean 'mortality'"),
        ("life.lapse = -1", "zero or more"),
        ("life.lapse = nan", "zero or more"),
        ("life = 1", r"goes under \[modules\]"),
        ("[modules]", "give at least one"),
        ("modules = {life = 1, lac_deferred_taxes = -5}", "same unit"),
        ("segments.credit = {reserves = 1, regions = [1, 1]}", "no geographical"),
        ("modules.life = 1\ndeferred_taxes.tax_rate = 25", "write 5% as 0.05"),
        ("modules.life = 1\noperational.life_premium = 5", "needs life_premium_before"),
        ("modules.life = 1\nown_funds.tier1_unrestricted = 'balance-sheet'", "add one"),
        ("[balance_sheet]", "add symmetric_adjustment"),
        ("balance_sheet.symmetric_adjustment = 2.5", "between -13% and 13%"),
        ("balance_sheet.symmetric_adjustment = 0", "needs a workspace"),
        ("modules.life = 1\n[2025-12-31.modules]\nmarket = 1", "for every date"),
        ("[2025-02-30.modules]\nmarket = 1", "is no date"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused_with_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        formula(text)


def test_an_override_of_the_binding_shock_is_disclosed(tmp_path):
    path, out = tmp_path / "in.toml", tmp_path / "out.html"
    text = "draws = 65536\nmarket = { interest = { up = 300, down = 500 }, equity = 400 }\n"
    assert "solvency_interest_set_aside" not in values(text + 'binding_interest = "down"')
    path.write_text(text + 'binding_interest = "up"')
    assert json.loads(invoke("scr", path, "--json", "--report", out).stdout)["scr"] == 500
    assert "would bind, with a gross charge of 500" in out.read_text(encoding="utf-8")


def test_scr_gives_the_mcr_own_funds_ratios_and_rules(tmp_path):
    path = tmp_path / "in.toml"
    path.write_text("""draws = 65536
        date = 2027-06-30
        modules.life = 1000
        mcr = { linear = 400, absolute_floor = 40 }
        own_funds = { tier1_unrestricted = 900, tier2 = 600 }""")
    expected = {"rules": 2027, "mcr": 400, "own_funds": 1500, "eligible_for_scr": 1400}
    expected |= {"eligible_for_mcr": 980, "solvency_ratio": 1.4, "mcr_ratio": 2.45}
    found = json.loads(invoke("scr", path, "--json").stdout)
    assert {key: found[key] for key in expected} == pytest.approx(expected)
    shown = re.sub(" +", " ", invoke("scr", path).stdout)
    for line in ("2027 rules", "MCR 400", "the SCR 1,400", "ratio 140.0%", "MCR ratio 245.0%"):
        assert line in shown


def test_scr_shows_a_requirement_that_is_not_computed(tmp_path, monkeypatch):
    results = Results()
    for measure in ("bscr", "scr", "solvency_ratio"):
        results.figure(measure, None, note="missing")
    study = scr.ScrStudy(
        sources={}, results=results, comparison=None, choices={}, risks=(), correlation=None
    )
    monkeypatch.setattr(scr, "study_file", lambda *_, **__: study)
    found = json.loads(invoke("scr", tmp_path, "--json").stdout)
    assert found["scr"] is found["bscr"] is found["formula"] is None
    assert re.search("BSCR +not computed", invoke("scr", tmp_path).stdout)


def test_a_tier_left_out_is_not_shown_as_supplied():
    figures = formula("modules.life = 1\nown_funds = { tier1_unrestricted = 9, tier2 = 0 }")
    assert {f.model: f.status for f in figures if f.measure == "own_funds_available"} == {
        "tier1_unrestricted": "supplied",
        "tier1_restricted": "omitted",
        "tier2": "supplied",
        "tier3": "omitted",
    }
