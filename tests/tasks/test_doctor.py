import json
import subprocess
import sys
from datetime import UTC, datetime

import pytest

from tailbook.tasks.doctor import examine
from tailbook.tasks.plan import plan_run
from tailbook.tasks.publish import publish_run
from tailbook.warehouse.results import Results
from tests.support.desk import Desk
from tests.support.mail import mail_server
from tests.support.web import local_server


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path, days=60)


def checks(desk, now="2024-06-29 09:00", **options):
    moment = datetime.fromisoformat(now).replace(tzinfo=UTC)
    return {check.check: check for check in examine(desk.workspace, moment, **options)}


def contents(desk):
    return {path: path.read_bytes() for path in desk.root.rglob("*") if path.is_file()}


def test_closes_and_runs_are_overdue_only_after_the_cut_off(desk):
    desk.configure('[schedule]\ncutoff = "22:00"\n')
    desk.ingest()
    publish_run(plan_run(desk.workspace, desk.day(-2)), Results())
    assert checks(desk, "2024-06-28 21:59")["runs"].status == "ok"
    found = checks(desk, "2024-07-01 21:59")
    assert (found["closes"].status, found["runs"].status) == ("ok", "failed")
    late = checks(desk, "2024-07-01 22:00")["closes"]
    assert (late.status, "OIL: the close of 2024-07-01" in late.detail) == ("failed", True)


def test_feeds_are_read_as_configured_and_nothing_is_stored(desk):
    with local_server() as web:
        web.replies = ["date,GOLD\n2024-06-27,2300\n2024-06-28,2310\n", (503, {}, "")]
        desk.configure(f'[[feeds]]\nprovider = "csv"\nid = "GOLD"\nurl = "{web.url}"\n')
        before, name = contents(desk), "feed csv GOLD"
        assert checks(desk)[name].detail == "1 series, up to 2024-06-28"
        assert checks(desk)[name].status == "failed"
        assert checks(desk, offline=True)[name].status == "skipped"
        assert (len(web.requests), contents(desk)) == (2, before)


def test_an_older_warehouse_is_not_migrated_and_a_damaged_one_fails(desk):
    desk.ingest()
    desk.sql("UPDATE alembic_version SET version_num = '0001'")
    before = contents(desk)
    assert (checks(desk)["warehouse"].status, contents(desk)) == ("warning", before)
    desk.write("warehouse.sqlite", "damaged" * 500)
    assert checks(desk)["warehouse"].status == "failed"


@pytest.mark.parametrize("name", ["warehouse.sqlite", ".tailbook", ".tailbook/dates.lock"])
def test_a_file_that_another_user_left_behind_fails(desk, monkeypatch, name):
    desk.ingest()
    desk.write(".tailbook/dates.lock", "")
    # Permissions would not stop a test that runs as root.
    monkeypatch.setattr("os.access", lambda path, mode: path != desk.root / name)
    found = checks(desk)["folders"]
    assert (found.status, f"{name} is not writable" in found.detail) == ("failed", True)


def test_messages_are_sent_only_when_asked(desk):
    with mail_server() as mail:
        desk.configure(
            f'[notify]\n{mail.settings}smtp_security = "none"\nto = "a@bank.example"\n'
            "webhook = true"
        )
        found = checks(desk)
        assert (found["email"].status, found["webhook"].status) == ("ok", "failed")
        assert mail.messages == []
        assert "TAILBOOK_WEBHOOK_URL" in checks(desk, send_test=True)["test message"].detail
        assert len(mail.messages) == 1


def test_the_command_exits_1_on_a_failed_check_and_never_imports_prefect(desk):
    assert desk.command("doctor").exit_code == 0
    desk.ingest()
    command = [sys.executable, "-X", "importtime", "-m", "tailbook", "-w", desk.root]
    result = subprocess.run([*command, "doctor", "--json"], capture_output=True, text=True)
    document = json.loads(result.stdout)
    assert (result.returncode, document["ok"]) == (1, False)
    assert [c["check"] for c in document["checks"] if c["status"] == "failed"] == ["closes"]
    assert "prefect" not in result.stderr
