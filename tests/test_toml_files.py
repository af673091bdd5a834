import pytest

from tailbook.errors import InputError
from tailbook.settings.sources import applies_to
from tailbook.sources.greeks_file import read_greeks
from tailbook.sources.risks import RiskInputs
from tailbook.sources.solvency import read_solvency
from tailbook.toml_files import parse_toml, validate
from tailbook.workspace import parse_settings

MARKET = "[modules]\nmarket = 5\n"
CLEAN = """[entity]
name = "Caja Añil"
currency = "EUR"
illustrative = true
[series.Bund]
changes = "absolute"
[sources."a.csv"]
date_format = "DD/MM/YYYY"
"""


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace('= "', "=\u00a0“").replace('"\n', "”\n").encode("cp1252"),
        CLEAN.replace("entity", "Entity").replace("name", "NAME").replace("true", "True").encode(),
        CLEAN.replace("absolute", "Absolute").replace("date_format", "Date-Format").encode(),
    ],
)
def test_settings_as_editors_save_them(content):
    assert parse_settings(content) == parse_settings(CLEAN.encode())


def test_curly_quotes_inside_a_text_are_kept():
    text = CLEAN.replace("Añil", "“Añil”").replace("true", "True")
    assert parse_settings(text.encode()).entity.name == "Caja “Añil”"


@pytest.mark.parametrize("extra", ['[Entity]\nname = "B"', 'DATE_FORMAT = "MM/DD/YYYY"'])
def test_two_spellings_of_one_key_are_refused(extra):
    with pytest.raises(InputError, match="two"):
        parse_settings((CLEAN + extra).encode())


RISKS = """correlation = [[1.000, 0], [0, 1.000]]
[[copulas]]
family = "gumbel"
theta = 1.500
[[risks]]
name = "A"
scr = 5
[[risks]]
name = "B"
"""


def risks(content, name):
    return validate(RiskInputs, parse_toml(content, name), name)


@pytest.mark.parametrize(
    ("reader", "text", "place"),
    [
        (read_solvency, "[modules]\nmarket = 1.200\nlife = 3.457", None),
        (read_solvency, "[modules]\nmarket = 1.200\nlife = 12.5", None),
        (read_solvency, "[modules]\nmarket = 1.200\nlife = 0.450", None),
        (read_solvency, "[modules]\nmarket = 1.2000\nlife = 950", None),
        (read_solvency, "[modules]\nmarket = 1.200", "modules.market"),
        (read_solvency, "[modules]\nmarket = 1.234\nlife = 950", "modules.market"),
        (read_solvency, "[modules]\nmarket = 1.200\nlife = 3.457\ndefault = 50", "modules.market"),
        (read_solvency, "[2024-12-31.market]\nproperty = 1.200", "market"),
        (read_solvency, f"{MARKET}[own_funds]\ntier1_unrestricted = 1.200", "tier1_unrestricted"),
        (read_solvency, f"{MARKET}[deferred_taxes]\ntax_rate = 0.25\nrecoverable = 1.200", "rec"),
        (risks, RISKS + "scr = 1.200", r"risks\[2\].scr"),
        (risks, RISKS + "mean = 800\nsd = 1.234", r"risks\[2\].sd"),
        (risks, RISKS + "mean = 10\nsd = 1.200", r"risks\[2\].sd"),
        (read_greeks, "covariance = [[0.04]]\ndelta = [1.200]", r"delta\[1\]"),
        (read_greeks, "covariance = [[0.04]]\ndelta = [5]\ngamma = [[1.200]]", "gamma"),
    ],
)
def test_an_amount_that_may_have_a_thousands_mark_is_refused(reader, text, place):
    if place is None:
        assert reader(text.encode(), "x.toml").modules.market == 1.2
        return
    with pytest.raises(InputError, match=rf"x.toml.*{place}.*Write 1\.2..0 or 12..,"):
        reader(text.encode(), "x.toml")


@pytest.mark.parametrize("sd", [1.234, 12.345])
def test_an_sd_that_would_dwarf_its_mean_is_a_decimal(sd):
    assert risks(f"{RISKS}mean = 100\nsd = {sd}".encode(), "x.toml").risks[1].sd == sd


@pytest.mark.parametrize(
    ("delta", "others"),
    [
        ("1.250, -0.5", "covariance = [[1, 0], [0, 1]]"),
        ("1.234, -2", "covariance = [[400, 0], [0, 100]]"),
        ("1.234, -2", "covariance = [[1.000, 0.5], [0.5, 1.000]]"),
        ("1.234, -2.345", "covariance = [[1, 0], [0, 1]]\nholding_days = 250"),
    ],
)
def test_deltas_are_not_doubted_for_numbers_that_are_no_amounts(delta, others):
    found, _ = read_greeks(f"delta = [{delta}]\n{others}".encode(), "x.toml")
    assert found.delta == [float(each) for each in delta.split(",")]


def test_a_parameter_with_three_decimals_is_a_plain_decimal():
    theta = risks(f"{RISKS}scr = 7".encode(), "x.toml").copulas[0].theta
    assert (theta, type(theta)) == (1.5, float)


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ('life = "1.200"', "no quotes, unit or thousands mark"),
        ("life = 1200,5", "line 3.*decimal point"),
        ("date = 31/12/2024", "dates as 2024-01-31"),
    ],
)
def test_spanish_numbers_and_dates_are_refused_with_a_remedy(line, remedy):
    with pytest.raises(InputError, match=remedy):
        read_solvency(f"{MARKET}{line}".encode(), "x.toml")


@pytest.mark.parametrize(
    "table",
    [
        '[[limits]]\nmeasure = "var"\nwarning = 0.9\namount = 250.000',
        '[[limits]]\nmeasure = "es"\nlevel = 0.975\namount = 250.000',
        "[checks.ledger-total]\namount = 250.000",
        "[max_loss.reverse]\nTotal = 250.000",
    ],
)
def test_a_setting_with_a_thousands_mark_is_refused(table):
    with pytest.raises(InputError, match=r"Write 250\.0000 or 250000"):
        parse_settings((CLEAN + table).encode())


def test_a_sources_settings_reach_a_file_named_on_a_mac():
    assert applies_to("dólar*.csv", "inbox/do\u0301lar 2024.csv")
