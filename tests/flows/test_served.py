"""`serve`, the work pool and Dask, all on the one Prefect server that `serve` starts.

Each test runs with its warehouses on SQLite, and again on PostgreSQL.
"""

import json
import os
import signal
import stat
from collections import Counter
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import httpx
import psutil
import pytest

import tailbook.flows  # noqa: F401  (switches Prefect's telemetry off for its commands below)
from tests.support.desk import Desk, generated_closes
from tests.support.mail import mail_server
from tests.support.processes import (
    background,
    eventually,
    free_port,
    is_alive,
    run_module,
    tailbook_command,
)
from tests.support.web import local_server

pytestmark = pytest.mark.slow

DEPLOY = Path(__file__).parents[2] / "deploy"
QUICK = '[capital]\nregime = "none"\n'
CAPITAL = '[capital]\nregime = "basel-2.5"\n'
# A zone where it is about noon, so that the date stays the same throughout.
ZONE = f"Etc/GMT{datetime.now(UTC).hour - 12:+d}"
TODAY = datetime.now(ZoneInfo(ZONE)).date()
SCHEDULE = f'[schedule]\ntimezone = "{ZONE}"\nat = "06:00"\ncutoff = "23:00"\n'
SECRET = "s3cret-of-the-test"


def current_desk(root, extra="", *, warehouse):
    desk = Desk(root, warehouse=warehouse)
    desk.closes = generated_closes(280, last=TODAY)
    desk.write_closes(desk.closes)
    desk.configure(QUICK + SCHEDULE + extra)
    return desk


def run_and_issue(desk, day):
    """With stand-ins for its report, which would take seconds to write."""
    run = desk.run(day)
    for suffix in ("html", "pdf", "xlsx"):
        desk.write(f"reports/risk-{day}-run{run}-en.{suffix}", "issued")


def run_dates(desk):
    return [str(day) for (day,) in desk.sql("SELECT date FROM runs ORDER BY id")]


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def postgres(request):
    return request.getfixturevalue("postgres_server") if request.param == "postgresql" else None


@pytest.fixture
def new_desk(postgres, tmp_path):
    def make(name="desk", extra=""):
        return current_desk(
            tmp_path / name, extra, warehouse=postgres and postgres.create_database()
        )

    return make


@pytest.fixture(scope="module")
def served(postgres, tmp_path_factory):
    """`serve` after two days down, with the second day's oil price still to come."""
    folder = tmp_path_factory.mktemp("served")
    log = folder / "serve.log"
    with ExitStack() as stack:
        mail, web = stack.enter_context(mail_server()), stack.enter_context(local_server())
        mail.password, web.replies = SECRET, [(500, {}, "down")]
        secrets = {"TAILBOOK_SMTP_PASSWORD": SECRET, "TAILBOOK_WEBHOOK_URL": f"{web.url}/{SECRET}"}
        own_access = None
        if postgres:
            secrets["TAILBOOK_WAREHOUSE_URL"] = postgres.create_database("served", password=SECRET)
            own_access = (
                f"postgresql://tailbook@/served?host={postgres.folder}&options=-crole%3Dserved"
            )
        desk = current_desk(
            folder / "Gestión 100%20 #1?",
            f'retry_minutes = 0.02\n[notify]\n{mail.settings}smtp_security = "none"\n'
            'smtp_user = "risk"\nreport_to = "board@bank.example"\nwebhook = true\n'
            '[[limits]]\nmeasure = "var"\namount = 100\n',
            warehouse=own_access,
        )
        partial = desk.closes.copy()
        partial.loc[partial.index[-1], "OIL"] = None
        desk.write_closes(partial)
        run_and_issue(desk, desk.day(-3))
        command = ("tailbook", "-w", desk.root, "serve", "--port", 0)
        process = stack.enter_context(background(log, *command, **secrets))
        eventually(lambda: "Trying again" in log.read_text(), log.read_text)
        waiting = run_dates(desk)
        desk.write_closes(desk.closes, "late.csv")

        access = desk.root / ".tailbook" / "prefect.env"
        client = dict(line.split()[1].split("=") for line in access.read_text().splitlines())
        login = tuple(client["PREFECT_API_AUTH_STRING"].split(":"))
        api = httpx.Client(base_url=client["PREFECT_API_URL"], auth=login, timeout=120)

        def read(kind, **body):
            return api.post(f"/{kind}/filter", json=body).raise_for_status().json()

        def ended(**flow_runs):
            final = {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]}}
            found = eventually(
                lambda: read("flow_runs", flow_runs=flow_runs | {"state": final}), log.read_text
            )
            return found[0]["state"]

        catch_up = ended(name={"any_": ["catch-up"]})
        client["PREFECT_HOME"] = str(folder / "client")
        yield SimpleNamespace(**locals())

        children = process.children(recursive=True)
        process.terminate()
        assert process.wait(120) == 0
        assert not any(map(is_alive, children))
        assert not access.exists()
        assert "Traceback" not in log.read_text()


