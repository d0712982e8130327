"""The manual's commands, queries and programs, run as printed."""

import contextlib
import re
import runpy
import shlex

import duckdb
import pytest
from typer.testing import CliRunner

import orbatch
from orbatch.cli import app
from orbatch.store.tables import TABLES
from tests.builders import INSTANCES, ROOT, table


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


@pytest.fixture(scope="module")
def after_the_tutorial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    (folder / "instances").symlink_to(INSTANCES)
    with contextlib.chdir(folder):
        for line in "".join(blocks("tutorial.md", "sh")).splitlines():
            result = CliRunner().invoke(app, shlex.split(line)[1:], catch_exceptions=False)
            assert result.exit_code == 0, (line, result.output)
            if line.startswith("orbatch init"):
                drafted, (edit,) = folder / shlex.split(line)[-1], blocks("tutorial.md", "json")
                drafted.write_text(drafted.read_text().replace('"name": "department",', edit))
    return folder


@pytest.mark.slow
def test_the_tutorial_ends_in_a_call_list_and_every_query_agrees_with_duckdb(
    after_the_tutorial, monkeypatch, capsys
):
    monkeypatch.chdir(after_the_tutorial)
    calls = (
        (after_the_tutorial / "outputs/nightly/day-unit/2027-01-12-calls.csv").read_text().splitlines()[1:]
    )
    queries, db = blocks("queries.md", "sql"), duckdb.connect()
    assert sorted(orbatch.query(queries[0])["patient_id"]) == sorted(line.split(",")[0] for line in calls)
    assert len(calls) == len(table("outputs", "outcomes")) == 18
    for name in TABLES:
        db.read_parquet(f"outputs/{name}/**/*.parquet").create_view(name)
    for sql in queries:
        ours = orbatch.query(sql).rows()
        assert ours
        assert [pytest.approx(row) for row in ours] == db.sql(sql).fetchall()

    for program in blocks("queries.md", "python") + blocks("python.md", "python"):
        (after_the_tutorial / "program.py").write_text(program)
        runpy.run_path("program.py")
        assert capsys.readouterr().out
    assert "given" in table("outputs", "runs")["method"]


def test_every_link_in_the_manual_leads_somewhere():
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("[a-z]*/README.md")]
    links = [(page, link) for page in pages for link in re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text())]
    assert len(links) > 20
    assert [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []


def test_every_link_to_a_heading_finds_it():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    links = [
        (page.parent / target if target else page, anchor)
        for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
        for target, anchor in re.findall(r"\]\(([^)#]*)#([^)]+)\)", page.read_text())
    ]
    assert len(links) > 20
    assert [(page.name, anchor) for page, anchor in links if anchor not in anchors(page)] == []
