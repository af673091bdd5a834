"""`python -m tests.released.make` keeps a workspace made by this version, for later ones to open.

All its data are generated or invented, and it has rows in every table.
"""

import json
import os
import tempfile
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

import tailbook
from tailbook.errors import BlockedError
from tailbook.progress import progress
from tailbook.tasks.feeds import load_feeds
from tailbook.tasks.notify import notify_run
from tailbook.tasks.render import render_run
from tests.support.desk import Desk
from tests.support.web import local_server

ENTITY = '[entity]\nname = "Compañía Ejemplo"\ncurrency = "EUR"\nillustrative = true\n'
RISK = '[risk]\nmodel = "gjr-evt"\nmodels = ["historical"]\nlevels = [0.975, 0.99]\n'
SETTINGS = """
[curves.EUR]
currency = "EUR"
kind = "zero"
compounding = "annual"
tenors = { 2Y = "EUR2Y", 10Y = "EUR10Y" }

[sources."tipos.csv"]
date_format = "DD/MM/YYYY"
decimal = ","

[checks.stale-positions]
days = 2000

[[stress.scenarios]]
name = "Caída de la bolsa"
equity = "-25%"
rates = "+100bp"

[[limits]]
measure = "var"
amount = 1000
"""
FILES = {
    "instruments.csv": """\
instrument,type,series,currency,curve,coupon,frequency,maturity,right,strike,volatility,rate
ACME,equity,ACME,USD,,,,,,,,
Oil,commodity,OIL,USD,,,,,,,,
Dollars,cash,,USD,,,,,,,,
Bono 2030,bond,,EUR,EUR,3%,1,2030-04-30,,,,
ACME put,option,ACME,USD,,,,2025-06-20,put,90,25%,4%
""",
    "positions.csv": """\
date,portfolio,instrument,quantity
2023-01-02,Equities,ACME,1200
2023-01-02,Equities,ACME put,500
2023-01-02,Tesorería,Dollars,-50000
2023-01-02,Tesorería,Oil,300
2023-01-02,Tesorería,Bono 2030,200000
2024-06-27,Equities,ACME,1000
2024-06-27,Equities,ACME put,500
""",
    "capital_charges.csv": "date,ses,drc,standardised_floor\n2024-01-02,1500,4200,20000\n",
    "explanations.csv": "date,portfolio,explanation,author\n2024-06-25,,Fees booked late,Risk\n",
    "commentary/2024-06-27.md": "# Summary\n\n- The equity position was cut.\n",
    "templates/custom.css": "h2 { color: #203040; }\n",
    "templates/sections/glossary.html": (
        '{% include "tailbook/sections/glossary.html" %}\n'
        "<p>Own note: {{ record.entity }}, run {{ record.run.id }}, {{ record.run.date }}.</p>\n"
    ),
    "solvency.toml": """\
[balance_sheet]
portfolios = ["Equities"]
symmetric_adjustment = "2%"

[modules]
default = 3_000
life = 20_000
health = 0
non_life = 15_000
operational = 2_000

[own_funds]
tier1_unrestricted = "balance-sheet"

[[copulas]]
family = "t"
df = 4
""",
    "solvency_classes.csv": "instrument,class\nACME,type1\n",
    "solvency_assets.csv": "asset,class,currency,value\nOffice,property,EUR,160000\n",
    "solvency_liabilities.csv": "liability,currency,year,amount\nAnnuities,EUR,5,120000\n",
    "solvency_curves.csv": "currency,maturity,rate\nEUR,1,3%\nEUR,30,2.5%\nUSD,1,4%\nUSD,30,4%\n",
}


def command(desk, *arguments):
    result = desk.command(*arguments, "--json")
    assert result.exit_code == 0, result.output
    progress.handlers.clear()  # they write to the command's closed stream
    return json.loads(result.stdout)


