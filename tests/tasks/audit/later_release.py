"""Turns this process into a later release, and audits a workspace that the present one made.

    python -m tests.tasks.audit.later_release WORKSPACE PDF BUNDLE

It adds columns to sealed tables, a table, a setting, an optional input, a figure and a finding,
and rewords a note. The changes cannot be undone, hence the process of its own.
"""

import json
import sqlite3
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import sqlalchemy as sa

import tailbook
from tailbook import workspace
from tailbook.findings import Finding, Severity
from tailbook.messages import Message
from tailbook.reports.daily import render_daily
from tailbook.reports.record import Record
from tailbook.settings import Settings
from tailbook.tasks import inputs, steps
from tailbook.tasks.audit import bundle
from tailbook.tasks.optional_files import OptionalInput
from tailbook.tasks.plan import plan_run
from tailbook.tasks.publish import publish_run
from tailbook.toml_files import Section
from tailbook.warehouse import Warehouse
from tailbook.warehouse.results import Figures, Results
from tailbook.warehouse.runs import find_run, read_rows
from tailbook.warehouse.tables import metadata
from tailbook.warehouse.tables.base import reference
from tests.support.desk import calculate, invoke

WIDENED = ("holdings", "positions", "issued_reports")
MIGRATION = "CREATE TABLE liquidity (run_id INTEGER PRIMARY KEY, days INTEGER);" + "".join(
    f"ALTER TABLE {name} ADD COLUMN sector TEXT;" for name in WIDENED
)


class LiquiditySettings(Section):
    days: int = 10


class LaterSettings(Settings):
    liquidity: LiquiditySettings = LiquiditySettings()


def execute(database, script):
    with closing(sqlite3.connect(database)) as connection:
        connection.executescript(script)


def later_step(read, earlier):
    for row in earlier.rows["holdings"]:
        row["sector"] = "Energy"
    earlier.figures = Figures(
        replace(f, note="reworded") if f.measure == "multiplier" else f for f in earlier.figures
    )
    finding = Finding(check="thin", severity=Severity.INFO, message=Message("Thin market.", {}))
    earlier.findings.insert(0, finding)
    results = Results()
    results.add(metadata.tables["liquidity"], days=read.settings.liquidity.days)
    results.figure("days_to_sell", 3.0)
    return results


def upgrade():
    tailbook.__version__ = "9.0.0"
    for name in WIDENED:
        metadata.tables[name].append_column(sa.Column("sector", sa.Text))
    sa.Table("liquidity", metadata, reference("run_id", "runs"), sa.Column("days", sa.Integer))
    workspace.Settings = LaterSettings
    volumes = OptionalInput(kind="volumes", names=lambda _: ["volumes.csv"], read=lambda *_: 1)
    inputs.OPTIONAL_INPUTS += (volumes,)
    steps.ENTITY_STEPS += (later_step,)
    restore = bundle.restore

    def migrate_and_restore(database, *rows):
        execute(database, MIGRATION)
        restore(database, *rows)

    bundle.restore = migrate_and_restore


def audit(root, pdf, exported):
    def ask(*arguments):
        return json.loads(invoke("-w", root, *arguments, "--json").stdout)

    database, own = root / "warehouse.sqlite", workspace.Workspace(root)
    execute(database, MIGRATION)
    seen = {"pdf": ask("verify", pdf), "bundle": ask("verify", exported), "explain": ask("explain")}
    plan = plan_run(own)
    newer = publish_run(plan, calculate(plan))
    with Warehouse(own).reading() as connection:
        seen["html"] = render_daily(Record(connection, find_run(connection, 2)), "en")
        reasons = read_rows(connection, newer, metadata.tables["supersession_reasons"])
    seen |= {"reasons": [row["message"] for row in reasons], "newer": ask("verify", newer)}
    execute(database, "UPDATE positions SET sector = 'x'; INSERT INTO liquidity VALUES (1, 5)")
    return seen | {"edited": ask("verify", 1)}


if __name__ == "__main__":
    upgrade()
    print(json.dumps(audit(*map(Path, sys.argv[1:]))))
