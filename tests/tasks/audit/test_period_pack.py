import shutil
from pathlib import Path

from tailbook.errors import WarehouseError
from tailbook.tasks import period
from tailbook.warehouse import Warehouse

SPAN = ("--from", "2024-06-24", "--to", "2024-06-28")


def test_a_pack_verifies_after_a_rerun_whether_registered_or_not_until_it_is_changed(
    audited, monkeypatch
):
    def refuse(self):
        raise WarehouseError("read-only")

    with monkeypatch.context() as patch:
        patch.setattr(Warehouse, "writing", refuse)
        pdf = Path(audited.json("report", *SPAN)[1]["pdf"])
    unregistered = shutil.copy(audited.root / "warehouse.sqlite", audited.root / "kept.sqlite")
    with monkeypatch.context() as patch:
        patch.setattr(period, "to_pdf", lambda *_: pdf.read_bytes())
        audited.command("report", *SPAN)
    assert "is the report as issued" in audited.command("verify", pdf).stdout
    changed = audited.write("changed.pdf", pdf.read_bytes() + b"\n")
    with monkeypatch.context() as patch:
        patch.setattr(period, "to_pdf", lambda *_: pdf.read_bytes())
        assert "not those of any report issued or signed for that period" in audited.faults(changed)

    shutil.copy(unregistered, audited.root / "warehouse.sqlite")
    audited.write_closes(audited.closes.iloc[-9:-8] * 1.001, "later.csv")
    assert audited.run() == 3
    code, verdict = audited.json("verify", pdf)
    assert (code, verdict["integrity"]["files"]) == (
        0,
        [f"{pdf.name} equals the report rendered again"],
    )
    assert (verdict["period"]["runs"], verdict["period"]["superseded"]) == ([1, 2], [2])


def test_a_pack_of_altered_rows_is_not_registered(audited, monkeypatch):
    monkeypatch.setattr(period, "to_pdf", lambda *_: b"%PDF")
    audited.sql("UPDATE figures SET value = value / 2 WHERE run_id = 1 AND measure = 'var'")
    assert "Do not rely on this pack" in audited.command("report", *SPAN).stderr
    assert audited.row_counts()["issued_reports"] == 1
