"""Expected values are Latorre's (2017) cases, as recomputed in reference/copulas.json."""

import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from pypdf import PdfReader

from tailbook.risk.copulas import StudentCopula
from tests.support.desk import invoke

EXAMPLES = Path(__file__).parents[2] / "examples"
QUICK = "draws = 65536\n"
TWO = """correlation = [[1, 0.5], [0.5, 1]]
[[risks]]
name = "Motor"
margin = "lognormal"
mu = 2.19
sigma = 0.47
[[risks]]
name = "Fire"
margin = "normal"
scr = 10
"""
FITTED = 'data = "ratios.csv"\n[[risks]]\nname = "A"\n[[risks]]\nname = "B b"\n'
MODULES = "[modules]\nmarket = 30\nlife = 20\nnon_life = 10\n"


@pytest.fixture
def scr(tmp_path):
    def run(text, *options):
        (tmp_path / "in.toml").write_text(text, encoding="utf-8")
        return invoke("scr", tmp_path / "in.toml", *options)

    return run


@pytest.fixture
def study(scr):
    def run(text, *options, draws=QUICK):
        result = scr(draws + text, "--json", *options)
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout)

    return run


@pytest.fixture
def ratios(tmp_path):
    points = StudentCopula(0.5 + 0.5 * np.eye(3), 4).sample(120, seed=1)
    rows = [f"{1900 + n},{a:.3f},{b:.3f},{c:.3f}" for n, (a, b, c) in enumerate(0.5 + points / 2)]
    (tmp_path / "ratios.csv").write_text("\n".join(["Year,A,B b,C", *rows]))
    return tmp_path / "ratios.csv"


def example(name):
    return (EXAMPLES / f"{name}.toml").read_text(encoding="utf-8")


def agree(copulas, expected):
    for copula, var in zip(copulas, expected, strict=True):
        assert copula["var"] == pytest.approx(var, abs=4 * copula["standard_error"])
        assert copula["standard_error"] < 0.006 * var


def test_the_health_module(study):
    found = study(example("health"), draws="draws = 262144\n")
    assert found["formula"] == pytest.approx(22.36068)
    book = [22.32453, 22.61167, 23.13808, 24.52286, 25.56279, 28.0042]
    agree(found["copulas"], [1.001619 * var for var in book])


def test_the_three_lines(study):
    found = study(example("three-lines"), draws="draws = 262144\n")
    agree(found["copulas"], [71.37553, 89.22524, 91.32064, 94.88614, 99.76379])
    proxies = [copula["lognormal_proxy"]["var"] for copula in found["copulas"]]
    assert proxies == pytest.approx([72.89036, 91.81194, 94.21668, 97.7622, 102.3014], abs=0.2)


def test_motor_and_general_liability(study):
    found = study(example("motor"))
    views = [*found["copulas"], found["gaussian"]]
    book = [1.2672326, 1.277395, 1.2987183, 1.2919479, 1.2534327, 1.2465185, 1.2970529]
    agree(views, book)
    assert [view["exact"]["var"] for view in views] == pytest.approx(book, abs=2e-5)
    assert views[0]["exact"]["es"] == pytest.approx(1.303562, abs=2e-5)
    assert [mix["formula"] for mix in found["mixes"]] == pytest.approx(
        [0.3938578, 0.3478448, 0.3132092, 0.294, 0.2932644]
    )
    assert [mix["var"]["frank(1.946)"] for mix in found["mixes"]] == pytest.approx(
        [1.396112, 1.325646, 1.267233, 1.229693, 1.221055], abs=2e-5
    )


def test_the_formula_joins_each_risks_own_capital_at_the_level(study):
    found = study("level = 0.99\n" + TWO + '[[copulas]]\nfamily = "Gumbel"')
    motor = math.exp(2.19 + 0.47 * 2.3263479) - math.exp(2.19 + 0.47**2 / 2)
    assert found["formula"] == pytest.approx(math.sqrt(motor**2 + 10 * motor + 100))
    (gumbel,) = found["copulas"]
    assert gumbel["parameters"]["theta"] == pytest.approx(1.5)
    assert gumbel["capital"] == pytest.approx(gumbel["var"] - found["expected_loss"])
    assert gumbel["lognormal_proxy"] is None


def test_the_modules_keep_their_scr_whatever_the_margins(study, tmp_path):
    found = study(example("modules").replace("health", "intangibles = 7\nhealth"))
    root = math.sqrt(1_522_500 + 25_000 + 200_000 + 300_000 + 10_000 + 30_000)
    assert (found["formula"], found["bscr"]) == pytest.approx((root, root + 7))
    assert (found["diversification"], found["scr"]) == pytest.approx((root - 2050, root - 323))
    assert [risk["capital"] for risk in found["risks"]] == pytest.approx([1000, 50, 400, 0, 600])
    for copula in found["copulas"]:
        assert copula["scr"] == pytest.approx(copula["capital"] - 323)
        assert copula["allocation"]["health"] == 0


