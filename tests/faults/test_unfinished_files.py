"""Files that another program is still writing."""

import os
import sys
import threading
import time

import pytest

from tailbook import settling
from tailbook.files import read_file, write_file
from tests.support.faults import Child, contents, obey_permissions

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells of a writer")


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(settling, "PATIENCE_SECONDS", 0.3)


@pytest.fixture
def no_waiting(monkeypatch):
    monkeypatch.setattr(settling.time, "sleep", lambda _: pytest.fail("it waited"))


def finish_later(path, rest, seconds):
    """As a job does that opens the file for each piece, so that no system can tell of it."""

    def append():
        with path.open("ab") as file:
            file.write(rest)

    timer = threading.Timer(seconds, append)
    timer.start()
    return timer


def test_a_file_cut_inside_its_last_number_is_waited_for(any_desk, undisturbed):
    path = any_desk.root / "inbox" / "closes.csv"
    whole = path.read_bytes()
    any_desk.write("inbox/closes.csv", whole[:-3])
    os.utime(path)
    timer = finish_later(path, whole[-3:], 1)
    any_desk.ingest()
    timer.join()
    assert contents(any_desk.workspace) == undisturbed.loaded


@on_linux
@pytest.mark.usefixtures("impatient")
def test_a_writer_that_stalls_inside_a_line_is_refused_until_it_is_done(any_desk, undisturbed):
    path = any_desk.root / "inbox" / "closes.csv"
    whole = path.read_bytes()
    with path.open("wb", buffering=0) as file:
        file.write(whole[:-3])
        os.utime(path, (0, 0))
        result = any_desk.command("ingest")
        assert (result.exit_code, "closes.csv is still being written" in result.stderr) == (2, True)
        assert contents(any_desk.workspace) == {}
        file.write(whole[-3:])
    os.utime(path, (0, 0))
    any_desk.ingest()
    assert contents(any_desk.workspace) == undisturbed.loaded


@on_linux
def test_half_a_snapshot_is_not_taken_for_the_whole(desk, undisturbed):
    path = desk.root / "positions.csv"
    *first, last = path.read_bytes().splitlines(keepends=True)
    with path.open("wb", buffering=0) as file:
        file.writelines(first)
        timer = threading.Timer(1.5, lambda: (file.write(last), file.close()))
        timer.start()
        desk.ingest()
        timer.join()
    assert contents(desk.workspace) == undisturbed.loaded


def test_a_writer_that_died_inside_the_last_number_is_refused(desk):
    lines = desk.closes.to_csv(index_label="date", float_format="%.5f")
    desk.write("inbox/closes.csv", lines[:-3])
    result = desk.command("ingest")
    assert (result.exit_code, "looks cut off" in result.stderr) == (2, True)
    assert contents(desk.workspace) == {}


@pytest.mark.usefixtures("no_waiting")
@pytest.mark.parametrize(
    ("content", "age"),
    [
        (b"date,A\n2024-01-02,1\n", 1),
        ("date,A\r\n2024-01-02,1\r\n".encode("utf-16"), 1),
        (b"date,A\n2024-01-02,1", 4),
        (b"date,A\n2024-01-02,1", -3600),
    ],
)
def test_a_finished_file_is_read_at_once(tmp_path, content, age):
    path = tmp_path / "closes.csv"
    path.write_bytes(content)
    os.utime(path, (time.time() - age,) * 2)
    assert read_file(path) == content


@pytest.mark.usefixtures("no_waiting")
def test_a_file_that_tailbook_just_wrote_is_read_at_once(tmp_path):
    write_file(tmp_path / "report.html", b"</html>")
    assert read_file(tmp_path / "report.html") == b"</html>"


@pytest.mark.usefixtures("no_waiting")
def test_a_file_that_is_open_in_libreoffice_is_read_at_once(desk):
    path = desk.write("positions.csv", "no last line end")
    desk.write(".~lock.positions.csv#", "")
    with path.open("r+b"):
        assert read_file(path) == b"no last line end"


@pytest.mark.parametrize("name", ["a.csv.part", "a.csv.FILEPART", "a.csv.download/a.csv"])
def test_a_transfer_under_its_temporary_name_is_left_alone(desk, name):
    desk.write(f"inbox/{name}", "date,ACME\n2024-07-01,9\n")
    assert desk.ingest()[-1].source == "inbox/closes.csv"


def test_a_folder_that_cannot_be_read_is_not_taken_for_an_empty_one(desk):
    (desk.root / "inbox" / "lost+found").mkdir(mode=0)
    folder = desk.write("inbox/vendor/revised.csv", "date,ACME\n2024-06-28,99\n").parent
    folder.chmod(0)
    error = Child(desk.ingest, obey_permissions).outcome()
    folder.chmod(0o755)
    assert f"Cannot read the folder {folder}: Permission denied" in str(error)
    assert Child(desk.ingest, obey_permissions).outcome()[-1].source == "inbox/vendor/revised.csv"
    (desk.root / "inbox" / "lost+found").rmdir()


def test_links_to_a_disk_that_is_gone_are_not_passed_over(desk):
    inbox = desk.workspace.inbox
    (inbox / "latest.csv").symlink_to(desk.root / "gone" / "latest.csv")
    assert "latest.csv is a link that leads to no file" in desk.command("ingest").stderr
    inbox.rename(desk.root / "old")
    inbox.symlink_to(desk.root / "gone")
    result = desk.command("ingest")
    assert (result.exit_code, f"Cannot read the folder {inbox}" in result.stderr) == (2, True)


@on_linux
def test_a_file_name_that_is_not_text_is_refused(desk):
    desk.write(os.fsdecode(b"inbox/cotizaci\xf3n.csv"), "date,ACME\n2024-07-01,9\n")
    result = desk.command("ingest")
    assert (result.exit_code, "cotizaci?n.csv is not in UTF-8" in result.stderr) == (2, True)
