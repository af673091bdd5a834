import csv
import io
import json
import math
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
import sqlalchemy as sa
from pypdf import PdfReader, PdfWriter

from tailbook.errors import WarehouseError
from tailbook.reports.language import Language
from tailbook.reports.record import Record
from tailbook.reports.supersession import reasons
from tailbook.tasks import steps
from tailbook.tasks.audit import context, recompute, verify
from tailbook.tasks.plan import plan_run
from tailbook.tasks.render import render_run
from tailbook.warehouse import Warehouse
from tailbook.warehouse.coverage import Subject, parts_of
from tailbook.warehouse.digests import closes_digest, rows_digest
from tailbook.warehouse.integrity import Inspector
from tailbook.warehouse.results import Results
from tailbook.warehouse.runs import find_run
from tailbook.warehouse.seals import seal
from tailbook.warehouse.tables import metadata, operations
from tests.support.desk import POSITIONS, invoke


def edit(desk, script):
    """As someone with a SQL prompt would, whom foreign keys do not stop."""
    with closing(sqlite3.connect(desk.root / "warehouse.sqlite")) as connection:
        connection.executescript(script)


def inspect(connection, run=2):
    inspector = Inspector(connection)
    inspector.check_chain()
    inspector.check_runs(run)
    inspector.check_loads(find_run(connection, run).last_load_id)
    return inspector.faults


def test_a_report_verifies_with_the_inbox_gone_and_nothing_is_stored(audited):
    shutil.rmtree(audited.workspace.inbox)
    before = audited.row_counts()
    code, verdict = audited.json("verify", audited.pdf)
    assert (code, verdict["ok"], verdict["run"]) == (0, True, 2)
    assert verdict["prepared_by"] == "Preparer One"
    assert verdict["recomputation"]["compared"] > 1000
    assert verdict["recomputation"]["inexact"] == 0
    assert audited.row_counts() == before


def test_the_pdf_declares_pdf_a_3_and_carries_its_figures_and_manifest(audited):
    reader = PdfReader(audited.pdf)
    root = reader.trailer["/Root"]
    assert b'pdfaid:part="3"' in root["/Metadata"].get_data()
    assert root["/OutputIntents"][0]["/S"] == "/GTS_PDFA1"
    assert [file.get_object()["/AFRelationship"] for file in root["/AF"]] == ["/Data", "/Data"]
    for font in reader.pages[0]["/Resources"]["/Font"].values():
        assert "/FontFile2" in font.get_object()["/DescendantFonts"][0]["/FontDescriptor"]
    rows = csv.DictReader(io.StringIO(reader.attachments["figures.csv"][0].decode()))
    attached = [float(row["value"]) if row["value"] else None for row in rows]
    assert attached == list(audited.figures(2).values())
    manifest = json.loads(reader.attachments["manifest.json"][0])
    stored = {digest for (digest,) in audited.sql("SELECT sha256 FROM loads")}
    assert {load["sha256"] for load in manifest["inputs"]} == stored
    assert manifest["libraries"]["numpy"] == np.__version__
    assert manifest["settings"]["risk"]["seed"] == manifest["seeds"]["risk.seed"]
    assert list(manifest["rule_sets"]) == ["backtesting"]
    assert "secret" not in str(manifest)


def test_the_recorded_rule_sets_say_which_solvency_rules_applied(original):
    workspace, results = original[0].workspace, Results()
    results.figure("solvency_rules", 2027)
    with Warehouse(workspace).reading() as connection:
        (row,) = context.record_context(connection, plan_run(workspace), results).rows[
            "run_contexts"
        ]
    assert row["rule_sets"]["solvency-ii"]["rules"] == 2027


def test_a_changed_damaged_or_foreign_pdf_fails(audited):
    content, path = audited.pdf.read_bytes(), audited.root / "other.pdf"
    middle = len(content) // 4
    path.write_bytes(content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :])
    assert "not those of any report" in audited.faults(path)
    blank = PdfWriter()
    blank.add_blank_page(100, 100)
    blank.write(path)
    for other in (path.read_bytes(), content[:middle], b"", b"%PDF-1.7 text"):
        path.write_bytes(other)
        assert "not a Tailbook report" in audited.faults(path)
    assert audited.command("verify", audited.root / "absent.pdf").exit_code == 2
    assert audited.command("verify", "99").exit_code == 2
    workbook = audited.command("verify", audited.pdf.with_suffix(".xlsx"))
    assert (workbook.exit_code, "Give the report's PDF" in workbook.stderr) == (2, True)