def test_missed_days_are_caught_up_oldest_first_and_a_late_close_is_awaited(served):
    days = [str(served.desk.day(i)) for i in (-3, -2, -1)]
    assert served.catch_up["type"] == "COMPLETED", served.log.read_text()
    assert (served.waiting, run_dates(served.desk)) == (days[:2], days)
    assert f"OIL: the close of {days[-1]} is missing" in served.log.read_text()
    assert "missing-close" not in {finding.check for finding in served.desk.findings(3)}


def test_the_daily_deployment_is_on_the_entitys_time_zone(served):
    mine = [d for d in served.read("deployments") if str(served.desk.root) in str(d["parameters"])]
    schedules = [entry["schedule"] for deployment in mine for entry in deployment["schedules"]]
    assert len(mine) == 3
    assert [(s["cron"], s["timezone"]) for s in schedules] == [("0 6 * * *", ZONE)]
    coming = {"state": {"type": {"any_": ["SCHEDULED"]}}}
    slot = eventually(lambda: served.read("flow_runs", flow_runs=coming))[0]["expected_start_time"]
    assert datetime.fromisoformat(slot).astimezone(ZoneInfo(ZONE)).hour == 6


def test_each_run_is_posted_and_mailed_although_the_webhook_fails(served):
    posted = {a["description"]: a["data"] for a in served.read("artifacts")}
    assert "Limit breached by Total" in posted[f"{served.desk.day(-1)}, run 3"]
    assert len(served.web.requests) == len(served.mail.messages) == 2
    (pdf,) = served.mail.messages[-1].iter_attachments()
    assert pdf.get_content() == (served.desk.root / "reports" / pdf.get_filename()).read_bytes()
    assert "webhook was not notified: the server answered 500" in served.log.read_text()


def test_no_secret_is_written_anywhere(served):
    assert served.mail.logins == [SECRET, SECRET]
    files = [path for path in served.folder.rglob("*") if path.is_file()]
    names = {path.name for path in files}
    assert {"serve.log", "prefect.sqlite"} <= names
    assert ("warehouse.sqlite" in names) == (served.postgres is None)
    assert [path for path in files if SECRET.encode() in path.read_bytes()] == []


def test_the_server_is_private(served):
    family = [served.process, *served.process.children(recursive=True)]
    sockets = [s for member in family if is_alive(member) for s in member.net_connections()]
    assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
    assert all(child.environ()["DO_NOT_TRACK"] == "1" for child in served.process.children())
    assert httpx.post(f"{served.client['PREFECT_API_URL']}/flows/filter").status_code == 401
    assert stat.S_IMODE(served.access.stat().st_mode) == 0o600
    assert (served.desk.root / ".tailbook/runner_storage").is_dir()


