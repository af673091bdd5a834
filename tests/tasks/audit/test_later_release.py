"""What this release seals, issues and exports must be of use to every later one."""

import json
import math
import shutil
import subprocess
import sys
from datetime import UTC, date, datetime
from pathlib import Path

import pytest

from tailbook import __version__
from tailbook.warehouse.digests import closes_digest, rows_digest, value_digest
from tailbook.warehouse.seals import link_digest


@pytest.fixture(scope="module")
def later(original, exported, tmp_path_factory):
    root = shutil.copytree(original[0].root, tmp_path_factory.mktemp("later") / "desk")
    command = [sys.executable, "-m", "tests.tasks.audit.later_release", root, original[1], exported]
    done = subprocess.run(command, cwd=Path(__file__).parents[3], capture_output=True, check=False)
    assert done.returncode == 0, done.stderr.decode()
    return json.loads(done.stdout)


@pytest.mark.parametrize("target", ["pdf", "bundle"])
def test_it_verifies_and_says_what_could_not_be_compared(later, target):
    verdict, again = later[target], later[target]["recomputation"]
    assert (verdict["ok"], again["same_code"]) == (True, False)
    assert verdict["integrity"]["files"][0].endswith("is the report as issued")
    assert set(again["not_compared"]) == {
        "runs.settings.liquidity",
        "holdings.sector",
        "new figures of days_to_sell",
        "new rows of liquidity",
    }
    remarks = {(remark["table"], remark["column"]) for remark in again["remarks"]}
    assert remarks == {("figures", "note"), ("findings", None)}


def test_an_old_run_is_rendered_and_explained_as_before(later, original):
    issued = original[1].with_suffix(".html").read_text(encoding="utf-8")
    assert later["html"].replace("Tailbook 9.0.0", f"Tailbook {__version__}") == issued
    before = original[0].json("explain")[1]
    assert later["explain"] == before | {"notes": later["explain"]["notes"]}
    assert "revalued by this version" in later["explain"]["notes"][0]


def test_a_new_run_continues_the_chain_and_blames_no_setting(later):
    assert (later["newer"]["ok"], later["newer"]["recomputation"]["not_compared"]) == (True, [])
    (reason,) = later["reasons"]
    assert reason.startswith("The code changed")


def test_nothing_can_be_put_where_an_old_seal_does_not_reach(later):
    assert {found["message"] for found in later["edited"]["integrity"]["findings"]} == {
        "it has rows in liquidity, which did not exist when it was sealed",
        "it has a value in positions.sector, which did not exist when it was sealed",
    }


def test_the_digests_keep_their_form():
    """Stored seals depend on these. Each is what sha256sum gives for the bytes in its comment."""
    row = ["é", 0.1, 2.0, -math.inf, True, date(2024, 1, 2), datetime(2024, 1, 2, tzinfo=UTC)]
    # Of ["\u00e9",0.1,2,-Infinity,true,"2024-01-02","2024-01-02T00:00:00.000000+00:00"]\n[null]
    assert rows_digest([[None], row]).startswith("acb3fe0b4551d625")
    # Of {"a":[1],"b":null}
    assert value_digest({"b": None, "a": (1,)}).startswith("ed5c7dc2684fea0c")
    # Of the list ["previous",2,"run",1,"contents"]
    assert link_digest("previous", 2, "run", 1, "contents").startswith("4c7d09badb8472b4")
    # Of these, in hexadecimal: 0100000000000000 000000000000f03f 000000000000f87f
    assert closes_digest(["1970-01-02"], [1.0], None).startswith("8ff451a914315b2a")
