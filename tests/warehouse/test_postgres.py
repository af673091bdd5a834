"""PostgreSQL gives what SQLite gives, whatever the server's own settings."""

import math
from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa

from tailbook.errors import InputError, WarehouseError
from tailbook.tasks.ingest import ingest
from tailbook.tasks.plan import plan_run
from tailbook.tasks.publish import publish_run
from tailbook.tasks.scaffold import create_demo
from tailbook.warehouse import Warehouse
from tailbook.warehouse.bulk import insert_rows
from tailbook.workspace import URL_VARIABLE, Workspace
from tests.support.desk import calculate
from tests.support.faults import contents, small_desk


@pytest.mark.slow
def test_the_demo_stores_the_same_bits_on_both_databases(tmp_path, postgres_server, monkeypatch):
    workspace, stored = Workspace(tmp_path), []
    create_demo(workspace)
    for url in ("sqlite:///demo.sqlite", postgres_server.create_database(unusual=True)):
        monkeypatch.setenv(URL_VARIABLE, url)
        ingest(workspace)
        plan = plan_run(workspace)
        publish_run(plan, calculate(plan))
        stored.append(contents(workspace))
    assert stored[0] == stored[1]
    assert stored[0]["figures"][0] > 1000


def test_the_order_and_spelling_of_names_change_nothing(tmp_path, postgres_server, monkeypatch):
    desk, stored = small_desk(tmp_path), []
    names = ["zinc", "Ñu", "ébano", "Zinc 2", "a\\N", "Łódź", "O'Neil 5%", "_x"]
    instruments = [f"{n},equity,{('ACME', 'OIL')[i % 2]},USD\n" for i, n in enumerate(names)]
    held = [f"2021-01-04,ñ,{name},{(-3.7) ** i}\n" for i, name in enumerate(names)]
    desk.write("instruments.csv", "".join(["instrument,type,series,currency\n", *instruments]))
    desk.write("positions.csv", "".join(["date,portfolio,instrument,quantity\n", *held]))
    desk.write("inbox/rate.csv", "date,RATE\n2024-06-26,0.01\n2024-06-27,-0.00\n")
    for url in ("sqlite:///one.sqlite", postgres_server.create_database(unusual=True)):
        monkeypatch.setenv(URL_VARIABLE, url)
        assert (desk.run(desk.day(-2)), desk.run()) == (1, 2)
        stored.append(contents(desk.workspace))
    assert stored[0] == stored[1]


@pytest.mark.parametrize("in_bulk", [False, True])
def test_awkward_values_come_back_alike(any_desk, in_bulk):
    table = sa.Table(
        "order",
        sa.MetaData(),
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("number", sa.Double),
        sa.Column("text", sa.Text),
        sa.Column("document", sa.JSON),
    )
    numbers = [0.1 + 0.2, 5e-324, math.inf, -math.inf, None, -0.0, math.nan]
    texts = ["\\N", "\\.", "a\tb\r\n", "", None, 'NaN "Infinity"', '{"$float": "NaN"}']
    given = [
        (i, n, t, {"z": n, "a": [t]}) for i, (n, t) in enumerate(zip(numbers, texts, strict=True))
    ]
    rows = [dict(zip(table.c.keys(), row, strict=True)) for row in given]
    with Warehouse(any_desk.workspace, create=True).writing() as connection:
        table.create(connection)
        insert_rows(connection, table, rows) if in_bulk else connection.execute(
            table.insert(), rows
        )
        _, *found = zip(*connection.execute(sa.select(table).order_by(table.c.id)), strict=True)
    assert repr(found[0]) == repr((*numbers[:-2], 0.0, None))
    assert found[1] == tuple(texts)
    assert repr(found[2]) == repr(tuple(row["document"] for row in rows))


def test_closes_arrive_through_copy(desk, postgres_server, monkeypatch):
    url = postgres_server.create_database("logged")
    postgres_server.execute("ALTER DATABASE logged SET log_statement = 'mod'")
    monkeypatch.setenv(URL_VARIABLE, url)
    desk.ingest()
    log = (postgres_server.folder / "log").read_text(errors="replace")
    assert "statement: COPY closes" in log
    assert desk.row_counts()["closes"] == desk.closes.size


def test_writers_take_turns_under_a_stricter_default_isolation(desk, postgres_server, monkeypatch):
    monkeypatch.setenv(URL_VARIABLE, postgres_server.create_database(unusual=True))
    Warehouse(desk.workspace, create=True)
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda _: desk.ingest(), range(2)))
    assert desk.sql("SELECT COUNT(*) FROM loads") == [(4,)]


@pytest.mark.parametrize("encoding", ["LATIN1", "SQL_ASCII"])
def test_an_encoding_that_lacks_characters_is_refused_at_the_start(
    desk, postgres_server, monkeypatch, encoding
):
    url = postgres_server.create_database(options=f"ENCODING '{encoding}' LOCALE 'C'")
    monkeypatch.setenv(URL_VARIABLE, url)
    desk.write("positions.csv", "date,portfolio,instrument,quantity\n2021-01-04,Łódź,ACME,1\n")
    if encoding == "LATIN1":
        with pytest.raises(WarehouseError, match=r"has the encoding LATIN1.*--encoding=UTF8"):
            Warehouse(desk.workspace, create=True)
    else:
        desk.ingest()
        assert desk.sql("SELECT portfolio FROM snapshots") == [("Łódź",)]


def test_a_schema_of_its_own_lets_a_database_be_shared(desk, postgres_server, monkeypatch):
    url = postgres_server.create_database()
    postgres_server.execute("CREATE TABLE loads (truck text)", url=url)
    monkeypatch.setenv(URL_VARIABLE, f"{url}&options=-csearch_path=risk")
    with pytest.raises(WarehouseError, match="Create the schema"):
        desk.ingest()
    postgres_server.execute("CREATE SCHEMA risk", url=url)
    desk.ingest()
    counts = desk.sql("SELECT (SELECT COUNT(*) FROM public.loads), COUNT(*) FROM risk.loads")
    assert counts == [(0, 4)]


def test_no_setting_or_option_loosens_a_transaction(desk, postgres_server, monkeypatch):
    url = postgres_server.create_database(unusual=True)
    monkeypatch.setenv(URL_VARIABLE, f"{url}&autocommit=true")
    desk.write("inbox/bad.csv", "not closes\n")
    with pytest.raises(InputError, match=r"bad\.csv"):
        desk.ingest()
    assert contents(desk.workspace) == {}
    assert desk.sql("SHOW synchronous_commit") == [("local",)]


def test_a_nul_character_is_refused_on_either_database(desk):
    desk.configure(entity='[entity]\nname = "Bank\\u0000"\ncurrency = "EUR"\n')
    with pytest.raises(InputError, match=r"tailbook\.toml, entity: \\u0000 is not text"):
        desk.ingest()
    desk.configure()
    desk.write("positions.csv", "date,portfolio,instrument,quantity\n2021-01-04,A\0B,ACME,1\n")
    with pytest.raises(InputError, match=r"positions\.csv is damaged"):
        desk.ingest()