def test_every_table_is_sealed_or_is_known_not_to_be():
    sealed = {part.table.name for kind in Subject for part in parts_of(kind)}
    later = {table.name for table in vars(operations).values() if isinstance(table, sa.Table)}
    assert metadata.tables.keys() - sealed - later == {"archives", "closes", "series", "seals"}


def test_editing_inserting_or_deleting_a_row_of_any_table_is_found(audited):
    tables = [part.table for kind in (Subject.LOAD, Subject.RUN) for part in parts_of(kind)[1:]]
    engine = sa.create_engine(f"sqlite:///{audited.root}/warehouse.sqlite", poolclass=sa.NullPool)
    tried = set()
    with engine.connect() as connection:
        assert inspect(connection) == []
        for table in tables:
            # The last run's rows are few, and the others' are checked by the same code.
            own = [table.c.run_id == 2] if "run_id" in table.c else []
            row = connection.execute(sa.select(table).where(*own).limit(1)).mappings().first()
            if row is None:
                continue
            key = [column == row[column.name] for column in table.primary_key]
            changes = [table.delete().where(*key)]
            for column in table.c:
                if isinstance(value := row[column.name], float) and not column.primary_key:
                    nudged = {column.name: math.nextafter(value, -math.inf)}
                    changes[1:] = [table.update().where(*key).values(nudged)]
            if "line" in table.c:
                changes.append(table.insert().values({**row, "line": 99_999}))
            for change in changes:
                connection.execute(change)
                inspector = Inspector(connection)
                inspector.check_runs(2, first=2)
                inspector.check_loads(99)
                assert table.name in {fault.part for fault in inspector.faults}, str(change)
                connection.rollback()
            tried.add(table.name)
    assert tried >= {"figures", "forecasts", "positions", "instruments", "blocked_findings"}


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        (
            "UPDATE closes SET close = close + 1e-9 WHERE date = '2024-05-10'",
            "sealed: 2024-05-10 is",
        ),
        ("DELETE FROM closes WHERE date = '2024-05-10'", "2024-05-10 is missing"),
        ("UPDATE run_contexts SET prepared_by = x'ff'", "a row of run_contexts"),
        ("UPDATE closes SET close = 'many' WHERE date = '2024-05-10'", "ACME cannot be read"),
        ("INSERT INTO closes VALUES (1, '2020-01-02', 2, 5, NULL)", "load 2 (instruments.csv)"),
        ("UPDATE series SET name = 'ACNE' WHERE name = 'ACME'", "closes of ACME are gone"),
        ("UPDATE archives SET zlib_content = x'00'", "does not match its SHA-256"),
        ("DELETE FROM archives", "archived file is gone"),
        ("UPDATE loads SET source = 'other.csv' WHERE id = 4", "load 4 (other.csv): a row of"),
        (
            "INSERT INTO loads SELECT 0, kind, source, sha256, loaded_at FROM loads LIMIT 1",
            "no seal",
        ),
        ("UPDATE instruments SET terms = '{'", "instruments cannot be read"),
        ("UPDATE forecasts SET var = 1e9 WHERE run_id = 1", "run 1: a row of forecasts"),
        ("UPDATE runs SET settings = 'null' WHERE id = 2", "run 2: a row of runs"),
        ("UPDATE runs SET date = 'soon' WHERE id = 2", "cannot be read"),
        ("DELETE FROM runs WHERE id = 2", "its row is gone"),
        ("DROP TABLE holdings", "holdings cannot be read"),
        ("DELETE FROM seals WHERE id = 2", "missing from the chain"),
        ("DELETE FROM seals", "no seal"),
        ("UPDATE seals SET contents = '[]' WHERE id = 3", "its seal was edited"),
        ("UPDATE seals SET contents_sha256 = 'a' WHERE id = 3", "the chain breaks"),
        ("UPDATE issued_reports SET language = 'es'", "a row of issued_reports"),
    ],
)
def test_an_altered_warehouse_gives_findings(audited, script, expected):
    edit(audited, script)
    assert expected in audited.faults(2)


