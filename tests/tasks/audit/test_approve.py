from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import pkcs12
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign.validation import validate_pdf_signature
from pyhanko_certvalidator import ValidationContext

FOUR_EYES = "[approval]\nfour_eyes = true\n"


def write_certificate(path, *, days=1):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "Approver")])
    usage = x509.KeyUsage(True, True, False, False, False, True, False, False, False)
    builder = x509.CertificateBuilder(
        name,
        name,
        key.public_key(),
        1,
        *((now + timedelta(offset)).replace(tzinfo=None) for offset in (-9, days)),
    )
    certificate = builder.add_extension(usage, critical=True).sign(key, hashes.SHA256())
    locked = serialization.BestAvailableEncryption(b"open")
    path.write_bytes(pkcs12.serialize_key_and_certificates(b"a", key, certificate, None, locked))
    return path


def test_four_eyes_refuses_who_prepared_or_corrected_and_approvals_are_sealed(audited):
    audited.configure(FOUR_EYES)
    for who, role in (("preparer.ONE", "prepared"), ("Fixer", "waived or corrected")):
        result = audited.command("approve", "2", "--who", who)
        assert (result.exit_code, role in result.stderr) == (2, True)
    code, approval = audited.json("approve", "2", "--who", "Approver", "--comment", "Seen")
    assert (code, approval["four_eyes"], approval["pdf"]) == (0, True, str(audited.pdf))
    assert "nothing to add" in audited.command("approve", "2", "--who", "Approver").stderr
    assert "Approved by Approver" in audited.command("verify", "2").stdout
    audited.sql("UPDATE approvals SET approved_by = 'Another'")
    assert "a row of approvals was edited" in audited.faults(2)


def test_a_comment_that_cannot_be_stored_or_shown_is_refused(original):
    for comment in ("caf\udce9", "\x1b[2J"):
        result = original[0].command("approve", "2", "--comment", comment)
        assert (result.exit_code, "--comment" in result.stderr) == (2, True)


def test_turning_four_eyes_off_does_not_release_a_run_and_a_superseded_one_is_refused(audited):
    audited.configure(
        'window = 50\n[capital]\nregime = "none"\n[report]\nlanguage = "es"\n' + FOUR_EYES
    )
    assert audited.run() == 3
    audited.configure()
    assert "prepared run 3" in audited.command("approve", "3").stderr
    assert "Approve run 3 instead" in audited.command("approve", "2").stderr
    audited.sql("UPDATE positions SET quantity = 1")
    assert audited.command("approve", "3", "--who", "Approver").exit_code == 1
    assert audited.row_counts()["approvals"] == 0


def test_a_signed_report_is_a_new_file_that_verifies_until_it_is_changed(audited, monkeypatch):
    certificate, unsigned = write_certificate(audited.root / "own.p12"), audited.pdf.read_bytes()
    monkeypatch.setenv("TAILBOOK_CERTIFICATE_PASSWORD", "open")
    path = Path(audited.json("approve", "2", "--certificate", certificate)[1]["pdf"])
    assert audited.pdf.read_bytes() == unsigned
    assert path.read_bytes().startswith(unsigned)
    with path.open("rb") as file:
        (signature,) = PdfFileReader(file).embedded_signatures
        trusted = ValidationContext(trust_roots=[signature.signer_cert], allow_fetching=False)
        status = validate_pdf_signature(signature, trusted)
        assert signature.sig_object["/SubFilter"] == "/ETSI.CAdES.detached"
    assert (status.bottom_line, status.coverage.name) == (True, "ENTIRE_FILE")
    assert "is the report as signed" in audited.command("verify", path).stdout
    assert "is the report as signed" in audited.command("export").stdout
    path.write_bytes(path.read_bytes() + b"\n")
    assert "not those of any report" in audited.faults(path)


@pytest.mark.parametrize(
    ("password", "days", "expected"), [("wrong", 1, "its password"), ("open", -1, "valid only")]
)
def test_an_unusable_certificate_approves_nothing(audited, monkeypatch, password, days, expected):
    monkeypatch.setenv("TAILBOOK_CERTIFICATE_PASSWORD", password)
    certificate = write_certificate(audited.root / "own.p12", days=days)
    result = audited.command("approve", "2", "--certificate", certificate)
    assert (result.exit_code, expected in result.stderr) == (2, True)
    assert audited.row_counts()["approvals"] == 0