def test_a_second_serve_is_refused(served):
    result = tailbook_command("-w", served.desk.root, "serve")
    assert (result.returncode, "already running" in result.stderr) == (2, True)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL], ids=["SIGINT", "SIGKILL"])
def test_stopping_during_a_run_leaves_no_process_and_alarms_nobody(
    served, new_desk, tmp_path, number
):
    desk, log = new_desk(extra="[notify]\nwebhook = true\n"), tmp_path / "log"
    desk.write_closes(desk.closes[:-1])
    with local_server() as web:
        variables = served.client | {"TAILBOOK_WEBHOOK_URL": web.url}
        with background(log, "tailbook", "-w", desk.root, "serve", **variables) as process:
            eventually(lambda: "Trying again" in log.read_text(), log.read_text)
            children = process.children(recursive=True)
            assert len(children) >= 2
            process.send_signal(number)
            assert process.wait(120) == (0 if number == signal.SIGINT else -number)
            eventually(lambda: not any(map(is_alive, children)), seconds=30)
        assert web.requests == []


def test_a_work_pool_runs_the_date_of_a_late_slot_then_fails_at_the_cut_off(
    served, new_desk, tmp_path
):
    desk = new_desk(extra="[notify]\nwebhook = true\n")
    desk.closes.loc[desk.closes.index[-4:], "OIL"] = None
    desk.write_closes(desk.closes)
    run_and_issue(desk, desk.day(-6))
    variables = served.client | {
        "TAILBOOK_WORKSPACE": str(desk.root),
        "TAILBOOK_CRON": "0 6 * * *",
        "TAILBOOK_TIMEZONE": ZONE,
    }
    worker = [
        "prefect",
        "worker",
        "start",
        "--pool",
        "tailbook",
        "--type",
        "process",
        "--install-policy",
        "never",
    ]
    with local_server() as web:
        web.replies, log = ["ok"], tmp_path / "worker.log"
        with background(log, *worker, **variables, TAILBOOK_WEBHOOK_URL=web.url):
            eventually(lambda: served.read("work_pools"), log.read_text)
            file = ("--prefect-file", DEPLOY / "prefect.yaml")
            deployed = run_module(
                "prefect", "--no-prompt", "deploy", "--all", *file, cwd=tmp_path, **variables
            )
            assert deployed.returncode == 0, deployed.stdout + deployed.stderr
            pooled = {d["name"]: d for d in served.read("deployments") if d["work_pool_name"]}
            assert set(pooled) == {"daily", "report", "backfill"}
            assert pooled["daily"]["schedules"][0]["schedule"]["timezone"] == ZONE

            slot = datetime.combine(desk.day(-4), datetime.min.time(), ZoneInfo(ZONE))
            details = {"scheduled_time": (slot + timedelta(hours=6)).isoformat()}
            late = served.api.post(
                f"/deployments/{pooled['daily']['id']}/create_flow_run",
                json={"state": {"type": "SCHEDULED", "state_details": details}},
            ).json()
            state = served.ended(id={"any_": [late["id"]]})
        (alert,) = (json.loads(request.body) for request in web.requests)
    assert run_dates(desk) == [str(desk.day(-6)), str(desk.day(-5))], log.read_text()
    cause = f"OIL: the close of {desk.day(-4)} is missing"
    assert (state["type"], cause in state["message"]) == ("FAILED", True)
    assert (alert["events"], alert["date"]) == (["failure"], str(desk.day(-4)))