def test_a_resealed_edit_is_found_by_recomputing_and_by_the_issued_pdf(audited):
    edit(
        audited,
        "UPDATE figures SET value = value / 2 WHERE run_id = 2 AND measure = 'var' AND level = 0.99"
        " AND portfolio = 'Total' AND model = 'normal';"
        "DELETE FROM seals WHERE id >= (SELECT id FROM seals WHERE kind = 'run' AND subject = 2)",
    )
    with Warehouse(audited.workspace).writing() as connection:
        seal(connection, Subject.RUN, 2)
        seal(connection, Subject.REPORT, 1, run=2)
    result = audited.command("verify", "2")
    assert (result.exit_code, "Integrity: passed" in result.stdout) == (1, True)
    assert "figures (Total, var, normal, 0.99, 1): value is stored as" in result.stdout
    assert "the chain was rewritten" in audited.faults(audited.pdf)


@pytest.mark.parametrize(("share", "agrees"), [(1e-9, True), (1e-7, False)])
def test_a_gamma_may_differ_by_the_rounding_of_the_values_behind_it(
    audited, monkeypatch, share, agrees
):
    def other_processor(pin, portfolios):
        results = steps.measure_entity(pin, portfolios)
        rows = results.rows["factor_greeks"]
        rows[0]["gamma"] += share * max(abs(row["delta"]) for row in rows)
        return results

    monkeypatch.setattr(recompute, "measure_entity", other_processor)
    assert audited.json("verify", 2)[1]["ok"] == agrees


@pytest.mark.parametrize(("factor", "agrees"), [(1 + 1e-9, True), (1.001, False)])
def test_later_code_is_reported_apart_from_integrity(audited, monkeypatch, factor, agrees):
    def later_code(pin, portfolios):
        results = steps.measure_entity(pin, portfolios)
        results.figures = type(results.figures)(
            replace(f, value=f.value * factor) if f.measure == "es" else f for f in results.figures
        )
        results.figure("added_later", 1.0)
        return results

    monkeypatch.setattr(recompute, "measure_entity", later_code)
    for module in (recompute, verify):
        monkeypatch.setattr(module, "code_version", lambda: "9.0")
    code, verdict = audited.json("verify", "2")
    again = verdict["recomputation"]
    assert (code, verdict["integrity"]["ok"], again["ok"]) == (int(not agrees), True, agrees)
    assert (again["same_code"], again["inexact"] > 0) == (False, agrees)
    assert {found["key"]["measure"] for found in again["differences"]} <= {"es"}


def test_a_sealed_table_that_the_code_no_longer_knows_is_not_passed_over(audited, monkeypatch):
    parts = [part for part in parts_of(Subject.RUN) if part.table.name != "holdings"]
    monkeypatch.setattr("tailbook.warehouse.integrity.parts_of", lambda kind: parts)
    with Warehouse(audited.workspace).reading() as connection:
        inspector = Inspector(connection)
        inspector.check_runs(2, first=2)
    assert list(map(str, inspector.faults)) == [
        "run 2: its seal covers holdings, which this version cannot check"
    ]


@pytest.mark.parametrize(
    "script",
    ["DELETE FROM runs WHERE id = 2", "UPDATE runs SET date = '2020-01-02' WHERE id = 2"],
)
def test_hiding_a_later_run_does_not_make_an_earlier_one_pass_as_current(audited, script):
    edit(audited, script)
    assert audited.faults(1).startswith("run 2: ")


def test_a_resealed_deletion_of_a_published_forecast_is_found(audited):
    edit(
        audited,
        "DELETE FROM forecasts WHERE run_id = 2 AND model = 'normal';"
        "DELETE FROM seals WHERE id >= (SELECT id FROM seals WHERE kind = 'run' AND subject = 2)",
    )
    with Warehouse(audited.workspace).writing() as connection:
        seal(connection, Subject.RUN, 2)
    again = audited.json("verify", "2")[1]["recomputation"]
    assert {found["table"] for found in again["differences"]} == {"forecasts"}


