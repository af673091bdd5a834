import json
import logging
import socket
from datetime import UTC, date, datetime, timedelta

import pytest

from tailbook.errors import BlockedError, WarehouseError
from tailbook.tasks.agenda import Agenda, Late
from tailbook.tasks.channels import Notice
from tailbook.tasks.notify import (
    notify_failure,
    notify_run,
    read_bulletin,
    remember_recipients,
    send,
)
from tailbook.tasks.plan import plan_run
from tailbook.tasks.publish import publish_run
from tailbook.tasks.timetable import NotReadyError, retry_until
from tailbook.tasks.unfinished import unfinished_runs
from tailbook.warehouse.results import Results
from tailbook.workspace import parse_settings
from tests.support.desk import ENTITY, Desk
from tests.support.mail import body, mail_server, write_certificate
from tests.support.web import local_server

PLAIN = 'smtp_security = "none"\n'
TO = 'to = "risk@bank.example"\n'
SECRET = "hunter2"
FAILURE = WarehouseError("The disk is full.")


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path / "desk", days=60)


@pytest.fixture
def mail():
    with mail_server() as server:
        yield server


@pytest.fixture
def web(monkeypatch):
    with local_server() as server:
        server.replies = ["ok"]
        monkeypatch.setenv("TAILBOOK_WEBHOOK_URL", f"{server.url}/{SECRET}")
        yield server


@pytest.fixture
def log(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("tailbook.progress"), "propagate", True)
    monkeypatch.setattr(logging.getLogger("tailbook.progress"), "handlers", [])
    caplog.set_level(logging.DEBUG)
    return caplog


def publish(desk, day, zone, portfolio="Total"):
    """A run that holds only a zone."""
    desk.ingest()
    results = Results()
    results.figure("value", 1000.0, portfolio=portfolio)
    key = {"portfolio": portfolio, "model": "historical", "level": 0.99, "horizon_days": 1}
    results.figure("zone", ["green", "amber", "red"].index(zone), note=zone, **key)
    return publish_run(plan_run(desk.workspace, desk.day(day)), results)


def tell(desk, run):
    notify_run(desk.workspace, run, desk.write("reports/risk.pdf", b"%PDF-1.7 \xff"))


def unfinished(desk):
    return [run.id for run in unfinished_runs(desk.workspace, resend=True)]


def test_a_breach_is_told_once_to_each_channel(tmp_path, mail, web):
    desk = Desk(tmp_path, days=270)
    desk.configure(
        '[capital]\nregime = "none"\n[[limits]]\nmeasure = "var"\namount = 100\n'
        f'[notify]\n{mail.settings}{PLAIN}{TO}webhook = true\nevents = ["breach"]\n'
    )
    for _ in range(2):
        tell(desk, desk.run())
    (message,), (request,) = mail.messages, web.requests
    assert message["Subject"] == "Limit breach: Example Bank, 2024-06-28"
    var = desk.figures(1)["Total", "var", "historical", 0.99, 1]
    assert f"Limit breached by Total: VaR 99% is {var:,.0f} EUR" in body(message)
    assert f"VaR 99% {var:,.0f};" in body(message)
    sent = json.loads(request.body)
    assert (sent["events"], sent["date"], sent["run"]) == (["breach"], "2024-06-28", 1)


def test_only_a_change_of_zone_is_told(desk, mail):
    desk.configure(f"[notify]\n{mail.settings}{PLAIN}{TO}")
    for day, zone in zip(range(-4, 0), ["green", "amber", "amber", "green"], strict=True):
        tell(desk, publish(desk, day, zone))
    assert [body(message).splitlines()[0] for message in mail.messages] == [
        "Total: the backtest zone changed from green to amber.",
        "Total: the backtest zone changed from amber to green.",
    ]


def test_a_correction_takes_back_the_zone_it_supersedes(desk):
    publish(desk, -2, "green"), publish(desk, -1, "red")
    desk.write("inbox/mended.csv", f"date,OIL\n{desk.day(-1)},{desk.closes['OIL'].iloc[-2]}\n")
    bulletin = read_bulletin(desk.workspace, publish(desk, -1, "green"))
    assert bulletin.sentences == ["Total: the backtest zone changed from red to green."]
    assert "It supersedes run 2 of the same date." in bulletin.notes