def test_a_blocked_backfill_names_its_day_and_resumes(served, new_desk):
    desk = new_desk()
    days = [str(desk.day(i)) for i in (-3, -2, -1)]
    desk.write("inbox/zero.csv", f"date,OIL\n{days[1]},0\n")
    command = ["-w", desk.root, "backfill", "--from", days[0], "--to", days[-1], "--json"]
    command += ["--reports", "none"]
    blocked = tailbook_command(*command, **served.client)
    assert (blocked.returncode, "Traceback" in blocked.stderr) == (1, False), blocked.stderr
    assert json.loads(blocked.stdout)["error"].startswith(f"Stopped at {days[1]}")
    assert run_dates(desk) == days[:1]

    desk.write("inbox/zero.csv", f"date,OIL\n{days[1]},{desk.closes['OIL'].iloc[-2]}\n")
    resumed = tailbook_command(*command, **served.client)
    assert f"[3/3] {days[2]}: run 3" in resumed.stderr
    runs = json.loads(resumed.stdout)["runs"]
    assert [(run["date"], run["reused"]) for run in runs] == [(day, day == days[0]) for day in days]
    assert not (desk.root / "reports").exists()
    wanted = {"ingest", "measure Total", "publish_run", "render_run"}
    eventually(lambda: wanted <= {r["name"].partition("-")[0] for r in served.read("task_runs")})


def test_dask_gives_the_figures_of_one_process_when_workers_are_killed(
    served, new_desk, tmp_path, monkeypatch
):
    """One is killed while it measures a portfolio of the first date, and one in a later date."""
    from distributed import Client

    alone, spread = current_desk(tmp_path / "alone", warehouse=None), new_desk("spread")
    days = [alone.day(i) for i in range(-5, 0)]
    port, log = free_port(), tmp_path / "backfill.log"
    address = f"tcp://127.0.0.1:{port}"
    alone.configure(CAPITAL)
    spread.configure(f'{CAPITAL}[dask]\nscheduler = "{address}"\n')
    private = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    home = {"PREFECT_HOME": served.client["PREFECT_HOME"]}
    monkeypatch.delenv("DO_NOT_TRACK")
    with ExitStack() as stack:

        def start(name, *command):
            return stack.enter_context(background(tmp_path / name, *command, *private, **home))

        def start_worker(name):
            options = ("--no-nanny", "--nthreads", 1, "--name", name)
            workers[name] = start(name, "distributed.cli.dask_worker", address, *options)
            client.wait_for_workers(min(len(workers), 2), timeout=300)

        def kill_one_at(task):
            def busy():
                return [at for at, keys in client.processing().items() if task in str(keys)]

            at = eventually(busy, log.read_text)[0]
            workers.pop(client.scheduler_info()["workers"][at]["name"]).kill()

        start("scheduler", "distributed.cli.dask_scheduler", "--port", port)
        workers = {}
        client = stack.enter_context(Client(address, timeout=300, set_as_default=False))
        start_worker("first"), start_worker("second")
        period = ("--from", days[0], "--to", days[-1])
        command = ("tailbook", "-w", spread.root, "backfill", *period)
        backfill = stack.enter_context(background(log, *command, **served.client))
        kill_one_at("measure_remotely")
        start_worker("third")
        kill_one_at("draft_date")
        assert backfill.wait(600) == 0, log.read_text()
        assert list(client.run(lambda: os.environ["DO_NOT_TRACK"]).values()) == ["1"]

    assert len(list(spread.root.glob("reports/*.pdf"))) == 1
    for day in days:
        run = alone.run(day)
        assert spread.figures(run) == alone.figures(run)
    assert spread.row_counts()["fits"] == alone.row_counts()["fits"]
    assert spread.command("verify", 5).exit_code == 0

    def tasks_done():
        (flow,) = (f for f in served.read("flow_runs") if str(spread.root) in str(f["parameters"]))
        done = {"flow_run_id": {"any_": [flow["id"]]}, "state": {"type": {"any_": ["COMPLETED"]}}}
        return Counter(
            r["name"].partition("-")[0] for r in served.read("task_runs", task_runs=done)
        )

    eventually(lambda: tasks_done()["publish_run"] == len(days), tasks_done, seconds=60)
    assert (tasks_done()["measure_entity"], tasks_done()["finish_draft"]) == (1, len(days) - 1)
