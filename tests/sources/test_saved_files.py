"""Tables as people keep them: each reads as the clean one does, or is refused with the cause."""

import struct
import unicodedata
from datetime import date

import pytest

from tailbook.errors import InputError
from tailbook.sources.explanations import read_explanations
from tailbook.sources.instruments import read_instruments
from tailbook.sources.ledger_totals import read_ledger_totals
from tailbook.sources.pnl import read_pnl
from tailbook.sources.positions import read_positions
from tailbook.sources.prices import read_prices
from tailbook.sources.risks import read_loss_ratios
from tailbook.sources.series_file import read_losses
from tailbook.sources.solvency.balance_sheet import read_liabilities
from tailbook.sources.solvency.curves import read_curve_table
from tailbook.tasks.solvency_inputs import SOLVENCY
from tailbook.text import decode
from tests.support.desk import Desk

HELD = "date,portfolio,instrument,quantity"
NFD = unicodedata.normalize("NFD", "Telefónica")


def xls(*rows):
    """The least that [MS-XLS] allows, inside [MS-CFB]. A cell such as "4%" has that format."""

    def record(kind, layout="", *fields, text=b""):
        body = struct.pack(f"<{layout}", *fields) + text
        return struct.pack("<HH", kind, len(body)) + body

    def cell(row, column, value):
        if not isinstance(value, str):
            return record(0x203, "3Hd", row, column, 0, value)
        if value.endswith("%"):
            return record(0x203, "3Hd", row, column, 1, float(value[:-1]) / 100)
        return record(0x204, "4HB", row, column, 0, len(value), 0, text=value.encode())

    head = record(0x809, "2H12x", 0x600, 5) + record(0xE0, "3H14x", 0, 0, 1)
    head += record(0xE0, "3H14x", 0, 10, 1)
    head += record(0x85, "IH2B", len(head) + 17, 0, 1, 0, text=b"A") + record(0xA)
    cells = (cell(r, c, value) for r, row in enumerate(rows) for c, value in enumerate(row))
    stream = head + record(0x809, "2H12x", 0x600, 16) + b"".join(cells) + record(0xA)

    def entry(name, kind, child, start, size):
        title = f"{name}\0".encode("utf-16-le")
        return struct.pack("<64sH2B3i36xiQ", title, len(title), kind, 1, -1, -1, child, start, size)

    # Sector 0 is the allocation table, 1 the directory, and 2 to 9 the stream.
    fields = (0x3E, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, -2, 0, -2, 0, 0)
    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack("<16x5H6x10i", *fields)
    table = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    names = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    parts = (header.ljust(512, b"\xff"), table.ljust(512, b"\xff"), names.ljust(512, b"\0"))
    return b"".join(parts) + stream.ljust(4096, b"\0")


def bond(coupon):
    titles = ["instrument", "type", "currency", "curve", "coupon", "frequency", "maturity"]
    content = xls(titles, ["B", "bond", "USD", "UST", coupon, 2, "2030-05-15"])
    return read_instruments(content, "instruments.csv")["B"]


@pytest.mark.parametrize("shown", ["4.25%", "40%"])
def test_an_xls_coupon_shown_in_per_cent_is_refused_for_the_true_reason(shown):
    with pytest.raises(InputError, match=f"line 2: coupon could be {shown} or .* as XLSX or CSV"):
        bond(shown)


def test_an_xls_rate_that_can_be_only_one_thing_is_read():
    assert (bond(4.25)["coupon"], bond("0%")["coupon"]) == (0.0425, 0)


def test_an_xls_curve_in_per_cent_is_not_divided_twice():
    with pytest.raises(InputError, match="rate_percent could be 12% or"):
        read_curve_table(xls(["currency", "maturity", "rate_percent"], ["BRL", 1, "12%"]), "c")
    (found,) = read_curve_table(xls(["currency", "maturity", "rate"], ["BRL", 1, "12%"]), "c")
    assert found.curve.rates == (0.12,)


@pytest.mark.parametrize(
    "text", ["Renta fija – EUR", "Tesorería – A – B", "Moody’s", "pendiente…", "«Bono»", "–1200"]
)
def test_the_punctuation_of_windows_is_not_read_as_a_macs_letters(text):
    assert decode(text.encode("cp1252"), "x") == text


@pytest.mark.parametrize("text", ["país", "España", "Tesorería", "Logroño, Compañía"])
def test_a_macs_letters_are_not_read_as_punctuation(text):
    assert decode(text.encode("mac-roman"), "x") == text


def positions(text):
    return read_positions(text.encode(), "positions.csv", ["ACME"])


def test_a_portfolio_typed_without_its_accent_is_not_held_twice():
    found = positions(f"{HELD}\n2024-01-02,Tesorería  A,ACME,5\n2024-01-03,TESORERIA A,ACME,6\n")
    assert [name for name, _ in found] == ["Tesorería A"] * 2


@pytest.mark.parametrize(("title", "side"), [("Long/Short", "Short"), ("Sentido", "VENTA")])
def test_a_short_position_needs_its_minus_sign(title, side):
    text = f"{HELD},{title}\n2024-01-02,P,ACME,5,{side}\n"
    with pytest.raises(InputError, match=f"line 2: .* says '{side}'.*minus sign"):
        positions(text)
    assert list(positions(text.replace(",5,", ",-5,")).values()) == [{"ACME": -5}]


def test_typed_thousands_are_not_read_as_decimals():
    with pytest.raises(InputError, match=r"could be 1\.25 or 1250"):
        positions(f"{HELD}\n2024-01-02,P,ACME,1.250\n2024-01-03,P,ACME,2.500\n")
    with pytest.raises(InputError, match=r"could be -1\.2 or -1200"):
        read_pnl(b"date,pnl\n2024-01-02,-1.200\n2024-01-03,80\n", "actual_pnl.csv", date.max)