def test_the_report_is_attached_and_in_its_language(desk, mail):
    desk.configure(
        f'[report]\nlanguage = "es"\n[notify]\n{mail.settings}{PLAIN}'
        'report_to = "a@bank.example; b@bank.example"\n'
    )
    tell(desk, publish(desk, -1, "amber"))
    (message,) = mail.messages
    assert message.recipients == ["a@bank.example", "b@bank.example"]
    assert message["Subject"] == "Informe diario de riesgos: Example Bank, 28 de junio de 2024"
    assert "pasó de sin prueba a ámbar" in body(message)
    assert "VaR 99\N{NO-BREAK SPACE}% no calculado" in body(message)
    assert next(message.iter_attachments()).get_content() == b"%PDF-1.7 \xff"


def test_names_stay_text(desk, mail, web):
    entity = ENTITY.replace("Example Bank", "Peña\\r\\nBcc: x@y.example =?utf-8?q?=0A?= <!here>")
    desk.configure(f"[notify]\n{mail.settings}{PLAIN}{TO}webhook = true\n", entity=entity)
    run = publish(desk, -1, "red", portfolio="A|B ![x](http://y.example) *c*")
    tell(desk, run)
    (message,) = mail.messages
    assert (message["Bcc"], message.recipients) == (None, ["risk@bank.example"])
    assert "Peña Bcc: x@y.example" in message["Subject"]
    assert "&lt;!here&gt;" in json.loads(web.requests[0].body)["text"]
    markdown = read_bulletin(desk.workspace, run).markdown()
    assert r"| A\|B \!\[x\]\(http\://y.example\) \*c\* |" in markdown
    assert r"\<\!here\>" in markdown.splitlines()[0]


def test_a_failed_message_is_sent_again_to_those_who_missed_it(any_desk, mail, web, log):
    desk = any_desk
    desk.configure(
        f'[notify]\n{mail.settings}{PLAIN}to = ["a@bank.example", "b@bank.example"]\nwebhook = true'
    )
    run = publish(desk, -1, "red")
    assert unfinished(desk) == [run]
    for suffix in ("html", "pdf", "xlsx"):
        desk.write(f"reports/risk-2024-06-28-run1-en.{suffix}", "issued")
    mail.unknown, web.replies = {"b@bank.example"}, [(302, {"Location": "/login"}, ""), "ok"]
    tell(desk, run)
    assert unfinished(desk) == [run]
    mail.unknown = set()
    tell(desk, run), tell(desk, run)
    assert [m.recipients for m in mail.messages] == [["a@bank.example"], ["b@bank.example"]]
    assert (len(web.requests), unfinished(desk)) == (2, [])
    assert "webhook was not notified: the server answered 302" in log.text
    assert SECRET not in log.text + str(desk.sql("SELECT * FROM notifications"))


@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_a_password_goes_only_to_a_trusted_server(desk, mail, log, monkeypatch, tmp_path, security):
    mail.certificate, mail.password = write_certificate(tmp_path / "mail.pem"), SECRET
    mail.encrypted_at_once = security == "tls"
    desk.configure(f'[notify]\n{mail.settings}{TO}smtp_user = "a"\nsmtp_security = "{security}"\n')
    monkeypatch.setenv("TAILBOOK_SMTP_PASSWORD", SECRET)
    notify_failure(desk.workspace, None, FAILURE)
    assert (mail.logins, "not trusted" in log.text) == ([], True)
    monkeypatch.setenv("SSL_CERT_FILE", str(mail.certificate))
    notify_failure(desk.workspace, None, FAILURE)
    assert (mail.logins, len(mail.messages)) == ([SECRET], 1)


@pytest.mark.parametrize(
    ("security", "password", "cause"),
    [
        ("", SECRET, "NotSupported"),
        (PLAIN, SECRET, "login was refused"),
        (PLAIN, f"{SECRET}ñ", "outside ASCII"),
        (PLAIN, "", "not set"),
    ],
)
def test_a_failed_login_is_a_warning(desk, mail, log, monkeypatch, security, password, cause):
    desk.configure(f'[notify]\n{mail.settings}{TO}{security}smtp_user = "a"\n')
    monkeypatch.setenv("TAILBOOK_SMTP_PASSWORD", password)
    notify_failure(desk.workspace, None, FAILURE)
    assert (mail.messages, cause in log.text, SECRET in log.text) == ([], True, False)


