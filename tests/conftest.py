import json

import pytest
from hypothesis import settings
from typer.testing import CliRunner

from orbatch.cli import app
from orbatch.commands.nightly import settling

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def lists_are_finished(monkeypatch):
    """Or `nightly` would wait for each list that a test has just written."""
    monkeypatch.setattr(settling, "STILL_S", 0)
    monkeypatch.setattr(settling, "CUT_OFF_S", 0)


@pytest.fixture
def write(tmp_path):
    """Write text, bytes or a JSON document to a file in the test's folder."""

    def written(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        text = content if isinstance(content, str | bytes) else json.dumps(content)
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return path

    return written


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run a command in the test's folder. An exception that would be a traceback fails the test."""
    monkeypatch.chdir(tmp_path)
    return lambda *args: CliRunner().invoke(app, list(map(str, args)), catch_exceptions=False)
