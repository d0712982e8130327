"""What other programs do to a store, and expect of a query."""

import json
import shutil

import pytest
from typer.testing import CliRunner

import orbatch
from orbatch.cli import app
from orbatch.store.folder import Store
from tests.builders import ROOT, snapshot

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


@pytest.mark.parametrize(
    ("sql", "named"),
    [
        ("COPY runs TO '{file}'", "COPY"),
        (" -- SELECT\n copy (SELECT 1) TO '{file}'", "COPY"),
        ("/* /* */ SELECT */ COPY runs TO '{file}'", "COPY"),
        ("SELECT 1; COPY runs TO '{file}'", "COPY"),
        ("DELETE FROM runs", "DELETE"),
        ("WITH gone AS (DELETE FROM runs) SELECT * FROM gone", "DELETE FROM"),
        ("WITH one AS (SELECT 1) UPDATE runs SET seed = 1", "UPDATE RUNS SET"),
        ("SELECT * INTO other FROM runs", "INTO"),
        ("INSERT INTO runs SELECT * FROM runs", "INSERT"),
        ("TRUNCATE TABLE runs", "TRUNCATE"),
        ("DROP TABLE runs", "DROP"),
        ("CREATE TABLE other AS SELECT 1", "CREATE"),
    ],
)
def test_a_statement_that_writes_is_refused(cli, tmp_path, sql, named):
    out = shutil.copytree(STORE, tmp_path / "store")
    before = snapshot(out)
    result = cli("query", "--out", out, "--", sql.format(file=out / "runs/empty.parquet"))
    assert (result.exit_code, result.stdout, snapshot(out)) == (1, "", before)
    assert f"only statements that read are, such as SELECT, and this one has '{named}'" in result.stderr


@pytest.mark.parametrize(
    "sql",
    [
        "select count(*) from runs;",
        "/* copy */ (SELECT COUNT(*) AS copy FROM runs) -- delete from runs",
        "WITH own AS (SELECT * FROM runs WHERE method <> 'it''s; DELETE FROM runs') SELECT COUNT(*) FROM own",
        'SELECT COUNT(*) AS "into; it" FROM runs',
    ],
)
def test_words_of_writing_in_a_comment_a_name_or_a_text_stop_no_query(sql):
    assert orbatch.query(sql, out=STORE).item() == 2
