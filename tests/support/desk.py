"""A small workspace of generated data, and shortcuts to run it without Prefect."""

import os

import numpy as np
import pandas as pd
import sqlalchemy as sa
from typer.testing import CliRunner

from tailbook.cli import app
from tailbook.tasks.ingest import ingest
from tailbook.tasks.plan import plan_run
from tailbook.tasks.publish import publish_run
from tailbook.tasks.steps import measure_entity, measure_portfolio
from tailbook.warehouse import Warehouse
from tailbook.warehouse.runs import read_figures, read_findings
from tailbook.warehouse.tables import metadata
from tailbook.workspace import Workspace

ENTITY = '[entity]\nname = "Example Bank"\ncurrency = "EUR"\n'
QUICK_RISK = '[risk]\nmodel = "historical"\nmodels = ["normal"]\n'
# For tests whose jumps are meant: they then go through, as after a waiver.
JUMPS_ARE_REAL = '[checks.split]\nseverity = "warning"\n[checks.jump]\nseverity = "warning"\n'
INSTRUMENTS = """instrument,type,series,currency
ACME,equity,ACME,USD
Oil,commodity,OIL,USD
Dollars,cash,,USD
Euros,cash,,EUR
"""
POSITIONS = """date,portfolio,instrument,quantity
2021-01-04,Equities,ACME,1200
2021-01-04,Treasury,Dollars,-50000
2021-01-04,Treasury,Oil,300
"""


def generated_closes(days=520, seed=1, last="2024-06-28"):
    """Heavy-tailed random walks on weekdays."""
    starts = {"ACME": 100.0, "OIL": 70.0, "EURUSD": 1.1}
    shocks = np.random.default_rng(seed).standard_t(5, (days, 3)) * [0.012, 0.018, 0.004]
    levels = np.exp(shocks.cumsum(axis=0)) * list(starts.values())
    dates = pd.bdate_range(end=last, periods=days, name="date")
    return pd.DataFrame(levels.round(5), index=dates, columns=list(starts))


def calculate(plan):
    return measure_entity(plan.pin, [measure_portfolio(plan.pin, name) for name in plan.portfolios])


def invoke(*arguments):
    """A command that starts no flow, in this process."""
    return CliRunner().invoke(app, [str(part) for part in arguments], catch_exceptions=False)


class Desk:
    def __init__(self, root, *, days=520, risk=QUICK_RISK, warehouse=None):
        self.root, self.workspace = root, Workspace(root)
        self._warehouse = f'[warehouse]\nurl = "{warehouse}"\n' if warehouse else ""
        self._clock = 0
        self.closes = generated_closes(days)
        self.configure(risk=risk)
        self.write("instruments.csv", INSTRUMENTS)
        self.write("positions.csv", POSITIONS)
        self.write_closes(self.closes)

    def write(self, name, content):
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        # Files written in one clock tick would have no order.
        self._clock += 1
        os.utime(path, (self._clock, self._clock))
        return path

    def write_closes(self, closes, name="closes.csv"):
        return self.write(f"inbox/{name}", closes.to_csv(index_label="date"))

    def configure(self, extra="", *, entity=ENTITY, risk=QUICK_RISK):
        self.write("tailbook.toml", self._warehouse + entity + risk + extra)

    def accept_jumps(self):
        self.write(
            "tailbook.toml", f"{(self.root / 'tailbook.toml').read_text()}\n{JUMPS_ARE_REAL}"
        )

    def day(self, index):
        return self.closes.index[index].date()

    def ingest(self, *files):
        return ingest(self.workspace, files)

    def run(self, day=None):
        self.ingest()
        plan = plan_run(self.workspace, day)
        return plan.existing_run or publish_run(plan, calculate(plan))

    def command(self, *arguments):
        return invoke("-w", self.root, *arguments)

    def figures(self, run):
        """Values by (portfolio, measure, model, level, horizon_days)."""
        with Warehouse(self.workspace).reading() as connection:
            return {figure.key: figure.value for figure in read_figures(connection, run)}

    def findings(self, run):
        with Warehouse(self.workspace).reading() as connection:
            return read_findings(connection, run)

    def sql(self, query, **parameters):
        with Warehouse(self.workspace, create=True).writing() as connection:
            result = connection.execute(sa.text(query), parameters)
            return [tuple(row) for row in result] if result.returns_rows else None

    def row_counts(self):
        return {name: self.sql(f"SELECT COUNT(*) FROM {name}")[0][0] for name in metadata.tables}
