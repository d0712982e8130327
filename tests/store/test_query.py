"""What other programs do to a store, and expect of a query."""

import json
import shutil

import pytest
from typer.testing import CliRunner

import orbatch
from orbatch.cli import app
from orbatch.store.folder import Store
from tests.builders import ROOT

STORE = ROOT / "tests/released/1/store"


def test_files_left_by_macos_are_ignored_and_named(tmp_path):
    out = shutil.copytree(STORE, tmp_path / "store")
    companions = [path.with_name(f"._{path.name}") for path in out.rglob("*.parquet")]
    for path in companions:
        path.write_bytes(b"\x00\x05\x16\x07\x00\x02\x00\x00Mac OS X")
    assert orbatch.query("SELECT COUNT(*) FROM runs", out=out).item() == 2
    assert orbatch.query("SELECT COUNT(*) FROM evaluations", out=out).item() == 24
    assert not Store(out, create=True).evaluations_of(next((out / "schedules").glob("*/")).name).is_empty()
    faults = orbatch.check(out=out)
    assert sorted(fault.partition(": was left by macOS")[0] for fault in faults) == sorted(
        map(str, companions)
    )


@pytest.mark.parametrize(("form", "text"), [("csv", "name\nŁukasz\n"), ("json", '[{"name":"Łukasz"}]\n')])
def test_csv_and_json_are_utf8_whatever_the_pipe(form, text):
    arguments = ["query", "SELECT 'Łukasz' AS name", "--format", form, "--out", str(STORE)]
    assert CliRunner(charset="cp1252").invoke(app, arguments).stdout_bytes == text.encode()


def test_a_binary_value_is_printed_in_hex(cli):
    sql = "SELECT x'ff00' AS one, [x'01', x'02'] AS several"
    printed = {form: cli("query", sql, "--format", form, "--out", STORE).stdout for form in ("json", "csv")}
    assert json.loads(printed["json"]) == [{"one": "ff00", "several": ["01", "02"]}]
    assert printed["csv"].startswith("one,several\nff00,")
