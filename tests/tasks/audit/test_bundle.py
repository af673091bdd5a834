import hashlib
import json
import tomllib
import zipfile

import pytest

from tailbook.tasks.audit import bundle
from tailbook.tasks.audit.redacting import redact_settings
from tailbook.warehouse import Warehouse
from tailbook.warehouse.register import record_report
from tests.support.desk import invoke


@pytest.fixture(scope="module")
def members(exported):
    with zipfile.ZipFile(exported) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def check(folder, members):
    """With the index made to agree, as a careful forger would."""
    index = json.loads(members["bundle.json"])
    index["members"] = {
        name: hashlib.sha256(content).hexdigest()
        for name, content in members.items()
        if name != "bundle.json"
    }
    with zipfile.ZipFile(folder / "run.zip", "w") as archive:
        for name, content in (members | {"bundle.json": json.dumps(index)}).items():
            archive.writestr(name, content)
    result = invoke("-w", folder, "verify", folder / "run.zip")
    assert [path.name for path in folder.iterdir()] == ["run.zip"]
    return result.exit_code, result.stdout


def test_a_bundle_verifies_with_no_workspace_and_leaves_a_real_warehouse_alone(
    members, tmp_path, monkeypatch
):
    monkeypatch.setenv("TAILBOOK_WAREHOUSE_URL", f"sqlite:///{tmp_path}/real.sqlite")
    code, text = check(tmp_path, members)
    assert (code, "is the report as issued" in text) == (0, True)
    assert not any(b"secret" in content or b"sqlite:" in content for content in members.values())


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        ("tables/positions.jsonl", b"1200.0", b"1100.0", "a row of positions"),
        ("tables/forecasts.jsonl", b'"level": 0.99', b'"level": 0.98', "run 1: a row of forecasts"),
        ("tables/closes.jsonl", b'"date": "', b'"date": "x', "not a whole bundle"),
        ("files/", b"date,ACME", b"date,ACNE", "does not match its SHA-256"),
        ("files/", b"Example Bank", b"Another Bank", "settings.entity.name"),
    ],
)
def test_an_edited_bundle_fails(members, tmp_path, name, old, new, expected):
    edited = {n: c.replace(old, new) if n.startswith(name) else c for n, c in members.items()}
    code, text = check(tmp_path, edited)
    assert (code, expected in text) == (1, True), text


def test_a_bundle_with_a_path_or_past_the_limit_is_not_opened(members, tmp_path, monkeypatch):
    code, text = check(tmp_path, members | {"../outside.txt": b""})
    assert (code, "which no bundle does" in text) == (1, True)
    monkeypatch.setattr(bundle, "MAX_UNPACKED_BYTES", 1000)
    assert "unpacks to over" in check(tmp_path, members)[1]


def test_a_bundle_holds_nothing_that_came_later(audited):
    audited.write("inbox/later.csv", "date,UNRELATED\n2024-06-27,1\n2024-06-28,1.01\n")
    audited.ingest()
    code, exported = audited.json("export")
    with zipfile.ZipFile(exported["bundle"]) as archive:
        assert (code, any(b"UNRELATED" in archive.read(n) for n in archive.namelist())) == (
            0,
            False,
        )


def test_a_superseded_run_is_exported_among_other_runs_reports_and_says_so(audited):
    audited.write_closes(audited.closes.iloc[-9:-8] * 1.001, "later.csv")
    assert audited.run() == 3
    with Warehouse(audited.workspace).writing() as connection:
        for run in (1, 3):
            record_report(connection, run, "en", f"the digest of report {run}")
    code, verdict = audited.json("export", "2")
    assert (code, verdict["superseded_by"]) == (0, 3)


@pytest.mark.parametrize("newer", [{"format": 2}, {"warehouse_format": "9999"}])
def test_a_bundle_of_a_newer_release_is_not_called_damaged(members, tmp_path, newer):
    index = json.dumps(json.loads(members["bundle.json"]) | newer).encode()
    assert check(tmp_path, members | {"bundle.json": index, "new/part": b""}) == (2, "")


def test_an_altered_run_is_not_exported(audited):
    audited.sql("UPDATE holdings SET value = 1")
    code, exported = audited.json("export")
    assert (code, exported["bundle"]) == (1, None)
    assert not list(audited.workspace.reports.glob("*.zip"))


def test_redacted_settings_read_the_same():
    text = (
        '[entity]\nname = "Ñ \\"a\\" \\\\ 😀\\n"\n[series."A.B c"]\nx = [1, 1e-7, inf, true]\n'
        '[[limits]]\nfrom = 2008-09-01\n[notify]\nurl = "secret"\n'
    )
    expected = tomllib.loads(text)
    del expected["notify"]
    assert tomllib.loads(redact_settings(text.encode(), expected).decode()) == expected