def test_another_level_restates_the_formula_and_gives_no_copula_scr(study):
    found = study("level = 0.99\n" + MODULES)
    assert found["formula"] == pytest.approx(found["bscr"] * 2.3263479 / 2.5758293)
    agree([found["gaussian"]], [found["formula"]])
    assert "scr" not in found["gaussian"]


def test_a_single_charge_is_left_as_it_is(study, tmp_path):
    found = study("[modules]\nlife = 8", "--report", tmp_path / "out.html")
    assert [copula["capital"] for copula in found["copulas"]] == pytest.approx([8, 8])
    assert "no copula changes" in (tmp_path / "out.html").read_text(encoding="utf-8")


def test_infinite_variance_leaves_out_only_the_proxies(study, tmp_path):
    text = TWO.replace('"normal"\nscr = 10', '"lomax"\nshape = 1.5\nscale = 1')
    view = study(text, "--report", tmp_path / "out.html")["gaussian"]
    assert view["normal_proxy"] is view["lognormal_proxy"] is None
    assert view["es"] == pytest.approx(view["exact"]["es"], abs=4 * view["es_standard_error"])
    assert "variance is infinite" in (tmp_path / "out.html").read_text(encoding="utf-8")


def test_every_family_reaches_the_report_and_names_stay_text(study, tmp_path):
    copulas = """copulas = [
      {family = "comonotonic"}, {family = "marshall-olkin", alphas = [0.2, 0.3, 0.4]},
      {family = "t", df = 5, rho = 0.1},
      {family = "gaussian", correlation = [[1,0,0],[0,1,1],[0,1,1]]},
      {family = "nested_gumbel", theta_inner = 2, theta_outer = 1.2},
      {family = "nested_gumbel", theta_inner = 2, theta_outer = 1.2, inner = ["Fire", "<b>$x$/{"]},
      {family = "mixture", components = [
        {family = "frank", weight = 0.4}, {family = "clayton", survival = true, weight = 0.6}]},
    ]\n"""
    three = TWO.replace("[[1, 0.5], [0.5, 1]]", "[[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]]")
    third = '[[risks]]\nname = "<b>$x$/{"\nmargin = "gamma"\nscr = 4\ncv = 0.5'
    found = study(copulas + three + third, "--report", tmp_path / "out.html", "--language", "es")
    assert len({copula["label"] for copula in found["copulas"]}) == 7
    assert all(found["best_var"] < c["var"] < found["worst_var"] for c in found["copulas"])
    html = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert "de dentro afuera: Fire, &lt;b&gt;$x$/{; Motor." in html
    assert "Mixtura Frank + Clayton de supervivencia" in html
    assert "<b>" not in html


def test_the_example_finds_the_copula_its_table_was_drawn_from(study, tmp_path):
    shutil.copy(EXAMPLES / "simulated-loss-ratios.csv", tmp_path)
    text = "bootstrap = 19\nmixes = [0, 0.5]\n" + example("from-data")
    found = study(text, "--report", tmp_path / "out.pdf")
    best = found["fit"]["copulas"][0]
    assert (best["label"], best["parameters"]["theta"]) == ("gumbel", pytest.approx(1.4, abs=0.12))
    assert found["mixes"][1]["capital"]["gumbel"] == found["copulas"][0]["exact"]["capital"]
    assert found["mixes"][0]["formula"] == pytest.approx(0.42)
    pages = " ".join(page.extract_text() for page in PdfReader(tmp_path / "out.pdf").pages)
    assert "simulated, not observed" in pages
    assert f"{found['copulas'][0]['capital']:.4f}" in pages


def test_three_fitted_lines_take_what_is_not_stated_from_the_sample(study, ratios, tmp_path):
    head = """bootstrap = 0\nmethod = "two-step"\nmixes = [[0.2, 0.3, 0.5]]
      copulas = [{family = "t", df = 4}, {family = "empirical"}, {family = "nested_gumbel"}]\n"""
    third = '[[risks]]\nname = "c"\nmargin = "empirical"'
    found = study(head + FITTED + third, "--report", tmp_path / "out.html")
    table = np.loadtxt(ratios, delimiter=",", skiprows=1)[:, 1:]
    assert found["formula"] == pytest.approx(3 * table.mean(axis=1).std(ddof=1))
    assert [c["label"] for c in found["copulas"]] == ["t(4)", "nested_gumbel", "empirical"]
    assert found["copulas"][0]["parameters"] == {"df": 4}
    assert "not the regulation" in (tmp_path / "out.html").read_text(encoding="utf-8")


def test_the_table_labels_the_view_and_the_seed_changes_only_the_draws(scr, study):
    printed = scr(QUICK + MODULES).stdout
    assert "own-risk view" in printed
    assert "t(4)" in printed
    first, again, other = (study(MODULES, "--seed", seed) for seed in (0, 0, 1))
    assert first == again != other
    assert first["scr"] == other["scr"]