def test_each_failure_is_told_once_with_its_cause(desk, mail):
    desk.configure(f'[report]\nlanguage = "es"\n[notify]\n{mail.settings}{PLAIN}{TO}')
    desk.write("inbox/zero.csv", "date,OIL\n2024-06-27,0\n")
    with pytest.raises(BlockedError) as blocked:
        desk.run()
    day = date(2024, 6, 28)
    notify_failure(desk.workspace, day, blocked.value)

    def attempt():
        agenda = Agenda(waiting=day, late=[Late("OIL", day, date(2024, 6, 27))])
        raise NotReadyError(agenda.why_waiting())

    for missed in (28, 29):
        with pytest.raises(NotReadyError) as late:
            retry_until(attempt, datetime(2024, 6, missed, 23, tzinfo=UTC), timedelta(0))
        notify_failure(desk.workspace, day, late.value)
    stopped, waited = mail.messages
    assert stopped["Subject"] == "Falló el cálculo de riesgos: Example Bank, 2024-06-28"
    assert "27 de junio de 2024" in body(stopped)
    assert "OIL: falta el cierre del 28 de junio de 2024" in body(waited)


@pytest.mark.parametrize("damaged", ["tailbook.toml", "warehouse.sqlite"])
def test_a_failure_is_told_when_the_settings_or_the_warehouse_are_the_trouble(desk, web, damaged):
    desk.configure("[notify]\nwebhook = true\n")
    remember_recipients(desk.workspace)
    desk.write(damaged, "[[ damaged" * 500)
    notify_failure(desk.workspace, None, FAILURE)
    assert "The disk is full." in json.loads(web.requests[0].body)["text"]


@pytest.mark.parametrize(
    "name",
    [
        "Cooperativa de Ahorro y Crédito Ñuñoa — Tesorería",
        "Compañía de Seguros y Reaseguros del Pacífico Sur, S.A. de C.V.",
        "The Provident and Mutual Assurance Society of the Northern Counties",
    ],
)
def test_a_long_subject_keeps_its_spaces_wherever_it_is_folded(mail, name):
    settings = parse_settings(f"{ENTITY}[notify]\n{mail.settings}{PLAIN}".encode()).notify
    subjects = [f"Informe diario {'x' * n}: {name}, 28 de junio de 2024" for n in range(1, 30, 2)]
    for subject in subjects:
        send(settings, Notice(topic="test", subject=subject, lines=[]), ["a@bank.example"])
    assert [message["Subject"] for message in mail.messages] == subjects


def test_a_mail_server_that_hangs_is_given_up_and_the_webhook_still_told(desk, web, log):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        desk.configure(
            f'[notify]\nsmtp_host = "127.0.0.1"\nsmtp_port = {silent.getsockname()[1]}\n{TO}'
            'sender = "a@bank.example"\nwebhook = true\ntimeout_seconds = 0.5\n'
        )
        notify_failure(desk.workspace, None, FAILURE)
    assert (len(web.requests), "risk@bank.example was not notified" in log.text) == (1, True)


def test_a_webhook_that_cannot_be_set_up_is_a_try_that_failed(desk, mail, web, monkeypatch):
    desk.configure(f"[notify]\n{mail.settings}{PLAIN}{TO}webhook = true\n")
    monkeypatch.setenv("SSL_CERT_FILE", str(desk.root / "absent.pem"))
    tell(desk, publish(desk, -1, "red"))
    tried = desk.sql("SELECT recipient, error IS NULL FROM notifications ORDER BY id")
    assert tried == [("risk@bank.example", True), ("webhook", False)]


def test_a_password_in_an_unforeseen_error_is_not_passed_on(desk, mail):
    desk.configure(f"[notify]\n{mail.settings}{PLAIN}{TO}")
    error = RuntimeError(f"503 for url 'https://risk:{SECRET}@prefect.bank.example/api'")
    notify_failure(desk.workspace, None, error)
    assert "https://risk:***@prefect.bank.example" in body(mail.messages[0])