def write_inputs(desk):
    for name, content in FILES.items():
        desk.write(name, content)
    days, random = desk.closes.index, np.random.default_rng(2)
    yields = pd.DataFrame(3 + random.normal(0, 0.03, (days.size, 2)).cumsum(axis=0), days)
    spanish = {"sep": ";", "decimal": ",", "date_format": "%d/%m/%Y", "index_label": "Fecha"}
    desk.write("inbox/tipos.csv", yields.round(3).to_csv(header=["EUR2Y", "EUR10Y"], **spanish))
    for name in ("actual_pnl.csv", "front_office_pnl.csv"):
        pnl = pd.DataFrame(
            {"portfolio": "Equities", "pnl": random.normal(0, 900, 260)}, days[-260:]
        )
        pnl.loc["2024-06-25", "pnl"] = -20000
        desk.write(name, pnl.round(2).to_csv())
    desk.write("inbox/odd.csv", "date,ODD\n2024-06-24,1\n2024-06-25,2\n2024-06-25,3\n")


def build(root):
    """Three runs: a first, one after a stopped attempt, and one that supersedes the second."""
    desk = Desk(root, days=800)
    write_inputs(desk)
    desk.write_closes(desk.closes.drop(columns="EURUSD"))
    with local_server() as web:
        web.replies = [desk.closes[["EURUSD"]].to_csv()]
        feed = f'[[feeds]]\nprovider = "csv"\nid = "EURUSD"\nurl = "{web.url}/rates.csv"\n'
        settings = f"{SETTINGS}\n{feed}\n[notify]\nwebhook = true\n"
        desk.configure(settings, entity=ENTITY, risk=RISK)
        desk.ingest()
        load_feeds(desk.workspace)
        desk.run(desk.day(-3))

        day, close = desk.day(-2), desk.closes.ACME.iloc[-2]
        desk.write("inbox/cents.csv", f"date,ACME\n{day},{close * 100:.2f}\n")
        with suppress(BlockedError):
            desk.run(day)
        command(desk, "override", "ACME", day, "--close", close, "--why", "Quoted in cents")
        value = desk.figures(desk.run(day))["Total", "value", None, None, None]

        desk.write("ledger.csv", f"date,portfolio,value\n{day},,{value:.2f}\n")
        desk.configure(
            f'{settings}\n[sources."odd.csv"]\nseries = "EVEN"\n', entity=ENTITY, risk=RISK
        )
        report = render_run(desk.workspace, desk.run(day))
        os.environ["TAILBOOK_WEBHOOK_URL"] = web.url
        notify_run(desk.workspace, report.run, report.pdf)
    command(desk, "approve", report.run, "--who", "approver")
    command(desk, "export", report.run, "--out", root / "bundle.zip")

    empty = [table for table, rows in desk.row_counts().items() if not rows]
    assert not empty, f"Add inputs that fill {empty}."
    runs = command(desk, "runs")
    printed = {"runs": runs, "figures": [command(desk, "figures", run["run"]) for run in runs]}
    desk.write("printed.json", json.dumps(printed))
    for path in [
        *root.glob("reports/*.html"),
        *root.glob("reports/*.xlsx"),
        *root.glob(".tailbook/*"),
    ]:
        path.unlink()


if __name__ == "__main__":
    archive = Path(__file__).with_name(f"{tailbook.__version__}.zip")
    if archive.exists():
        raise SystemExit(f"{archive.name} exists, and is never replaced. Raise the version first.")
    for variable in [name for name in os.environ if name.startswith("TAILBOOK_")]:
        del os.environ[variable]
    os.environ["LOGNAME"] = "preparer"
    with tempfile.TemporaryDirectory() as folder:
        build(Path(folder))
        with zipfile.ZipFile(archive, "x", zipfile.ZIP_LZMA, strict_timestamps=False) as packed:
            for path in sorted(filter(Path.is_file, Path(folder).rglob("*"))):
                packed.write(path, path.relative_to(folder))
    print(f"{archive.name}: {archive.stat().st_size:,} bytes")