def test_samples_that_would_give_a_misleading_fit_are_refused(scr, ratios):
    light, heavy = np.linspace(0.5, 1, 50), np.random.default_rng(0).pareto(0.6, 50)
    np.savetxt(ratios, np.c_[light, heavy], "%.6f", ",", header="A,B b", comments="")
    assert "B b: the lomax law that fits these losses has no mean" in scr(FITTED).stderr
    np.savetxt(ratios, np.c_[light, light], "%.6f", ",", header="A,B b", comments="")
    assert "lockstep" in scr('method = "full-likelihood"\n' + FITTED).stderr


def copula(keys):
    return f"copulas = [{{{keys}}}]\n"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "Give [modules], or [[risks]]"),
        (TWO + MODULES, "both"),
        (TWO.replace("[0.5, 1]", "[0.4, 1]"), "symmetric"),
        (TWO.replace("[0.5, 1]", "[0.5]"), "square"),
        (TWO.replace("[[1, 0.5], [0.5, 1]]", "[[1]]"), "1 rows for 2 risks"),
        (TWO.split("\n", 1)[1], "give the correlation matrix"),
        (TWO.replace("Fire", "motor"), "two risks are named"),
        (TWO.replace('"normal"', '"lognormal"'), "scr, sigma; or scr, cv"),
        (
            TWO.replace('"normal"', '"lomax"\nshape = 1'),
            "risks[2] (Fire): a lomax margin with shape 1 has no mean",
        ),
        (TWO + "volume = 2", "remove volume"),
        (TWO.replace("10", "1e300"), "risks[2].scr"),
        ("level = 99.5\n" + TWO, "write 0.99"),
        ("level = 0.99999\n" + TWO, "needs at least 16000000 draws"),
        ("draws = 10_000_000_000\n" + TWO, "draws"),
        ("mixes = [0.5]\n" + TWO, "formula_sigma"),
        (copula('family = "gumble"') + TWO, "Did you mean 'gumbel'"),
        (copula('family = "survival_clayton"') + TWO, "survival = true"),
        (copula('family = "gumbel", df = 3') + TWO, "has no 'df'"),
        (copula('family = "gumbel"') + TWO.replace("0.5", "-0.5"), "Give theta"),
        (copula('family = "empirical"') + TWO, "data table"),
        (copula('family = "gaussian", rho = -0.9') + MODULES, "not positive semidefinite"),
        (
            copula('family = "nested_gumbel", theta_inner = 1.1, theta_outer = 10') + MODULES,
            "copulas[1]: this nesting is not a copula",
        ),
        ('node = "bsr"\n' + MODULES, "Did you mean 'bscr'"),
        (MODULES + '[margins]\nmarkets = {margin = "t", df = 5}', "Did you mean 'market'"),
        (MODULES + '[margins]\nlife = {margin = "t", df = 1}', "no mean"),
        (FITTED.replace("B b", "D"), "no column 'D'"),
        (FITTED.replace("B b", "Year"), "no loss ratio"),
        (FITTED.replace("ratios", "absent"), "Cannot read"),
        (FITTED + "sd = 1", "remove sd"),
        (copula('family = "frank", theta = 2') + FITTED, "theta is fitted"),
    ],
)
def test_bad_files_are_refused_with_the_cause(scr, ratios, text, cause):
    result = scr(text)
    assert result.exit_code == 2
    assert cause in result.stderr


@pytest.mark.parametrize(
    ("keys", "mean", "sd"),
    [
        ("mean = 100\nsd = 38.822", 100, 38.822),
        ("mean = 1.000\nsd = 0.14", 1, 0.14),
        ("Mean = 1.025\nsd = 0.14\nVolume = 500", 512.5, 70),
        ('margin = "t"\nmean = 0\nsd = 1.414\ndf = 100', 0, 1.414),
    ],
)
def test_a_margin_with_three_decimals_is_read_where_thousands_make_no_sense(study, keys, mean, sd):
    fire = study(TWO.replace('margin = "normal"\nscr = 10', keys))["risks"][1]
    assert (fire["mean"], fire["sd"]) == pytest.approx((mean, sd))


@pytest.mark.parametrize(
    "keys",
    ["mean = 1.234\nsd = 300", "mean = 800\nsd = 1.234", "volume = 1.200\nmean = 1\nsd = 0.1"],
)
def test_a_margin_that_may_be_in_thousands_is_refused(scr, keys):
    result = scr(TWO.replace("scr = 10", keys))
    assert (result.exit_code, "thousands mark" in result.output) == (2, True)


def test_pooled_loss_ratios_may_match_by_chance(study, tmp_path):
    ratios = np.random.default_rng(1).normal(0.7, 0.05, (120, 2))
    rows = [f"{2020 + n // 60},{a:.2f},{b:.2f}" for n, (a, b) in enumerate(ratios)]
    assert len(set(rows)) < len(rows)
    (tmp_path / "ratios.csv").write_text("\n".join(["year,A,B b", *rows]))
    found = study(f'bootstrap = 0\n{FITTED}[[copulas]]\nfamily = "gaussian"')
    assert found["fit"]["observations"] == 120