def test_an_fx_strike_may_have_three_decimals():
    text = (
        "instrument,type,currency,base,strike,maturity,rate,base_rate,series,right,volatility\n"
        "F,fx-forward,USD,EUR,1.090,2025-06-30,4%,3%,,,\n"
        "P,option,USD,,5000,2025-06-30,4%,,SPX,put,20%\n"
    )
    found = read_instruments(text.encode(), "instruments.csv")
    assert [terms["strike"] for terms in found.values()] == [1.09, 5000]
    with pytest.raises(InputError, match="under strike could be"):
        read_instruments(text.replace("5000", "4.750").encode(), "instruments.csv")


def test_pnl_in_two_currencies_is_refused():
    content = b"date,portfolio,pnl,divisa\n2024-01-02,A,5,EUR\n2024-01-02,B,5,usd\n"
    with pytest.raises(InputError, match="line 3: the file has P&L in EUR and USD"):
        read_pnl(content, "actual_pnl.csv", date.max)


def test_the_whole_books_last_pnl_is_no_row_of_totals():
    found = read_pnl(b"portfolio,date,pnl,\nTotal,20240115,5,\n", "actual_pnl.csv", date.max)
    assert found == {"Total": {date(2024, 1, 15): 5}}


def test_a_ledgers_newest_total_replaces_one_in_another_spelling():
    content = "date,portfolio,value\n2024-01-02,Tesorería,5\n2024-01-03,TESORERIA,6\n".encode()
    assert [total.value for total in read_ledger_totals(content, "x", date.max)] == [6]


def test_a_repeated_payment_is_refused_and_a_repeated_explanation_dropped():
    with pytest.raises(InputError, match="line 3: this payment is also on line 2"):
        read_liabilities(b"liability,currency,year,amount\n" + b"L,EUR,1,5\n" * 2, "x")
    assert len(read_explanations(b"date,explanation\n" + b"2024-01-02,Rates\n" * 2, "x")) == 1


def test_an_issuer_is_one_however_it_is_spelt():
    rows = ["A,type1,EUR,5,Grupo Añil", "B,type1,EUR,5,GRUPO  ANIL", "C,type1,EUR,5,-"]
    files = {
        "solvency.toml": b"[balance_sheet]\nsymmetric_adjustment = 0.0",
        "solvency_assets.csv": "\n".join(["asset,class,currency,value,issuer", *rows]).encode(),
        "solvency_classes.csv": b"instrument,class,issuer\nACME,type1,Grupo Anil\n",
    }
    insurer = SOLVENCY.read(files, date.max)
    issuers = [line.issuer for line in (*insurer.assets, *insurer.classes)]
    assert issuers == ["Grupo Añil", "Grupo Añil", None, "Grupo Añil"]


RATIOS = [f"{2000 + n},0.{60 + n},0.{90 - n}" for n in range(25)]


@pytest.mark.parametrize(
    ("last", "cause"),
    [
        ("Total,18.0,19.5", "a total or an average"),
        ("Promedio anual,0.72,0.78", "a total or an average"),
        (",0.72,0.78", "a total or an average"),
        ("2025,18.0,19.5", "a total or an average"),
        (RATIOS[3], "also on line 5"),
    ],
)
def test_loss_ratios_take_no_summary_and_no_repeat(last, cause):
    text = "\n".join(["Año,Motor,Fire", *RATIOS, ""])
    assert len(read_loss_ratios(text.encode(), "x.csv", ["Motor", "Fire"])) == 25
    with pytest.raises(InputError, match=f"x.csv, line 27: .*{cause}"):
        read_loss_ratios((text + last).encode(), "x.csv", ["Motor", "Fire"])


@pytest.mark.parametrize(("label", "last"), [("", "55"), ("Total loss,", "Total,55")])
def test_a_total_of_losses_is_not_their_largest(tmp_path, label, last):
    text = "kind," * bool(label) + "loss\n" + "".join(f"{label}{n}\n" for n in range(1, 11))
    (path := tmp_path / "x.csv").write_text(text)
    assert read_losses(path, kind="losses").losses.max() == 10
    path.write_text(f"{text}{last}\n")
    with pytest.raises(InputError, match="line 12: the row looks like a total"):
        read_losses(path, kind="losses")


def test_a_files_name_from_a_mac_names_the_same_series():
    assert list(read_prices(b"date,close\n2024-01-12,3.7\n", f"{NFD}.csv")) == ["Telefónica"]


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path, days=10)


def test_a_correction_may_be_typed_with_separate_accents(desk):
    desk.write_closes(desk.closes.rename(columns={"OIL": "Telefónica"}))
    desk.ingest()
    result = desk.command("split", NFD, desk.day(5), "2:1", "--why", NFD, "--who", NFD)
    assert result.exit_code == 0, result.output
    assert (desk.root / "corrections.csv").read_text(encoding="utf-8").count("Telefónica") == 3


@pytest.mark.parametrize(
    ("saved", "wanted"),
    [
        ("actual_pnl.xlsx", "actual_pnl.csv"),
        ("Capital charges.CSV", "capital_charges.csv"),
        ("inbox/ledger.csv", "ledger.csv"),
        ("solvency.toml.txt", "solvency.toml"),
        ("solvency_liabilities.xls", "solvency_liabilities.csv"),
    ],
)
def test_an_optional_file_under_nearly_its_name_is_not_passed_over(desk, saved, wanted):
    path = desk.write(saved, "")
    with pytest.raises(InputError, match=f"{saved} would not be read as {wanted}"):
        desk.ingest()
    path.rename(desk.root / f"{wanted}.old")
    assert desk.ingest()
