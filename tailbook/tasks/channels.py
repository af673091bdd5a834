"""Sending one message by email or webhook. No error quotes the password or the URL."""

import logging
import os
import smtplib
import ssl
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from email.header import Header
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import formatdate, make_msgid
from html import escape
from pathlib import Path
from typing import Any

import httpx

from tailbook.errors import TailbookError
from tailbook.reports.bulletin import one_line
from tailbook.settings.operations import PASSWORD_VARIABLE, WEBHOOK_VARIABLE, NotifySettings

_SUBJECT_LENGTH = 200


class DeliveryError(TailbookError):
    pass


@dataclass(frozen=True, kw_only=True)
class Notice:
    """One `topic` reaches each recipient once. `facts` are for a program behind the webhook."""

    topic: str
    subject: str
    lines: Sequence[str]
    facts: Mapping[str, Any] = field(default_factory=dict)
    attachment: Path | None = None


def _secret(variable: str) -> str:
    if value := os.environ.get(variable):
        return value
    raise DeliveryError(f"the environment variable {variable} is not set. Set it.")


def _smtp_cause(error: Exception) -> str:
    """A server's own words are left out: some repeat what they were sent."""
    if isinstance(error, smtplib.SMTPAuthenticationError):
        return f"the login was refused. Check smtp_user and {PASSWORD_VARIABLE}"
    if isinstance(error, smtplib.SMTPResponseException):
        return f"the server answered {error.smtp_code}. Check sender, and the server's log"
    if isinstance(error, ssl.SSLCertVerificationError):
        return "its certificate is not trusted. Name your own authority's in SSL_CERT_FILE"
    return (
        f"the connection failed ({type(error).__name__}). Check smtp_host, smtp_port and "
        "smtp_security"
    )


@contextmanager
def mail_server(settings: NotifySettings) -> Iterator[smtplib.SMTP]:
    """Connected and logged in. A server that offers no encryption is not used without it."""
    password = _secret(PASSWORD_VARIABLE) if settings.smtp_user else ""
    if not f"{settings.smtp_user}{password}".isascii():
        raise DeliveryError(
            f"smtp_user or {PASSWORD_VARIABLE} has a letter outside ASCII, such as ñ, which "
            "Python's mail client cannot send. Change it."
        )
    host, port, timeout = str(settings.smtp_host), settings.port, settings.timeout_seconds
    try:
        with closing(
            smtplib.SMTP_SSL(host, port, timeout=timeout, context=ssl.create_default_context())
            if settings.smtp_security == "tls"
            else smtplib.SMTP(host, port, timeout=timeout)
        ) as server:
            if settings.smtp_security == "starttls":
                server.starttls(context=ssl.create_default_context())
            if settings.smtp_user:
                server.login(settings.smtp_user, password)
            yield server
            # The message is accepted by now, whatever becomes of the farewell.
            with suppress(OSError):
                server.quit()
    except (OSError, UnicodeError) as error:
        raise DeliveryError(f"mail server {host}:{port}: {_smtp_cause(error)}.") from None


def _email(notice: Notice, sender: str, recipients: Sequence[str]) -> EmailMessage:
    email = EmailMessage(SMTP.clone(cte_type="7bit", refold_source="none"))
    # A reader would decode a name that looks like an encoded word (RFC 2047).
    subject = one_line(notice.subject).replace("=?", "= ?")[:_SUBJECT_LENGTH]
    # EmailMessage's own folding drops or doubles the spaces beside accented words.
    email.set_raw("Subject", Header(subject, header_name="Subject").encode())
    email["From"], email["To"] = sender, ", ".join(recipients)
    email["Date"] = formatdate(localtime=True)
    email["Message-ID"] = make_msgid(domain=sender.rpartition("@")[2])
    email["Auto-Submitted"] = "auto-generated"
    email.set_content("\n".join(notice.lines))
    if path := notice.attachment:
        email.add_attachment(
            path.read_bytes(), maintype="application", subtype="pdf", filename=path.name
        )
    return email


def send_email(settings: NotifySettings, notice: Notice, to: Sequence[str]) -> dict[str, str]:
    """Returns why the server refused some recipients, if it did."""
    email = _email(notice, str(settings.sender), to)
    with mail_server(settings) as server:
        try:
            refused = server.send_message(email, settings.sender, list(to))
        except smtplib.SMTPRecipientsRefused as all_refused:
            refused = all_refused.recipients
    return {
        address: f"the mail server refused the address ({code}). Check it."
        for address, (code, _) in refused.items()
    }


def webhook_url() -> httpx.URL:
    with suppress(httpx.InvalidURL):
        url = httpx.URL(_secret(WEBHOOK_VARIABLE).strip())
        if url.scheme in ("http", "https") and url.host:
            return url
    raise DeliveryError(f"{WEBHOOK_VARIABLE} holds no URL. It starts with https://.")


def post_webhook(settings: NotifySettings, notice: Notice) -> None:
    """Chat services show `text`, and would read <...> in a name as a link or a mention."""
    text = escape("\n".join([one_line(notice.subject), *notice.lines]), quote=False)
    # Below this level httpx logs each URL.
    logging.getLogger("httpx").setLevel(logging.WARNING)
    try:
        reply = httpx.post(
            webhook_url(), json={**notice.facts, "text": text}, timeout=settings.timeout_seconds
        )
    # The client loads certificates and proxies from the environment, which can be wrong too.
    except (httpx.HTTPError, OSError, ValueError, ImportError) as error:
        cause = f"the connection failed ({type(error).__name__})"
        raise DeliveryError(f"{cause}. Check {WEBHOOK_VARIABLE}.") from None
    if not reply.is_success:
        raise DeliveryError(f"the server answered {reply.status_code}. Check {WEBHOOK_VARIABLE}.")