def test_digests_ignore_what_databases_differ_in_and_nothing_else():
    rows = [[-0.0, math.inf, {"a": 1.0, "b": True}], ["é", None, math.nan]]
    same = [["é", None, None], [0, math.inf, {"b": True, "a": 1}]]
    assert rows_digest(rows) == rows_digest(same)
    assert len({rows_digest([[value]]) for value in (1, "1", 1 + 2e-16, None, -math.inf)}) == 5
    day = ["2024-01-02"]
    assert closes_digest(day, [-0.0], None) == closes_digest(day, [0.0], [None])
    assert closes_digest(day, [0.0], None) != closes_digest(day, [0.0], [0.0])


def test_a_superseding_run_says_why_and_verifies_on_each_database(any_desk):
    closes = any_desk.closes.iloc[-60:].copy()
    any_desk.write_closes(closes)
    any_desk.configure('window = 50\n[capital]\nregime = "none"\n')
    any_desk.run()
    closes.iloc[-5, 0] *= 1.001
    any_desk.write_closes(closes)
    any_desk.write("positions.csv", POSITIONS.replace("1200", "1300"))
    any_desk.configure('window = 50\n[capital]\nregime = "none"\n[report]\nlanguage = "es"\n')
    assert any_desk.run() == 2
    with Warehouse(any_desk.workspace).reading() as connection:
        assert reasons(Record(connection, find_run(connection, 2)), Language("en")) == [
            "The close of ACME on 24 June 2024 changed.",
            "Positions changed in ACME.",
            "Settings changed: report.language.",
        ]
    verdict = json.loads(any_desk.command("verify", "1", "--json").stdout)
    assert (verdict["ok"], verdict["superseded_by"]) == (True, 2)
    any_desk.sql("UPDATE closes SET close = close * 1.01 WHERE load_id > 4")
    result = any_desk.command("verify")
    assert (result.exit_code, "closes of ACME" in result.stdout) == (1, True)


def test_the_same_bytes_after_a_correction_and_an_approval_on_a_read_only_warehouse(
    audited, tmp_path, monkeypatch
):
    assert audited.command("approve", "2").exit_code == 0
    audited.write_closes(audited.closes.iloc[-9:-8] * 1.001, "later.csv")
    assert audited.run() == 3
    shutil.rmtree(audited.workspace.inbox)
    edit(audited, "DELETE FROM issued_reports")

    def refuse(self):
        raise WarehouseError("read-only")

    monkeypatch.setattr(Warehouse, "writing", refuse)
    again = render_run(audited.workspace, 2, out=tmp_path / "again")
    assert again.pdf.read_bytes() == audited.pdf.read_bytes()
    verdict = json.loads(invoke("-w", audited.root, "verify", again.pdf, "--json").stdout)
    assert verdict["integrity"]["files"] == [f"{again.pdf.name} equals the report rendered again"]


def test_a_report_of_altered_rows_is_not_registered(audited):
    edit(audited, "UPDATE figures SET value = value / 2 WHERE run_id = 2 AND measure = 'var'")
    result = audited.command("report")
    assert "Do not rely on this report" in result.stderr
    assert audited.row_counts()["issued_reports"] == 1


def test_nor_is_a_report_made_while_an_earlier_run_was_altered(audited):
    edit(audited, "UPDATE figures SET value = value * 2 WHERE run_id = 1")
    assert "Do not rely on this report" in audited.command("report").stderr
    assert audited.row_counts()["issued_reports"] == 1


def test_a_warehouse_that_goes_away_is_an_error_and_no_finding(audited, monkeypatch):
    def vanish(workspace, run):
        (audited.root / "warehouse.sqlite").unlink()
        return recompute.recompute(workspace, run)

    monkeypatch.setattr(verify, "recompute", vanish)
    assert audited.command("verify", 2).exit_code == 2
