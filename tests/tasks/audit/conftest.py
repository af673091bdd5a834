import json
import shutil

import pytest

from tailbook.errors import BlockedError
from tailbook.tasks.render import render_run
from tests.support.desk import Desk

# It continues the table [risk].
SETTINGS = 'window = 50\n[capital]\nregime = "none"\n'


class AuditedDesk(Desk):
    def __init__(self, root):
        super().__init__(root, days=90)
        self.configure(SETTINGS)

    def json(self, *arguments):
        result = self.command(*arguments, "--json")
        return result.exit_code, json.loads(result.stdout)

    def faults(self, target):
        code, verdict = self.json("verify", target)
        assert (code, verdict["ok"]) == (1, False)
        return " | ".join(
            f"{found['subject']}: {found['message']}" for found in verdict["integrity"]["findings"]
        )


@pytest.fixture(scope="package")
def original(tmp_path_factory):
    """Two runs. The second follows a stopped attempt, has a correction, and has a report."""
    desk = AuditedDesk(tmp_path_factory.mktemp("audit") / "desk")
    desk.configure(SETTINGS + '# secret-note\n[warehouse]\nurl = "sqlite:///warehouse.sqlite"\n')
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TAILBOOK_USER", "Preparer One")
        desk.write_closes(desk.closes.iloc[:-1])
        desk.run()
        desk.write_closes(desk.closes.iloc[-1:] * [100, 1, 1], "last.csv")
        with pytest.raises(BlockedError):
            desk.run()
        close = desk.closes.ACME.iloc[-1]
        desk.command(
            "override", "ACME", desk.day(-1), "--close", close, "--why", "Cents", "--who", "Fixer"
        )
        return desk, render_run(desk.workspace, desk.run()).pdf


@pytest.fixture(scope="package")
def exported(original, tmp_path_factory):
    path = tmp_path_factory.mktemp("bundle") / "run.zip"
    assert original[0].command("export", "2", "--out", path).exit_code == 0
    return path


@pytest.fixture
def audited(original, tmp_path):
    """A copy of that workspace, with the report's path in `pdf`."""
    desk = AuditedDesk(tmp_path / "copy")
    shutil.copytree(original[0].root, desk.root, dirs_exist_ok=True)
    desk._clock = original[0]._clock
    desk.pdf = desk.workspace.reports / original[1].name
    return desk
