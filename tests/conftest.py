import gc
import os
import uuid
from pathlib import Path

import pytest
from hypothesis import settings

from tests.support import postgres
from tests.support.desk import Desk

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")

# The libraries' millions of objects would otherwise be searched for cycles again and again.
gc.set_threshold(20_000)

# A developer's own servers and warehouse must never be touched.
for name in list(os.environ):
    if name.startswith(("PREFECT_", "TAILBOOK_")):
        del os.environ[name]


def _unavailable(reason):
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


@pytest.fixture(scope="session")
def shared():
    """Third-party reference data, kept beside the checkout and never in it."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        _unavailable("the reference data in ../shared are absent")
    return folder


@pytest.fixture(scope="session")
def postgres_server():
    if postgres.binaries() is None:
        _unavailable("PostgreSQL is not installed")
    with postgres.Server() as server:
        yield server


@pytest.fixture
def desk(tmp_path):
    """A small workspace of generated data, on SQLite."""
    return Desk(tmp_path / "desk")


@pytest.fixture(params=["sqlite", "postgresql"])
def any_desk(request, desk, monkeypatch):
    """The same workspace, once on each database."""
    if request.param == "postgresql":
        url = request.getfixturevalue("postgres_server").create_database(f"t{uuid.uuid4().hex}")
        monkeypatch.setenv("TAILBOOK_WAREHOUSE_URL", url)
    return desk
